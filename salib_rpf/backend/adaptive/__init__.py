"""Adaptive studies: screen for inputs, confirm their indices, and repeat."""
