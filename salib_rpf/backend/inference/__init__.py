"""From runs and a fit to indices and their intervals."""
