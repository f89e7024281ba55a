"""A user's problem: its names, groups and distributions, checked once."""
