"""Read SALib's parameter files: ``name lower upper [group [dist]]``, one input a line."""

import math
import re
import warnings
from difflib import get_close_matches
from functools import lru_cache
from itertools import chain, islice, takewhile
from typing import Any, NamedTuple

from ..backend.core.estimate import RPFWarning
from ..backend.core.limits import MAX_INPUTS, require_memory
from ..inputs.families import FAMILIES, LONG_NAMES, unknown_distribution
from ..inputs.problem import check_problem
from .headings import arrange, is_header
from .numbers import decimal_mark, is_number, to_number
from .text import FilePath, Line, Row, check_size, choose_delimiter, read_lines, refusal, split

MAX_PROBLEM_BYTES = 2**30
# Memory that Python's objects take: to hold a file of short lines, and to parse each line.
_MEMORY_PER_BYTE = 12
_MEMORY_PER_LINE = 1200
_REMEDY = "Build the problem in Python, with an array for its bounds."
_LAYOUT_LINES = 200
_NAME_THEN_GAP = re.compile(r"\s*([^\s\"']+(?: [^\s\"']+)+)(?:\s{2,}|\t)(.*)")
# These make fair names for groups too, so they are not refused.
_OTHER_DISTRIBUTIONS = re.compile(
    r"beta|gamma|expon(ential)?|gumbel|poisson|bernoulli|binom(ial)?|cauchy|pareto|rayleigh", re.I
)
# A word or a date that marks a title, where a number beside it could pass for a bound.
_TITLE = re.compile(
    r"(?<![\w-])(study|case|run|table|model|scenario|version|revision|project|analysis|test"
    r"|(parameter|input|variable)s|\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})(?![\w-])",
    re.I,
)
# How Fortran, MATLAB and others begin a comment. To SALib these are names.
_FOREIGN_COMMENT = re.compile(r"!|[%;*] ")
_FORMAT = "expected 'name lower upper [group [distribution]]'"


class _Input(NamedTuple):
    """``lone_word`` is the column of a word that could be either the group or the distribution."""

    line: Line
    name: str
    numbers: list[str]
    group: str | None
    dist: str | None
    lone_word: int | None = None


def read_problem(path: FilePath, *, encoding: str | None = None) -> dict[str, Any]:
    """Read a SALib problem from a parameter file.

    Each line is ``name lower upper [group [distribution]]``. A distribution with three or four
    parameters has them in place of the two bounds, and needs no group before it. The delimiter,
    the decimal mark, a title, a header and comments are recognised.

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
        lines = list(islice(read_lines(path, stream, encoding), MAX_INPUTS + _LAYOUT_LINES))
    if not lines:
        raise ValueError(f"{path}: the file holds no inputs")
    if len(lines) == MAX_INPUTS + _LAYOUT_LINES:
        raise ValueError(f"{path}: more inputs than the limit of {MAX_INPUTS:,}")
    require_memory(_MEMORY_PER_LINE * len(lines), f"Reading {path}", _REMEDY)
    delimiter = choose_delimiter(lines[:_LAYOUT_LINES], _fits)
    rows = _body(path, _split_rows(lines, delimiter), lines[-1])
    inputs = _settle_groups(path, [_read_input(path, row) for row in rows])
    mark = decimal_mark(chain.from_iterable(item.numbers for item in inputs), delimiter)
    names = [item.name for item in inputs]
    groups = [item.name if item.group in (None, "NA") else item.group for item in inputs]
    dists = [item.dist or "unif" for item in inputs]
    if len(set(groups)) == 1 < len(set(names)):
        cause = f"every input is in the group {groups[0]!r}, which leaves nothing to rank"
        raise refusal(path, inputs[0].line, cause)
    bounds = [_bounds(path, item, mark) for item in inputs]
    _refuse_totals(path, inputs[-1], bounds)
    _doubt_names(path, inputs)
    problem = {
        "names": names,
        "bounds": bounds,
        "num_vars": len(names),
        "groups": None if groups == names else groups,
        "dists": None if set(dists) == {"unif"} else dists,
    }
    check_problem(problem, locate=lambda column: f"{path}, line {inputs[column].line.number}")
    return problem


def _is_input(cells: list[str]) -> bool:
    """Whether two numbers follow some other cell."""
    previous = False
    for cell in islice(filter(None, cells), 1, None):
        if (current := is_number(cell)) and previous:
            return True
        previous = current
    return False


def _fits(text: str, delimiter: str) -> bool:
    cells = split(text, delimiter, _is_input)
    return _is_input(cells) or is_header(cells)


def _uncommented(text: str, delimiter: str) -> list[str]:
    """A line's cells. Unlike in an output file, "#N/A" and its like start a comment here."""
    cells = split(text, delimiter, _is_input)
    for i, cell in enumerate(cells if "#" in text else ()):
        numbered_group = delimiter != " " and cell[1:2].isdigit()
        if cell[:1] == "#" and (i == 0 or (_is_input(cells[:i]) and not numbered_group)):
            return cells[:i]
    return cells


def _split_rows(lines: list[Line], delimiter: str) -> list[Row]:
    rows = [Row(line, _uncommented(line.text, delimiter)) for line in lines]
    rows = [row for row in rows if any(row.cells)]
    if delimiter != " ":
        return rows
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


def _body(path: FilePath, rows: list[Row], last: Line) -> list[Row]:
    """The rows below any title and header, with their cells in SALib's order."""
    header = next((row for row in reversed(_above_inputs(rows)) if is_header(row.cells)), None)
    if header:
        rows = [row for row in rows[rows.index(header) :] if row.cells != header.cells]
        rows = arrange(path, header, rows)
    titles = _above_inputs(rows)
    if len(titles) == len(rows):
        raise refusal(path, last, _FORMAT)
    rows = rows[len(titles) :]
    for line, cells in titles:
        # A faulty first input must not pass for a title.
        bounds = list(filter(None, cells))[1:3]
        digits = [bool(re.match(r"[^\w(\[]?\d", cell)) for cell in bounds]
        numeric = any(map(is_number, bounds)) or sum(digits) == 2
        titled = not header and _TITLE.search(line.text)
        if numeric and not titled:
            cause = f"{_FORMAT}, not {line.text[:60]!r}; if this is a title, start it with #"
            raise refusal(path, line, cause)
        alike = len(cells) == len(rows[0].cells) and line is titles[-1].line
        if header or numeric or (alike and not titled):
            message = f"{path}, line {line.number}: {line.text[:60]!r} has no bounds, so it is "
            warnings.warn(message + "skipped. Start it with # to say so.", RPFWarning, stacklevel=3)
    return rows


def _above_inputs(rows: list[Row]) -> list[Row]:
    return list(takewhile(lambda row: not _is_input(row.cells), rows))


def _read_input(path: FilePath, row: Row) -> _Input:
    line, cells = row
    name, *rest = [cell for cell in cells if cell] or [""]
    count = next((i for i, cell in enumerate(rest) if not is_number(cell)), len(rest))
    if count < 2:
        found = f"{rest[count][:40]!r} is not a number" if rest[count:] else "a bound is missing"
        raise refusal(path, line, f"input {name[:60]!r}: {found}; {_FORMAT}")
    numbers, words = rest[:count], rest[count:]
    if len(words) > 1 and words[1].lower() in FAMILIES:
        group, dist, after = words[0], words[1].lower(), words[2:]
    elif words and words[0].lower() in FAMILIES and words[0] != name:
        group, dist, after = None, words[0].lower(), words[1:]
        if after and not is_number(after[0]):
            raise refusal(path, line, f"input {name!r}: the group must come before {words[0]!r}")
    elif len(words) > 1 or (words and count > 2):
        raise refusal(path, line, f"input {name!r}: {unknown_distribution(words[:2][-1])}")
    else:
        group, dist, after = words[0] if words else None, None, []
    most = max(FAMILIES[dist or "unif"].sizes)
    if count == most + 1 and group is None:
        group = numbers.pop()
    elif after and count < most:
        numbers += [cell for cell in after[: most - count] if is_number(cell)]
    lone = len(words) == 1 and count == 2 and words[0] not in (name, "NA")
    column = len(cells) - 1 - cells[::-1].index(words[0]) if lone else None
    return _Input(line, name, numbers, group, dist, column)


def _settle_groups(path: FilePath, inputs: list[_Input]) -> list[_Input]:
    """Decide, from the whole file, what is a group where one line cannot tell."""
    dist_columns = {item.lone_word for item in inputs if item.dist} - {None}
    numbered = [item.group for item in inputs if item.group and item.group.isdigit()]
    ungrouped = any(item.group is None and len(item.numbers) == 2 for item in inputs)
    # Numbers that only some lines have, and that gather no two inputs, are hardly groups.
    stray = ungrouped and len(set(numbered)) == len(numbered)
    explicit = numbered or ungrouped or any(item.group for item in inputs)
    settled = []
    for item in inputs:
        group, cause = item.group or "", None
        if item.lone_word and group and (item.lone_word in dist_columns or _near_dist(group)):
            cause = f"{unknown_distribution(group)}. If it is a group, add 'unif' after it"
        elif group and not item.dist and is_number(group) and (stray or not group.isdigit()):
            cause = (
                f"{group!r} could be a group, a third parameter or part of a number; name the "
                "distribution after it, or quote a name that has spaces"
            )
        elif not group and item.dist in ("triang", "weibull") and len(item.numbers) == 3:
            third = item.numbers[2]
            if third.isdigit() and (numbered or (item.dist == "triang" and len(third) > 1)):
                item = item._replace(numbers=item.numbers[:2], group=third)
            elif third.isdigit() and item.dist == "weibull" and not explicit:
                cause = f"{third!r} could be a group or a location; write {third}.0 for a location"
        if cause:
            raise refusal(path, item.line, f"input {item.name!r}: {cause}")
        settled.append(item)
    for item in inputs:
        if item.lone_word and _OTHER_DISTRIBUTIONS.fullmatch(item.group or ""):
            message = (
                f"{path}, line {item.line.number}: {item.group!r} is read as a group of uniform "
                "inputs. If that is meant, add 'unif' after it; such a distribution can only be "
                "given in Python, from scipy.stats."
            )
            warnings.warn(message, RPFWarning, stacklevel=3)
            break
    return settled


@lru_cache(maxsize=1024)
def _near_dist(group: str) -> bool:
    """Whether a would-be group is more likely a distribution, spelled out or misspelt."""
    word, known = group.lower(), [*FAMILIES, *LONG_NAMES]
    shuffled = any(sorted(word) == sorted(name) for name in known)
    return shuffled or bool(get_close_matches(word, known, n=1, cutoff=0.85))


def _doubt_names(path: FilePath, inputs: list[_Input]) -> None:
    """A title or a comment that ends in two numbers would shift every column after it."""
    first, *others = inputs
    doubted = next((item for item in inputs if _FOREIGN_COMMENT.match(item.name)), None)
    if " " in first.name and _TITLE.search(first.name) and not any(" " in i.name for i in others):
        doubted = first
    if doubted and not doubted.line.text.lstrip().startswith('"'):
        message = (
            f"{path}, line {doubted.line.number}: {doubted.name[:60]!r} is read as an input. If "
            "the line is a title or a comment, start it with #; otherwise quote the name."
        )
        warnings.warn(message, RPFWarning, stacklevel=3)


def _refuse_totals(path: FilePath, last: _Input, bounds: list[list[float]]) -> None:
    if len(bounds) > 2 and last.name.lower().rstrip(":") in ("total", "totals", "sum"):
        sums = (sum(row[k] for row in bounds[:-1]) for k in (0, 1))
        if all(map(math.isclose, sums, bounds[-1])):
            raise refusal(path, last.line, "this row sums the others; remove or rename it")


def _bounds(path: FilePath, item: _Input, mark: str | None) -> list[float]:
    try:
        return [to_number(cell, mark) for cell in item.numbers]
    except ValueError as error:
        raise refusal(path, item.line, f"input {item.name!r}: {error}") from None
