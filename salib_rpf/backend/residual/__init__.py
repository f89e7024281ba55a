"""Limits on each factor's share of what the surrogate leaves."""
