"""Parameter sheets: from a file's rows to a problem."""
