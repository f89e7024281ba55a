"""The pluggy hooks through which designs and solvers, built-in or not, are found."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pluggy

from .arrays import Bools
from .draws import Stream
from .estimate import Estimate

if TYPE_CHECKING:
    from .design import Design
    from .runs import Options, Runs

PROJECT = "salib_rpf"  # also the entry-point group

hookimpl = pluggy.HookimplMarker(PROJECT)
_hookspec = pluggy.HookspecMarker(PROJECT)


@dataclass(frozen=True)
class DesignKind:
    """A way to draw subsets.

    Attributes
    ----------
    name
        What users pass as ``design``.
    draw
        ``draw(design, stream)`` gives one block's subsets as a Boolean array of shape
        ``(design.n_subsets, design.n_factors)``, using no randomness but ``stream``'s.
    complements
        Whether each subset's complement is run too.
    default_subsets
        ``default_subsets(n_factors, sparsity)`` gives ``n_subsets`` where the user does not.
    """

    name: str
    draw: Callable[["Design", Stream], Bools]
    complements: bool
    default_subsets: Callable[[int, int], int]


@dataclass(frozen=True)
class Solver:
    """A way to get indices from one output's runs; ``name`` is what users pass as ``method``."""

    name: str
    solve: Callable[["Runs", "Options"], Estimate]


@_hookspec
def rpf_designs() -> Iterable[DesignKind]:
    """The designs that a plugin adds."""
    raise NotImplementedError


@_hookspec
def rpf_solvers() -> Iterable[Solver]:
    """The solvers that a plugin adds."""
    raise NotImplementedError
