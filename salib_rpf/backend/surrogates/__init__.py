"""Cheap models of the output, whose indices are known exactly."""
