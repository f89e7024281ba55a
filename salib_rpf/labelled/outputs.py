"""Which columns of a table are outputs, and which output each one is."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..backend.core.arrays import Floats, Ints
from ..backend.core.estimate import RPFWarning
from ..files.numbers import is_number
from .echo import copied_inputs, echoed_block, is_copy, spread_rows
from .headings import against_position, count_up, is_remark, listed, match, resemble
from .rows import label_columns, numbers_the_runs
from .table import Labelled

NUMBERS, INPUT, EMPTY, TEXT = "numbers the runs", "is an input", "is empty", "holds text"


@dataclass(frozen=True, eq=False)
class Outputs:
    """``values`` has a row for each run and a column for each output, under ``headings``."""

    values: Floats
    headings: tuple[str, ...] | None = None

    @property
    def names(self) -> tuple[str, ...] | None:
        """The headings, if they are distinct words and not just the columns' numbers."""
        headings = self.headings or ()
        named = all(headings) and len(set(headings)) == len(headings)
        return headings if named and not all(map(is_number, headings)) else None


@dataclass(frozen=True)
class Beside:
    """The inputs of a table's rows: their ``names``, and their values ``at`` some of its rows.

    Those are NaN where they are not known.
    """

    names: Sequence[str]
    at: Callable[[Ints], Floats]


def no_outputs(table: Labelled, inputs: Beside, declared: Sequence[str] = ()) -> dict[int, str]:
    """The columns that are no outputs, each with the reason. A ``declared`` output stays one."""
    header, values = table.header, table.values
    named = {} if header is None else match(header, inputs.names).columns
    kept = (
        set()
        if header is None
        else set(match(header, declared, set(named.values())).columns.values())
    )
    reasons = dict.fromkeys(table.labels, TEXT)
    if named:
        rows = spread_rows(len(values))
        X, exact = inputs.at(rows), set(declared)
        for k, column in named.items():
            if (header or ())[column] in exact:
                kept.add(column)
            elif column in table.labels or is_copy(
                values[rows, column], X[:, k], any_units=table.filed
            ):
                reasons[column] = INPUT
    if table.filed and table.width > 1 and len(named) < len(inputs.names):
        reasons |= dict.fromkeys(_echoes(values, inputs), INPUT)
    if header is not None and table.width - len(reasons) > 1:
        rows = spread_rows(len(values))
        copies = copied_inputs(values[rows], inputs.at(rows)).items()
        reasons |= {i: INPUT for i, k in copies if resemble(header[i], inputs.names[k])}
    for column in label_columns(table, {*named.values(), *kept}):
        reasons[column] = NUMBERS
    if table.width > 1 and (table.filed or header is not None):
        for column in np.flatnonzero(values[0] == np.floor(values[0])).tolist():
            if column not in reasons and numbers_the_runs(values[:, column]):
                reasons[column] = NUMBERS
    remarks = [
        i for i, heading in enumerate(header or ()) if i not in reasons and is_remark(heading)
    ]
    reasons |= {i: EMPTY for i in remarks if np.isnan(values[:, i]).all()}
    if len({*reasons, *table.blank}) < table.width:  # Or else all of these runs failed.
        reasons = dict.fromkeys(table.blank, EMPTY) | reasons
    return {i: reason for i, reason in reasons.items() if i not in kept or reason == TEXT}


def _echoes(values: Floats, inputs: Beside) -> Sequence[int]:
    """The columns that repeat the inputs under other headings or none, if all inputs are there."""
    count = len(inputs.names)
    if values.shape[1] < count:
        return ()
    if block := echoed_block(values, count, inputs.at):
        return block
    rows = spread_rows(len(values))
    copies = copied_inputs(values[rows], inputs.at(rows))
    return list(copies) if len(copies) >= count else ()


def chosen_columns(table: Labelled, chosen: Sequence[str], reasons: dict[int, str]) -> list[int]:
    """The columns that the user names, by heading or by number."""
    header = table.header or ()
    names = [
        name for entry in chosen for name in ([entry] if entry in header else entry.split(","))
    ]
    columns = []
    for name in map(str.strip, names):
        found = match(header, [name])
        loosely = name not in header and found.columns and not found.rivals and not is_number(name)
        try:
            column = table.column(header[found.columns[0]] if loosely else name)
        except ValueError as error:
            raise table.refusal(str(error)) from None
        # A count may rise from run to run, where the runs have been sorted by it.
        counted = not is_number(name) and column not in label_columns(table)
        if reasons.get(column) == INPUT or (reasons.get(column) == NUMBERS and not counted):
            raise no_output(table, column, reasons, "Choose the output by its heading or number.")
        columns.append(column)
    return list(dict.fromkeys(columns))


def no_output(table: Labelled, column: int, reasons: dict[int, str], remedy: str) -> ValueError:
    inputs = [i for i, reason in reasons.items() if reason == INPUT]
    if table.header is None and column in inputs:
        cause = (
            f"columns {listed([*map(str, sorted(inputs))])} repeat the inputs, so column {column}"
        )
    else:
        cause = f"{table.heading(column)} {reasons[column]}, so it"
    return table.refusal(f"{cause} is no output. {remedy}")


def other_columns(
    table: Labelled, reasons: dict[int, str], *, quietly: bool = False, used: int | None = None
) -> Outputs:
    """The columns against which there is no reason, with a note of those that might be missed.

    The column ``used`` has served otherwise, and is not missed.
    """
    columns = [i for i in range(table.width) if i not in reasons]
    for column, reason in reasons.items():
        words = table.labels.get(column, ())
        if reason == TEXT and not table.filed and any(map(is_number, words)):
            word = next(word for word in words if not is_number(word))
            if word and not is_remark((table.header or [""] * table.width)[column]):
                raise table.refusal(
                    f"{table.heading(column)} must hold real numbers, but has {word[:40]!r}. "
                    "Write NaN for a run that failed."
                )
    if not columns:
        causes = [f"{table.heading(i)} {reason}" for i, reason in sorted(reasons.items())[-3:]]
        raise table.refusal(
            f"it has no outputs, which must be real numbers: {'...; ' * (table.width > 3)}"
            f"{'; '.join(causes)}."
        )
    if not quietly:
        table.note_text(table.source, [i for i, why in reasons.items() if why == TEXT], columns)
        for column, reason in reasons.items():
            heading = table.header[column] if table.header else ""
            usual = (
                is_remark(heading) or column in label_columns(table)
                if reason in (EMPTY, NUMBERS)
                else True
            )
            if not usual and column != used:
                table.note(f"{table.heading(column)} {reason}, and is skipped.")
    return of_columns(table, columns)


def of_columns(table: Labelled, columns: list[int]) -> Outputs:
    values = table.values if columns == list(range(table.width)) else table.values[:, columns]
    return Outputs(values, table.header and tuple(table.header[i] for i in columns))


def declared_columns(table: Labelled, names: Sequence[str] | None) -> list[int] | None:
    """The column of each of these outputs, if the headings leave no doubt of any."""
    if not names or table.header is None or (count_up(table.header) and table.width != len(names)):
        return None
    found = match(table.header, names)
    if (
        len(found.columns) < len(names)
        or found.rivals
        or table.labels.keys() & found.columns.values()
    ):
        return None
    return [found.columns[k] for k in range(len(names))]


def in_order(
    outputs: Outputs, names: Sequence[str] | None, source: str, *, strictly: bool = False
) -> Outputs:
    """These outputs in the order of ``names``, which the problem or earlier runs have given.

    Other headings are taken by position, but not ``strictly``. Another number of outputs is left
    for the caller to judge, unless ``strictly``.
    """
    headings, count = outputs.headings, outputs.values.shape[1]
    if not names or headings is None or not any(headings) or count == len(names) == 1:
        return outputs
    found = match(headings, names)
    if len(found.columns) == len(names) == count:
        return Outputs(outputs.values[:, [found.columns[k] for k in range(count)]], tuple(names))
    unnamed = outputs.names is None or count_up(headings)
    if count != len(names) and (unnamed or not strictly):
        return outputs
    both = f"{source}: its outputs are {listed(headings)}, but those expected are {listed(names)}"
    fault = against_position(headings, names) if count == len(names) else None
    if fault or (strictly and not unnamed):
        raise ValueError(f"{both}{f', and {fault}' * bool(fault)}. Use the same names for both.")
    if not (unnamed or count_up(names)):
        warnings.warn(f"{both}, so they are taken in their order.", RPFWarning, stacklevel=2)
    return Outputs(outputs.values, tuple(names))
