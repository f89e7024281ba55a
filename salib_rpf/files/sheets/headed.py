"""Read the rows of a parameter sheet that has a header."""

import re

from ...inputs.families import FAMILIES, SALIBS, family_named
from ...inputs.levels import LEVELS
from ..numbers import bare_number, decimal_mark, is_number, is_quantity, to_number
from ..text import FilePath, Row, refusal
from .columns import KNOWN, SPREADS, Columns, answer_in, decide, warn_of_guess
from .entries import Bounds, Entry, warn, warn_of_skipped
from .headings import may_be_range, role_of
from .lists import items_of, stated_levels
from .quantities import Quantities
from .stated_laws import Reading, read_law
from .words import FIXED, Law, is_blank, is_telling, law_mentioned, law_of, meaning_of

_MU = re.compile(r"^(mu|\u03bc|\u00b5)\b|log|\bln\b", re.I)
# The "uncertainty type" of stats_arrays. Other tools number the laws otherwise, and have no "loc".
_CODES = {0: FIXED, 1: FIXED, 2: "lognorm", 3: "norm", 4: "unif", 5: "triang"}
# Numbers that belong to some law, so that a row which has one and names none is not uniform.
_OF_A_LAW = ("shape", "scale", "alpha", "beta", "rate", "probability", "summary")


def read_headed(path: FilePath, header: Row, rows: list[Row], delimiter: str) -> list[Entry]:
    """The inputs in ``rows``, none of which is a title."""
    roles = [role_of(heading) for heading in header.cells]
    rows = [_fitted(path, row, roles, spaced=delimiter == " ") for row in rows]
    rows = _without_units(path, rows, roles)
    columns = decide(path, header, roles, rows)
    numeric = [*columns.numbers.values(), *columns.others]
    mark = decimal_mark((bare_number(row.cells[i]) for row in rows for i in numeric), delimiter)
    entries, used = [], {"name", "group"}
    for row in rows:
        name = columns.cell(row, "name")
        try:
            entries.append(_entry(row, columns, mark, used))
        except ValueError as error:
            unknown = [
                heading
                for i, (heading, role) in enumerate(zip(header.cells, roles, strict=True))
                if heading and role in (None, "spread") and i not in columns.laws
            ]
            hint = f" (headings not understood: {', '.join(map(repr, unknown))})" if unknown else ""
            raise refusal(path, row.line, f"input {name[:60]!r}: {error}{hint}") from None
    read = {i for role, i in columns.at.items() if role in used} | columns.laws.keys()
    _report_unread(path, header, roles, rows, read, columns.others if "parameter" in used else [])
    return entries


def _fitted(path: FilePath, row: Row, roles: list[str | None], *, spaced: bool) -> Row:
    """The row with one cell for each heading."""
    cells = row.cells[: len(roles)]
    surplus = row.cells[len(roles) :]
    if any(surplus) and roles[-1] == LEVELS:  # a list that was not quoted
        return Row(
            row.line,
            [
                *cells[:-1],
                "|".join(c.rstrip(",;") for c in row.cells[len(roles) - 1 :] if c.strip("|,;")),
            ],
        )
    # A remark in the last column may hold the delimiter.
    if any(surplus) and (
        roles[-1] not in ("remark", "kind", None)
        or (family_named(surplus[-1]) and is_telling(surplus[-1]))
    ):
        raise refusal(path, row.line, f"{len(row.cells)} cells under {len(roles)} headings")
    last, cells = len(cells) - 1, cells + [""] * (len(roles) - len(cells))
    # Spaces cannot mark an empty cell, so the words that end a short row stand too far left.
    for role in ("dist", "group") if spaced else ():
        fits = family_named(cells[last]) if role == "dist" else not is_quantity(cells[last])
        misplaced = roles[last] not in (None, "name", "remark", "dist", "kind")
        if fits and misplaced and role in roles[last + 1 :]:
            cells[roles.index(role, last + 1)], cells[last] = cells[last], ""
            last -= 1
    return Row(row.line, cells)


def _without_units(path: FilePath, rows: list[Row], roles: list[str | None]) -> list[Row]:
    """A row of units may follow the header."""
    first, *others = rows
    listed = LEVELS in roles and not is_blank(first.cells[roles.index(LEVELS)])
    if listed or not others or any(is_quantity(cell) or family_named(cell) for cell in first.cells):
        return rows
    if "%" in first.line.text:
        raise refusal(path, first.line, "this row has no numbers; put its '%' in the heading")
    warn_of_skipped(path, first.line)
    return others


def _entry(row: Row, columns: Columns, mark: str | None, used: set[str]) -> Entry:
    """``used`` gains the roles that this input's law takes."""
    name, group = columns.cell(row, "name"), columns.cell(row, "group")
    if not name:
        raise ValueError("it has no name")
    words = [word for i, role in columns.laws.items() if (word := _word(row, columns, i, role))]
    law, doubt = law_of(*words), None
    if not law.fixed and (law.family == LEVELS or not is_blank(columns.cell(row, LEVELS))):
        dist, bounds = LEVELS, _levels(row, columns, law)
        used |= {LEVELS, "weights", "probability"}
    else:
        dist, bounds, doubt = _numbers(row, columns, law, mark, used)
    if not (law.family or law.fixed):
        _refuse_stray_laws(row, columns, dist)
    grouped = group and not re.fullmatch(r"[-\u2013\u2014]|N/A", group)
    return Entry(row.line, name, bounds, group if grouped else None, dist, doubt)


def _word(row: Row, columns: Columns, i: int, role: str) -> str | None:
    """What a cell says of the law, as a word for `law_of`."""
    cell, heading = row.cells[i], columns.headings[i]
    if is_blank(cell) and role != "varies":
        return None
    if role == "dist" and is_number(cell):
        coded = "location" in columns.at and heading.lower().startswith("uncertainty")
        if coded and (code := to_number(cell, None)) in _CODES:
            return _CODES[int(code)]
        raise ValueError(f"the code {cell!r} under {heading!r} is not read; write the law's name")
    answer = answer_in(cell)
    if role == "unread" and answer is not False:
        raise ValueError(
            f"{cell[:40]!r} under {heading!r} may state a law, and is not read. Give the law in "
            "'dist' and its numbers under headings such as 'mean' and 'sd', or remove the column"
        )
    if role == "dist" or meaning_of(cell):
        return cell
    if answer is None:
        raise ValueError(f"{cell[:40]!r} under {heading!r} is neither yes nor no")
    if role == "varies":
        return None if answer else FIXED
    return role if answer else None


def _refuse_stray_laws(row: Row, columns: Columns, dist: str) -> None:
    """A row that names no law may have one in the wrong column, or in a remark."""
    own = {columns.at["name"], columns.at.get("group"), columns.at.get(LEVELS), *columns.laws}
    for i, cell in enumerate(row.cells):
        if i in own or not (said := law_mentioned(cell)):
            continue
        unit = family_named(cell) not in SALIBS and columns.headings[i].lower().startswith("unit")
        if said != dist and not unit and cell != columns.cell(row, "name"):
            raise ValueError(
                f"{cell[:60]!r} stands in the column {columns.headings[i]!r}; name its law under "
                "'dist'"
            )


def _levels(row: Row, columns: Columns, law: Law) -> Bounds:
    cell = columns.cell(row, LEVELS)
    if is_blank(cell):
        raise ValueError(
            f"{law.word!r} needs a column 'levels', with a list such as clay|sand|loam"
        )
    heading, items = columns.headings[columns.at[LEVELS]], items_of(cell)
    bounded = not all(is_blank(columns.cell(row, end)) for end in ("lower", "upper"))
    if law.family not in (None, LEVELS, "integer") or bounded:
        other = "bounds" if bounded else f"the law {law.word!r}"
        raise ValueError(f"it has both {other} and {cell[:40]!r} under {heading!r}; clear one")
    pair = len(items) == 2 and all(map(is_number, items)) and may_be_range(heading)
    if law.family != LEVELS and (len(items) == 1 or pair):
        raise ValueError(
            f"{cell[:40]!r} under {heading!r} may be no list of levels. If it is, write 'levels' "
            "under 'dist'; a range goes under 'min' and 'max'"
        )
    weights = (columns.cell(row, role) for role in ("weights", "probability"))
    return stated_levels(items, next((items_of(c) for c in weights if not is_blank(c)), []))


def _numbers(row: Row, columns: Columns, law: Law, mark: str | None, used: set[str]) -> Reading:
    values, relative, faults = {}, set(columns.relative), {}
    for role, i in columns.numbers.items():
        if not is_blank(cell := row.cells[i]):
            if role in SPREADS or role == "probability":
                relative |= {role} if cell.endswith("%") else set()
                cell = bare_number(cell)
            try:
                values[role] = to_number(cell, mark)
            except ValueError as error:  # it counts only if the law takes this column
                values[role], faults[role] = 0.0, error
    _check_factors(row, columns, law, values, used)
    others = [row.cells[i] for i in columns.others if not is_blank(row.cells[i])]
    if values and FAMILIES[law.family or "unif"].sizes == (2,):
        others = []
    mu = "mean" in values and _MU.search(columns.headings[columns.at["mean"]]) is not None
    stated = Quantities(values, relative & values.keys(), [to_number(c, mark) for c in others], mu)
    try:
        reading = read_law(law, stated)
    finally:
        # A faulty cell is the cause, whatever the law made of its stand-in.
        if fault := next((faults[role] for role in faults if role in stated.used), None):
            raise fault
    used |= stated.used
    return reading


def _check_factors(
    row: Row, columns: Columns, law: Law, values: dict[str, float], used: set[str]
) -> None:
    """Refuse numbers that would change the input, and drop PEST's scale of 1 and offset of 0."""
    lawless = not (law.family or law.fixed)
    factors = {"offset": 0} | ({"scale": 1} if lawless or "offset" in values else {})
    for role, neutral in factors.items():
        if values.get(role) == neutral and (role == "offset" or law.family in (None, "unif")):
            del values[role]
            used.add(role)
    if "offset" in values or ("scale" in values and "offset" in used and not law.family):
        raise ValueError("a scale and an offset are not applied; apply them to its numbers")
    step = values.pop("step", 0)
    if step and not law.fixed and (step, law.family) != (1, "integer"):
        at = columns.at["step"]
        raise ValueError(
            f"{row.cells[at][:40]!r} under {columns.headings[at]!r} may state a grid of values. "
            "For one, use the law 'integer' or a column 'levels'; otherwise remove this column"
        )
    if not (lawless and values):
        return
    stray = [columns.at[role] for role in _OF_A_LAW if role in values]
    stray += [i for i in columns.doubted if not is_blank(row.cells[i])]
    if stray:
        raise ValueError(
            f"{row.cells[stray[0]][:40]!r} under {columns.headings[stray[0]]!r} may state a law; "
            "name the law in a column 'dist', or remove this column"
        )


def _report_unread(
    path: FilePath,
    header: Row,
    roles: list[str | None],
    rows: list[Row],
    read: set[int],
    in_order: list[int],
) -> None:
    warn_of_guess(path, header, [i for i in in_order if roles[i] is None])
    for i, heading in enumerate(header.cells):
        if i not in read and i not in in_order and heading and any(row.cells[i] for row in rows):
            advice = "" if roles[i] else f" Its heading is not understood; it may be {KNOWN}."
            warn(path, header.line, f"the column {heading!r} is ignored.{advice}")
