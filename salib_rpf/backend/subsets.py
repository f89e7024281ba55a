"""The built-in ways to draw the subsets of inputs that are frozen."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .arrays import Bools
from .draws import Stream
from .hooks import DesignKind, hookimpl
from .signs import unpack

if TYPE_CHECKING:
    from .design import Design


def joint_subsets(n_factors: int, sparsity: int) -> int:
    """Room to fit half as many inputs again as expected, and ``log2 p + 11`` to tell them apart."""
    return math.ceil(1.5 * sparsity + math.log2(n_factors) + 11)


def lasso_subsets(n_factors: int, sparsity: int) -> int:
    """The Lasso's recovery threshold, ``2 s ln(p / s)``, with a margin for small ``p / s``."""
    return math.ceil(2 * sparsity * (math.log(n_factors / sparsity) + 1)) + 10


def _rademacher(design: "Design", stream: Stream) -> Bools:
    packed = stream.packed_bits(design.n_subsets, design.n_factors)
    return unpack(packed, 0, design.n_factors).view(bool)


def _bernoulli(design: "Design", stream: Stream) -> Bools:
    factors = np.arange(design.n_factors)
    return np.array(
        [stream.child(j).uniforms(factors) < design.mu for j in range(design.n_subsets)]
    )


def _expander(design: "Design", stream: Stream) -> Bools:
    """Each factor joins ``degree`` subsets, by selection sampling down its column."""
    factors = np.arange(design.n_factors)
    wanted = np.full(design.n_factors, design.degree)
    chosen = np.empty((design.n_subsets, design.n_factors), dtype=bool)
    for j in range(design.n_subsets):
        chosen[j] = stream.child(j).uniforms(factors) < wanted / (design.n_subsets - j)
        wanted -= chosen[j]
    return chosen


def _classical(design: "Design", stream: Stream) -> Bools:
    return np.eye(design.n_factors, dtype=bool)


@hookimpl
def rpf_designs() -> list[DesignKind]:
    return [
        DesignKind("rademacher", _rademacher, True, joint_subsets),
        DesignKind("bernoulli", _bernoulli, False, lasso_subsets),
        DesignKind("expander", _expander, False, lasso_subsets),
        DesignKind("classical", _classical, False, lambda n_factors, sparsity: n_factors),
    ]
