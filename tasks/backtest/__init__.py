"""Replay past weeks under several ordering policies, and compare what they cost."""
