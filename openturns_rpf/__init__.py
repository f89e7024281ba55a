"""Randomized pick-freeze as an OpenTURNS sensitivity algorithm."""
