"""A problem's ``rank_correlation``: Spearman's, in a normal copula."""

import bisect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..backend.core.arrays import Floats, Ints
from ..backend.core.copulas import NormalCopula
from ..backend.core.couplings import Coupling
from ..backend.core.limits import MAX_BLOCK
from ..backend.core.space import linked_sets, members_of

CORRELATION = "rank_correlation"

_ROUNDING = 1e-8  # by which a matrix may miss its symmetry and its diagonal
_NAMED = 10
_FORMS = "{(name, name): value}, a full matrix, or a data frame with names along both sides"


@dataclass(frozen=True, eq=False)
class Correlations:
    """Those that are not 0. ``pairs`` has two rising columns in each row, and its rows rise."""

    pairs: Ints
    values: Floats

    @classmethod
    def of(cls, pairs: Ints, values: Floats) -> "Correlations":
        pairs, values = np.sort(pairs[values != 0], axis=1), values[values != 0]
        order = np.lexsort(pairs.T[::-1])
        return cls(pairs[order], values[order])

    @classmethod
    def of_normal(cls, columns: Ints, correlation: Floats) -> "Correlations":
        """From the parameters of a normal copula."""
        places = np.argwhere(np.triu(correlation, 1))
        return cls.of(columns[places], 6 / np.pi * np.arcsin(correlation[tuple(places.T)] / 2))

    @classmethod
    def joined(cls, parts: Sequence["Correlations"]) -> "Correlations":
        pairs, values = zip(*((part.pairs, part.values) for part in parts), strict=True)
        return cls.of(np.concatenate(pairs), np.concatenate(values))

    def __len__(self) -> int:
        return len(self.values)

    def among(self, columns: Ints, names: Sequence[str]) -> dict[tuple[str, str], float]:
        """As a problem of these columns states them."""
        kept = np.isin(self.pairs, columns).all(axis=1)
        listed = zip(self.pairs[kept].tolist(), self.values[kept].tolist(), strict=True)
        return {(names[i], names[j]): value for (i, j), value in listed}

    def couplings(self, names: Sequence[str]) -> list[Coupling]:
        """One for each set of inputs that the pairs link."""
        columns, places = np.unique(self.pairs, return_inverse=True)
        places = places.reshape(-1, 2)
        block_of = linked_sets(len(columns), *places.T)
        order = np.argsort(block_of[places[:, 0]], kind="stable")
        stated = np.split(order, np.flatnonzero(np.diff(block_of[places[order, 0]])) + 1)
        found = []
        for members, rows in zip(members_of(block_of), stated, strict=True):
            if len(members) > MAX_BLOCK:
                raise _refusal(
                    f"links {names[columns[members[0]]]!r} with {len(members) - 1:,} other inputs; "
                    f"the limit for one block is {MAX_BLOCK:,}"
                )
            matrix, (i, j) = np.eye(len(members)), np.searchsorted(members, places[rows].T)
            matrix[i, j] = matrix[j, i] = 2 * np.sin(np.pi / 6 * self.values[rows])
            if not _is_possible(matrix):
                raise _impossible(matrix, [names[k] for k in columns[members]])
            found.append(Coupling(columns[members], NormalCopula(matrix)))
        return found


def _is_possible(matrix: Floats) -> bool:
    try:
        np.linalg.cholesky(matrix - 1e-10 * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        return False
    return True


def _impossible(matrix: Floats, names: Sequence[str]) -> ValueError:
    """Names a few inputs whose correlations contradict each other."""

    def fails(places: Sequence[int]) -> bool:
        return not _is_possible(matrix[np.ix_(places, places)])

    order = np.argsort(-np.abs(np.linalg.eigh(matrix)[1][:, 0]), kind="stable").tolist()
    culprits = order[: bisect.bisect(range(len(order)), False, key=lambda k: fails(order[:k]))]
    for place in culprits[::-1][: 5 * _NAMED]:
        if fails(others := [k for k in culprits if k != place]):
            culprits = others
    listed = ", ".join(repr(names[k]) for k in sorted(culprits)[:_NAMED])
    listed += f" and {len(culprits) - _NAMED:,} more" * (len(culprits) > _NAMED)
    return _refusal(
        f"is impossible for {listed}: their matrix is not positive definite in a normal copula. "
        "A pair that is left out counts as 0, so state it too, or weaken the others"
    )


def correlations_from(given: Any, names: Sequence[str]) -> Correlations | None:
    if given is None:
        return None
    column_of = {name: k for k, name in enumerate(names)}

    def columns(labels: Any) -> Ints:
        if unknown := [str(label) for label in labels if str(label) not in column_of]:
            raise _refusal(f"names {unknown[0]!r}, which is no input of the problem")
        return np.array([column_of[str(label)] for label in labels], dtype=np.intp)

    if (listed := _listed(given)) is not None:
        pairs = columns([name for *pair, _ in listed for name in pair]).reshape(-1, 2)
        values = np.array([value for *_, value in listed], dtype=np.float64)
    else:
        matrix = _matrix(given)
        down = across = np.arange(len(names))
        if hasattr(given, "columns") and not _is_unlabelled(given, column_of):
            down, across = columns(given.index), columns(given.columns)
            if sorted(down) != sorted(across) or len(set(down)) < len(down):
                raise _refusal("must name the same inputs along both sides, each once")
        if matrix.shape != (len(down), len(across)):
            raise _refusal(
                f"has the shape {matrix.shape}, but there are {len(names):,} inputs. For only some "
                "of them, give {(name, name): value}, or a data frame with their names"
            )
        matrix = matrix[np.ix_(np.argsort(down), np.argsort(across))]
        # Both of a pair's entries are compared, unless one triangle is left empty.
        mirrored = np.triu(matrix, 1).any() and np.tril(matrix, -1).any()
        stated = (matrix != 0) | ((matrix.T != 0) & mirrored) | np.eye(len(matrix), dtype=bool)
        places = np.argwhere(stated & ~(np.isnan(matrix) & ~np.isnan(matrix.T)))
        pairs, values = np.sort(down)[places], matrix[tuple(places.T)]
    return _checked(pairs, values, names) or None


def _listed(given: Any) -> list[tuple[Any, Any, float]] | None:
    """A dict of pairs, or rows of two names and a value, as JSON has them."""
    if isinstance(given, Mapping):
        rows = [(*key, v) if isinstance(key, tuple) else (key, v) for key, v in given.items()]
    elif isinstance(given, list | tuple) and all(
        isinstance(row, list | tuple) and row and isinstance(row[0], str) for row in given
    ):
        rows = list(map(tuple, given))
    else:
        return None
    for row in rows:
        if len(row) != 3 or not isinstance(row[2], Real):
            raise _refusal(f"must be {_FORMS}; it has the entry {row!r:.80}")
    return rows


def _matrix(given: Any) -> Floats:
    try:
        matrix = np.array(given, dtype=np.float64)
    except (TypeError, ValueError):
        matrix = np.empty(())
    if matrix.ndim != 2:
        raise _refusal(f"must be {_FORMS}")
    return matrix


def _is_unlabelled(frame: Any, names: Mapping[str, int]) -> bool:
    numbered = list(frame.columns) == list(frame.index) == list(range(len(frame.index)))
    return numbered and "0" not in names


def _checked(pairs: Ints, values: Floats, names: Sequence[str]) -> Correlations:
    def refuse(faulty: Any, cause: str) -> None:
        for k in np.flatnonzero(faulty)[:1]:
            one, other = (names[column] for column in pairs[k])
            raise _refusal(f"of {one!r} and {other!r} is {values[k]:g}, {cause}")

    own = pairs[:, 0] == pairs[:, 1]
    refuse(own & ~(np.abs(values - 1) < _ROUNDING), "and must be 1; is it a covariance?")
    pairs, values = np.sort(pairs[~own], axis=1), values[~own]
    refuse(np.abs(values) == 1, "so they are one input: let the model compute the other from it")
    refuse(~(np.abs(values) < 1), "and must lie between -1 and 1")
    _, first, which = np.unique(pairs @ [len(names), 1], return_index=True, return_inverse=True)
    refuse(np.abs(values - values[first][which]) > _ROUNDING, "but has another value too")
    return Correlations.of(pairs[first], values[first])


def _refusal(cause: str) -> ValueError:
    return ValueError(f"the problem's {CORRELATION!r} {cause}")
