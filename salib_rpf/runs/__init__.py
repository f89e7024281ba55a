"""Runs that have been made: keeping them, writing them out, and reusing them for a problem."""
