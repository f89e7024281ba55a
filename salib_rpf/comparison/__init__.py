"""Several methods on one model, each with the same budget."""

from .contest import METHODS, compare
from .outcome import Comparison, Outcome

__all__ = ["METHODS", "Comparison", "Outcome", "compare"]
