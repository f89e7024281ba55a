"""Use a parameter file's header to put its columns in SALib's order."""

import re
import warnings

from ..backend.core.estimate import RPFWarning
from ..inputs.families import FAMILIES, unknown_distribution
from .numbers import is_number
from .text import FilePath, Row, refusal

# In SALib's order. A heading counts by its letters alone, without a unit in brackets.
_ROLES = {
    "name": r"(param(eter)?|input|variable|var|factor)?(name)?s?|label|symbol",
    "lower": r"(low(er)?|min(imum)?|lo)(bounds?|limit|value)?|lb|from",
    "upper": r"(up(per)?|high(er)?|max(imum)?|hi)(bounds?|limit|value)?|ub|to",
    "peak": r"peak",
    "mean": r"mean|mu",
    "deviation": r"sd|std|stde?v|stddev|sigma|(standard)?deviation",
    "group": r"groups?(name)?|grp|gruppe|groupe|gr[ou]+po?",
    "dist": r"dists?|distr|distributions?(name|type)?",
}
_SHAPE_ROLES = ("peak", "mean", "deviation")


def _role(heading: str) -> str | None:
    word = re.sub(r"\(.*|\[.*|[\W_]", "", heading.lower())
    roles = (role for role, pattern in _ROLES.items() if word and re.fullmatch(pattern, word))
    return next(roles, None)


def is_header(cells: list[str]) -> bool:
    roles = {_role(cell) for cell in cells} - {None}
    wide = len(list(filter(None, cells))) >= 3 and not any(map(is_number, cells))
    return wide and (len(roles) > 1 or _role(next(filter(None, cells))) == "name")


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def arrange(path: FilePath, header: Row, rows: list[Row]) -> list[Row]:
    """Reorder the cells by their headings; rows that the header does not describe stay as given."""
    headings = header.cells
    if all(len(row.cells) < len(headings) for row in rows):  # "lower bound", split at its space
        headings = [cell for cell in headings if cell.lower() not in ("bound", "limit", "value")]
    roles = [_role(heading) for heading in headings]
    filled = [[row for row in rows if _cell(row, i)] for i in range(len(headings))]
    for i, users in enumerate(filled):
        holds_dists = users and all(row.cells[i].lower() in FAMILIES for row in users)
        if holds_dists and roles[i] is None and "dist" not in roles:
            roles[i] = "dist"
    bounded = "lower" in roles and "upper" in roles
    if "dist" in roles:
        _check_dists(path, filled[roles.index("dist")], roles.index("dist"))
    elif "deviation" in roles and not bounded:
        cause = "a mean and a deviation need a distribution, such as 'norm'"
        raise refusal(path, header.line, cause)
    else:  # every input is uniform, so only its bounds count
        roles = [None if role in _SHAPE_ROLES else role for role in roles]
    if not bounded or any(any(row.cells[len(headings) :]) for row in rows):
        return rows
    if "name" not in roles:
        spare = [i for i, users in enumerate(filled) if users and roles[i] is None]
        if not spare:
            raise refusal(path, header.line, "no column below this header holds the names")
        roles[next((i for i in spare if headings[i]), spare[0])] = "name"
    order = [roles.index(role) for role in _ROLES if role in roles]
    for i, users in enumerate(filled):
        if i in order or not (headings[i] and users):
            continue
        if "dist" in roles and _holds_parameters(users, i, roles.index("dist")):
            order.insert(len(order) - 1 - ("group" in roles), i)
        else:
            _ignore(path, header, headings[i], users, i)
    return [Row(row.line, [_cell(row, i) for i in order]) for row in rows]


def _check_dists(path: FilePath, rows: list[Row], column: int) -> None:
    """An unknown word under this heading must not pass for a group."""
    for line, cells in rows:
        if not any(cell.lower() in FAMILIES for cell in cells[column:]):
            raise refusal(path, line, f"input {cells[0]!r}: {unknown_distribution(cells[column])}")


def _holds_parameters(rows: list[Row], column: int, dist: int) -> bool:
    """Whether a column has numbers, and only beside distributions that take more than two."""
    longer = {name for name, family in FAMILIES.items() if max(family.sizes) > 2}
    return all(is_number(row.cells[column]) and _cell(row, dist).lower() in longer for row in rows)


def _ignore(path: FilePath, header: Row, heading: str, rows: list[Row], column: int) -> None:
    for line, cells in rows:
        if cells[column].lower() in FAMILIES:  # spaces cannot mark an empty cell before it
            raise refusal(path, line, f"{cells[column]!r} stands in the column {heading!r}")
    message = (
        f"{path}, line {header.line.number}: the column {heading!r} is ignored. Head it 'group' "
        "or 'dist' if it is one of those."
    )
    warnings.warn(message, RPFWarning, stacklevel=5)
