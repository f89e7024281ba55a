"""Loading a model that is named on the command line."""

import importlib
import importlib.machinery
import importlib.util
import os
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from ...processes.errors import RunFailure


@dataclass(frozen=True)
class NamedModel:
    """A model that pickles as its name, so each worker imports it, whatever it holds.

    Its exceptions become one-line ``ValueError``s that say where they were raised.
    """

    source: str
    function: str
    folder: str

    def __call__(self, X: Any) -> Any:
        model = _resolve(self)
        try:
            return model(X)
        except (Exception, SystemExit) as error:
            raise RunFailure(f"The model raised {_describe(error)}.") from error

    def __setstate__(self, state: dict[str, str]) -> None:
        vars(self).update(state)
        _resolve(self)  # Now, so that the import does not count against a run's time.


def load_model(name: str) -> Callable[[Any], Any]:
    """The callable named ``module:function`` or ``file.py:function``."""
    source, _, function = name.rpartition(":")
    if not source or not function:
        raise ValueError(f"Name the model as module:function or file.py:function, not {name!r}.")
    folder = os.getcwd()
    if source.endswith(".py"):
        path = Path(source).expanduser().resolve()
        if not path.is_file():
            raise ValueError(f"The model's file {source} does not exist.")
        source, folder = str(path), str(path.parent)
    model = NamedModel(source, function, folder)
    _resolve(model)
    return model


@cache
def _resolve(name: NamedModel) -> Callable[[Any], Any]:
    if name.folder not in sys.path:
        sys.path.insert(0, name.folder)  # As `python file.py` and `python -m module` do.
    try:
        if name.source.endswith(".py"):
            module = _import_file(Path(name.source))
        else:
            module = importlib.import_module(name.source)
    except (Exception, SystemExit) as error:
        raise ValueError(f"Cannot import {name.source}: {_describe(error)}") from error
    try:
        model: Any = reduce(getattr, name.function.split("."), module)
    except AttributeError:
        raise ValueError(f"{name.source} has nothing called {name.function!r}.") from None
    if not callable(model):
        raise ValueError(f"{name.function!r} in {name.source} is not a function.")
    return model  # type: ignore[no-any-return]


def _import_file(path: Path) -> ModuleType:
    # A file such as random.py must not replace the loaded module of that name.
    name = f"_model_{path.stem}" if path.stem in sys.modules else path.stem
    loader = importlib.machinery.SourceFileLoader(name, str(path))
    spec = importlib.machinery.ModuleSpec(name, loader, origin=str(path))
    spec.has_location = True
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    return module


def _describe(error: BaseException) -> str:
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename != __file__ and "importlib" not in frame.filename
    ]
    # The first frame is in the user's own code; the last may be deep in a library.
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())}{place}"
