"""Read a run's outputs from what the program wrote."""

from .reader import Reader

__all__ = ["Reader"]
