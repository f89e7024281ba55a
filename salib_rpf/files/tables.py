"""Read sample and output files."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from ..backend.core.arrays import Floats
from ..backend.core.estimate import RPFWarning
from ..backend.core.limits import require_memory
from .dialects import FAILED_WORD, FEWEST_LINES, TRUTH, Dialect, find_dialect, is_failure
from .numbers import is_number, to_number
from .text import (
    FilePath,
    Line,
    check_delimiter,
    check_size,
    read_lines,
    refusal,
    split,
)

MAX_TABLE_BYTES = 2**36
_REMEDY = "Use a study (salib_rpf.run, or salib-rpf ask and tell), which holds a batch at a time."

# Text is parsed in pieces of about this many characters, so that it is never held whole.
_PIECE_CHARACTERS = 2**20
_LINES_ABOVE = 20  # that are kept, of a title or comments
_LAYOUT_LINES = 500  # of the first piece, from which the dialect is read


@dataclass(frozen=True, eq=False)
class Table:
    """Numbers of shape ``(rows, columns)``, and the columns' names if the file has them.

    ``labels`` holds, for each column of text, its distinct cells; the values number those.
    ``index`` has the row labels that pandas and R add. ``above`` has the comments and titles above
    the numbers, and ``blank`` the columns that have a heading and nothing else.
    """

    values: Floats
    header: tuple[str, ...] | None
    labels: dict[int, list[str]] = field(default_factory=dict)
    index: Any = None
    above: tuple[str, ...] = ()
    blank: frozenset[int] = frozenset()

    def column(self, name: str) -> int:
        """The column of numbers under this heading, in any letter case, or with this number."""
        header, count = self.header or (), self.values.shape[1]
        found = [i for i, heading in enumerate(header) if heading == name]
        found = found or [i for i, h in enumerate(header) if h.casefold() == name.casefold()]
        if re.fullmatch(r"[+-]?\d+", name) and (not found or -count <= int(name) < count):
            if not -count <= int(name) < count:
                raise ValueError(f"it has columns 0 to {count - 1}, so there is no column {name}")
            found = [int(name) % count]
        if len(found) != 1:
            known = f"its header is {', '.join(header[:20])}" if header else "it has no header"
            raise ValueError(f"{len(found) or 'no'} columns are headed {name!r}; {known}")
        if found[0] in self.labels:
            raise ValueError(
                f"the column {name!r} holds text, such as {self.labels[found[0]][0][:40]!r}"
            )
        return found[0]

    def take(self, columns: Sequence[int]) -> "Table":
        """These columns of numbers alone."""
        return Table(
            self.values[:, columns], self.header and tuple(self.header[i] for i in columns)
        )

    def without_text(self, path: FilePath) -> "Table":
        """The columns of numbers, with a note of the others."""
        if not self.labels:
            return self
        numbers = [i for i in range(self.values.shape[1]) if i not in self.labels]
        self.note_text(path, list(self.labels), numbers)
        return self.take(numbers)

    def note_text(self, path: FilePath, ignored: Sequence[int], used: Sequence[int]) -> None:
        """Warn that these columns of text are ignored, beside those that are ``used``."""
        for i in ignored:
            labels, ran = self.labels[i], np.isfinite(self.values[:, used]).all(axis=1)
            note = f"{path}: the column {self.header[i] if self.header else i!r} holds text, such "
            note += f"as {max(labels[:2], key=len)[:40]!r}, and is ignored."
            marks = [code for code, label in enumerate(labels) if FAILED_WORD.fullmatch(label)]
            if count := np.isin(self.values[ran, i], marks).sum():
                note += (
                    f" It says {labels[marks[0]]!r} beside {count:,} runs whose outputs are "
                    "numbers, and those are used; write nan for the outputs of a failed run."
                )
            warnings.warn(note, RPFWarning, stacklevel=2)


def read_table(
    path: FilePath,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    numbered: bool = False,
    keep_text: bool = False,
    words: Callable[[str], bool] = lambda heading: False,
) -> Table:
    """Read numbers from text, ``.xlsx`` or ``.npy``. Empty cells and marks of failure become NaN.

    The encoding and the delimiter are found from the file unless given. ``numbered`` says that
    each row starts with a run number, so that ``7,1`` is two cells. Columns of text are left out
    with a warning, unless ``keep_text``. Under a heading for which ``words`` is true, words may
    stand among numbers, and the column is then one of text.

    Raises
    ------
    ValueError
        With the file, the line and the cause.
    OSError
        If the file cannot be opened.
    """
    if delimiter is not None:
        delimiter = check_delimiter(delimiter)
    with open(path, "rb") as stream:
        size = check_size(path, stream, MAX_TABLE_BYTES)
        if stream.peek(6).startswith(b"\x93NUMPY"):
            return _read_npy(path)
        comments: list[str] = []
        pieces = _pieces(read_lines(path, stream, encoding, comments))
        head = next(pieces, [])
        layout = find_dialect(path, head[:_LAYOUT_LINES], delimiter, numbered, words)
        above = [*comments, *(line.text for line in head[: layout.n_skipped])][-_LINES_ABOVE:]
        table = _read_text(path, head[layout.n_skipped :], pieces, size, layout)
    table = replace(table, above=tuple(above))
    return table if keep_text else table.without_text(path)


def _read_npy(path: FilePath) -> Table:
    try:
        stored = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # NumPy's header parser raises many kinds
        raise ValueError(f"{path}: cannot be read as a .npy file of numbers ({error})") from None
    if stored.dtype.kind not in "biuf" or stored.ndim not in (1, 2) or stored.size == 0:
        raise ValueError(
            f"{path}: expected rows of real numbers, not {stored.dtype} of shape {stored.shape}"
        )
    require_memory(8 * stored.size, f"Reading {path}", _REMEDY)
    return Table(np.array(stored, dtype=np.float64, order="C").reshape(len(stored), -1), None)


def _read_text(
    path: FilePath, head: list[Line], pieces: Iterator[list[Line]], size: int, layout: Dialect
) -> Table:
    n_rows = size * len(head) // sum(len(line.text) + 1 for line in head)
    # Twice, because the pieces and the whole are held together for a moment.
    require_memory(2 * 8 * n_rows * len(layout.columns), f"Reading {path}", _REMEDY)
    parts: list[Floats] = []
    blank = set(layout.columns)
    for piece in chain([head], pieces):
        if (part := _parse_clean(piece, layout)) is None:
            _admit_words(piece, layout, parts)
            part = _parse(path, piece, layout, blank)
        else:
            blank.clear()
        parts.append(part)
    values, header, columns, index = np.concatenate(parts), layout.header, layout.columns, None
    untitled = header and not header[0] and len(header) > 1 and columns[0] not in layout.codes
    if header and untitled and (np.diff(values[:, 0]) == 1).all():
        # The row numbers that pandas and R add.
        index, values, header, columns = values[:, 0], values[:, 1:], header[1:], columns[1:]
    return Table(
        values,
        tuple(map(unescaped, header)) if header else None,
        {k: list(layout.codes[i]) for k, i in enumerate(columns) if i in layout.codes},
        index,
        blank=frozenset(k for k, i in enumerate(columns) if i in blank),
    )


def unescaped(name: str) -> str:
    """Undo `spreadsheet_safe`."""
    return re.sub(r"^'(?=\s*[=+@-])", "", name)


def _pieces(lines: Iterable[Line]) -> Iterator[list[Line]]:
    piece, characters = [], 0
    for line in lines:
        piece.append(line)
        characters += len(line.text)
        if characters >= _PIECE_CHARACTERS and len(piece) >= FEWEST_LINES:
            yield piece
            piece, characters = [], 0
    if piece:
        yield piece


def _parse_clean(lines: list[Line], layout: Dialect) -> Floats | None:
    """NumPy's parser is several times as fast, where the text is clean."""
    if layout.mark != "," and not layout.codes:
        with suppress(ValueError):
            delimiter = None if layout.delimiter == " " else layout.delimiter
            texts = [line.text for line in lines]
            values = np.loadtxt(texts, delimiter=delimiter, comments=None, ndmin=2)
            if values.shape == (len(lines), len(layout.columns)):
                return values
    return None


def _admit_words(lines: list[Line], layout: Dialect, earlier: list[Floats]) -> None:
    """Turn a column that may hold words into one of text, with its numbers so far, once it does."""
    if not (waiting := layout.worded - layout.codes.keys()):
        return
    rows = (split(line.text, layout.delimiter) for line in lines)
    for i in {
        i for row in rows for i in waiting if i < len(row) and row[i] and not is_number(row[i])
    }:
        codes, k = layout.codes.setdefault(i, {}), layout.columns.index(i)
        for part in earlier:
            cells = ("" if np.isnan(value) else f"{value:.15g}" for value in part[:, k])
            part[:, k] = [codes.setdefault(cell, len(codes)) for cell in cells]


def _parse(path: FilePath, lines: list[Line], layout: Dialect, blank: set[int]) -> Floats:
    """Columns that have a cell in these lines are taken out of ``blank``."""
    values = np.empty((len(lines), len(layout.columns)))
    for row, line in zip(values, lines, strict=True):
        cells = split(line.text, layout.delimiter)
        blank -= {i for i in blank if i < len(cells) and cells[i]}
        try:
            row[:] = _parse_row(cells, layout)
        except ValueError as error:
            raise refusal(path, line, error) from None
    return values


def _parse_row(cells: list[str], layout: Dialect) -> list[float]:
    # A remark at the end may be missing, or hold the delimiter.
    if layout.codes and (last := max(layout.columns, default=0)) in layout.codes:
        cells = [*cells[:last], " ".join(cells[last:])]
    if layout.columns[-1:] == [len(cells)] and len(cells) in layout.worded:
        cells = [*cells, ""]
    kept = [cells[i] for i in layout.columns if i < len(cells)]
    if len(kept) < len(layout.columns) or sum(map(bool, kept)) < sum(map(bool, cells)):
        raise ValueError(
            f"{len(cells):,} cells, where other lines have {layout.columns[-1] + 1:,} columns"
        )
    return [
        _code(cell, layout.codes[i], i in layout.worded)
        if i in layout.codes
        else _value(cell, layout.mark)
        for i, cell in zip(layout.columns, kept, strict=True)
    ]


def _code(cell: str, codes: dict[str, int], worded: bool) -> float:
    if not worded and is_number(cell):
        raise ValueError(
            f"{cell[:40]!r} stands in a column of text, such as {next(iter(codes), '')[:40]!r}"
        )
    return codes.setdefault(cell, len(codes))


def _value(cell: str, mark: str | None) -> float:
    try:
        return to_number(cell, mark)
    except ValueError:
        if is_failure(cell):
            return np.nan
        if cell.lower() in TRUTH:
            return TRUTH[cell.lower()]
        raise
