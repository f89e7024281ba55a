"""Columns of a program's table, which is looser than a table of runs.

Its heading may stand in a comment, below titles, and its rows may end early or begin with a label.
Only the chosen column need hold numbers, but every line below the heading is accounted for.
"""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...files import read_table
from ...files.dialects import TRUTH, is_failure
from ...files.numbers import decimal_mark, is_number, to_number
from ...files.text import Line, decoded, exact_codec, read_lines, split
from .figures import BLOTTED, COLOUR, NOT_FINITE, excerpt, value

_DELIMITERS = (";", "\t", ",", "|", " ")
_COMMENT_MARK = re.compile(r"\s*(?:#+|%+|!+|//)")
_VALUE = re.compile(rf"[+-]?(?:[.,]?\d|{NOT_FINITE}|{BLOTTED})")
_RULE = re.compile(r"(?=.*?[-=_~]{3})[-=_+|:~\s]*")
_DATE_OR_TIME = re.compile(r"\d+[/:]\d|\d+-\w+-\d")
_WHOLE = re.compile(r"[+-]?\d+")
_POSITION = re.compile(r"[+-]\d+")
_TOUCHING_SIGN = re.compile(r"(?<=[\d.])(?=-\d*\.\d)")


@dataclass(frozen=True)
class _Layout:
    """Rows have ``width`` cells when they are full, of which the chosen one is at ``position``."""

    delimiter: str
    width: int
    position: int


def columns(path: Path, data: bytes, names: Sequence[str]) -> list[float]:
    """One column after another; with no ``names``, all of them, row by row."""
    # Named outright, a legacy code page does not raise a warning in every run.
    legacy = exact_codec(data) == "utf-8" and "\ufffd" in data.decode(errors="replace")
    encoding = "latin-1" if legacy else None
    try:
        if not names:
            return list(read_table(path).values.ravel().tolist())
        lines, comments = _lines(path, data, encoding)
        numbers = []
        for name in names:
            found = _by_heading(lines, comments, name)
            numbers += _by_position(path, encoding, lines, name) if found is None else found
        return numbers
    except ValueError as error:
        cause = str(error).removeprefix(str(path)).lstrip(":, ")
        raise ValueError(f"cannot be read as a table: {cause}") from None


def _lines(path: Path, data: bytes, encoding: str | None) -> tuple[list[Line], list[Line]]:
    """The lines with content, and the comments."""
    if data.startswith(b"\x93NUMPY"):
        return [], []
    with path.open("rb") as stream:
        lines = [Line(n, COLOUR.sub("", text)) for n, text in read_lines(path, stream, encoding)]
    texts = [] if data.startswith(b"PK\x03\x04") else decoded(data).split("\n")
    kept = {line.number for line in lines}
    others = (Line(i, text) for i, text in enumerate(texts, 1) if i not in kept)
    return lines, [line for line in others if _COMMENT_MARK.match(line.text)]


def _by_position(path: Path, encoding: str | None, lines: list[Line], name: str) -> list[float]:
    table = read_table(path, encoding=encoding, keep_text=True)
    position = table.column(name)
    for line in lines[: max(len(lines) - len(table.values), 0)]:  # taken for titles
        cells = [cell for cell in re.split(r"[\s,;|]+", line.text) if cell]
        if all(map(_VALUE.match, cells)) and not all(map(_WHOLE.fullmatch, cells)):
            raise _fault(line, "is not like the rows below it")
    return list(table.values[:, position].tolist())


def _fault(line: Line, what: str) -> ValueError:
    return ValueError(f"line {line.number}, {excerpt(line.text, 0, len(line.text))}, {what}")


def _words(line: Line) -> list[str]:
    return [word for word in re.split(r'[\s,;|"]+', line.text) if word]


def _is_row(line: Line) -> bool:
    """Whether values outnumber words, which a title's and a heading's seldom do."""
    words = [word for word in _words(line) if not _DATE_OR_TIME.match(word)]
    return 2 * sum(_VALUE.match(word) is not None for word in words) > len(words)


def _headings(line: Line) -> Iterator[tuple[str, list[str]]]:
    """Each way to split a heading, with the delimiter of its rows. Its mark may be a column's."""
    mark = _COMMENT_MARK.match(line.text)
    for text in (line.text[mark.end() :], line.text) if mark else (line.text,):
        delimiters = [d for d in _DELIMITERS[:-1] if d in text.strip(" ")]
        yield from ((d, split(text, d)) for d in delimiters)
        yield " ", split(text, " ")
        yield " ", re.split(r"\s{2,}|\t", text.strip())
        if not delimiters:
            yield "\t", split(text, "\t")


def _places(cells: list[str], name: str) -> list[int]:
    exact = [i for i, cell in enumerate(cells) if cell == name]
    return exact or [i for i, cell in enumerate(cells) if cell.casefold() == name.casefold()]


def _names(line: Line, name: str) -> bool:
    return name.casefold() in line.text.casefold() and any(
        _places(cells, name) for _, cells in _headings(line)
    )


def _by_heading(lines: list[Line], comments: list[Line], name: str) -> list[float] | None:
    """``None`` if no line has this heading."""
    if is_number(name):
        heading = _numbered_heading(lines, comments, name)
    else:
        heading = _worded_heading(lines, comments, name)
    if heading is None:
        return None
    if _POSITION.fullmatch(name):
        cells = next(_headings(heading))[1]
        if not -len(cells) <= int(name) < len(cells):
            raise _fault(heading, f"has no column at the position {name}")
        name = cells[int(name)]
    again = heading.text.split()
    below = [line for line in lines if line.number > heading.number]
    below = [
        line for line in below if not _RULE.fullmatch(line.text) and line.text.split() != again
    ]
    # Units may stand between the heading and the first row.
    first = next((i for i, line in enumerate(below) if not _is_note(line)), None)
    if first is None:
        raise ValueError("the file holds no numbers")
    return _column(below[first:], _layout(heading, below[first:], name), name)


def _is_value(word: str) -> bool:
    """Whether it may stand for a number. ``1/s`` is a unit."""
    is_figure = _VALUE.match(word) and not re.match(r"1/[^\W\d]", word)
    return bool(is_figure or is_failure(word) or word.lower() in TRUTH)


def _is_note(line: Line) -> bool:
    return not any(map(_is_value, _words(line)))


def _worded_heading(lines: list[Line], comments: list[Line], name: str) -> Line | None:
    """The last line with this name before the rows begin, since a title may have it too."""
    found: list[Line] = []
    for line in sorted([*lines, *comments]):
        if _names(line, name):
            found.append(line)
        elif found and not _COMMENT_MARK.match(line.text) and _is_row(line):
            break
    # A comment yields to a heading proper, and a later heading that repeats it is a new page's.
    found = [line for line in found if not _COMMENT_MARK.match(line.text)] or found
    return next((line for line in found if line.text == found[-1].text), None)


def _numbered_heading(lines: list[Line], comments: list[Line], name: str) -> Line | None:
    """Nodes are headed by numbers, and a number is also a position. ``+2`` is always a position."""
    start = next((i for i, line in enumerate(lines) if _is_row(line)), None)
    if start is None:
        return None
    first, is_position = lines[start], _POSITION.fullmatch(name)
    above = [line for line in comments if line.number < first.number][-1:] + lines[:start][-1:]
    above = [line for line in above if len(_labels(line)) == len(_labels(first))]
    labels = _labels(above[-1]) if above else []
    if labels and _is_value(labels[0]) and not _has_words_above(above[-1], [first]):
        labels *= bool(_COMMENT_MARK.match(above[-1].text))  # Else it is a row with much text.
    if _has_words_above(first, lines[start + 1 :]):
        heading = first
    elif name in labels or sum(map(str.isdigit, labels)) > 1:
        heading = above[-1]
    elif above or is_position or not _numbers_columns(first, lines[start + 1 :], name):
        return None
    else:
        heading = first
    if is_position or name in _labels(heading):
        return heading
    if _WHOLE.fullmatch(name):
        raise _fault(heading, f"has no heading {name}; for the position {name}, write +{name}")
    return None


def _labels(line: Line) -> list[str]:
    return [word for word in _words(line) if not _COMMENT_MARK.fullmatch(word)]


def _has_words_above(line: Line, rows: list[Line]) -> bool:
    """Whether it has a word, or an empty corner, where the next row has a number."""
    below = _words(rows[0]) if rows else []
    words = _words(line)
    if re.match(r'(?:"")?[,;\t]', line.text):
        return len(words) == len(below) - 1 and not re.match("[,;\t]", rows[0].text)
    pairs = list(zip(words, below, strict=False))[: None if len(words) == len(below) else 1]
    return any(not _is_value(word) and _VALUE.match(under) for word, under in pairs)


def _numbers_columns(line: Line, rows: list[Line], name: str) -> bool:
    """Whether a first line of numbers alone is a heading, as whole ones above decimals are."""
    width, words = len(_words(line)), _words(line)
    words = words[not _is_value(words[0]) :]  # Rows may have labels.
    if not _WHOLE.fullmatch(name) or int(name) >= width:  # no position
        return name in words
    if not all(map(str.isdigit, words)) or len(set(words)) < max(len(words), 2):
        return False
    if rows and not any(_WHOLE.fullmatch(word) for row in rows for word in _words(row)):
        return True
    if name in words:
        raise _fault(line, f"may be headings or values; for the position {name}, write +{name}")
    return False


def _layout(heading: Line, rows: list[Line], name: str) -> _Layout:
    """The one place that the heading gives, in rows of its own width or with a label before."""
    fitting: list[_Layout] = []
    widest: dict[str, list[str]] = {}
    ways = [(d, cells) for d, cells in _headings(heading) if _places(cells, name)]
    if is_comment := _COMMENT_MARK.match(
        heading.text
    ):  # A comment need not have the rows' delimiter.
        ways += [(d, cells) for _, cells in ways for d in _DELIMITERS if d in rows[0].text]
    for delimiter, cells in ways:
        if fitting and fitting[0].delimiter != delimiter:
            continue
        if len(places := _places(cells, name)) > 1:
            raise ValueError(f"{len(places)} columns are headed {name!r}")
        if delimiter not in widest:
            widest[delimiter] = max((_cells(row, delimiter) for row in rows), key=_filled)
        row, width = widest[delimiter], _filled(cells)
        extra = _filled(row) - width
        if extra == 1 and _is_label(row[0], heading, rows[0]) and _VALUE.match(row[width]):
            fitting.append(_Layout(delimiter, width + 1, places[0] + 1))
        elif extra > 0 and not any(map(_VALUE.match, row[width - 1 : width + 1])):
            fitting.append(_Layout(delimiter, _filled(row), places[0]))  # a remark at the end
        elif extra == 0 or (extra < 0 and delimiter != " " and delimiter in rows[0].text):
            fitting.append(_Layout(delimiter, width, places[0]))
    if len({layout.position for layout in fitting[: 1 if is_comment else None]}) != 1:
        raise _fault(
            rows[0],
            f"does not fit the heading in line {heading.number}; read such a file by a pattern",
        )
    return fitting[0]


def _cells(line: Line, delimiter: str) -> list[str]:
    text = _TOUCHING_SIGN.sub(" ", line.text) if delimiter == " " else line.text
    return split(text, delimiter)


def _filled(cells: list[str]) -> int:
    return next((len(cells) - i for i, cell in enumerate(reversed(cells)) if cell), 0)


def _is_label(cell: str, heading: Line, row: Line) -> bool:
    """Text, or a row's number where R's quotes or the heading's indent show that it has none."""
    if not _VALUE.match(cell):
        return bool(cell)
    indent = len(heading.text) - len(heading.text.lstrip())
    first = re.match(r"\s*\S*", row.text)
    return cell.isdigit() and (heading.text[0] == '"' or bool(first and indent >= first.end()))


def _column(lines: list[Line], layout: _Layout, name: str) -> list[float]:
    rows = [_cells(line, layout.delimiter) for line in lines]
    mark = decimal_mark((cell for row in rows for cell in row), layout.delimiter)
    is_ragged = any(len(row) < layout.width for row in rows)
    full = next((ln for ln, row in zip(lines, rows, strict=True) if len(row) >= layout.width), None)
    numbers = []
    for line, row in zip(lines, rows, strict=True):
        if is_number(rows[0][0]) and row[0] and not _VALUE.match(row[0]):
            raise _fault(line, "is not like the rows above it")
        if len(row) < layout.width and not _ends_early(line, row, full, layout):
            raise _fault(line, f"has {len(row)} of {layout.width} cells")
        if cell := "".join(row[layout.position : layout.position + 1]):
            numbers.append(_number(line, cell, mark, name))
        elif not is_ragged or (line is lines[-1] and len(numbers) == len(lines) - 1):
            raise _fault(line, f"has nothing under {name!r}")
    if not numbers:
        raise ValueError(f"there is no number under {name!r}")
    return numbers


def _ends_early(line: Line, row: list[str], full: Line | None, layout: _Layout) -> bool:
    """Whether a short row lacks its last cells. Between spaces, any other may have gone."""
    if _is_note(line) or (len(row) == 1 and not is_number(row[0]) and " " in row[0]):
        return False
    if layout.delimiter != " ":
        return True
    if full is None or not all(is_number(cell) for cell in row[1:]):
        return False
    if is_number(row[0]) != is_number(_cells(full, " ")[0]) or (
        _VALUE.match(row[0]) and re.search(r"\*|\.\d*\.", row[0])
    ):
        return False
    own, others = (
        [word.span() for word, _ in zip(re.finditer(r"\S+", each.text), row, strict=False)]
        for each in (line, full)
    )
    aligned = all(a[0] == b[0] or a[1] == b[1] for a, b in zip(own, others, strict=False))
    return aligned or not re.search(r"^\s|\s\s", line.text.rstrip() + " " + full.text.rstrip())


def _number(line: Line, cell: str, mark: str | None, name: str) -> float:
    if is_number(cell) and ("," in cell or mark == ","):
        try:
            return to_number(cell, mark)
        except ValueError as error:
            raise ValueError(f"line {line.number}: {error}") from None
    with suppress(ValueError):
        if math.isfinite(number := value(cell)):
            return number
    if cell.lower() in TRUTH:
        return TRUTH[cell.lower()]
    raise ValueError(f"line {line.number} has {cell[:40]!r} under {name!r}, and no finite number")
