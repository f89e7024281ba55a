"""Sobol' indices of models with very many inputs, by randomized pick-freeze."""

# Every Python start-up runs this file (see adapter/salib_rpf.pth), so it loads nothing that it
# can put off, not even `typing`.
from . import _pickles
from .adapter import register as _register

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .analysis import analyze
    from .backend import RPFWarning
    from .comparison import compare
    from .files import read_problem
    from .planning import plan
    from .results.result import Result
    from .sampling import sample
    from .simulator import Command
    from .study import Study, run

__all__ = [
    "Command",
    "RPFWarning",
    "Result",
    "Study",
    "analyze",
    "compare",
    "plan",
    "read_problem",
    "run",
    "sample",
]

_HOMES = {
    "Command": "simulator",
    "RPFWarning": "backend",
    "Result": "results.result",
    "Study": "study",
    "analyze": "analysis",
    "compare": "comparison",
    "plan": "planning",
    "read_problem": "files",
    "run": "study",
    "sample": "sampling",
}


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version("salib-rpf")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from importlib import import_module

    value = globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


_register()
_pickles.register()
