"""Read a parameter file into a problem, by its header if it has one."""

import math
import re
from itertools import chain, islice, takewhile
from typing import Any

from ...backend.core.limits import MAX_INPUTS, require_memory
from ...inputs.problem import check_problem
from ..numbers import decimal_mark, is_number, to_number
from ..text import (
    FilePath,
    Line,
    Row,
    check_size,
    read_lines,
    refusal,
)
from .entries import Entry, warn, warn_of_doubts
from .headed import read_headed
from .headings import TEXT_ROLES, TITLE, rejoined, role_of
from .headless import FORMAT, read_headless
from .law_first import read_law_first, without_dashed_comments
from .layout import (
    LAYOUT_LINES,
    below_titles,
    falls_short,
    find_delimiter,
    find_header,
    uncommented,
    up_to_count,
    with_names_joined,
    without_count,
    without_sections,
)
from .stated_laws import under_bounds
from .structured import is_json, read_json_problem, refuse_other_formats

MAX_PROBLEM_BYTES = 2**30
# Memory that Python's objects take: to hold a file of short lines, and to parse each line.
_MEMORY_PER_BYTE = 12
_MEMORY_PER_LINE = 1200
_REMEDY = "Build the problem in Python, with an array for its bounds."
# How Fortran, MATLAB and others begin a comment. To SALib these are names.
_FOREIGN_COMMENT = re.compile(r"!|[%;*] ")


def read_problem(path: FilePath, *, encoding: str | None = None) -> dict[str, Any]:
    """Read a SALib problem from a parameter file: text, an ``.xlsx`` workbook, or JSON.

    A header says what the columns mean, such as ``name, min, mode, max`` or ``name, nominal,
    tolerance %``. Without one, each line is ``name lower upper [group [distribution]]``; a
    distribution with three or four parameters has them in place of the two bounds, and needs no
    group before it. Its name may also come first, as in ``k NORMAL 0 1``. The delimiter, the
    decimal mark, titles and comments are recognised. ``salib-rpf check`` prints what was
    understood.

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
        lines = list(islice(read_lines(path, stream, encoding), MAX_INPUTS + LAYOUT_LINES))
    if not lines:
        raise ValueError(f"{path}: the file holds no inputs")
    if len(lines) == MAX_INPUTS + LAYOUT_LINES:
        raise ValueError(f"{path}: more inputs than the limit of {MAX_INPUTS:,}")
    require_memory(_MEMORY_PER_LINE * len(lines), f"Reading {path}", _REMEDY)
    refuse_other_formats(path, lines[:LAYOUT_LINES])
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
    lines, count = without_count(without_dashed_comments(lines, LAYOUT_LINES))
    delimiter = find_delimiter(lines[:LAYOUT_LINES])
    rows = [Row(line, uncommented(line.text, delimiter)) for line in lines]
    rows = [row for row in rows if any(row.cells)]
    if count and count.binding:
        rows = up_to_count(path, rows, count, delimiter)
    if not rows:
        raise ValueError(f"{path}: the file holds no inputs")
    header = find_header(rows, delimiter)
    if header is None:
        entries = _read_without_header(path, rows, delimiter)
    else:
        rows = [row for row in rows[rows.index(header) :] if row.cells != header.cells]
        entries = _read_below(path, header, rows, delimiter)
    if not entries:
        raise refusal(path, lines[-1], FORMAT)
    if count and count.n != len(entries):
        warn(
            path, count.line, f"this line counts {count.n:,} inputs, but {len(entries):,} are read."
        )
    return entries


def _read_without_header(path: FilePath, rows: list[Row], delimiter: str) -> list[Entry]:
    entries = read_law_first(path, rows, delimiter)
    if delimiter == " ":
        joined = with_names_joined(rows, 0)
        rows = [
            row if row.line.number in entries else new
            for row, new in zip(rows, joined, strict=True)
        ]
    rows = [row for row in below_titles(path, rows, delimiter) if row.line.number not in entries]
    if rows := without_sections(path, rows, spaced=delimiter == " "):
        _refuse_totals(path, rows, delimiter)
        entries |= {entry.line.number: entry for entry in read_headless(path, rows, delimiter)}
    return [entries[number] for number in sorted(entries)]


def _read_below(path: FilePath, header: Row, rows: list[Row], delimiter: str) -> list[Entry]:
    spaced, roles = delimiter == " ", [role_of(heading) for heading in header.cells]
    widths = {len(row.cells) for row in rows}
    if roles == ["name", "dist", "name"] and widths - {3}:  # "parameters" heads several columns
        return _read_without_header(path, rows, delimiter)
    if spaced and roles[0] in ("name", None):
        n_words = len(list(takewhile(TEXT_ROLES.__contains__, roles[1:])))
        if widths != {len(roles)} or roles[1] not in (None, "scale", *TEXT_ROLES):
            rows = with_names_joined(rows, n_words)
    if not (rows := without_sections(path, rows, spaced=spaced)):
        return []
    _refuse_totals(path, rows, delimiter)
    if spaced:
        width = max(len(row.cells) for row in rows)
        header = Row(header.line, rejoined(header.cells, header.line.text, width))
        roles = [role_of(heading) for heading in header.cells]
    if not falls_short(roles, rows):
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


def _doubt_names(path: FilePath, inputs: list[Entry]) -> None:
    """A title or a comment that ends in two numbers would shift every column after it."""
    first, *others = inputs
    doubted = next((item for item in inputs if _FOREIGN_COMMENT.match(item.name)), None)
    if " " in first.name and TITLE.search(first.name) and not any(" " in i.name for i in others):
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
