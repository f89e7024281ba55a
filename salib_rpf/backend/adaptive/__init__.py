"""What a study runs next, and when it stops."""
