"""The registry of designs, solvers and surrogates."""

import sys
from collections.abc import Iterable
from functools import cache, partial
from types import ModuleType
from typing import Any, TypeVar

import pluggy

from . import hooks
from .core.checks import one_of
from .designs.design import BUILT_IN_KINDS, Design, DesignKind, resolve_design
from .fit.packing import foreign_name, is_frozen
from .hooks import Solver, hookimpl
from .inference import joint
from .paper import classical, lasso
from .surrogates.builtins import BUILT_IN_SURROGATES
from .surrogates.protocol import SurrogateKind

_Named = TypeVar("_Named", DesignKind, Solver, SurrogateKind)


class _BuiltIns:
    @hookimpl
    def rpf_designs(self) -> list[DesignKind]:
        return list(BUILT_IN_KINDS.values())

    @hookimpl
    def rpf_surrogates(self) -> list[SurrogateKind]:
        return list(BUILT_IN_SURROGATES)

    @hookimpl
    def rpf_solvers(self) -> list[Solver]:
        return [
            Solver("joint", lambda runs, options: joint.solve(runs, options, surrogates())),
            Solver("lasso", lasso.solve),
            Solver("classical", classical.solve),
        ]


@cache
def plugin_manager() -> pluggy.PluginManager:
    """The built-ins, and every plugin in the ``salib_rpf`` entry-point group."""
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    manager.register(_BuiltIns())
    manager.load_setuptools_entrypoints(hooks.PROJECT)
    return manager


def designs() -> dict[str, DesignKind]:
    """Every design, by name."""
    return _by_name(plugin_manager().hook.rpf_designs())


def solvers() -> dict[str, Solver]:
    """Every solver, by name."""
    return _by_name(plugin_manager().hook.rpf_solvers())


def surrogates() -> tuple[SurrogateKind, ...]:
    """Every kind of surrogate."""
    return tuple(_by_name(plugin_manager().hook.rpf_surrogates()).values())


def home_of(kind: SurrogateKind) -> ModuleType | None:
    """The module that defines a surrogate's ``fit``."""
    fit = kind.fit
    while isinstance(fit, partial):
        fit = fit.func
    return sys.modules.get(getattr(fit, "__module__", ""))


def surrogate_classes() -> dict[str, type]:
    """What a plugin's stored fit may be made of: the frozen dataclasses known in its module."""
    homes = (home_of(kind) for kind in surrogates() if kind not in BUILT_IN_SURROGATES)
    things = (thing for home in homes if home for thing in vars(home).values())
    return {foreign_name(thing): thing for thing in things if is_frozen(thing)}


def make_design(
    n_factors: int, n_pairs: int, *, design: str = "rademacher", **options: Any
) -> Design:
    """The design of the kind named ``design``; ``options`` are those of `resolve_design`."""
    kinds = designs()
    return resolve_design(kinds[one_of("design", design, kinds)], n_factors, n_pairs, **options)


def _by_name(replies: list[Iterable[_Named]]) -> dict[str, _Named]:
    found: dict[str, _Named] = {}
    for reply in reversed(replies):  # pluggy calls the last plugin first
        for item in reply:
            if item.name in found:
                raise ValueError(f"Two plugins both define {item.name!r}; uninstall one of them.")
            found[item.name] = item
    return found
