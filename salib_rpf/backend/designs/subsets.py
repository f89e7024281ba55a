"""The built-in ways to draw the subsets of inputs that are frozen."""

import math
from typing import Protocol

import numpy as np

from ..core.arrays import Bools
from .draws import Stream
from .signs import unpack


class Sizes(Protocol):
    """What these draws read from a design."""

    @property
    def n_factors(self) -> int: ...
    @property
    def n_subsets(self) -> int: ...
    @property
    def mu(self) -> float: ...
    @property
    def degree(self) -> int | None: ...


def joint_subsets(n_factors: int, sparsity: int) -> int:
    """Room to fit half as many inputs again as expected, and ``log2 p + 11`` to tell them apart."""
    return math.ceil(1.5 * sparsity + math.log2(n_factors) + 11)


def lasso_subsets(n_factors: int, sparsity: int) -> int:
    """The Lasso's recovery threshold, ``2 s ln(p / s)``, with a margin for small ``p / s``."""
    return math.ceil(2 * sparsity * (math.log(n_factors / sparsity) + 1)) + 10


def classical_subsets(n_factors: int, sparsity: int) -> int:
    return n_factors


def rademacher(design: Sizes, stream: Stream) -> Bools:
    packed = stream.packed_bits(design.n_subsets, design.n_factors)
    return unpack(packed, 0, design.n_factors).view(bool)


def bernoulli(design: Sizes, stream: Stream) -> Bools:
    factors = np.arange(design.n_factors)
    return np.array(
        [stream.child(j).uniforms(factors) < design.mu for j in range(design.n_subsets)]
    )


def expander(design: Sizes, stream: Stream) -> Bools:
    """Each factor joins ``degree`` subsets, by selection sampling down its column."""
    factors = np.arange(design.n_factors)
    wanted = np.full(design.n_factors, design.degree)
    chosen = np.empty((design.n_subsets, design.n_factors), dtype=bool)
    for j in range(design.n_subsets):
        chosen[j] = stream.child(j).uniforms(factors) < wanted / (design.n_subsets - j)
        wanted -= chosen[j]
    return chosen


def classical(design: Sizes, stream: Stream) -> Bools:
    return np.eye(design.n_factors, dtype=bool)
