"""The inputs in a table, in the problem's order and as the numbers that the model takes."""

from collections.abc import Sequence

import numpy as np

from ..backend.core.arrays import Floats
from ..files.numbers import is_number
from ..files.tables import unescaped
from ..inputs.problem import Problem
from .headings import against_position, count_up, listed, match, names_in
from .rows import label_columns
from .table import Labelled

NO_LEVEL = -1.0


def input_columns(table: Labelled, names: Sequence[str]) -> list[int]:
    """The column of each input: by its heading, or else by a position that no heading denies."""
    header = table.header
    _refuse_transposed(table, names)
    if header is None:
        _refuse_title(table, names)
        return list(range(table.width))
    found = match(header, names)
    if len(found.columns) == len(names):
        for k, rival in found.rivals.items():
            one, other = table.values[:, [found.columns[k], rival]].T
            if not np.array_equal(one, other, equal_nan=True):
                raise table.refusal(
                    f"the input {names[k]!r} could be the column {header[found.columns[k]]!r} or "
                    f"a later one, {header[rival]!r}. Remove one, or use the problem's own names."
                )
        columns = [found.columns[k] for k in range(len(names))]
        _refuse_default_names(table, names, columns)
        return columns
    labels = (
        set(label_columns(table, set(found.columns.values()))) if table.width > len(names) else ()
    )
    columns = [i for i in range(table.width) if i not in labels]
    headings = [header[i] for i in columns]
    missing = [name for k, name in enumerate(names) if k not in found.columns]
    fault = f"it has {len(columns):,} columns for {len(names):,} inputs"
    if len(columns) != len(names) or (fault := against_position(headings, names) or ""):
        taken = set(found.columns.values())
        others = [header[i] for i in columns if i not in taken]
        raise table.refusal(
            f"no column is headed {listed(missing)}, and the columns cannot be taken in their "
            f"order, since {fault}. Head each input's column by its name in the problem"
            + (f"; the other headings are {listed(others)}." if others else ".")
        )
    if any(headings) and not (count_up(headings) or count_up(names)):
        table.note(
            f"no column is headed {listed(missing)}, so the columns are taken in the problem's "
            f"order: {header[columns[names.index(missing[0])]]!r} as {missing[0]!r}, for one."
        )
    return columns


def _refuse_transposed(table: Labelled, names: Sequence[str]) -> None:
    if (
        table.index is None
        or len(table.values) != len(names)
        or match(table.header or (), names).columns
    ):
        return
    rows = [label for label in table.index if isinstance(label, str)]
    if len(match(rows, names).columns) == len(names):
        raise table.refusal(
            "its rows are labelled by the inputs. Transpose it, so that each row is a run."
        )


def _refuse_title(table: Labelled, names: Sequence[str]) -> None:
    """A line above the numbers may list the inputs without being fit for a header."""
    for line in table.above:
        named = names_in(line, names)
        if named != sorted(named) and 2 * len(named) > len(names):
            raise table.refusal(
                f"the line {line[:60]!r} names the inputs in another order than the problem's, but "
                "is no header. Give it one heading for each column, and nothing else."
            )


def _refuse_default_names(table: Labelled, names: Sequence[str], columns: list[int]) -> None:
    """In OpenTURNS' ``X0, X1, X2``, the inputs ``x1, x2`` may be the first two or the last."""
    header = table.header or ()
    if header[columns[0]] != names[0] and columns[0] == 1 and count_up(header) and count_up(names):
        raise table.refusal(
            f"its headings only number the columns, so {names[0]!r} could be {header[0]!r} or "
            f"{header[1]!r}. Head each input's column by its name in the problem."
        )


def input_values(
    table: Labelled, columns: list[int], problem: Problem | None, *, for_study: bool
) -> tuple[Floats, dict[int, tuple[str, ...]]]:
    """The inputs; and for each one that has words but no levels, those that 0, 1, ... stand for.

    A study cannot draw such an input. ``for_study``, a level that the problem lacks becomes
    `NO_LEVEL`, which lies outside the input's range.
    """
    if problem is not None and len(columns) != len(problem.names):
        return table.values, {}  # Its shape is refused.
    worded = {k for k, at in enumerate(columns) if at in table.labels} if table.labels else set()
    worded |= set(() if problem is None else problem.levels)
    if not worded and columns == list(range(table.width)):
        return table.values, {}
    X, categories = table.values.take(columns, axis=1), {}
    for k in sorted(worded):
        if for_study or (problem is not None and problem.takes_words(k)):
            assert problem is not None
            X[:, k] = input_numbers(table, columns[k], problem, k, lenient=for_study)
        else:
            X[:, k], categories[k] = _categories(table, columns[k])
    return X, categories


def input_numbers(
    table: Labelled, column: int, problem: Problem, k: int, *, lenient: bool = False
) -> Floats:
    """One column, as the values of the problem's input ``k``."""
    values, words = table.values[:, column], table.labels.get(column)
    if words is None:
        levels = problem.levels.get(k)
        if levels is None or levels.numeric or not np.isfinite(values).all():
            return values
        # Numbers are the names of levels if all can be, and otherwise their positions.
        distinct, codes = np.unique(values, return_inverse=True)
        words = [f"{value:.15g}" for value in distinct]
        if not (table.header and set(words) <= set(levels.names)):
            if not lenient and len(stray := np.setdiff1d(distinct, levels.values)):
                raise table.refusal(
                    f"{table.heading(column)} has {stray[0]:g}, but the levels {levels} of "
                    f"{problem.names[k]!r} are numbered from 0 to {len(levels.names) - 1}."
                )
            return values
    else:
        codes = values.astype(np.intp)
        if not problem.takes_words(k):
            raise _words_among_numbers(table, column)
    numbers, faults, used = np.full(len(words), np.nan), [], np.unique(codes).tolist()
    for code in (code for code in used if words[code]):
        try:
            numbers[code] = problem.number_of(k, unescaped(words[code]))
        except ValueError as error:
            numbers[code] = NO_LEVEL
            faults.append(error)
    if faults and (not lenient or len(faults) == len(used)):
        raise table.refusal(f"{faults[0]}.")
    return numbers[codes]


def _categories(table: Labelled, column: int) -> tuple[Floats, tuple[str, ...]]:
    words = table.labels[column]
    if any(map(is_number, words)):
        raise _words_among_numbers(table, column)
    # A file's words are numbered as they come, which would depend on the order of its rows.
    order = tuple(filter(None, sorted(words) if table.filed else words))
    number = {word: float(i) for i, word in enumerate(order)}
    numbers = np.array([number.get(word, np.nan) for word in words])
    return numbers[table.values[:, column].astype(np.intp)], order


def _words_among_numbers(table: Labelled, column: int) -> ValueError:
    word = next((word for word in table.labels[column] if word and not is_number(word)), "")
    return table.refusal(
        f"{table.heading(column)} must hold real numbers, as its input has no levels, but it has "
        f"{word[:40]!r}."
    )
