"""From runs and a surrogate to indices and their intervals."""
