"""Find the layout of a parameter file: its delimiter, titles, header, and rows of inputs."""

import re
from itertools import islice, takewhile
from typing import NamedTuple

from ...inputs.families import family_named
from ..numbers import is_number, is_quantity, not_a_number
from ..text import DELIMITERS, FilePath, Line, Row, choose_delimiter, refusal, split
from .entries import warn, warn_of_skipped
from .headings import FLAGS, TITLE, n_understood, role_of
from .headless import FORMAT, has_one_number
from .law_first import is_erts, stated_first
from .words import is_telling

LAYOUT_LINES = 200
_TITLE_LINES = 20
_NAME_THEN_GAP = re.compile(r"\s*([^\s\"']+(?: [^\s\"']+)+)(?:\s{2,}|\t)(.*)")
# A line that says how many inputs follow. SWAT-CUP puts the number first, and reads no more.
_HOW_MANY = r"(?:number|no\.?|nr\.?) of (?:param(?:eter)?s|inputs|variables|factors)"
_COUNT_FIRST = re.compile(rf"\W*(\d{{1,9}})[\s:,;=\"]+{_HOW_MANY}", re.I)
_COUNT_LAST = re.compile(
    rf"\W*(?:{_HOW_MANY}|n_?par(?:am)?s?|num_vars)[\s:,;=\"]+(\d{{1,9}})\W*$", re.I
)
_COUNT_ALONE = re.compile(r"\s*(\d{1,9})(?i:\s+(param(eter)?s|inputs|variables))?[\s,;]*$")
_LIST_START = re.compile(r"[\s,;](levels|categorical)[\s,;]", re.I)
_PROSE = re.compile(r"\s(for|the|of|and|in|with|on)\s")
# What may head the two columns after the name, in a file that keeps SALib's order.
_SALIBS_BOUNDS = {("lower", "upper"), ("mean", "deviation"), ("parameter",) * 2, (None, None)}


def find_delimiter(lines: list[Line]) -> str:
    """Lists of levels have delimiters of their own, so above those the header decides."""
    for line in lines[:_TITLE_LINES]:
        for delimiter in (d for d in DELIMITERS if d in line.text):
            cells = split(line.text, delimiter)
            if n_understood(cells, spaced=delimiter == " ") > 1:
                roles = set(map(role_of, cells))
                if {"name", "levels"} <= roles and not _is_input(cells, delimiter):
                    return delimiter
    return choose_delimiter(lines, _fits)


def _is_input(cells: list[str], delimiter: str) -> bool:
    """Whether a row has two numbers, or names a law that needs fewer."""
    if _has_bounds(cells):
        return True
    filled = list(filter(None, cells))
    return has_one_number(filled) or stated_first(filled, spaced=delimiter == " ") is not None


def _has_bounds(cells: list[str]) -> bool:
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
    cells, spaced = _split(text, delimiter), delimiter == " "
    if (
        not spaced
        and _LIST_START.search(cells[0])
        and stated_first(text.replace(",", " ", 2).split(), spaced=True)
    ):
        return False  # this is the delimiter of a list of levels
    if delimiter == "\t" and " " in cells[0] and is_erts(text):
        return False  # there a tab is one more space
    # Any title can be split at its spaces, so there a header must show more.
    return (
        _is_input(cells, delimiter)
        or _has_numbers(cells)
        or n_understood(cells, spaced=spaced) > spaced
    )


def _split(text: str, delimiter: str) -> list[str]:
    return split(text, delimiter, lambda cells: _is_input(cells, delimiter))


def uncommented(text: str, delimiter: str) -> list[str]:
    """A line's cells. Unlike in an output file, "#N/A" and its like start a comment here."""
    cells = _split(text, delimiter)
    for i, cell in enumerate(cells if "#" in text else ()):
        numbered_group = delimiter != " " and cell[1:2].isdigit()
        if cell[:1] == "#" and (i == 0 or (_has_bounds(cells[:i]) and not numbered_group)):
            return cells[:i]
    return cells


def with_names_joined(rows: list[Row], n_words: int) -> list[Row]:
    """``n_words`` columns of words stand between the name and the numbers."""
    # Where the first words tell the inputs apart and the rows are alike, no name has a space.
    body = [row.cells for row in rows[len(_above_inputs(rows, " ")) :]]
    regular = len({cells[0] for cells in body}) == len(body) and len(set(map(len, body))) == 1
    return [
        Row(row.line, _join_name(row, n_words, aligned=not (regular or n_words))) for row in rows
    ]


def _join_name(row: Row, n_words: int, *, aligned: bool) -> list[str]:
    """Rejoin a name with spaces, which ends at a wide gap or else before the first two numbers."""
    cells = row.cells
    if aligned and (match := _NAME_THEN_GAP.match(row.line.text)):
        end = match[1].count(" ") + 1
        bounds = cells[end : end + 2]
        if len(bounds) == 2 and all(map(is_number, bounds)) and not _has_bounds(cells[:end]):
            return [match[1], *cells[end:]]
    for end in range(1, len(cells) - 1):
        if is_number(cells[end]) and is_number(cells[end + 1]):
            last = max(end - n_words, 1)
            return [" ".join(cells[:last]), *cells[last:]]
    return cells


def find_header(rows: list[Row], delimiter: str) -> Row | None:
    """The row above the inputs with most known headings, or else one shaped like a header."""
    above, spaced = _above_inputs(rows, delimiter), delimiter == " "
    counts = [n_understood(row.cells, spaced=spaced) for row in above]
    if max(counts, default=0) > 1:
        # Of equals the last, but a row of levels such as "low" and "high" is below its header.
        listing = (
            row
            for row, n in zip(above, counts, strict=True)
            if n > 1 and {"name", "levels"} <= set(map(role_of, row.cells))
        )
        return next(listing, above[max(reversed(range(len(above))), key=counts.__getitem__)])
    for row in reversed(above):
        words = list(filter(None, row.cells))
        # A word for yes and no, as in "Parameter ranges used", cannot head the upper bounds.
        prose = (
            _PROSE.search(row.line.text)
            or role_of(words[-1]) == "levels"
            or any(role_of(word) in FLAGS for word in words[2:3])
        )
        if spaced and (prose or TITLE.search(row.line.text)):
            continue
        alike = rows[len(above) :] and len(row.cells) == len(rows[len(above)].cells)
        worded = len(words) > 2 and not any(re.match(r"\W?\d", word) for word in words)
        if n_understood(row.cells, spaced=spaced) or (alike and worded):
            return row
    return None


def falls_short(roles: list[str | None], rows: list[Row]) -> bool:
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


def below_titles(path: FilePath, rows: list[Row], delimiter: str) -> list[Row]:
    titles = _above_inputs(rows, delimiter)
    rows = rows[len(titles) :]
    for line, cells in titles:
        # A faulty first input must not pass for a title.
        bounds = list(filter(None, cells))[1:3]
        digits = [bool(re.match(r"[^\w(\[]?\d", cell)) for cell in bounds]
        numeric, titled = any(map(is_number, bounds)) or sum(digits) == 2, TITLE.search(line.text)
        if numeric and not titled:
            fault = next((not_a_number(cell) for cell in bounds if not is_number(cell)), None)
            cause = f"{FORMAT}, not {line.text[:60]!r}" + (f" ({fault})" if fault else "")
            raise refusal(path, line, f"{cause}; if this is a title, start it with #")
        alike = rows and len(cells) == len(rows[0].cells) and line is titles[-1].line
        if numeric or (alike and not titled):
            warn_of_skipped(path, line)
    return rows


def without_sections(path: FilePath, rows: list[Row], *, spaced: bool) -> list[Row]:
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
        titled = spaced and len(filled) == 2 and not re.search(r"[\d|]", filled[1])
        if lone or (titled and not is_telling(filled[1])):
            warn_of_skipped(path, row.line)
        else:
            kept.append(row)
    return kept


def _above_inputs(rows: list[Row], delimiter: str) -> list[Row]:
    return list(takewhile(lambda row: not _is_input(row.cells, delimiter), rows))


class Count(NamedTuple):
    line: Line
    n: int
    binding: bool


def without_count(lines: list[Line]) -> tuple[list[Line], Count | None]:
    for i, line in enumerate(lines[:LAYOUT_LINES]):
        alone = _COUNT_ALONE.match(line.text) if i == 0 else None
        if match := alone or _COUNT_FIRST.match(line.text) or _COUNT_LAST.match(line.text):
            binding = match.re is _COUNT_FIRST and int(match[1]) > 0
            return lines[:i] + lines[i + 1 :], Count(line, int(match[1]), binding)
    return lines, None


def up_to_count(path: FilePath, rows: list[Row], count: Count, delimiter: str) -> list[Row]:
    """The rows as far as the last input that is counted. Spare ones and notes may follow."""
    inputs = [i for i, row in enumerate(rows) if _is_input(row.cells, delimiter)]
    if len(inputs) < count.n or rows[inputs[0]].line.number < count.line.number:
        return rows
    if spare := inputs[count.n :]:
        message = (
            f"this line counts {count.n:,} inputs, so the {len(spare):,} more from line "
            f"{rows[spare[0]].line.number} on are not read."
        )
        warn(path, count.line, message)
    elif find_header(rows, delimiter):  # under which a row may be an input with fewer numbers
        return rows
    return rows[: inputs[count.n - 1] + 1]
