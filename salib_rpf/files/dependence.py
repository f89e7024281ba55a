"""Files that say how a problem's inputs depend on each other: rank correlations, or an ensemble."""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any
from unicodedata import normalize

from ..backend.core.arrays import Floats
from ..backend.core.estimate import RPFWarning
from ..inputs.correlation import CORRELATION, correlations_from
from ..inputs.ensemble import ENSEMBLE, ensemble_from
from .numbers import decimal_mark, is_number, to_number
from .tables import read_table, unescaped
from .text import FilePath, Row, check_size, choose_delimiter, read_lines, refusal, split

_MAX_BYTES = 2**28
_LAYOUT_LINES = 50
_OTHER_KINDS = re.compile(r"pearson|kendall|covarian", re.IGNORECASE)
_FORMS = "a line 'name, name, value' for each pair, or a matrix under a line of the inputs' names"


def with_dependence(
    problem: Mapping[str, Any],
    correlation: FilePath | None,
    ensemble: FilePath | None,
    encoding: str | None,
) -> dict[str, Any]:
    """``problem`` may be empty, if all inputs come from the ensemble."""
    problem = dict(problem)
    for key, path in ((CORRELATION, correlation), (ENSEMBLE, ensemble)):
        if path is not None and key in problem:
            raise ValueError(f"{path}: the parameter file states {key!r} already")
    if ensemble is not None:
        problem[ENSEMBLE] = read_ensemble(ensemble, problem.get("names"), encoding)
        problem.setdefault("names", [*problem[ENSEMBLE]])
    if correlation is not None:
        problem[CORRELATION] = read_correlations(correlation, problem["names"], encoding)
    return problem


def read_ensemble(
    path: FilePath, names: Sequence[str] | None, encoding: str | None
) -> dict[str, Floats]:
    """The columns that have these ``names``, or else all that hold numbers."""
    table = read_table(path, encoding=encoding, keep_text=True)
    if table.header is None:
        raise ValueError(f"{path}: an ensemble needs a header, with the names of its inputs")
    header = [normalize("NFC", heading) for heading in table.header]
    known = set(names or ())
    wanted = [
        k
        for k, name in enumerate(header)
        if (name in known if known else name and k not in {*table.labels, *table.blank})
    ]
    if not wanted:
        raise ValueError(f"{path}: no column is headed by an input's name; one is {header[0]!r}")
    folded = {name.casefold(): name for name in known - set(header)}
    for k, name in enumerate(header):
        if name.casefold() in folded:
            raise ValueError(
                f"{path}: is the column {name!r} the input {folded[name.casefold()]!r}?"
            )
        if k in wanted and header.count(name) > 1:
            raise ValueError(f"{path}: {header.count(name)} columns are headed {name!r}")
        if k in wanted and k in table.labels:
            raise ValueError(f"{path}: the column {name!r} holds text, and must hold numbers")
    if others := [repr(name) for k, name in enumerate(header) if k not in wanted and name]:
        listed = ", ".join(others[:5]) + f" and {len(others) - 5:,} more" * (len(others) > 5)
        warnings.warn(f"{path}: these columns are no inputs: {listed}.", RPFWarning, stacklevel=2)
    columns = {header[k]: table.values[:, k] for k in wanted}
    try:
        ensemble_from(columns)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return columns


def read_correlations(
    path: FilePath, names: Sequence[str], encoding: str | None
) -> list[tuple[str, str, float]]:
    """Pairs of these inputs with their values, from a list of pairs or a labelled matrix."""
    with open(path, "rb") as stream:
        check_size(path, stream, _MAX_BYTES)
        lines, known = list(read_lines(path, stream, encoding)), set(names)

    def cells(text: str, delimiter: str) -> list[str]:
        return [normalize("NFC", unescaped(cell)) for cell in split(text, delimiter)]

    def fits(text: str, delimiter: str) -> bool:
        found = cells(text, delimiter)
        return sum(cell in known or is_number(cell) for cell in found) > 1 and any(
            cell in known for cell in found
        )

    delimiter = choose_delimiter(lines[:_LAYOUT_LINES], fits)
    rows = [row for line in lines if any((row := Row(line, cells(line.text, delimiter))).cells)]
    mark = decimal_mark((cell for row in rows for cell in row.cells), delimiter)
    start = next((k for k, row in enumerate(rows) if _begins(row.cells, known)), None)
    if start is None:
        raise ValueError(f"{path}: it names no input of the problem; expected {_FORMS}")
    for row in rows[: start + 1]:
        if kind := _OTHER_KINDS.search(" ".join(c for c in row.cells if c not in known)):
            raise refusal(path, row.line, f"it says {kind[0]!r}, but Spearman's ranks are needed")
    filled = {k for row in rows[start:] for k, cell in enumerate(row.cells) if cell}
    rows = [Row(row.line, [c for k, c in enumerate(row.cells) if k in filled]) for row in rows]
    is_matrix = not any(is_number(cell) for cell in rows[start].cells if cell not in known)
    is_matrix &= not any(sum(c in known for c in row.cells) > 1 for row in rows[start + 1 :][:1])
    head = [cell for cell in rows[start].cells if cell]
    head = head[(head[0] not in known) :]
    body, pairs = rows[start + is_matrix :], []
    for number, row in enumerate(body):
        try:
            found = (
                _of_matrix(row.cells, head, number, known)
                if is_matrix
                else _of_pair(row.cells, known)
            )
            if unknown := [name for *pair, _ in found for name in pair if name not in known]:
                raise ValueError(f"{unknown[0]!r} is no input of the problem")
            pairs += [(one, other, to_number(cell, mark)) for one, other, cell in found]
        except ValueError as error:
            raise refusal(path, row.line, error) from None
    if is_matrix and len(body) != len(head):
        raise ValueError(f"{path}: its matrix has {len(head)} columns, but {len(body)} rows")
    try:
        if stated := correlations_from(pairs, names):
            stated.couplings(names)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return pairs


def _begins(cells: Sequence[str], known: set[str]) -> bool:
    """Whether this is no title or heading. A pair of unknown names is none, and is refused."""
    filled = [cell for cell in cells if cell]
    pair = len(filled) == 3 and [*map(is_number, filled)] == [False, False, True]
    return (pair and not filled[2].isdigit()) or not known.isdisjoint(cells)


def _of_pair(cells: Sequence[str], known: set[str]) -> list[tuple[str, str, str]]:
    """In any order. A row's number may come first, and a remark last."""
    numbers = [cell for cell in cells if cell not in known and is_number(cell)]
    numbers = numbers[len(numbers) > 1 and numbers[0] == cells[0] and cells[0].isdigit() :]
    words = [cell for cell in cells if cell in known or (cell and not is_number(cell))]
    if len(words) < 2 or len(numbers) > 1:
        raise ValueError(f"expected {_FORMS}")
    if not numbers:
        raise ValueError(f"it has no number for {words[0]!r} and {words[1]!r}")
    return [(words[0], words[1], numbers[0])]


def _of_matrix(
    cells: Sequence[str], head: Sequence[str], number: int, known: set[str]
) -> list[tuple[str, str, str]]:
    """A row without a name is that of the column with its ``number``. Cells may be empty."""
    first = next(k for k, cell in enumerate(cells) if cell)
    named = cells[first] in known or not is_number(cells[first])
    values = list(cells[first + 1 :] if named else cells)
    if any(values[len(head) :]) or (not named and number >= len(head)):
        raise ValueError(f"the matrix has {len(head)} inputs, and this row does not fit it")
    name = cells[first] if named else head[number]
    return [(name, other, cell) for other, cell in zip(head, values, strict=False) if cell]
