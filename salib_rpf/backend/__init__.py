"""Randomized pick-freeze on arrays."""
