"""Read sample and output files."""

import re
import warnings
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from ..backend.core.arrays import Floats
from ..backend.core.estimate import RPFWarning
from ..backend.core.limits import require_memory
from .numbers import decimal_mark, is_number, to_number
from .text import (
    FilePath,
    Line,
    check_delimiter,
    check_size,
    choose_delimiter,
    read_lines,
    refusal,
    split,
)

MAX_TABLE_BYTES = 2**36
_REMEDY = "Use a study (salib_rpf.run, or salib-rpf ask and tell), which holds a batch at a time."

# Text is parsed in pieces of about this many characters, so that it is never held whole.
_PIECE_CHARACTERS = 2**20
# The layout is read from the first piece, which has enough lines to get past a title.
_FEWEST_LINES = 12
_LAYOUT_LINES = 500

# What spreadsheets, R, C libraries and Fortran's overflowing fields give for a failed run.
_FAILED = re.compile(
    r"|[+-]?nanq?(\(\w*\))?|#?n/?[av]|<na>|null|none|missing|#[a-z/0]+[!?]|\*+|[+-]?1\.#[a-z]+\d*",
    re.IGNORECASE,
)
# What a script writes for one. In the first line, any but the capitals may be a heading.
_FAILED_WORD = re.compile(
    r"fail(ed|ure)?|err(or)?|crash(ed)?|timed?[ _-]?out|diverged|aborted|killed", re.IGNORECASE
)
_TRUTH = {"true": 1.0, "false": 0.0, ".true.": 1.0, ".false.": 0.0}
_SPLIT_NUMBER = re.compile(r"(?<![^,])[+-]?\d+,0\d+")
# A delimiter that leaves each line whole, and implies no decimal mark.
_ONE_COLUMN = "\t"


@dataclass(frozen=True, eq=False)
class Table:
    """Numbers of shape ``(rows, columns)``, and the columns' names if the file has them.

    ``labels`` holds, for each column of text, its distinct cells; the values number those.
    """

    values: Floats
    header: tuple[str, ...] | None
    labels: dict[int, list[str]] = field(default_factory=dict)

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
        numbers = self.take([i for i in range(self.values.shape[1]) if i not in self.labels])
        ran = np.isfinite(numbers.values).all(axis=1)
        for i, labels in self.labels.items():
            note = f"{path}: the column {self.header[i] if self.header else i!r} holds text, such "
            note += f"as {max(labels[:2], key=len)[:40]!r}, and is ignored."
            marks = [code for code, label in enumerate(labels) if _FAILED_WORD.fullmatch(label)]
            if count := np.isin(self.values[ran, i], marks).sum():
                note += (
                    f" It says {labels[marks[0]]!r} beside {count:,} runs whose outputs are "
                    "numbers, and those are used; write nan for the outputs of a failed run."
                )
            warnings.warn(note, RPFWarning, stacklevel=2)
        return numbers


@dataclass(frozen=True)
class _Dialect:
    """``columns`` are the positions of the cells that hold data; the others must be empty."""

    delimiter: str
    mark: str | None
    columns: list[int]
    header: list[str] | None
    n_skipped: int
    codes: dict[int, dict[str, int]]  # by column of text; they grow as the file is read


def read_table(
    path: FilePath,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    numbered: bool = False,
    keep_text: bool = False,
) -> Table:
    """Read numbers from text, ``.xlsx`` or ``.npy``. Empty cells and marks of failure become NaN.

    The encoding and the delimiter are found from the file unless given. ``numbered`` says that
    each row starts with a run number, so that ``7,1`` is two cells. Columns of text are left out
    with a warning, unless ``keep_text``.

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
        table = _read_text(path, read_lines(path, stream, encoding), size, delimiter, numbered)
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
    path: FilePath, lines: Iterable[Line], size: int, given: str | None, numbered: bool
) -> Table:
    pieces = _pieces(lines)
    head = next(pieces, [])
    layout = _find_layout(path, head[:_LAYOUT_LINES], given, numbered)
    head = head[layout.n_skipped :]
    n_rows = size * len(head) // sum(len(line.text) + 1 for line in head)
    # Twice, because the pieces and the whole are held together for a moment.
    require_memory(2 * 8 * n_rows * len(layout.columns), f"Reading {path}", _REMEDY)
    values = np.concatenate([_parse(path, piece, layout) for piece in chain([head], pieces)])
    header, columns = layout.header, layout.columns
    if header and not header[0] and len(header) > 1 and (np.diff(values[:, 0]) == 1).all():
        # The row numbers that pandas and R add.
        values, header, columns = values[:, 1:], header[1:], columns[1:]
    labels = {k: list(layout.codes[i]) for k, i in enumerate(columns) if i in layout.codes}
    return Table(values, tuple(map(_unescaped, header)) if header else None, labels)


def _unescaped(name: str) -> str:
    """Undo `spreadsheet_safe`."""
    return re.sub(r"^'(?=\s*[=+@-])", "", name)


def _pieces(lines: Iterable[Line]) -> Iterator[list[Line]]:
    piece, characters = [], 0
    for line in lines:
        piece.append(line)
        characters += len(line.text)
        if characters >= _PIECE_CHARACTERS and len(piece) >= _FEWEST_LINES:
            yield piece
            piece, characters = [], 0
    if piece:
        yield piece


def _is_failure(cell: str) -> bool:
    return bool(_FAILED.fullmatch(cell) or _FAILED_WORD.fullmatch(cell))


def _is_value(cell: str) -> bool:
    return is_number(cell) or cell.lower() in _TRUTH or _is_failure(cell)


def _fits(text: str, delimiter: str, skipped: Container[int] = ()) -> bool:
    return all(_is_value(c) or i in skipped for i, c in enumerate(split(text, delimiter)))


def _first_run(lines: list[Line], delimiter: str, text: Container[int] = ()) -> int | None:
    """The first line of data."""
    for i, line in enumerate(lines):
        if _fits(line.text, delimiter, text):
            cells = [c for k, c in enumerate(split(line.text, delimiter)) if c and k not in text]
            headings = all(_FAILED_WORD.fullmatch(c) and c != "FAILED" for c in cells)
            below_header = i > 0 and len(split(lines[i - 1].text, delimiter)) == len(
                split(line.text, delimiter)
            )
            if not headings or (cells and below_header) or not (cells or text):
                return i
    return None


def _text_columns(lines: list[Line], delimiter: str) -> set[int]:
    """The columns with words and no number, among the rows that have a number elsewhere."""
    rows = [split(line.text, delimiter) for line in lines]
    rows = [row for row in rows if any(map(is_number, row))]
    if not rows:
        return set()
    ((width, _),) = Counter(map(len, reversed(rows))).most_common(1)
    columns = list(zip(*(row for row in rows if len(row) == width), strict=True))
    wordy = {i: cells for i, cells in enumerate(columns) if not any(map(is_number, cells))}
    beside_outputs = width - len(wordy) > 1

    def is_status(cells: tuple[str, ...]) -> bool:
        """It is empty where a run succeeded."""
        return beside_outputs and "" in cells and any(map(_FAILED_WORD.fullmatch, cells))

    text = {i for i, cells in wordy.items() if is_status(cells) or not all(map(_is_value, cells))}
    # A remark at the end of a row may hold the delimiter.
    return text | set(range(width, max(map(len, rows)))) if width - 1 in text else text


def _delimiter_and_text(lines: list[Line], given: str | None) -> tuple[str, set[int]]:
    delimiter = given or choose_delimiter(lines, _fits)
    start = _first_run(lines, delimiter)
    if not lines:
        return delimiter, set()
    # The usual file, with at most a header, is spared a pass for each delimiter.
    if start in (0, 1) and all(
        _fits(line.text, delimiter) and not _FAILED_WORD.search(line.text) for line in lines[start:]
    ):
        return delimiter, set()

    def digits(delimiter: str) -> int:
        cells = (cell for line in lines for cell in split(line.text, delimiter))
        return sum(sum(map(str.isdigit, cell)) for cell in cells if is_number(cell))

    # Spaces and colons also stand within text, as in a date with its time.
    throughout = [d for d in ";\t,|" if all(d in line.text for line in lines[len(lines) // 2 :])]
    best = given or max([*filter(digits, throughout)] or [" "], key=digits)
    if not given and best == "," and _has_decimal_commas(lines[-1].text):
        best = " "
    text = _text_columns(lines, best)
    return (best, text) if text else (delimiter, set())


def _has_decimal_commas(text: str) -> bool:
    """Whether spaces separate the cells of a line, and each comma stands within a number."""
    cells = split(text, " ")
    return len(cells) > 1 and all(is_number(cell) for cell in cells if "," in cell)


def _find_layout(path: FilePath, lines: list[Line], given: str | None, numbered: bool) -> _Dialect:
    delimiter, text = _delimiter_and_text(lines, given)
    start = _first_run(lines, delimiter, text)
    if start is None:
        if not any(re.search(r"\d", line.text) for line in lines):
            raise ValueError(f"{path}: the file holds no numbers")
        likeliest = max(";\t, ", key=lambda d: sum(map(is_number, split(lines[-1].text, d))))
        last = split(lines[-1].text, given or likeliest)
        word = next((cell for cell in last if not _is_value(cell)), lines[-1].text)
        raise refusal(path, lines[-1], f"{word[:40]!r} is not a number")
    if given is None and delimiter in ", " and not text:
        delimiter = _settle_delimiter(path, lines, start, delimiter, numbered=numbered)
    rows = [split(line.text, delimiter) for line in lines[start:]]
    if start == 0 and len(rows) > 1 and _numbers_the_columns(rows[0], rows[1]):
        start, rows = 1, rows[1:]
    if text and len(rows[0]) - 1 in text:
        width = min(len(row) for row in rows if len(row) - 1 in text)
        rows = [row[:width] for row in rows]
    used = {i for row in rows for i, cell in enumerate(row) if cell} or {0}
    if delimiter == " ":  # no cell is empty, so a longer row is a fault and not a column
        used = set(range(len(rows[0])))
    header = _header(path, lines[:start], delimiter, used, len(rows[0]), text)
    if given is None and delimiter == "," and header is None:
        _refuse_split_numbers(path, lines[start:])
    columns = sorted(used | {i for i, name in enumerate(header or ()) if name})
    names = [header[i] for i in columns] if header else None
    mark = decimal_mark(chain(*rows), delimiter)
    return _Dialect(delimiter, mark, columns, names, start, {i: {} for i in text})


def _settle_delimiter(
    path: FilePath, lines: list[Line], start: int, delimiter: str, *, numbered: bool
) -> str:
    """Tell a comma or a space inside one number from one between two columns, or refuse."""
    rows = [line for line in lines[start:] if not _is_failure(line.text.strip())]
    texts = [line.text.strip() for line in rows]
    if not all(map(is_number, texts)):
        return delimiter
    mark = " " if any(" " in text for text in texts) else ","
    counts = [text.count(mark) for text in texts]
    if not any(counts):
        return delimiter
    wholes = [text.split(mark)[0] for text in texts]
    distinct = len(set(wholes)) == len(set(texts))  # as run numbers are
    n_headings = len(split(lines[start - 1].text, mark)) if start else 0
    if len(set(counts)) > 1 or any(re.search(r"[, ]0\d|-0,", text) for text in texts):
        return _ONE_COLUMN
    if (numbered and distinct) or _count_up(wholes):
        return mark
    if n_headings == counts[0] + 1 and (mark == "," or distinct):  # a name may have spaces
        return mark
    if n_headings == 1 and (len(set(wholes)) < len(wholes) or any("." in w for w in wholes)):
        return _ONE_COLUMN
    cause = (
        f"{texts[0]!r} could be one number, with a decimal comma or a thousands separator, or "
        f"several; give the delimiter ({mark!r} for several columns, ';' for one)"
    )
    raise refusal(path, rows[0], cause)


def _count_up(cells: list[str]) -> bool:
    """Whether these are consecutive whole numbers, too many to be so by chance."""
    if len(cells) < _FEWEST_LINES or not all(map(str.isdecimal, cells)):
        return False
    return bool((np.diff([float(cell) for cell in cells]) == 1).all())


def _refuse_split_numbers(path: FilePath, lines: list[Line]) -> None:
    """Among several columns, digits such as "05" after a comma give away a number cut in two."""
    for line in lines:
        if match := _SPLIT_NUMBER.search(line.text):
            cause = (
                f"the comma in {match[0][:40]!r} may be part of a number; put semicolons between "
                "the columns, or give ',' as the delimiter if it is one"
            )
            raise refusal(path, line, cause)


def _numbers_the_columns(row: list[str], following: list[str]) -> bool:
    """Whether ``row`` is the header 0, 1, 2, ... that pandas gives to unnamed columns."""
    labels = row[1:] if row[0] == "" else row
    counts = len(row) > 1 and labels == [str(i) for i in range(len(labels))]
    if row[0] == "":
        return counts and following[0] == "0"
    return counts and len(row) > 2 and not any(cell.isdigit() for cell in following)


def _header(
    path: FilePath, above: list[Line], delimiter: str, used: set[int], width: int, text: set[int]
) -> list[str] | None:
    """The first line above the data that names its columns. Other lines there are a title."""
    found = None
    for line in above:
        cells = split(line.text, delimiter)
        numbers = [cell for cell in cells if is_number(cell)]
        words = [cell for i, cell in enumerate(cells) if not (_is_value(cell) or i in text)]
        if words and ((len(cells) == width and len(numbers) >= len(words)) or _spoilt(cells)):
            # "Run 7" above two spaced columns is a title, though half of it is a number.
            title = delimiter == " " and width == 2 and not found and cells[0].isalpha()
            if line is above[-1] and not title:
                raise refusal(path, line, f"{words[0][:40]!r} is not a number")
            continue
        if delimiter == " " and width == 1:
            cells = cells if len(cells) == 1 else [line.text.strip()]
        elif len(cells) == width - 1 and line is above[-1] and line.text.startswith('"'):
            cells = ["", *cells]  # R gives its column of row numbers no heading
        fills = len(cells) > max(used) and all(cells[i] for i in sorted(used)[1:])
        if fills and (delimiter != " " or len(cells) == width) and (found is None or width == 1):
            found = cells
    return found


def _spoilt(cells: list[str]) -> bool:
    """Whether every cell starts as a decimal number does, which no header's do."""
    return all(re.match(r"[+-]?\d*[.,]\d", cell) for cell in cells)


def _parse(path: FilePath, lines: list[Line], layout: _Dialect) -> Floats:
    # NumPy's parser is several times as fast, where the text is clean.
    if layout.mark != "," and not layout.codes:
        with suppress(ValueError):
            delimiter = None if layout.delimiter == " " else layout.delimiter
            texts = [line.text for line in lines]
            values = np.loadtxt(texts, delimiter=delimiter, comments=None, ndmin=2)
            if values.shape == (len(lines), len(layout.columns)):
                return values
    values = np.empty((len(lines), len(layout.columns)))
    for row, line in zip(values, lines, strict=True):
        try:
            row[:] = _parse_row(split(line.text, layout.delimiter), layout)
        except ValueError as error:
            raise refusal(path, line, error) from None
    return values


def _parse_row(cells: list[str], layout: _Dialect) -> list[float]:
    # A remark at the end may be missing, or hold the delimiter.
    if layout.codes and (last := max(layout.columns, default=0)) in layout.codes:
        cells = [*cells[:last], " ".join(cells[last:])]
    kept = [cells[i] for i in layout.columns if i < len(cells)]
    if len(kept) < len(layout.columns) or sum(map(bool, kept)) < sum(map(bool, cells)):
        raise ValueError(
            f"{len(cells):,} cells, where other lines have {layout.columns[-1] + 1:,} columns"
        )
    return [
        _code(cell, layout.codes[i]) if i in layout.codes else _value(cell, layout.mark)
        for i, cell in zip(layout.columns, kept, strict=True)
    ]


def _code(cell: str, codes: dict[str, int]) -> float:
    if is_number(cell):
        raise ValueError(
            f"{cell[:40]!r} stands in a column of text, such as {next(iter(codes), '')[:40]!r}"
        )
    return codes.setdefault(cell, len(codes))


def _value(cell: str, mark: str | None) -> float:
    try:
        return to_number(cell, mark)
    except ValueError:
        if _is_failure(cell):
            return np.nan
        if cell.lower() in _TRUTH:
            return _TRUTH[cell.lower()]
        raise
