"""The checkpoint: its file, its lock, and what it keeps beside the runs."""
