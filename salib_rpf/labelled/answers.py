"""The outputs of runs that a study handed out: what a model returns, and what a user tells."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..backend.core.arrays import Floats, Ints
from ..backend.core.outputs import as_outputs
from ..inputs.problem import Problem
from .echo import is_copy, repeats_inputs
from .headings import match, plain
from .inputs import input_numbers
from .outputs import (
    INPUT,
    NUMBERS,
    Beside,
    Outputs,
    chosen_columns,
    declared_columns,
    in_order,
    no_outputs,
    of_columns,
    other_columns,
)
from .rows import Key, rows_of
from .table import Labelled, as_table

_RESULT = "Y"
_SINGLE_PRECISION = 1e-6


def returned_outputs(
    value: Any,
    X: Floats,
    inputs: Sequence[str],
    known: Sequence[str] | None,
    *,
    first_run: int,
    one_run: bool = False,
) -> Outputs:
    """What a model gave for the rows ``X``. ``known`` names its outputs, where that is settled.

    With ``one_run`` the model took a single row, so a list of numbers is that run's outputs.
    """
    table = as_table(_RESULT, value, one_run=one_run, first_run=first_run)
    if table is None:
        if len(X) == 1 and np.ndim(value) <= one_run:  # Models that squeeze their result, too.
            value = np.asanyarray(value).reshape(1, -1)
        return Outputs(as_outputs(value, len(X)))
    as_outputs(table.values, len(X))  # which refuses another number of rows
    _refuse_other_order(table)
    if (columns := declared_columns(table, known)) is not None:
        outputs = of_columns(table, columns)
    else:
        reasons = no_outputs(table, Beside(inputs, X.__getitem__), known or ())
        # A state may be named after its initial value, and stay near it in these few runs.
        for k, column in match(table.header or (), inputs).columns.items():
            same = np.allclose(table.values[:, column], X[:, k], _SINGLE_PRECISION, 0)
            if (
                reasons.get(column) == INPUT
                and column not in table.labels
                and (not same or table.width == 1)
            ):
                del reasons[column]
        outputs = other_columns(table, reasons, quietly=True)
    return outputs


def _refuse_other_order(table: Labelled) -> None:
    """Its rows may have been sorted out of the order of ``X``, or into it."""
    if table.index is None or (key := Key("", table.index)).default:
        return
    if key.places.keys() == set(map(str, range(len(table.values)))):
        raise table.refusal(
            "its rows are numbered as those of X, but in another order. Return it with "
            "sort_index(), or with reset_index(drop=True) if its rows do follow those of X."
        )


def told_outputs(
    Y: Any,
    runs: Any,
    problem: Problem,
    known: Sequence[str] | None,
    *,
    check_runs: Callable[[Any], Ints],
    inputs_of: Callable[[Ints], Floats],
    in_a_batch: bool = False,
    chosen: Sequence[str] | None = None,
) -> tuple[Ints, Outputs]:
    """The run numbers and the outputs that are told. ``runs`` is None for a file, which has them.

    ``known`` names the study's outputs, if it has names yet, and ``chosen`` the columns to take.
    ``in_a_batch`` says that ``runs`` are a batch's, whose rows a frame may have numbered from 0.
    """
    one_run = runs is not None and np.ndim(runs) == 0
    numbers = None if runs is None and isinstance(Y, Labelled) else check_runs(runs)
    first_run = int(numbers[0]) if numbers is not None and len(numbers) else 0
    table = as_table(_RESULT, Y, problem, one_run=one_run, first_run=first_run)
    if table is None:
        assert numbers is not None
        if one_run and np.ndim(Y) < 2:
            Y = np.asanyarray(Y).reshape(1, -1)
        empty = len(numbers) == 0 and np.size(Y) == 0
        return numbers, Outputs(np.empty((0, 0)) if empty else as_outputs(Y, len(numbers)))

    at = _run_column(table, problem, required=numbers is None)
    if at is not None:
        try:
            stated = check_runs(table.values[:, at])
        except ValueError as error:
            raise table.refusal(str(error)) from None
        if numbers is not None and len(stray := np.setdiff1d(stated, numbers)):
            raise table.refusal(f"{table.heading(at)} has run {stray[0]}, which is not being told.")
        numbers = stated
        table = replace(
            table, header=table.header and (*table.header[:at], "#run", *table.header[at + 1 :])
        )
    assert numbers is not None
    if at is None:
        numbers = _by_index(table, numbers, getattr(runs, "iloc", None) and runs.index, in_a_batch)
        if len(numbers) == 0 == len(table.values):
            return numbers, Outputs(np.empty((0, 0)))
        as_outputs(table.values, len(numbers))  # which refuses another number of rows
    told = numbers
    beside = Beside(problem.names, lambda rows: inputs_of(told[rows]))
    reasons = no_outputs(table, beside, known or ())
    if at is not None:
        reasons[at] = NUMBERS
    reasons |= dict.fromkeys(_checked_inputs(table, problem, beside, reasons, known, at), INPUT)
    if chosen is not None:
        outputs = of_columns(table, chosen_columns(table, chosen, reasons))
    elif (columns := declared_columns(table, problem.outputs)) is not None and at not in columns:
        outputs = of_columns(table, columns)
    else:
        if not table.filed and table.width == 1 and reasons == {0: INPUT}:
            reasons = {}  # A lone column was picked on purpose.
        outputs = other_columns(table, reasons, used=at)
    strictly = table.filed or problem.outputs is None
    return told, in_order(outputs, known, table.source, strictly=strictly)


def _run_column(table: Labelled, problem: Problem, *, required: bool) -> int | None:
    if table.header is None:
        at = 0 if required else None
    else:
        columns = [i for i, heading in enumerate(table.header) if plain(heading) == "run"]
        named = (
            "run" in map(plain, (*problem.names, *(problem.outputs or ()))) if columns else False
        )
        at = columns[0] if len(columns) > (named and not required) else None
    if at is None and required:
        raise table.refusal("no column is headed 'run'. Copy it from the file that `ask` wrote.")
    if at in table.labels:
        raise table.refusal("its column of run numbers holds text.")
    return at


def _by_index(table: Labelled, runs: Ints, own_index: Any, in_a_batch: bool) -> Ints:
    """The run of each row, where the index has the runs' numbers, or their places in a batch."""
    if table.index is None:
        return runs
    key = Key(plain(table.index_name), table.index)
    labels = [] if own_index is None else [Key("", own_index).labels]
    labels += [[*map(str, runs.tolist())], *[[*map(str, range(len(runs)))]] * in_a_batch]
    if key.default or not key.distinct:
        return runs
    for rank, each in enumerate(labels):
        if key.labels == each:
            return runs
        if len(set(each)) == len(each) and key.places.keys() <= set(each):
            found: Ints = runs[rows_of(key.labels, Key("", each))]
            certain = key.name or (own_index is not None and rank == 0) or each[0] != "0"
            if not certain and (np.diff(found) < 0).any():
                table.note(
                    "its index is out of order, and is taken to say which run each row is. To "
                    "take the rows as they stand, tell an array, with replace=True."
                )
            return found
    if key.name == "run":
        raise table.refusal("its index has other runs than those that are being told.")
    return runs


def _checked_inputs(
    table: Labelled,
    problem: Problem,
    beside: Beside,
    reasons: dict[int, str],
    known: Sequence[str] | None,
    at: int | None,
) -> list[int]:
    """The columns that are headed as inputs, once their values have borne out the run numbers."""
    header, outputs = table.header or (), set(known or ())
    found = match(header, problem.names, () if at is None else {at}).columns
    if not (named := {k: i for k, i in found.items() if header[i] not in outputs}):
        return []
    given = np.column_stack([input_numbers(table, i, problem, k) for k, i in named.items()])
    if repeats_inputs(given, lambda rows: beside.at(rows)[:, list(named)]):
        return list(named.values())
    if table.filed:
        wrong = [i for k, i in named.items() if header[i] == problem.names[k]]
        wrong = [i for i in wrong if i not in reasons or i in table.labels]
    else:  # In memory outputs may bear the inputs' names, but are then no inputs of other rows.
        k, column = next(iter(named.items()))
        x = np.concatenate([beside.at(np.array([row]))[:, k] for row in range(len(given))])
        wrong = [column] * (
            not is_copy(given[:, 0], x) and is_copy(np.sort(given[:, 0]), np.sort(x))
        )
    if not wrong:
        return []
    if table.filed and len(named) < len(problem.names):
        raise table.refusal(
            f"{table.heading(wrong[0])} is one of the inputs, but does not have its values in "
            "these runs. Check the run numbers, or give an output a name of its own."
        )
    raise table.refusal(
        "its inputs are not those of its run numbers. It belongs to another study, its columns "
        "were sorted apart, or the inputs were rounded and should be left out."
    )
