"""Read a parameter file: find its rows of inputs, and any header that says what they hold."""

import math
import re
from itertools import chain, islice, takewhile
from typing import Any

from ...backend.core.limits import MAX_INPUTS, require_memory
from ...inputs.problem import check_problem
from ..numbers import decimal_mark, is_number, is_quantity, not_a_number, to_number
from ..text import FilePath, Line, Row, check_size, choose_delimiter, read_lines, refusal, split
from .entries import Entry, warn, warn_of_doubts, warn_of_skipped
from .headed import read_headed
from .headings import n_understood, rejoined, role_of
from .headless import FORMAT, read_headless
from .stated_laws import under_bounds
from .structured import is_json, read_json_problem, refuse_other_formats
from .words import family_named

MAX_PROBLEM_BYTES = 2**30
# Memory that Python's objects take: to hold a file of short lines, and to parse each line.
_MEMORY_PER_BYTE = 12
_MEMORY_PER_LINE = 1200
_REMEDY = "Build the problem in Python, with an array for its bounds."
_LAYOUT_LINES = 200
_NAME_THEN_GAP = re.compile(r"\s*([^\s\"']+(?: [^\s\"']+)+)(?:\s{2,}|\t)(.*)")
# A word or a date that marks a title, where a number beside it could pass for a bound.
_TITLE = re.compile(
    r"(?<![\w-])(study|case|run|table|model|scenario|version|revision|project|analysis|test"
    r"|(parameter|input|variable)s|\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})(?![\w-])",
    re.I,
)
# How Fortran, MATLAB and others begin a comment. To SALib these are names.
_FOREIGN_COMMENT = re.compile(r"!|[%;*] ")
_PROSE = re.compile(r"\s(for|the|of|and|in|with|on)\s")
# What may head the two columns after the name, in a file that keeps SALib's order.
_SALIBS_BOUNDS = {("lower", "upper"), ("mean", "deviation"), ("parameter",) * 2, (None, None)}


def read_problem(path: FilePath, *, encoding: str | None = None) -> dict[str, Any]:
    """Read a SALib problem from a parameter file: text, an ``.xlsx`` workbook, or JSON.

    A header says what the columns mean, such as ``name, min, mode, max`` or ``name, nominal,
    tolerance %``. Without one, each line is ``name lower upper [group [distribution]]``; a
    distribution with three or four parameters has them in place of the two bounds, and needs no
    group before it. The delimiter, the decimal mark, titles and comments are recognised.
    ``salib-rpf check`` prints what was understood.

    Parameters
    ----------
    path
        The file.
    encoding
        Needed only for a legacy code page other than Windows-1252.

    Returns
    -------
    dict
        ``names``, ``bounds``, ``num_vars``, ``groups`` and ``dists``. As with SALib's reader, the
        last two are None where no input is grouped, and where all are uniform.

    Raises
    ------
    ValueError
        With the file, the line and the cause, if the file is faulty or could mean two things.
    OSError
        If the file cannot be opened.
    """
    with open(path, "rb") as stream:
        size = check_size(path, stream, MAX_PROBLEM_BYTES)
        require_memory(_MEMORY_PER_BYTE * size, f"Reading {path}", _REMEDY)
        if is_json(path, stream):
            return read_json_problem(path, stream.read(), encoding)
        lines = list(islice(read_lines(path, stream, encoding), MAX_INPUTS + _LAYOUT_LINES))
    if not lines:
        raise ValueError(f"{path}: the file holds no inputs")
    if len(lines) == MAX_INPUTS + _LAYOUT_LINES:
        raise ValueError(f"{path}: more inputs than the limit of {MAX_INPUTS:,}")
    require_memory(_MEMORY_PER_LINE * len(lines), f"Reading {path}", _REMEDY)
    refuse_other_formats(path, lines[:_LAYOUT_LINES])
    inputs = _entries(path, lines)
    names = [item.name for item in inputs]
    groups = [item.name if item.group in (None, "NA") else item.group for item in inputs]
    dists = [item.dist for item in inputs]
    if len(set(groups)) == 1 < len(set(names)):
        cause = f"every input is in the group {groups[0]!r}, which leaves nothing to rank"
        raise refusal(path, inputs[0].line, cause)
    bounds = [item.bounds for item in inputs]
    _doubt_names(path, inputs)
    problem = {
        "names": names,
        "bounds": bounds,
        "num_vars": len(names),
        "groups": None if groups == names else groups,
        "dists": None if set(dists) == {"unif"} else dists,
    }
    check_problem(problem, locate=lambda column: f"{path}, line {inputs[column].line.number}")
    warn_of_doubts(path, inputs)
    return problem


def _entries(path: FilePath, lines: list[Line]) -> list[Entry]:
    delimiter = choose_delimiter(lines[:_LAYOUT_LINES], _fits)
    rows = [Row(line, _uncommented(line.text, delimiter)) for line in lines]
    rows = [row for row in rows if any(row.cells)]
    spaced, header = delimiter == " ", _header(rows, delimiter)
    if header is not None:
        rows = [row for row in rows[rows.index(header) :] if row.cells != header.cells]
    if spaced and (header is None or role_of(header.cells[0]) in ("name", None)):
        rows = _with_names_joined(rows)
    if header is None:
        rows = _below_titles(path, rows)
    if not (rows := _without_sections(path, rows, spaced=spaced)):
        raise refusal(path, lines[-1], FORMAT)
    _refuse_totals(path, rows, delimiter)
    if header is None:
        return read_headless(path, rows, delimiter)
    if spaced:
        header = Row(header.line, rejoined(header.cells, max(len(row.cells) for row in rows)))
    roles = [role_of(heading) for heading in header.cells]
    if not _falls_short(roles, rows):
        return read_headed(path, header, rows, delimiter)
    entries = read_headless(path, rows, delimiter)
    if roles[1] is None:
        warn(
            path, header.line, f"the header {header.line.text[:100]!r} is not understood; {FORMAT}."
        )
    if roles[1] != "lower":
        return entries
    return [
        entry._replace(doubt=entry.doubt or under_bounds(entry.dist, entry.bounds))
        for entry in entries
    ]


def _is_input(cells: list[str]) -> bool:
    """Whether two numbers follow some other cell."""
    previous = False
    for cell in islice(filter(None, cells), 1, None):
        if (current := is_number(cell)) and previous:
            return True
        previous = current
    return False


def _has_numbers(cells: list[str]) -> bool:
    """Whether this could be an input under some header."""
    return len(cells) > 2 and sum(map(is_quantity, cells)) > 1


def _fits(text: str, delimiter: str) -> bool:
    cells = split(text, delimiter, _is_input)
    # Any title can be split at its spaces, so there a header must show more.
    return _is_input(cells) or _has_numbers(cells) or n_understood(cells) > (delimiter == " ")


def _uncommented(text: str, delimiter: str) -> list[str]:
    """A line's cells. Unlike in an output file, "#N/A" and its like start a comment here."""
    cells = split(text, delimiter, _is_input)
    for i, cell in enumerate(cells if "#" in text else ()):
        numbered_group = delimiter != " " and cell[1:2].isdigit()
        if cell[:1] == "#" and (i == 0 or (_is_input(cells[:i]) and not numbered_group)):
            return cells[:i]
    return cells


def _with_names_joined(rows: list[Row]) -> list[Row]:
    # Where the first words tell the inputs apart and the rows are alike, no name has a space.
    body = [row.cells for row in rows[len(_above_inputs(rows)) :]]
    regular = len({cells[0] for cells in body}) == len(body) and len(set(map(len, body))) == 1
    return [Row(row.line, _join_name(row, aligned=not regular)) for row in rows]


def _join_name(row: Row, *, aligned: bool) -> list[str]:
    """Rejoin a name with spaces, which ends at a wide gap or else before the first two numbers."""
    cells = row.cells
    if aligned and (match := _NAME_THEN_GAP.match(row.line.text)):
        end = match[1].count(" ") + 1
        bounds = cells[end : end + 2]
        if len(bounds) == 2 and all(map(is_number, bounds)) and not _is_input(cells[:end]):
            return [match[1], *cells[end:]]
    for end in range(1, len(cells) - 1):
        if is_number(cells[end]) and is_number(cells[end + 1]):
            return cells if end == 1 else [" ".join(cells[:end]), *cells[end:]]
    return cells


def _header(rows: list[Row], delimiter: str) -> Row | None:
    """The row above the inputs with most known headings, or else one shaped like a header."""
    above = _above_inputs(rows)
    best = max(reversed(above), key=lambda row: n_understood(row.cells), default=None)
    if best is None or n_understood(best.cells) > 1:
        return best
    for row in reversed(above):
        words = list(filter(None, row.cells))
        if delimiter == " " and (_PROSE.search(row.line.text) or _TITLE.search(row.line.text)):
            continue
        alike = rows[len(above) :] and len(row.cells) == len(rows[len(above)].cells)
        worded = len(words) > 2 and not any(re.match(r"\W?\d", word) for word in words)
        if n_understood(row.cells) or (alike and worded):
            return row
    return None


def _falls_short(roles: list[str | None], rows: list[Row]) -> bool:
    """Whether a header is in SALib's order, and rows have cells that only SALib's rule explains."""
    if roles[0] not in ("name", None) or tuple(roles[1:3]) not in _SALIBS_BOUNDS:
        return False
    if roles[3:] not in ([], ["group"], ["dist"], ["group", "dist"]):
        return False
    thirds = (cells[3:5] for _, cells in rows if roles[3:] == ["group", "dist"] and cells[4:])
    return any(any(cells[len(roles) :]) for _, cells in rows) or any(
        is_number(cell) and not cell.isdigit() and family_named(dist) in ("triang", "weibull")
        for cell, dist in thirds
    )


def _below_titles(path: FilePath, rows: list[Row]) -> list[Row]:
    titles = _above_inputs(rows)
    rows = rows[len(titles) :]
    for line, cells in titles:
        # A faulty first input must not pass for a title.
        bounds = list(filter(None, cells))[1:3]
        digits = [bool(re.match(r"[^\w(\[]?\d", cell)) for cell in bounds]
        numeric, titled = any(map(is_number, bounds)) or sum(digits) == 2, _TITLE.search(line.text)
        if numeric and not titled:
            fault = next((not_a_number(cell) for cell in bounds if not is_number(cell)), None)
            cause = f"{FORMAT}, not {line.text[:60]!r}" + (f" ({fault})" if fault else "")
            raise refusal(path, line, f"{cause}; if this is a title, start it with #")
        alike = rows and len(cells) == len(rows[0].cells) and line is titles[-1].line
        if numeric or (alike and not titled):
            warn_of_skipped(path, line)
    return rows


def _without_sections(path: FilePath, rows: list[Row], *, spaced: bool) -> list[Row]:
    """Skip the headings of sections, but say so: an input may have lost its bounds."""
    kept = []
    for row in rows:
        filled = list(filter(None, row.cells))
        # With two numbers, a lone cell is a line with another delimiter.
        lone = (
            len(filled) == 1
            and not is_quantity(filled[0])
            and len(re.findall(r"\d[\d.]*", filled[0])) < 2
        )
        if lone or (spaced and len(filled) == 2 and not re.search(r"\d", filled[1])):
            warn_of_skipped(path, row.line)
        else:
            kept.append(row)
    return kept


def _above_inputs(rows: list[Row]) -> list[Row]:
    return list(takewhile(lambda row: not _is_input(row.cells), rows))


def _doubt_names(path: FilePath, inputs: list[Entry]) -> None:
    """A title or a comment that ends in two numbers would shift every column after it."""
    first, *others = inputs
    doubted = next((item for item in inputs if _FOREIGN_COMMENT.match(item.name)), None)
    if " " in first.name and _TITLE.search(first.name) and not any(" " in i.name for i in others):
        doubted = first
    if doubted and not doubted.line.text.lstrip().startswith('"'):
        message = (
            f"{doubted.name[:60]!r} is read as an input. If "
            "the line is a title or a comment, start it with #; otherwise quote the name."
        )
        warn(path, doubted.line, message)


def _refuse_totals(path: FilePath, rows: list[Row], delimiter: str) -> None:
    line, last = rows[-1]
    if len(rows) < 3 or not any(c.lower().rstrip(":") in ("total", "totals", "sum") for c in last):
        return
    columns = [i for i, cell in enumerate(last) if is_number(cell)][:2]
    table = [
        [row.cells[i] for row in rows if is_number("".join(row.cells[i : i + 1]))] for i in columns
    ]
    mark = decimal_mark(chain.from_iterable(table), delimiter)
    try:
        values = [[to_number(cell, mark) for cell in column] for column in table]
    except ValueError:  # refused with its line when the row is read
        return
    if values and all(math.isclose(sum(column[:-1]), column[-1]) for column in values):
        raise refusal(path, line, "this row sums the others; remove or rename it")
