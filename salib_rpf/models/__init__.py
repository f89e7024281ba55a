"""Models whose indices are known, for the demo, the tests and the benchmarks."""

from . import analytic, grid
from .reference import ReferenceModel

__all__ = ["ReferenceModel", "analytic", "grid"]
