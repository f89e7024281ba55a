"""Read each entry of a problem's dict, in any of the forms that users give it."""

from collections.abc import Mapping, Sequence, Set
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from ..backend.core.arrays import Floats, Ints
from ..backend.core.limits import MAX_INPUTS
from ..backend.core.seeds import LARGEST_SEED
from .correlation import CORRELATION
from .ensemble import ENSEMBLE
from .families import MAX_PARAMETERS, SALIBS, SEED, family_named
from .levels import LEVELS, Levels, levels_from
from .marginals import InputError

# A key that starts like this declares dependence, which would otherwise be ignored in silence.
_DEPENDENCE_KEYS = ("corr", "cov", "copula", "dependen", "rank_corr", "spearman", "kendall")
# The laws whose entry in "bounds" may be other than a list of numbers.
SHORT_FORMS = (LEVELS, "bernoulli", "exponential", SEED)
# Slips of the pen that would leave every input uniform, or ungrouped.
_MISTAKEN_KEYS = {
    "dist": "dists",
    "distribution": "dists",
    "distributions": "dists",
    "dists": "dists",
    "group": "groups",
    "groups": "groups",
    "ensemble": ENSEMBLE,
    "ensembles": ENSEMBLE,
}


def check_keys(problem: object) -> None:
    if not isinstance(problem, Mapping):
        raise ValueError(
            f"the problem must be a dict with 'names' and 'bounds', not a "
            f"{type(problem).__name__}; salib_rpf.read_problem reads one from a file"
        )
    for key, value in problem.items():
        word = str(key).lower()
        if value is not None and key != CORRELATION and word.startswith(_DEPENDENCE_KEYS):
            raise ValueError(
                f"the problem's {key!r} declares dependent inputs in a way that is not read, and "
                f"would pass for independence. Give Spearman's correlations as {CORRELATION!r}, or "
                f"rows of values as {ENSEMBLE!r}; for another copula, use openturns_rpf"
            )
        if value is not None and word == LEVELS and isinstance(value, Mapping):
            raise ValueError(f"an input's levels go in 'bounds', with {LEVELS!r} in 'dists'")
        if value is not None and word in _MISTAKEN_KEYS and _MISTAKEN_KEYS[word] not in problem:
            raise ValueError(f"the problem's key {key!r} should be {_MISTAKEN_KEYS[word]!r}")


def listed(problem: Mapping[str, Any], key: str) -> Any:
    """The entry as something that is indexed by position, or None if it is absent or empty."""
    value: Any = problem.get(key)
    if value is None:
        return None
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    unordered = isinstance(value, Mapping | set | frozenset)
    scalar = isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0
    if unordered or scalar or not hasattr(value, "__len__"):
        raise ValueError(f"the problem's {key!r} must be a list, not a {type(value).__name__}")
    if len(value) == 0:
        return None
    return value if hasattr(value, "__getitem__") else list(value)


def count_columns(num_vars: Any, entries: dict[str, Any]) -> int:
    counts = {key: len(value) for key, value in entries.items() if value is not None}
    if "bounds" not in counts and "dists" not in counts:
        raise ValueError("the problem has no 'bounds': give [lower, upper] for each input")
    n_columns = max(counts.values())
    if n_columns > MAX_INPUTS:
        raise ValueError(f"the problem has {n_columns:,} inputs; the limit is {MAX_INPUTS:,}")
    if num_vars is not None:
        counts["num_vars"] = num_vars
    if any(count != n_columns for count in counts.values()):
        found = ", ".join(f"{count!r} in {key!r}" for key, count in counts.items())
        raise ValueError(f"the problem disagrees on the number of inputs: {found}")
    return n_columns


def first_repeat(names: Sequence[str]) -> int | None:
    if len(set(names)) == len(names):
        return None
    first: dict[str, int] = {}
    return next(i for i, name in enumerate(names) if first.setdefault(name, i) != i)


def number_labels(labels: Sequence[Any]) -> tuple[tuple[Any, ...], Ints]:
    """The distinct labels in order of first appearance, and each label's position among them."""
    position = {label: i for i, label in enumerate(dict.fromkeys(labels))}
    return tuple(position), np.fromiter(map(position.__getitem__, labels), np.intp, len(labels))


def read_laws(dists: Any, n_columns: int) -> tuple[tuple[Any, ...], Ints]:
    if dists is None:
        return ("unif",), np.zeros(n_columns, dtype=np.intp)
    dists = list(dists)
    spelled = {d: _law_named(d) for d in {d for d in dists if isinstance(d, str)}}
    keys, law_of = number_labels([spelled[d] if isinstance(d, str) else id(d) for d in dists])
    firsts = np.unique(law_of, return_index=True)[1]
    laws = (key if isinstance(key, str) else dists[i] for key, i in zip(keys, firsts, strict=True))
    return tuple(laws), law_of


def _law_named(word: str) -> str:
    """SALib refuses other spellings of its own laws, so a problem for both may not have them."""
    family = family_named(word)
    return word.strip().lower() if family is None or family in SALIBS else family


def written_out(
    laws: tuple[Any, ...], law_of: Ints, given: Any
) -> tuple[tuple[Any, ...], Ints, Any]:
    """Make each list of levels a law of its own, and each other short form a list of numbers."""
    dists = [laws[i] for i in law_of.tolist()]
    rows = [None] * len(dists) if given is None else list(given)
    lists: dict[Levels, Levels] = {}
    for column, (law, row) in enumerate(zip(dists, rows, strict=True)):
        if not (isinstance(law, str) and law in SHORT_FORMS):
            continue
        if law == LEVELS:
            try:
                levels = levels_from(row)
            except ValueError as error:
                raise InputError(str(error), column) from None
            dists[column] = lists.setdefault(levels, levels)
        elif isinstance(row, Real) and law != SEED:
            rows[column] = [row]
        elif row is None and law == "bernoulli":
            rows[column] = [0.5]
        elif row is None and law == SEED:
            rows[column] = [0, LARGEST_SEED]
    return *read_laws(dists, len(dists)), rows


def read_bounds(given: Any, columns: Ints, n_columns: int) -> Floats:
    """The parameters of these columns, in a table padded with NaN."""
    table = np.full((n_columns, MAX_PARAMETERS), np.nan)
    if len(columns) == 0:
        return table
    if given is None:
        raise InputError("its distribution needs parameters, in 'bounds'", columns[0])
    rows = given if len(columns) == n_columns else [given[i] for i in columns.tolist()]
    try:
        table[columns] = _padded(rows)
    except (TypeError, ValueError, OverflowError):
        for column, row in zip(columns, rows, strict=True):
            try:
                table[column] = _padded([row])
            except (TypeError, ValueError, OverflowError):
                cause = f"bad bounds {row!r:.80}: expected a list of 1 to {MAX_PARAMETERS} numbers"
                raise InputError(cause, column) from None
    return table


def _padded(rows: Any) -> Floats:
    if isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.dtype.kind in "iuf":
        sizes, values = np.full(len(rows), rows.shape[1]), rows.ravel()
    elif any(issubclass(kind, str | bytes | Set | Mapping) for kind in set(map(type, rows))):
        raise TypeError
    else:
        sizes = np.fromiter(map(len, rows), np.intp, len(rows))
        values = np.fromiter(chain.from_iterable(rows), np.float64)
    table = np.full((len(rows), MAX_PARAMETERS), np.nan)
    table[np.arange(MAX_PARAMETERS) < sizes[:, None]] = values  # ValueError if a row is too long
    return table


def read_factors(groups: Any, names: tuple[str, ...]) -> tuple[tuple[str, ...], Ints]:
    if groups is not None:
        labels = tuple(map(_group_label, groups, names))
        if labels != names:
            return number_labels(labels)
    return names, np.arange(len(names))


def _group_label(group: object, name: str) -> str:
    """An input with no group, as None or as a table's empty cell, stands alone."""
    label = str(group)
    missing = not label if isinstance(group, str) else label in ("None", "nan", "<NA>")
    return name if missing else label


def read_outputs(problem: Mapping[str, Any]) -> tuple[str, ...] | None:
    if isinstance(problem.get("outputs"), str):
        return (problem["outputs"],)
    given = listed(problem, "outputs")
    if given is None:
        return None
    outputs = tuple(map(str, given))
    if (repeat := first_repeat(outputs)) is not None:
        raise ValueError(f"duplicate output name {outputs[repeat]!r}")
    return outputs
