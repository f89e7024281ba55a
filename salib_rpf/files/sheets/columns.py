"""Decide what each column of a sheet means, from its heading and its cells."""

import re
from dataclasses import dataclass

from ...inputs.families import SALIBS, family_named
from ...inputs.levels import yes_or_no
from ..numbers import is_number, is_quantity
from ..text import FilePath, Row, refusal
from .entries import warn
from .headings import FLAGS, PREFERRED_NAME, TEXT_ROLES, in_percent
from .words import FIXED, UNREAD, is_blank, is_telling, meaning_of, qualifies

KNOWN = "'name', 'min', 'max', 'mode', 'mean', 'sd', 'nominal', 'tolerance', 'group' or 'dist'"
SPREADS = ("tolerance", "deviation", "variation")
_CENTRES = ("nominal", "mean", "mode")
# Headings that mean something else above words, as "scale" and "location" do.
_NUMBERS_ONLY = ("shape", "scale", "location", "offset", "alpha", "beta", "rate", "summary", "step")
# What tells a scale of numbers from one such as "basin" or "field".
_OF_A_SCALE = re.compile(r"(?<![a-z])(log|ln\b|lin(ear)?\b|exp(?!e)|sqrt)", re.I)


@dataclass(frozen=True)
class Columns:
    """``at`` gives each role's column; ``others`` hold a law's numbers in SALib's order.

    ``laws`` gives the role of each column whose words say something of the law.
    """

    headings: list[str]
    at: dict[str, int]
    others: list[int]
    doubted: list[int]  # numbers of some law, under headings such as "p1" and "uncertainty"
    relative: set[str]
    laws: dict[int, str]
    numbers: dict[str, int]

    def cell(self, row: Row, role: str) -> str:
        return row.cells[self.at[role]] if role in self.at else ""


def decide(path: FilePath, header: Row, stated: list[str | None], rows: list[Row]) -> Columns:
    """The columns' meanings, given the roles that their headings have alone."""
    headings = header.cells
    filled = [
        [row.cells[i] for row in rows if not is_blank(row.cells[i])] for i in range(len(stated))
    ]
    numeric = [bool(cells) and all(map(is_quantity, cells)) for cells in filled]
    roles = list(map(_fitting, stated, headings, filled))
    if PREFERRED_NAME in headings:
        roles = ["remark" if role == "name" else role for role in roles]
        roles[headings.index(PREFERRED_NAME)] = "name"
    if "name" not in roles:
        spare = [i for i, cells in enumerate(filled) if cells and roles[i] in (None, "remark")]
        if not spare:
            raise refusal(path, header.line, "no column below this header holds the names")
        ranks = {
            i: (not headings[i], numeric[i], _hardly_names(stated[i], filled[i])) for i in spare
        }
        roles[min(spare, key=ranks.__getitem__)] = "name"
    for i, cells in enumerate(filled):
        if roles[i] in (None, "spread", "unread") and _states_laws(cells, "dist" in roles):
            roles[i] = "dist"
    if roles.count("tolerance") > 1:
        raise refusal(path, header.line, "two columns hold tolerances; give 'min' and 'max'")
    laws = {i: role for i, role in enumerate(roles) if role in ("dist", "unread", *FLAGS)}
    named = {r: roles.index(r) for r in roles if r and r not in ("remark", "parameter")}
    unknown = [i for i, role in enumerate(roles) if role is None and numeric[i]]
    numbered = [i for i, role in enumerate(roles) if role == "parameter"]
    others = sorted(numbered, key=lambda i: re.findall(r"\d", headings[i]))
    others += [i for i in unknown if i > named["name"]]
    stated_numbers = named.keys() - set(TEXT_ROLES)
    if stated_numbers in ({"lower"}, {"upper"}) and len(others) == 1:
        named.setdefault("lower", others[0])
        named.setdefault("upper", others.pop())
        warn_of_guess(path, header, [i for i in unknown if i in named.values()])
    elif not (stated_numbers or named.keys() & {"dist", "levels", "unread"}) and len(others) != 2:
        cause = f"the header {header.line.text[:100]!r} is not understood; head the columns {KNOWN}"
        raise refusal(path, header.line, cause)
    if "peak" in named and "mode" not in named and _peak_is_mode(named, filled[named["peak"]]):
        named["mode"] = named.pop("peak")
    numbers = {role: i for role, i in named.items() if role not in TEXT_ROLES}
    doubted = [i for i in numbered if i in others]
    doubted += [
        i
        for i in numbers.values()
        if headings[i].lower().startswith("uncertainty") and roles[i] == "spread" and numeric[i]
    ]
    return Columns(
        headings, named, others, doubted, _relative_roles(path, header, named), laws, numbers
    )


def _fitting(role: str | None, heading: str, cells: list[str]) -> str | None:
    """The role of a heading that has several meanings, as the cells below it show."""
    worded = bool(cells) and not any(map(is_quantity, cells))
    if role == "spacing" or (role == "scale" and worded):
        return "dist" if any(map(_OF_A_SCALE.search, cells)) else None
    if role in _NUMBERS_ONLY and worded:
        return None
    if role == "probability" and worded and not any(re.search(r"\d", cell) for cell in cells):
        return None
    if role == "kind":  # numbers would be some tool's codes for its laws
        return "dist" if cells and all(map(str.isdigit, cells)) else None
    if role == "varies" and not all(is_answer(cell) or meaning_of(cell) for cell in cells):
        if heading.lower().startswith("estimate") and all(map(is_number, cells)):
            return "nominal"
        return role if any(map(is_answer, cells)) else None
    return role if cells or role not in FLAGS else None


def is_answer(cell: str) -> bool:
    return answer_in(cell) is not None


def answer_in(cell: str) -> bool | None:
    """Yes or no, where a cross or a tick is yes."""
    return True if cell in ("x", "X", "\u2713", "\u2714") else yes_or_no(cell)


def _hardly_names(role: str | None, cells: list[str]) -> bool:
    laws = all(meaning_of(c) if role == "kind" else family_named(c) in SALIBS for c in cells)
    return laws or role in ("shape", "scale", "location")


def _states_laws(cells: list[str], beside_another: bool) -> bool:
    """Whether a column says something of the laws, although its heading does not tell."""
    words = set(cells)
    telling = {word for word in words if is_telling(word) or meaning_of(word) == FIXED}
    all_known = bool(words) and all(map(meaning_of, words))
    if beside_another:
        return any(all_known or qualifies(word) or meaning_of(word) == UNREAD for word in telling)
    return bool(telling) or all_known


def _peak_is_mode(at: dict[str, int], cells: list[str]) -> bool:
    """SALib's peak follows the bounds, and is a share of the width from 0 to 1."""
    between = at.get("lower", at["peak"]) < at["peak"] < at.get("upper", at["peak"])
    share = re.compile(r"\+?(0*[.,]\d+|0+[.,]?|1([.,]0*)?|.*[eEdD]-\d+|.*[eEdD]\+?0+)")
    return between or any(is_number(cell) and not share.fullmatch(cell) for cell in cells)


def _relative_roles(path: FilePath, header: Row, at: dict[str, int]) -> set[str]:
    """The columns in percent: of a central value, unless percent is that value's unit too."""
    percent = {role for role, i in at.items() if in_percent(header.cells[i])}
    centres = at.keys() & set(_CENTRES)
    if percent & centres:
        return percent & {"variation", "probability"}
    if centres and (ends := percent & {"lower", "upper"}):
        cause = f"{header.cells[at[min(ends)]]!r} may be relative; give bounds in the input's units"
        raise refusal(path, header.line, cause)
    return percent & {*SPREADS, "probability"}


def warn_of_guess(path: FilePath, header: Row, columns: list[int]) -> None:
    if columns:
        headings = ", ".join(repr(header.cells[i]) for i in columns)
        message = (
            f"the headings {headings} are not understood, so their numbers are read in SALib's "
            f"order: lower, upper, or a distribution's parameters. Head the columns {KNOWN}."
        )
        warn(path, header.line, message)
