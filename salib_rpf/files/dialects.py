"""Work out how a table of numbers is written: its delimiter, decimal mark, header and text."""

import re
from collections import Counter
from collections.abc import Callable, Container
from dataclasses import dataclass
from itertools import chain

import numpy as np

from .numbers import decimal_mark, is_number
from .text import FilePath, Line, choose_delimiter, refusal, split

FEWEST_LINES = 12  # that are read, to get past a title
# What spreadsheets, R, C libraries and Fortran's overflowing fields give for a failed run.
_FAILED = re.compile(
    r"|[+-]?nanq?(\(\w*\))?|#?n/?[av]|<na>|null|none|missing|#[a-z/0]+[!?]|\*+|[+-]?1\.#[a-z]+\d*",
    re.IGNORECASE,
)
# What a script writes for one. In the first line, any but the capitals may be a heading.
FAILED_WORD = re.compile(
    r"fail(ed|ure)?|err(or)?|crash(ed)?|timed?[ _-]?out|diverged|aborted|killed", re.IGNORECASE
)
TRUTH = {"true": 1.0, "false": 0.0, ".true.": 1.0, ".false.": 0.0}
_SPLIT_NUMBER = re.compile(r"(?<![^,])[+-]?\d+,0\d+")
# A delimiter that leaves each line whole, and implies no decimal mark.
_ONE_COLUMN = "\t"


@dataclass(frozen=True)
class Dialect:
    """``columns`` are the positions of the cells that hold data; the others must be empty."""

    delimiter: str
    mark: str | None
    columns: list[int]
    header: list[str] | None
    n_skipped: int
    codes: dict[int, dict[str, int]]  # by column of text; they grow as the file is read
    worded: frozenset[int] = frozenset()  # the columns in which words may stand among numbers


def is_failure(cell: str) -> bool:
    return bool(_FAILED.fullmatch(cell) or FAILED_WORD.fullmatch(cell))


def _is_value(cell: str) -> bool:
    return is_number(cell) or cell.lower() in TRUTH or is_failure(cell)


def _fits(text: str, delimiter: str, skipped: Container[int] = ()) -> bool:
    return all(_is_value(c) or i in skipped for i, c in enumerate(split(text, delimiter)))


def _first_run(lines: list[Line], delimiter: str, text: Container[int] = ()) -> int | None:
    """The first line of data."""
    for i, line in enumerate(lines):
        if _fits(line.text, delimiter, text):
            cells = [c for k, c in enumerate(split(line.text, delimiter)) if c and k not in text]
            headings = all(FAILED_WORD.fullmatch(c) and c != "FAILED" for c in cells)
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
        return beside_outputs and "" in cells and any(map(FAILED_WORD.fullmatch, cells))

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
        _fits(line.text, delimiter) and not FAILED_WORD.search(line.text) for line in lines[start:]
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


def find_dialect(
    path: FilePath,
    lines: list[Line],
    given: str | None,
    numbered: bool,
    words: Callable[[str], bool] = lambda heading: False,
) -> Dialect:
    """``words`` says under which headings words may stand among numbers."""
    delimiter, text = _delimiter_and_text(lines, given)
    start = _first_run(lines, delimiter, text)
    if (worded := _worded_start(lines, delimiter, text, words)) is not None:
        start, text = worded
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
    if worded and not any(words(heading) for heading in header or ()):  # That was a title.
        header = _header(path, lines[start - 1 : start], delimiter, used, len(rows[0]), text)
    if given is None and delimiter == "," and header is None:
        _refuse_split_numbers(path, lines[start:])
    columns = sorted(used | {i for i, name in enumerate(header or ()) if name})
    names = [header[i] for i in columns] if header else None
    mark = decimal_mark(chain(*rows), delimiter)
    mixed = frozenset(i for i in columns if header and words(header[i]))
    return Dialect(delimiter, mark, columns, names, start, {i: {} for i in text}, mixed)


def _worded_start(
    lines: list[Line], delimiter: str, text: set[int], words: Callable[[str], bool]
) -> tuple[int, set[int]] | None:
    """The first run and the columns of text, where a header lets that run have words."""
    for at, line in enumerate(lines[: min(FEWEST_LINES, len(lines) - 1)]):
        header, row = split(line.text, delimiter), split(lines[at + 1].text, delimiter)
        if any(map(is_number, header)):
            continue
        cells = enumerate(zip(header, row, strict=False))
        found = {
            i for i, (heading, cell) in cells if cell and not is_number(cell) and words(heading)
        }
        # A row of units has no number, nor a spoilt one.
        run = any(is_number(cell) or re.search(r"\d[.,]\d", cell) for cell in row)
        if found and len(row) >= len(header) > 1 and (run or all(map(words, header))):
            return at + 1, text | found
    return None


def _settle_delimiter(
    path: FilePath, lines: list[Line], start: int, delimiter: str, *, numbered: bool
) -> str:
    """Tell a comma or a space inside one number from one between two columns, or refuse."""
    rows = [line for line in lines[start:] if not is_failure(line.text.strip())]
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
    if len(cells) < FEWEST_LINES or not all(map(str.isdecimal, cells)):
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
