"""Supplier choice with price breaks, trucks and uncertain demand (Kang, Lee and Lai)."""
