"""Runs as the estimator sees them, with their laws: from a design, a study or a table."""
