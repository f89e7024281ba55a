"""Runs that exist: their inputs and outputs, from two tables or from one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..backend.core.arrays import Floats, Ints
from ..backend.core.outputs import as_inputs, as_outputs
from ..inputs.problem import Problem
from .echo import copied_inputs, is_copy, spread_rows
from .headings import listed, match
from .inputs import input_columns, input_values
from .outputs import (
    INPUT,
    NUMBERS,
    Beside,
    Outputs,
    chosen_columns,
    declared_columns,
    in_order,
    no_output,
    no_outputs,
    of_columns,
    other_columns,
)
from .rows import ABSENT, at_rows, join, keys_of, label_columns
from .table import Labelled, as_table

_CHOOSE = "Choose the output with -c."


@dataclass(frozen=True, eq=False)
class RunTable:
    """``X`` has the inputs in the problem's order, and ``headings`` is what its table called them.

    ``outputs`` has the same rows, with NaN for a run that its table lacks. ``categories`` has the
    words that an input's values stand for, where no levels are declared.
    """

    X: Floats
    headings: tuple[str, ...] | None
    outputs: Outputs
    categories: dict[int, tuple[str, ...]]


def read_runs(
    X: Any,
    Y: Any,
    problem: Problem | None,
    *,
    for_study: bool = False,
    single: bool = False,
    column: str | None = None,
) -> RunTable:
    """Match the columns of ``X`` and ``Y`` with the problem's names, and join their rows.

    Without a problem, each column of ``X`` that does not label the runs is an input. `input_values`
    explains ``for_study``. ``single`` asks for one output: the ``column`` of that
    heading or number, or else the one that can be meant.
    """
    left = as_table("X", X, problem)
    right = left if Y is X else as_table("Y", Y, problem)
    taken: list[int] = []
    headings = None
    categories: dict[int, tuple[str, ...]] = {}
    if left is None:
        inputs = as_inputs(X, None if problem is None else len(problem.names))
    else:
        if problem is not None:
            taken = input_columns(left, problem.names)
        else:
            taken = sorted({*range(left.width)} - {*label_columns(left)})
        headings = left.header and tuple(left.header[i] for i in taken)
        inputs, categories = input_values(left, taken, problem, for_study=for_study)
        inputs = as_inputs(inputs, None if problem is None else len(problem.names))
    if right is None:
        return RunTable(inputs, headings, Outputs(as_outputs(Y, len(inputs))), categories)

    names = (headings or ()) if problem is None else problem.names
    declared = None if problem is None else problem.outputs
    rows = _rows(left, taken, right, [*names, *(declared or ())])
    if rows is None and len(right.values) != len(inputs):
        as_outputs(right.values, len(inputs))  # which refuses them
    beside = Beside(names or [""] * inputs.shape[1], lambda at: _beside(inputs, rows, right, at))
    reasons = no_outputs(right, beside, declared or ())
    if left is right:
        reasons |= dict.fromkeys(taken, INPUT)
    _refuse_other_order(right, reasons, inputs, names, "X" if left is None else left.source)
    if single:
        outputs = of_columns(right, [_single(right, column, reasons, beside, declared)])
    else:
        outputs = _all(right, reasons, declared)
    values = as_outputs(at_rows(outputs.values, rows), len(inputs))
    return RunTable(inputs, headings, Outputs(values, outputs.headings), categories)


def _rows(
    left: Labelled | None, taken: list[int], right: Labelled, names: list[str]
) -> Ints | None:
    if left is right:
        return None
    known = set(names)
    named = {i for i, heading in enumerate(right.header or ()) if heading in known}
    theirs = label_columns(right, named)
    ours = [] if left is None else label_columns(left, set(taken))
    if left is not None and left.header and right.header:
        # A column of both tables that is no input, and differs in each row, labels them too.
        spare = {left.header[i]: i for i in {*range(left.width)} - {*taken, *ours}}
        for i, heading in enumerate(right.header):
            if heading in spare and i not in named and _tells_apart(left, spare[heading], right, i):
                ours.append(spare[heading])
                theirs.append(i)
    return join(keys_of(left, ours), keys_of(right, theirs), right, left.source if left else "X")


def _tells_apart(left: Labelled, i: int, right: Labelled, j: int) -> bool:
    return all(
        len(np.unique(table.values[:, at])) == len(table.values)
        and (at in table.labels or not (table.values[:, at] % 1).any())
        for table, at in ((left, i), (right, j))
    )


def _beside(inputs: Floats, rows: Ints | None, table: Labelled, at: Ints) -> Floats:
    """The inputs of these rows of the table of outputs."""
    if rows is None:
        return inputs[at]
    run_of = np.full(len(table.values), ABSENT)
    run_of[rows[rows != ABSENT]] = np.flatnonzero(rows != ABSENT)
    return at_rows(inputs, run_of[at])


def _refuse_other_order(
    table: Labelled, reasons: dict[int, str], inputs: Floats, names: Sequence[str], other: str
) -> None:
    """An input among the outputs shows where their rows are not those of ``X``."""
    if table.header is None or len(table.values) != len(inputs):
        return
    for k, column in match(table.header, names).columns.items():
        given, x = table.values[:, column], inputs[:, k]
        # An output may be named after an input, and lie close to it in every run.
        apart = column not in reasons and np.abs(given - x).max() > np.ptp(x) / 2
        if apart and is_copy(np.sort(given), np.sort(x)):
            raise table.refusal(
                f"{table.heading(column)} has the values of that input in {other}, but in another "
                "order of rows. Give this one table for both, or label the runs."
            )


def _all(table: Labelled, reasons: dict[int, str], declared: Sequence[str] | None) -> Outputs:
    columns = declared_columns(table, declared)
    if columns is not None and reasons.keys().isdisjoint(columns):
        return of_columns(table, columns)
    if table.header is None:  # Which of its columns are meant is then a guess.
        for column in (i for i, reason in sorted(reasons.items()) if reason in (INPUT, NUMBERS)):
            raise no_output(table, column, reasons, "Give the file a header, or the outputs alone.")
    if not table.filed and table.width == 1 and reasons == {0: INPUT} and not table.labels:
        reasons = {}  # A lone column was picked on purpose.
    return in_order(other_columns(table, reasons), declared, table.source)


def _single(
    table: Labelled,
    name: str | None,
    reasons: dict[int, str],
    inputs: Beside,
    declared: Sequence[str] | None,
) -> int:
    if name is not None:
        columns = chosen_columns(table, [name], reasons)
        if len(columns) > 1:
            raise table.refusal(f"{name!r} names {len(columns)} outputs, and one is analysed.")
        return columns[0]
    if (stated := declared_columns(table, declared)) is not None:
        return stated[0]
    if table.width > 1:
        rows = spread_rows(len(table.values))
        copies = copied_inputs(table.values[rows], inputs.at(rows))
        reasons = dict.fromkeys(copies, INPUT) | reasons
    # SALib takes the first column. What pandas puts before it does not count.
    index = table.header is not None and table.header[0] in ("", "Unnamed: 0") and 0 in reasons
    first = next((i for i in range(index, table.width) if i not in table.labels), 0)
    if table.header is None and reasons.get(first) in (INPUT, NUMBERS):
        raise no_output(table, first, reasons, _CHOOSE)
    headings = other_columns(table, reasons).headings
    columns = [i for i in range(table.width) if i not in reasons]
    if headings is not None and len(columns) > 1:
        if first != columns[0] or INPUT in reasons.values():
            raise table.refusal(f"the output could be any of {listed(headings)}. {_CHOOSE}")
        table.note(f"{headings[0]!r} is analysed, as the first of {listed(headings)}. {_CHOOSE}")
    return columns[0]
