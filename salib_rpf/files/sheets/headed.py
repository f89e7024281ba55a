"""Read a parameter sheet by its header: decide what each column means, then read the rows."""

import re
from dataclasses import dataclass

from ...inputs.families import unknown_distribution
from ..numbers import bare_number, decimal_mark, is_number, is_quantity, to_number
from ..text import FilePath, Row, refusal
from .entries import LOGARITHMS, Entry, warn, warn_of_skipped
from .headings import in_percent, role_of
from .stated_laws import Statement
from .words import FAMILIES, family_named

_TEXT_ROLES = ("name", "group", "dist", "remark")
_CENTRES = ("nominal", "mean", "mode")
_SPREADS = ("tolerance", "deviation", "variation")
_BLANK = re.compile(r"|[-\u2013\u2014.]+|n/?a|nan|none|null", re.I)
_OF_LOGARITHM = re.compile(r"^(mu|\u03bc|\u00b5)\b|log|\bln\b", re.I)
_KNOWN = "'name', 'min', 'max', 'mode', 'mean', 'sd', 'nominal', 'tolerance', 'group' or 'dist'"


@dataclass(frozen=True)
class _Columns:
    """``at`` gives each role's column; ``others`` hold a law's numbers in SALib's order."""

    headings: list[str]
    at: dict[str, int]
    others: list[int]
    relative: set[str]

    def cell(self, row: Row, role: str) -> str:
        return row.cells[self.at[role]] if role in self.at else ""

    @property
    def numbers(self) -> dict[str, int]:
        return {role: i for role, i in self.at.items() if role not in _TEXT_ROLES}


def read_headed(path: FilePath, header: Row, rows: list[Row], delimiter: str) -> list[Entry]:
    """The inputs in ``rows``, none of which is a title."""
    roles = [role_of(heading) for heading in header.cells]
    rows = [_fitted(path, row, roles, spaced=delimiter == " ") for row in rows]
    rows = _without_units(path, rows)
    columns = _decide(path, header, roles, rows)
    numeric = [*columns.numbers.values(), *columns.others]
    mark = decimal_mark((bare_number(row.cells[i]) for row in rows for i in numeric), delimiter)
    entries, used = [], {"name", "group", "dist"}
    for row in rows:
        name = columns.cell(row, "name")
        try:
            entries.append(_entry(row, columns, mark, used))
        except ValueError as error:
            unknown = [
                h
                for h, role in zip(header.cells, roles, strict=True)
                if h and role in (None, "spread")
            ]
            hint = f" (headings not understood: {', '.join(map(repr, unknown))})" if unknown else ""
            raise refusal(path, row.line, f"input {name[:60]!r}: {error}{hint}") from None
    read = {i for role, i in columns.at.items() if role in used}
    _report_unread(path, header, roles, rows, read, columns.others if "parameter" in used else [])
    return entries


def _fitted(path: FilePath, row: Row, roles: list[str | None], *, spaced: bool) -> Row:
    """The row with one cell for each heading."""
    cells = row.cells[: len(roles)]
    surplus = row.cells[len(roles) :]
    # A remark in the last column may hold the delimiter.
    if any(surplus) and (roles[-1] not in ("remark", None) or any(map(family_named, surplus[-1:]))):
        raise refusal(path, row.line, f"{len(row.cells)} cells under {len(roles)} headings")
    last, cells = len(cells) - 1, cells + [""] * (len(roles) - len(cells))
    # Spaces cannot mark an empty cell, so the words that end a short row stand too far left.
    for role in ("dist", "group") if spaced else ():
        fits = family_named(cells[last]) if role == "dist" else not is_quantity(cells[last])
        misplaced = roles[last] not in (None, "name", "remark", "dist")
        if fits and misplaced and role in roles[last + 1 :]:
            cells[roles.index(role, last + 1)], cells[last] = cells[last], ""
            last -= 1
    return Row(row.line, cells)


def _without_units(path: FilePath, rows: list[Row]) -> list[Row]:
    """A row of units may follow the header."""
    first, *others = rows
    if not others or any(is_quantity(cell) or family_named(cell) for cell in first.cells):
        return rows
    if "%" in first.line.text:
        raise refusal(path, first.line, "this row has no numbers; put its '%' in the heading")
    warn_of_skipped(path, first.line)
    return others


def _decide(path: FilePath, header: Row, stated: list[str | None], rows: list[Row]) -> _Columns:
    headings, roles = header.cells, list(stated)
    filled = [
        [row.cells[i] for row in rows if not _BLANK.fullmatch(row.cells[i])]
        for i in range(len(roles))
    ]
    numeric = [bool(cells) and all(map(is_quantity, cells)) for cells in filled]
    worded = [i for i, cells in enumerate(filled) if cells and not any(map(is_quantity, cells))]
    for i in worded:
        if roles[i] is None and "dist" not in roles and any(map(family_named, filled[i])):
            roles[i] = "dist"
    if "name" not in roles:
        spare = [i for i, cells in enumerate(filled) if cells and roles[i] in (None, "remark")]
        if not spare:
            raise refusal(path, header.line, "no column below this header holds the names")
        roles[min(spare, key=lambda i: (not headings[i], numeric[i]))] = "name"
    if roles.count("tolerance") > 1:
        raise refusal(path, header.line, "two columns hold tolerances; give 'min' and 'max'")
    named = {r: roles.index(r) for r in roles if r and r not in ("remark", "parameter")}
    unknown = [i for i, role in enumerate(roles) if role is None and numeric[i]]
    numbered = [i for i, role in enumerate(roles) if role == "parameter"]
    others = sorted(numbered, key=lambda i: re.findall(r"\d", headings[i]))
    others += [i for i in unknown if i > named["name"]]
    stated_numbers = named.keys() - set(_TEXT_ROLES)
    if stated_numbers in ({"lower"}, {"upper"}) and len(others) == 1:
        named.setdefault("lower", others[0])
        named.setdefault("upper", others.pop())
        _warn_of_guess(path, header, [i for i in unknown if i in named.values()])
    elif not stated_numbers and "dist" not in named and len(others) != 2:
        cause = (
            f"the header {header.line.text[:100]!r} is not understood; head the columns {_KNOWN}"
        )
        raise refusal(path, header.line, cause)
    if "peak" in named and "mode" not in named and _peak_is_mode(named, filled[named["peak"]]):
        named["mode"] = named.pop("peak")
    return _Columns(headings, named, others, _relative_roles(path, header, named))


def _peak_is_mode(at: dict[str, int], cells: list[str]) -> bool:
    """SALib's peak follows the bounds, and is a share of the width from 0 to 1."""
    between = at.get("lower", at["peak"]) < at["peak"] < at.get("upper", at["peak"])
    share = re.compile(r"\+?(0*[.,]\d+|0+[.,]?|1([.,]0*)?|.*[eEdD]-\d+|.*[eEdD]\+?0+)")
    return between or any(is_number(cell) and not share.fullmatch(cell) for cell in cells)


def _relative_roles(path: FilePath, header: Row, at: dict[str, int]) -> set[str]:
    """The columns in percent of a central value, unless percent is that value's unit too."""
    percent = {role for role, i in at.items() if in_percent(header.cells[i])}
    centres = at.keys() & set(_CENTRES)
    if percent & centres:
        return percent & {"variation"}
    if centres and (ends := percent & {"lower", "upper"}):
        cause = f"{header.cells[at[min(ends)]]!r} may be relative; give bounds in the input's units"
        raise refusal(path, header.line, cause)
    return percent & set(_SPREADS)


def _entry(row: Row, columns: _Columns, mark: str | None, used: set[str]) -> Entry:
    """``used`` gains the roles that this input's law takes."""
    name, word, group = (columns.cell(row, role) for role in ("name", "dist", "group"))
    if not name:
        raise ValueError("it has no name")
    word = "" if _BLANK.fullmatch(word) else word
    dist = family_named(word)
    if word and not dist:
        raise ValueError(unknown_distribution(word))
    for heading, cell in zip(columns.headings, row.cells, strict=True):
        if not word and cell.lower() in FAMILIES and cell not in (name, group):
            raise ValueError(f"{cell!r} stands in the column {heading!r}")
    values, relative, faults = {}, set(columns.relative), {}
    for role, i in columns.numbers.items():
        if not _BLANK.fullmatch(cell := row.cells[i]):
            if role in _SPREADS:
                relative |= {role} if cell.endswith("%") else set()
                cell = bare_number(cell)
            try:
                values[role] = to_number(cell, mark)
            except ValueError as error:  # it counts only if the law takes this column
                values[role], faults[role] = 0.0, error
    others = [row.cells[i] for i in columns.others if not _BLANK.fullmatch(row.cells[i])]
    if values and max(FAMILIES[dist or "unif"].sizes) == 2:
        others = []
    statement = Statement(values, relative & values.keys(), [to_number(c, mark) for c in others])
    try:
        dist, bounds = statement.law(word, dist)
    finally:
        # A faulty cell is the cause, whatever the law made of its stand-in.
        if fault := next((faults[role] for role in faults if role in statement.used), None):
            raise fault
    used |= statement.used
    doubt = statement.doubt
    if doubt == LOGARITHMS and _OF_LOGARITHM.search(columns.headings[columns.at.get("mean", 0)]):
        doubt = None
    grouped = group and not re.fullmatch(r"[-\u2013\u2014]|N/A", group)
    return Entry(row.line, name, bounds, group if grouped else None, dist, doubt)


def _report_unread(
    path: FilePath,
    header: Row,
    roles: list[str | None],
    rows: list[Row],
    read: set[int],
    in_order: list[int],
) -> None:
    _warn_of_guess(path, header, [i for i in in_order if roles[i] is None])
    for i, heading in enumerate(header.cells):
        if i not in read and i not in in_order and heading and any(row.cells[i] for row in rows):
            advice = "" if roles[i] else f" Its heading is not understood; it may be {_KNOWN}."
            warn(path, header.line, f"the column {heading!r} is ignored.{advice}")


def _warn_of_guess(path: FilePath, header: Row, columns: list[int]) -> None:
    if columns:
        headings = ", ".join(repr(header.cells[i]) for i in columns)
        message = (
            f"the headings {headings} are not understood, so their numbers are read in SALib's "
            f"order: lower, upper, or a distribution's parameters. Head the columns {_KNOWN}."
        )
        warn(path, header.line, message)
