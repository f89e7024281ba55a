"""The probability of an event, the runs that are aimed at it, and its indices."""
