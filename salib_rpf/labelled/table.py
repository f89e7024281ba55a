"""One form for whatever holds runs: a file, a frame, a dict, an OpenTURNS sample or an array."""

import os
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..backend.core.arrays import Floats
from ..backend.core.estimate import RPFWarning
from ..backend.core.outputs import as_numbers
from ..files import Table, read_table
from ..files.numbers import is_number
from ..files.text import DELIMITERS, FilePath, split
from ..inputs.problem import Problem
from .headings import is_remark, labels_rows, match, plain

# What marks a line as a comment, and a word such as "columns:" after that.
_LEAD = re.compile(r"^[\s#%!/]*(\w+:\s+(?!.*:))?")
_SUMMARY = re.compile(
    r"(grand)?totals?|sum(me)?|mean|average|median|std|stdev|min(imum)?|max(imum)?"
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Labelled(Table):
    """A table, and the ``source`` by which messages call it: a file's path, or ``X`` or ``Y``."""

    source: str
    filed: bool = False
    index_name: str = ""

    @property
    def width(self) -> int:
        return int(self.values.shape[1])

    def only(self, columns: Sequence[int]) -> "Labelled":
        return replace(
            self,
            values=self.values.take(columns, axis=1),
            header=self.header and tuple(self.header[i] for i in columns),
            labels={k: self.labels[i] for k, i in enumerate(columns) if i in self.labels},
            blank=frozenset(k for k, i in enumerate(columns) if i in self.blank),
        )

    def heading(self, column: int) -> str:
        return f"column {column}" if self.header is None else f"the column {self.header[column]!r}"

    def refusal(self, cause: str) -> ValueError:
        return ValueError(f"{self.source}: {cause}")

    def note(self, remark: str) -> None:
        warnings.warn(f"{self.source}: {remark}", RPFWarning, stacklevel=2)


def open_table(
    path: FilePath, problem: Problem, *, outputs: Sequence[str] = (), **options: Any
) -> Labelled:
    """A file of runs. ``outputs`` are headings that may be in it; `read_table` has the options."""
    outputs = (*outputs, *(problem.outputs or ()))
    worded, numeric = _takes_words(problem), {*problem.names, *outputs}

    def words(heading: str) -> bool:
        labelling = heading not in numeric and (labels_rows(heading) or is_remark(heading))
        return labelling or worded(heading)

    table = read_table(path, keep_text=True, words=words, **options)
    parts = {field.name: getattr(table, field.name) for field in fields(table)}
    labelled = Labelled(**parts, source=str(path), filed=True)
    header = labelled.header or ()
    if not (match(header, problem.names).columns or match(header, outputs).columns):
        above = _header_above(labelled, problem.names, outputs)
        labelled = replace(labelled, header=above or labelled.header)
    return _without_totals(labelled)


def _without_totals(table: Labelled) -> Labelled:
    """A spreadsheet's last rows may sum the runs up, under a word where the runs have labels."""
    end = len(table.values)
    for column, words in table.labels.items():
        if table.header is None or not labels_rows(table.header[column]):
            continue
        while end > 1 and _SUMMARY.fullmatch(
            plain(word := words[int(table.values[end - 1, column])])
        ):
            table.note(f"the row {word!r} is no run, and is left out.")
            end -= 1
    return replace(
        table, values=table.values[:end], index=None if table.index is None else table.index[:end]
    )


def open_runs(
    inputs: FilePath,
    outputs_path: FilePath,
    problem: Problem,
    *,
    encoding: str | None,
    delimiter: str | None = None,
    outputs: Sequence[str] = (),
) -> tuple[Labelled, Labelled]:
    """The files of inputs and of outputs, which may be one. The delimiter is that of the second."""
    right = open_table(
        outputs_path, problem, outputs=outputs, encoding=encoding, delimiter=delimiter
    )
    if os.path.samefile(inputs, outputs_path):
        return right, right
    return open_table(inputs, problem, encoding=encoding), right


def _header_above(
    table: Labelled, inputs: Sequence[str], outputs: Sequence[str]
) -> tuple[str, ...] | None:
    """A comment or a title is the header if it has a cell for each column, and names some."""
    for line in reversed(table.above):
        for delimiter in DELIMITERS:
            cells = split(_LEAD.sub("", line).strip(), delimiter)
            if len(cells) != table.width or not all(cells[1:]):
                continue
            named = len(match(cells, inputs).columns) >= min(2, len(inputs))
            # A title may well begin with "run", as in "run 7".
            numbered = not any(cell[:1].isdigit() for cell in cells) and any(
                labels_rows(cell) and all_whole(table.values[:, i]) for i, cell in enumerate(cells)
            )
            if named or numbered or match(cells, [o for o in outputs if not is_number(o)]).columns:
                return tuple(cells)
    return None


def all_whole(values: Floats) -> bool:
    return bool(np.isfinite(values).all() and (values == np.floor(values)).all())


def _takes_words(problem: Problem | None) -> Callable[[str], bool]:
    if problem is None:
        return lambda heading: False
    columns = [
        *problem.levels,
        *filter(problem.takes_words, np.flatnonzero(problem.whole).tolist()),
    ]
    names = {plain(problem.names[column]) for column in columns}
    return lambda heading: bool(names) and plain(heading) in names


def as_table(
    source: str,
    given: Any,
    problem: Problem | None = None,
    *,
    one_run: bool = False,
    first_run: int = 0,
) -> Labelled | None:
    """``given`` with its labels, or None if it is bare numbers.

    With ``one_run``, a dict or a series holds the outputs of a single run. Messages count the runs
    from ``first_run``.
    """
    if isinstance(given, Labelled):
        return given
    if hasattr(given, "getDescription") and hasattr(given, "getSize") and np.ndim(given) == 2:
        described = tuple(given.getDescription())
        return Labelled(np.asarray(given), described if any(described) else None, source=source)
    if (
        isinstance(given, Mapping)
        and not one_run
        and any(hasattr(v, "iloc") for v in given.values())
    ):
        import pandas as pd

        given = pd.DataFrame(given)  # which joins series on their labels
    if hasattr(given, "iloc") and not (one_run and given.ndim == 1):
        return _of_pandas(source, given, _takes_words(problem))
    if (entries := _entries(given)) is not None:
        entries = [(name, [value] if one_run else value) for name, value in entries]
    elif (entries := _of_records(given)) is None:
        refuse_ragged(source, given, first_run)
        array = given if isinstance(given, np.ndarray) else None
        if array is None or array.ndim != 2 or array.dtype.kind not in "OUS":
            return None
        return replace(_of_columns(source, [("", c) for c in array.T], first_run), header=None)
    return _of_columns(source, entries, first_run, _takes_words(problem))


def has_names(given: Any) -> bool:
    """Whether `as_table` finds names in this row or table."""
    return hasattr(given, "getDescription") or _entries(given) is not None


def _entries(given: Any) -> list[tuple[str, Any]] | None:
    """The names and values of a dict, a series, a named tuple, a record array or another frame."""
    if isinstance(given, Mapping) or hasattr(given, "iloc"):
        return [(str(name), value) for name, value in given.items()]
    if isinstance(given, tuple) and hasattr(given, "_fields"):
        return list(zip(given._fields, given, strict=True))
    if hasattr(given, "getDescription") and np.ndim(given) == 1:  # a point of OpenTURNS
        described = list(given.getDescription())
        return list(zip(described, given, strict=True)) if any(described) else None
    names = getattr(getattr(given, "dtype", None), "names", None)
    names = names or getattr(given, "column_names", None) or getattr(given, "columns", None)
    return None if names is None else [(str(name), given[name]) for name in names]


def _of_records(given: Any) -> list[tuple[str, Any]] | None:
    """The columns of a list that has a dict or the like for each run, or None for a failed one."""
    if not isinstance(given, list | tuple):
        return None
    if _entries(next((row for row in given if row is not None), None)) is None:
        return None
    rows = [dict(_entries(row) or ()) for row in given]
    if any(
        not row and each is not None and np.ndim(each)
        for row, each in zip(rows, given, strict=True)
    ):
        return None
    names = {name: value for row in rows for name, value in row.items()}
    blanks = {name: np.full(np.shape(value), np.nan) for name, value in names.items()}
    return [(name, [row.get(name, blank[()]) for row in rows]) for name, blank in blanks.items()]


def refuse_ragged(what: str, rows: Any, first_run: int = 0) -> None:
    """Name the first run whose curve is not as long as most are."""
    boxed = getattr(rows, "dtype", None) == np.dtype(object) and np.ndim(rows) == 1
    if not (isinstance(rows, list | tuple) or boxed):
        return
    sizes = np.array([len(r) if isinstance(r, list | tuple) else np.size(r) for r in rows], np.intp)
    if len(sizes) and len(odd := np.flatnonzero(sizes != (usual := np.bincount(sizes).argmax()))):
        raise ValueError(
            f"{what} has {sizes[odd[0]]:,} values for run {first_run + odd[0]}, but {usual:,} for "
            "most others. Every run needs as many: interpolate curves at the same points, and "
            "give NaN at each point of a run that failed."
        )


def _of_pandas(source: str, given: Any, worded: Callable[[str], bool]) -> Labelled:
    # A series keeps the name of whatever it was computed from, so that name says nothing.
    frame = given.to_frame("") if given.ndim == 1 else given
    if all(isinstance(kind, np.dtype) and kind.kind in "iuf" for kind in frame.dtypes):
        table = Labelled(as_numbers(source, frame), tuple(map(str, frame.columns)), source=source)
    else:
        table = _of_columns(source, [(str(name), c) for name, c in frame.items()], 0, worded)
    header = None if given.ndim == 1 else table.header
    return replace(table, header=header, index=given.index, index_name=str(given.index.name or ""))


def _of_columns(
    source: str,
    entries: list[tuple[str, Any]],
    first_run: int,
    worded: Callable[[str], bool] = lambda heading: False,
) -> Labelled:
    header: list[str] = []
    blocks: list[Floats] = []
    labels: dict[int, list[str]] = {}
    for name, given in entries:
        what = f"{name!r} in {source}" if name else source
        refuse_ragged(what, given, first_run)
        values, words = _column(what, given, worded(name))
        if blocks and len(values) != len(blocks[0]):
            raise ValueError(
                f"{source} has {len(values):,} values under {name!r}, but {len(blocks[0]):,} under "
                f"{header[0]!r}. Each entry needs one for each run."
            )
        if words is not None:
            labels[len(header)] = words
        blocks.append(values)
        count = values.shape[1]
        header += [name] if count == 1 else [f"{name}[{k}]" for k in range(count)]
    if not blocks:
        raise ValueError(f"{source} has no columns.")
    return Labelled(np.hstack(blocks), tuple(header), labels, source=source)


def _column(what: str, given: Any, worded: bool) -> tuple[Floats, list[str] | None]:
    """An entry's numbers, with a row for each run; or its distinct words, and their numbers."""
    cells = np.atleast_1d(np.asanyarray(given))
    if cells.dtype == object and cells.ndim == 1 and len(cells) and np.ndim(cells[0]):
        given = cells = np.array(cells.tolist())  # a curve in each cell
    try:
        if not (worded and cells.dtype.kind in "bOU"):
            values = np.atleast_1d(as_numbers(what, given))
            return values.reshape(len(values), values[:1].size), None
    except ValueError:
        if cells.ndim > 1 or cells.dtype.kind == "c":
            raise
    texts = [
        "" if str(cell) in ("nan", "<NA>", "NaT") or cell is None else str(cell) for cell in cells
    ]
    own_order = getattr(getattr(given, "dtype", None), "categories", ())
    words = list(dict.fromkeys([*map(str, own_order), *sorted(set(texts))]))
    code = {word: k for k, word in enumerate(words)}
    return np.array([[code[text]] for text in texts], dtype=np.float64), words
