"""Use a parameter file's header to put its columns in SALib's order."""

import re
import warnings

from ..backend.estimate import RPFWarning
from ..distributions import FAMILIES
from .numbers import is_number
from .text import FilePath, Line, refusal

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
_PARAMETERS = ("lower", "upper", "peak", "mean", "deviation")


def _role(heading: str) -> str | None:
    word = re.sub(r"\(.*|\[.*|[\W_]", "", heading.lower())
    roles = (role for role, pattern in _ROLES.items() if word and re.fullmatch(pattern, word))
    return next(roles, None)


def is_header(cells: list[str]) -> bool:
    roles = {_role(cell) for cell in cells} - {None}
    wide = len(list(filter(None, cells))) >= 3 and not any(map(is_number, cells))
    return wide and (len(roles) > 1 or _role(next(filter(None, cells))) == "name")


def arrange(
    path: FilePath, line: Line, header: list[str], rows: list[list[str]]
) -> list[list[str]]:
    """Reorder the cells by their headings; rows that the header does not describe stay as given."""
    if max(map(len, rows), default=0) < len(header):  # "lower bound", split at its space
        header = [cell for cell in header if cell.lower() not in ("bound", "limit", "value")]
    roles = [_role(cell) for cell in header]
    columns = [[row[i] for row in rows if row[i:] and row[i]] for i in range(len(header))]
    for i, cells in enumerate(columns):
        holds_dists = cells and all(cell.lower() in FAMILIES for cell in cells)
        if holds_dists and roles[i] is None and "dist" not in roles:
            roles[i] = "dist"
    bounded = "lower" in roles and "upper" in roles
    if "deviation" in roles and "dist" not in roles and not bounded:
        raise refusal(path, line, "a mean and a deviation need a distribution, such as 'norm'")
    ragged = any(any(row[len(header) :]) for row in rows)
    if not bounded or ragged:
        return rows
    unnamed = [i for i, cells in enumerate(columns) if cells and roles[i] is None]
    if "name" not in roles:
        if not unnamed:
            raise refusal(path, line, "no column below this header holds the inputs' names")
        roles[next((i for i in unnamed if header[i]), unnamed[0])] = "name"
    if "dist" not in roles:  # every input is uniform, so only its bounds count
        roles = [None if role in _PARAMETERS[2:] else role for role in roles]
    order = [roles.index(role) for role in _ROLES if role in roles]
    for i in sorted(set(range(len(header))) - set(order)):
        if not (header[i] and columns[i]):
            continue
        if "dist" in roles and i > roles.index("upper") and _holds_parameters(rows, i, roles):
            order.insert(len(order) - 1 - ("group" in roles), i)
        else:
            message = (
                f"{path}, line {line.number}: the column {header[i]!r} is ignored. Head it "
                "'group' or 'dist' if it is one of those."
            )
            warnings.warn(message, RPFWarning, stacklevel=4)
    # Spaces cannot mark an empty cell, so a short row's last word may belong further right.
    in_order = order == list(range(len(header)))
    return rows if in_order else [[row[i] if row[i:] else "" for i in order] for row in rows]


def _holds_parameters(rows: list[list[str]], column: int, roles: list[str | None]) -> bool:
    """Whether a column has numbers, and only beside distributions that take more than two."""
    dist = roles.index("dist")
    longer = {name for name, family in FAMILIES.items() if max(family.sizes) > 2}
    filled = [row for row in rows if row[column:] and row[column]]
    return all(
        is_number(row[column]) and row[dist:] and row[dist].lower() in longer for row in filled
    )
