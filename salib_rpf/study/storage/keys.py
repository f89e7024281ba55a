"""Digests of all that a stored fit or answer rests on, by which a stale one is known."""

import hashlib
import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ... import backend
from ...backend import SurrogateKind
from ...backend.plugins import home_of, surrogates
from ...backend.surrogates.builtins import BUILT_IN_SURROGATES
from ..store import RunStore

KEY_BYTES = 32


def key_of(settings: Mapping[str, Any], store: RunStore, n_rounds: int) -> bytes:
    """For what the present code makes of the first ``n_rounds`` rounds, under these settings."""
    plugins = [_plugin_digest(kind) for kind in surrogates() if kind not in BUILT_IN_SURROGATES]
    rounds = [round_.to_dict() for round_ in store.rounds[:n_rounds]]
    digest = hashlib.sha256(json.dumps([_backend_digest(), plugins, settings, rounds]).encode())
    values = store.values[: store.starts[n_rounds]]
    digest.update(np.where(np.isnan(values), np.inf, values).astype("<f8").tobytes())
    return digest.digest()


@cache
def _backend_digest() -> str:
    """Any better estimator then takes the place of what is stored."""
    return _source_digest(backend)


def _source_digest(module: ModuleType | None) -> str:
    """Of a module's file, or of every file of a package."""
    path = Path(getattr(module, "__file__", None) or "")
    paths = sorted(path.parent.rglob("*.py")) if path.name == "__init__.py" else [path]
    return hashlib.sha256(b"".join(p.read_bytes() for p in paths if p.is_file())).hexdigest()


def _plugin_digest(kind: SurrogateKind) -> str:
    """Of its files, and of its code as it runs: a notebook has no file, and a file may be newer."""
    package = getattr(home_of(kind), "__name__", "").partition(".")[0]
    files = _source_digest(sys.modules.get(package))
    facts = [kind.name, files, *_facts(kind.fit, package, {})]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()


def _facts(thing: Any, package: str, seen: dict[int, Any]) -> Iterator[str]:
    """The code and the constants that ``thing`` reaches in ``package``, the same in any process.

    Lists and dictionaries are left out, since a plugin may count its calls or cache in them.
    """
    if thing is None or isinstance(thing, bool | int | float | str | bytes | np.generic):
        yield repr(thing)
    elif id(thing) not in seen:
        seen[id(thing)] = thing
        for part in _parts(thing, package):
            yield from _facts(part, package, seen)


def _parts(thing: Any, package: str) -> list[Any]:
    if isinstance(thing, tuple):
        return [*thing]
    if isinstance(thing, CodeType):
        return [thing.co_code, *thing.co_names, *thing.co_consts]
    if isinstance(thing, partial):
        return [thing.func, *thing.args, *thing.keywords.items()]
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, staticmethod | classmethod):
        return [thing.__func__]
    if isinstance(thing, property):
        return [thing.fget]
    if str(getattr(thing, "__module__", "")).partition(".")[0] != package:
        return []
    if isinstance(thing, FunctionType):
        code, defaults = thing.__code__, (thing.__kwdefaults__ or {}).items()
        cells = []
        for cell in thing.__closure__ or ():
            with suppress(ValueError):  # It is empty.
                cells.append(cell.cell_contents)
        known = _lasting([(name, thing.__globals__.get(name)) for name in _names(code)], package)
        return [code, thing.__defaults__, *defaults, *cells, *known]
    members = getattr(thing, "__dict__", {}).items()
    own = [(k, v) for k, v in members if not k.startswith("__") or isinstance(v, FunctionType)]
    return [
        *_lasting(own, package),
        *(thing.__bases__ if isinstance(thing, type) else [type(thing)]),
    ]


def _lasting(named: list[tuple[str, Any]], package: str) -> list[tuple[str, Any]]:
    """A whole number may be a count too. It is left to the file, where there is one."""
    filed = getattr(sys.modules.get(package), "__file__", None)
    return [(name, value) for name, value in named if not (filed and type(value) is int)]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
