"""The labels of a table's rows, and which row of one table is which run of another."""

from collections import Counter
from collections.abc import Container, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from ..backend.core.arrays import Floats, Ints
from .headings import labels_rows, listed, may_be_output, plain
from .table import Labelled, all_whole

ABSENT = -1
_LEAST_ROWS = 12  # from which whole numbers do not rise throughout by chance


@dataclass(frozen=True, eq=False)
class Key:
    """A label for each row, from the ``column`` of that ``name`` or else from the table's index."""

    name: str
    cells: Any
    column: int | None = None

    @cached_property
    def labels(self) -> list[str]:
        return [_spelled(cell) for cell in self.cells]

    @cached_property
    def default(self) -> bool:
        """Whether pandas may have numbered the rows for want of labels."""
        counted = np.array_equal(np.asarray(self.cells), np.arange(len(self.cells)))
        return self.column is None and not self.name and counted

    @cached_property
    def places(self) -> dict[str, int]:
        return {label: row for row, label in enumerate(self.labels)}

    @property
    def distinct(self) -> bool:
        return len(self.places) == len(self.cells)


def _spelled(cell: Any) -> str:
    whole = isinstance(cell, float) and cell.is_integer()
    return str(int(cell)) if whole else str(cell).strip().casefold()


def numbers_the_runs(values: Floats) -> bool:
    """Whether these are distinct whole numbers that rise, or lie closer than chance allows."""
    n = len(values)
    if n < _LEAST_ROWS or values[0] % 1 or not all_whole(values) or len(np.unique(values)) < n:
        return False
    # Among n draws from m values, none repeats with a chance of about exp(-n**2 / 2m).
    return bool((np.diff(values) > 0).all() or n * n >= _LEAST_ROWS * (np.ptp(values) + 1))


def label_columns(table: Labelled, taken: Container[int] = ()) -> list[int]:
    """The columns that are not ``taken``, and label the runs by their heading and cells."""
    header = table.header or ()

    def labels(column: int, heading: str) -> bool:
        if not heading:
            return column == 0 and all(header[1:]) and len(header) > 1
        if not labels_rows(heading) or column in table.labels:
            return labels_rows(heading)
        cells = table.values[:, column]
        return numbers_the_runs(cells) if may_be_output(heading) else all_whole(cells)

    return [i for i, heading in enumerate(header) if i not in taken and labels(i, heading)]


def keys_of(table: Labelled | None, columns: Iterable[int]) -> list[Key]:
    """The table's index, if it has one, and then these of its columns."""
    if table is None:
        return []
    keys = [] if table.index is None else [Key(plain(table.index_name), table.index)]
    for column in columns:
        cells, name = table.values[:, column], plain((table.header or ())[column])
        if column in table.labels:
            cells = np.array(table.labels[column], dtype=object)[cells.astype(np.intp)]
        unnamed = name in ("", "unnamed0")  # pandas' index, saved and perhaps read again
        keys.append(Key("", cells) if unnamed else Key(name, cells, column))
    return keys


def join(runs: list[Key], rows: list[Key], table: Labelled, other: str) -> Ints | None:
    """For each run of the table called ``other``, its row in ``table``, or `ABSENT`.

    None means that the rows are taken as they stand.
    """
    pairs = [pair for pair in product(runs, rows) if _comparable(*pair)]
    pairs.sort(key=lambda pair: _precedence(*pair))
    for ours, theirs in pairs:
        if len(ours.cells) == len(theirs.cells) and (
            (ours.default and theirs.default) or ours.labels == theirs.labels
        ):
            if ours.distinct or len(pairs) == 1:
                return None
        elif ours.distinct and theirs.distinct and _nested(ours, theirs):
            return _joined(ours, theirs, table, other)
        elif ours.name and ours.name == theirs.name:
            break
    labelled = [(a, b) for a, b in pairs if not (a.default or b.default) and a.labels != b.labels]
    if labelled:
        _check_unjoined(*labelled[0], table, other)
    elif not pairs and any(k.column is not None and _shuffled(k) for k in rows):
        table.note(
            f"its runs are numbered, and out of order, but those of {other} have no labels. Rows "
            f"are paired as they stand; if that is wrong, sort them, or label those of {other}."
        )
    return None


def _comparable(ours: Key, theirs: Key) -> bool:
    """A default index may be where another index came from, but says nothing of a column."""
    if any(a.default and b.column is not None for a, b in ((ours, theirs), (theirs, ours))):
        return False
    return ours.name == theirs.name or (ours.distinct and theirs.distinct)


def _precedence(ours: Key, theirs: Key) -> tuple[bool, ...]:
    """Labels of one name come first, then two indices, and two default ones last."""
    same_name = bool(ours.name) and ours.name == theirs.name
    indices = ours.column is None and theirs.column is None
    return not same_name, theirs.default and ours.default, theirs.default, not indices


def _nested(ours: Key, theirs: Key) -> bool:
    """Whether one has all of the other's labels. A default index that is shorter was reset."""
    few, many = sorted((ours, theirs), key=lambda key: len(key.cells))
    reset = few.default and len(few.cells) < len(many.cells)
    return not reset and few.places.keys() <= many.places.keys()


def _joined(ours: Key, theirs: Key, table: Labelled, other: str) -> Ints:
    if len(theirs.cells) > len(ours.cells):
        extra = [label for label in theirs.labels if label not in ours.places]
        table.note(f"the runs {listed(extra)} are not in {other}, and are left out.")
    elif theirs.default:
        table.note(
            f"its rows are numbered from 0, and are joined on those numbers with the rows of "
            f"{other}, which stand in another order. To pair rows as they stand, pass an array."
        )
    return rows_of(ours.labels, theirs)


def rows_of(labels: Iterable[str], key: Key) -> Ints:
    return np.array([key.places.get(label, ABSENT) for label in labels], dtype=np.intp)


def _check_unjoined(ours: Key, theirs: Key, table: Labelled, other: str) -> None:
    if ours.places.keys().isdisjoint(theirs.places):
        table.note(
            f"its rows are labelled {listed(theirs.labels[:3])}, and those of {other} "
            f"{listed(ours.labels[:3])}. No label is in both, so rows are paired as they stand."
        )
        return
    for key, source in ((theirs, table.source), (ours, other)):
        if not key.distinct:
            [(label, count)] = Counter(key.labels).most_common(1)
            raise ValueError(
                f"{source}: {count} rows are labelled {label[:40]!r}, so the rows of {other} and "
                f"{table.source} cannot be joined. Give each run a label of its own."
            )
    lacking = [label for label in ours.labels if label not in theirs.places]
    extra = [label for label in theirs.labels if label not in ours.places]
    raise table.refusal(
        f"it has the runs {listed(extra)}, which {other} lacks, and lacks {listed(lacking)}. Give "
        "both tables the same labels, or none."
    )


def _shuffled(key: Key) -> bool:
    cells = np.asarray(key.cells)
    return cells.dtype.kind in "iuf" and key.distinct and bool((np.diff(cells) < 0).any())


def at_rows(values: Floats, rows: Ints | None) -> Floats:
    """The values in these rows, with NaN for a run that is absent."""
    if rows is None:
        return values
    return np.where((rows == ABSENT)[:, None], np.nan, values[rows])
