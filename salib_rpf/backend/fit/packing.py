"""Surrogates as plain data, and back: arrays, numbers, text, and frozen dataclasses of them.

Opening such data runs no code that it names. A class is looked up in a table, and any that is not
there stays a `Foreign` record, which can be packed again.

A stored surrogate must predict the same for ever. So a name in `SURROGATES` keeps its meaning: a
class may gain fields whose defaults change nothing, and any other change needs a new name.
"""

import base64
import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..surrogates.average import Average
from ..surrogates.heads import Maximum, Ridges
from ..surrogates.kriging import Kriging
from ..surrogates.laws import Law
from ..surrogates.links import Exponential
from ..surrogates.network import Network
from ..surrogates.polynomial import Polynomial

VERSION = 1
SURROGATES: dict[str, type] = {
    "average": Average,
    "exponential": Exponential,
    "kriging": Kriging,
    "law": Law,
    "maximum": Maximum,
    "network": Network,
    "polynomial": Polynomial,
    "ridges": Ridges,
}
# What reading damaged data can raise.
DAMAGE = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)

Classes = Mapping[str, type]


@dataclass(frozen=True, eq=False)
class Foreign:
    """An object whose class is not in the table. It has no ``values`` if it was not plain data."""

    name: str
    values: dict[str, Any] | None


class MissingClassError(ValueError):
    """A `Foreign` object cannot be made again."""

    def __init__(self, foreign: Foreign) -> None:
        super().__init__(f"{foreign.name!r} cannot be made again")
        self.foreign = foreign


def foreign_name(cls: type) -> str:
    return f"{cls.__module__}:{cls.__qualname__}"


def is_frozen(cls: object) -> bool:
    """Whether this is a frozen dataclass itself, and not only the heir of one."""
    own = vars(cls).get("__dataclass_params__") if isinstance(cls, type) else None
    return bool(own and own.frozen)


def pack(
    value: Any, classes: Classes, *, text: bool = True, outside: Mapping[int, Any] | None = None
) -> dict[str, Any]:
    """``value`` in JSON's types, with equal arrays and equal objects stored once.

    Without ``text`` the arrays stay as they are. An object whose ``id`` is in ``outside`` is not
    stored, and that entry stands for it.
    """
    packer = _Packer({cls: name for name, cls in classes.items()}, outside or {})
    root = packer.packed(value)
    arrays = [*map(_as_text, packer.arrays)] if text else packer.arrays
    return {"version": VERSION, "root": root, "objects": packer.objects, "arrays": arrays}


def unpack(
    packed: Mapping[str, Any], classes: Classes, outside: Callable[[Any], Any] | None = None
) -> Any:
    """The inverse of `pack`. Damaged data raises one of `DAMAGE`."""
    if packed["version"] != VERSION:
        raise ValueError(f"it has format {packed['version']!r}, and this salib-rpf reads {VERSION}")
    arrays = [a if isinstance(a, np.ndarray) else _from_text(a) for a in packed["arrays"]]
    objects: list[Any] = []

    def read(item: Any) -> Any:
        if isinstance(item, list):
            return tuple(map(read, item))
        if not isinstance(item, dict):  # Some programs write every number with a point.
            return int(item) if isinstance(item, float) and item.is_integer() else item
        [(kind, content)] = item.items()
        return readers[kind](read(content) if isinstance(content, float) else content)

    readers: dict[str, Any] = {
        "array": arrays.__getitem__,
        "scalar": lambda k: arrays[k][()],
        "object": objects.__getitem__,
        "float": float,
        "list": lambda items: [*map(read, items)],
        "dict": lambda pairs: dict(map(read, pairs)),
        "outside": outside,
    }
    for entry in packed["objects"]:  # Each refers only to those before it.
        name, stored = str(entry["class"]), entry["fields"]
        values = None if stored is None else {key: read(item) for key, item in stored.items()}
        known = values is not None and name in classes
        objects.append(classes[name](**(values or {})) if known else Foreign(name, values))
    return read(packed["root"])


def is_whole(packed: Mapping[str, Any], classes: Classes) -> bool:
    """Whether every object can be made again with these classes."""
    return all(
        each["fields"] is not None and each["class"] in classes for each in packed["objects"]
    )


def revived(value: Any, classes: Classes, *, double: bool = False) -> Any:
    """``value`` with each `Foreign` part made an object of one of these ``classes``.

    With ``double``, the built-in surrogates hold arrays of double precision, and so compute in it.
    """
    done: dict[int, Any] = {}

    def visit(item: Any) -> Any:
        if isinstance(item, int | float | str):
            return item
        if id(item) not in done:
            done[id(item)] = changed(item)
        return done[id(item)]

    def changed(item: Any) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            return item.astype(np.float64) if double and item.dtype == np.float32 else item
        if type(item) in (tuple, list):
            parts = [*map(visit, item)]
            return type(item)(parts) if any(map(_differ, parts, item)) else item
        if type(item) is dict:
            return {key: visit(part) for key, part in item.items()}
        if isinstance(item, Foreign):
            if item.values is None or item.name not in classes:
                raise MissingClassError(item)
            return classes[item.name](**revived(item.values, classes))
        if type(item) not in SURROGATES.values():
            return item
        old = _values_of(item)
        new = {key: visit(part) for key, part in old.items()}
        return replace(item, **new) if any(map(_differ, new.values(), old.values())) else item

    return visit(value)


def _differ(one: object, other: object) -> bool:
    return one is not other


def _values_of(item: Any) -> dict[str, Any]:
    return {field.name: getattr(item, field.name) for field in fields(item) if field.init}


class _Packer:
    def __init__(self, names: Mapping[type, str], outside: Mapping[int, Any]) -> None:
        self.objects: list[dict[str, Any]] = []
        self.arrays: list[NDArray[Any]] = []
        self._names, self._outside = names, outside
        self._seen: dict[int, Any] = {}  # by identity; the value that is packed keeps them alive
        self._places: dict[Any, int] = {}  # by content

    def packed(self, item: Any) -> Any:
        kind = type(item)
        if item is None or kind in (bool, int, str):
            return item
        if kind is float:
            return item if math.isfinite(item) and not item.is_integer() else {"float": repr(item)}
        if kind is tuple:
            return [*map(self.packed, item)]
        if kind is list:
            return {"list": [*map(self.packed, item)]}
        if kind is dict:
            return {"dict": [*map(self.packed, item.items())]}
        if id(item) in self._outside:
            return {"outside": self._outside[id(item)]}
        if id(item) not in self._seen:
            self._seen[id(item)] = self._shared(item)
        return self._seen[id(item)]

    def _shared(self, item: Any) -> dict[str, int]:
        kind = type(item)
        if (kind is np.ndarray or isinstance(item, np.generic)) and item.dtype.kind in "biuf":
            array = np.asarray(item)
            key = array.dtype.str, array.shape, _order(array), array.tobytes()
            return {"array" if kind is np.ndarray else "scalar": self._add(self.arrays, key, array)}
        if isinstance(item, Foreign):
            name, values = item.name, item.values
        else:
            name = self._names.get(kind, foreign_name(kind))
            values = _values_of(item) if is_dataclass(item) and is_frozen(kind) else None
        stored = None if values is None else {k: self.packed(v) for k, v in values.items()}
        entry = {"class": name, "fields": stored}
        return {"object": self._add(self.objects, json.dumps(entry), entry)}

    def _add(self, table: list[Any], key: Any, entry: Any) -> int:
        if key not in self._places:
            self._places[key] = len(table)
            table.append(entry)
        return self._places[key]


def _order(array: NDArray[Any]) -> Any:
    """It is kept, because the rounding of a product depends on it."""
    return "F" if array.flags.f_contiguous and not array.flags.c_contiguous else "C"


def _as_text(array: NDArray[Any]) -> dict[str, Any]:
    data = array.astype(array.dtype.newbyteorder("<")).tobytes(order := _order(array))
    text = base64.b64encode(data).decode()
    return {"type": array.dtype.name, "shape": list(array.shape), "order": order, "base64": text}


def _from_text(entry: Mapping[str, Any]) -> NDArray[Any]:
    name = entry["type"]
    if not isinstance(name, str) or not name.startswith(("bool", "int", "uint", "float")):
        raise ValueError(f"{name!r:.40} is not a type of number")
    data = base64.b64decode(entry["base64"], validate=True)
    flat = np.frombuffer(data, np.dtype(name).newbyteorder("<")).astype(name)
    return flat.reshape([*map(int, entry["shape"])], order=entry["order"])
