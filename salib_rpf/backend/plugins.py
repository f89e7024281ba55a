"""The registry of designs and solvers."""

from collections.abc import Iterable
from functools import cache
from typing import TypeVar

import pluggy

from . import classical, hooks, joint, lasso, subsets
from .hooks import DesignKind, Solver

_Named = TypeVar("_Named", DesignKind, Solver)


@cache
def plugin_manager() -> pluggy.PluginManager:
    """The built-ins, and every plugin in the ``salib_rpf`` entry-point group."""
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    for module in (subsets, joint, lasso, classical):
        manager.register(module)
    manager.load_setuptools_entrypoints(hooks.PROJECT)
    return manager


def designs() -> dict[str, DesignKind]:
    """Every design, by name."""
    return _by_name(plugin_manager().hook.rpf_designs())


def solvers() -> dict[str, Solver]:
    """Every solver, by name."""
    return _by_name(plugin_manager().hook.rpf_solvers())


def _by_name(replies: list[Iterable[_Named]]) -> dict[str, _Named]:
    found: dict[str, _Named] = {}
    for reply in reversed(replies):  # pluggy calls the last plugin first
        for item in reply:
            if item.name in found:
                raise ValueError(f"Two plugins both define {item.name!r}; uninstall one of them.")
            found[item.name] = item
    return found
