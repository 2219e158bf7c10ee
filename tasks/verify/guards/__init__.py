"""Doubt holds an order: today's inputs and lines, against what Lotwise remembers."""
