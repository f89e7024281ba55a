"""The pluggy hooks through which designs, solvers and surrogates, built-in or not, are found."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import pluggy

from .core.estimate import Estimate
from .designs.design import DesignKind
from .designs.runs import Options, Runs
from .surrogates.protocol import SurrogateKind

PROJECT = "salib_rpf"  # also the entry-point group

hookimpl = pluggy.HookimplMarker(PROJECT)
_hookspec = pluggy.HookspecMarker(PROJECT)


@dataclass(frozen=True)
class Solver:
    """A way to get indices from one output's runs; ``name`` is what users pass as ``method``."""

    name: str
    solve: Callable[[Runs, Options], Estimate]


@_hookspec
def rpf_designs() -> Iterable[DesignKind]:
    """The designs that a plugin adds."""
    raise NotImplementedError


@_hookspec
def rpf_surrogates() -> Iterable[SurrogateKind]:
    """The surrogates that a plugin adds."""
    raise NotImplementedError


@_hookspec
def rpf_solvers() -> Iterable[Solver]:
    """The solvers that a plugin adds."""
    raise NotImplementedError
