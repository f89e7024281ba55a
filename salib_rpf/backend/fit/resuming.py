"""A cross-fit as plain data, from which a study goes on exactly as if it had just made it."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..sample.sample import Laws
from ..surrogates.laws import Law
from .crossfit import CrossFit
from .packing import SURROGATES, Classes, is_whole, pack, unpack

_CLASSES: Classes = SURROGATES | {"cross-fit": CrossFit}


def pack_fit(fit: CrossFit, laws: Laws, plugins: Classes) -> dict[str, Any] | None:
    """``None`` if a plugin's part of it is not plain data.

    Laws are named by their columns and not stored: they are large, and fits that share a law must
    go on sharing the very object.
    """
    every = [*fit.surrogates, *(m for fits in fit.tried.values() for m in fits)]
    outside: dict[int, Any] = {}
    for column in np.unique(np.concatenate([m.columns for m in every])).astype(int).tolist():
        law = laws(column)
        derived = {k: v for k, v in vars(law).items() if isinstance(v, Law) and _is_derived(k)}
        for name, each in ({"": law} | derived).items():
            outside.setdefault(id(each), [column, name])
    packed = pack(fit, _CLASSES, outside=outside)
    return packed if is_whole(packed, {**_CLASSES, **plugins}) else None


def unpack_fit(packed: Mapping[str, Any], laws: Laws, plugins: Classes) -> CrossFit:
    def law_at(place: Any) -> Any:
        column, name = place
        if name and not _is_derived(name):
            raise ValueError(f"a law has no {name!r}")
        return getattr(laws(column), name) if name else laws(column)

    fit = unpack(packed, {**_CLASSES, **plugins}, law_at)
    if not isinstance(fit, CrossFit):
        raise ValueError("it is not a fit")
    return fit


def _is_derived(name: str) -> bool:
    """Whether a law works this attribute out and keeps it, as it does its `Law.linked`."""
    return isinstance(vars(Law).get(name), cached_property)
