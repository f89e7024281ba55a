"""A result's surrogate as a function of the user's rows."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..backend.core.arrays import Floats
from ..backend.core.estimate import Estimate, RPFWarning
from ..backend.core.limits import require_memory
from ..backend.core.outputs import as_numbers
from ..backend.fit.domain import Domain, RangeWatch
from ..backend.fit.model import FittedModel, Predictor, Unreadable, model_of
from ..backend.fit.packing import MissingClassError
from ..backend.plugins import surrogate_classes
from ..inputs.problem import Problem
from ..labelled import Labelled, as_table, input_columns
from ..labelled.headings import count_up
from ..labelled.inputs import input_values
from ..labelled.table import has_names
from . import summation, wording
from .view import ResultView

_NAMES_SHOWN = 3
_AGAIN = (
    "salib_rpf.study.read_result(checkpoint) fits it to a study's runs, and analyze to any others; "
    "neither runs the model."
)


def models_of(estimates: Sequence[Estimate], again: str = _AGAIN) -> list[FittedModel]:
    """Or else say why there are none. ``again`` tells how to fit them anew."""
    models = [model for model in map(model_of, estimates) if model is not None]
    if len(models) == len(estimates):
        return models
    if isinstance(lost := estimates[0].model, Unreadable):
        raise ValueError(f"The saved surrogate is damaged or newer: {lost.cause}. {again}")
    if (method := estimates[0].method) not in ("study", "given", "joint"):
        raise ValueError(
            f"The method {method!r} fits no surrogate. Studies do, and so do the methods 'given' "
            "and 'joint'."
        )
    if all(estimate.variance == 0 for estimate in estimates):
        raise ValueError("The output could not be analysed, so no surrogate was fitted to it.")
    raise ValueError(f"An earlier salib-rpf saved this result, without its surrogate. {again}")


def result_models(result: ResultView) -> list[FittedModel]:
    if result.outputs == (summation.NAME,) and result.estimates[0].model is None:
        raise ValueError(
            "An aggregate is not an output, so it has no surrogate. Use the result of all outputs, "
            "or result.output(name)."
        )
    return models_of(result.estimates)


def predictor_of(models: Sequence[FittedModel], again: str = _AGAIN) -> Predictor:
    try:
        return Predictor(models, surrogate_classes())
    except MissingClassError as error:
        name = wording.printable(error.foreign.name)
        if error.foreign.values is None:
            cause = f"A plugin's surrogate held a {name}, which is not plain data and was not saved"
        elif ":" in name:
            cause = f"The surrogate needs {name}, which no installed plugin offers. Install that"
        else:
            cause = f"The surrogate is of a newer kind, {name!r}. Upgrade salib-rpf"
        raise ValueError(f"{cause}. To do without: {again}") from None


def predict(result: ResultView, X: Any, *, interval: bool) -> Any:
    predictor = predictor_of(result_models(result))
    names = _column_names(result, predictor.domain)
    rows, single = _rows(X, names, predictor.domain, result.problem)
    n_outputs = len(predictor.models)
    require_memory(
        8.0 * len(rows) * n_outputs * (4 if interval else 1),
        f"Predicting {n_outputs:,} outputs at {len(rows):,} rows",
        "Pass fewer rows at a time.",
    )
    watch = RangeWatch(predictor.domain, predictor.columns)
    require_finite(rows, names)
    watch.see(rows)
    if message := strays_message(watch, names):
        warnings.warn(message, RPFWarning, stacklevel=3)
    read = rows[:, predictor.columns]
    Y = predictor(read)
    part = (0 if single else slice(None), 0 if n_outputs == 1 else slice(None))
    if not interval:
        return Y[part]
    widths = predictor.half_widths(read, Y)
    return (Y - widths)[part], (Y + widths)[part]


def require_finite(rows: Floats, names: Sequence[str] | None) -> None:
    if not (finite := np.isfinite(rows)).all():
        row, column = np.unravel_index(finite.argmin(), rows.shape)
        raise ValueError(
            f"The surrogate needs a number for every input, but {_name(names, int(column))} is "
            f"{rows[row, column]} in row {row} (counted from 0)."
        )


def strays_message(watch: RangeWatch, names: Sequence[str] | None) -> str:
    """Empty if all rows lie where the inputs were studied."""
    counts = watch.strays()
    if not (n_inputs := int(np.count_nonzero(counts))):
        return ""
    worst = np.argsort(-counts, kind="stable")[: min(n_inputs, _NAMES_SHOWN)].tolist()
    parts = []
    for column in worst:
        ends = watch.edges[1:3, column]
        low, high = np.where(np.abs(ends) < 1e-4 * np.ptp(np.nan_to_num(ends / 2)), 0, ends)
        digits = 4 if high - low > 0.01 * abs(high) else 10
        parts.append(
            f"{_name(names, column)} is outside {low:.{digits}g} to {high:.{digits}g} in "
            f"{counts[column]:,} of {wording.count(watch.n_rows, 'row')}"
        )
    if more := n_inputs - len(worst):
        parts.append(f"and so for {wording.count(more, 'more input')}")
    return (
        f"The surrogate is used outside the ranges that were studied: {'; '.join(parts)}. Neither "
        "its predictions nor their intervals hold there. Check them with runs of the model."
    )


def _name(names: Sequence[str] | None, column: int) -> str:
    return f"column {column}" if names is None else repr(names[column])


def _column_names(result: ResultView, domain: Domain) -> Sequence[str] | None:
    """A result of groups that has no problem does not know them."""
    names = result.problem.names if result.problem else result["names"]
    return names if len(names) == domain.n_columns else None


def _rows(
    X: Any, names: Sequence[str] | None, domain: Domain, problem: Problem | None
) -> tuple[Floats, bool]:
    """``X`` with a column for each input, and whether it was a single row."""
    X, single = _as_rows(X, names, domain.n_columns)
    if (table := as_table("X", X, problem)) is None:
        rows = as_numbers("X", X)
    else:
        rows, words = input_values(table, _columns(table, names), problem, for_study=False)
        for column, labels in words.items():
            known = domain.labels.get(column, ())
            rows[:, column] = _renumbered(rows[:, column], labels, known, _name(names, column))
    if rows.ndim != 2 or rows.shape[1] != domain.n_columns:
        raise ValueError(
            f"X must have a column for each of the problem's "
            f"{wording.count(domain.n_columns, 'input')}, those that do not matter too, but its "
            f"shape is {rows.shape}."
        )
    return rows, single


def _as_rows(X: Any, names: Sequence[str] | None, count: int) -> tuple[Any, bool]:
    if isinstance(X, pd.Series) and (count > 1 or (names and names[0] in X.index)):
        return X.to_frame().T.infer_objects(), True
    if isinstance(X, Mapping):
        return X, all(np.ndim(value) == 0 for value in X.values())
    if has_names(X) and not isinstance(X, pd.Series):
        return X, np.ndim(X) == (0 if isinstance(X, np.ndarray | np.void) else 1)
    if isinstance(X, list | tuple) and X and has_names(X[0]):
        return X, False
    try:
        cells = as_numbers("X", X)
    except ValueError:  # Some may be words.
        cells = np.array(X, dtype=object)
    single = cells.ndim == 0 or (cells.ndim == 1 and count > 1)
    return (
        cells.reshape(1, -1) if single else cells[:, None] if cells.ndim == 1 else cells
    ), single


def _columns(table: Labelled, names: Sequence[str] | None) -> list[int]:
    if names is not None:
        return input_columns(table, names)
    if table.header and not count_up(table.header):
        raise ValueError(
            "This result knows its groups' names but not its inputs', so it cannot match the "
            "columns of X. Pass an array, with the inputs in the problem's order."
        )
    return list(range(table.width))


def _renumbered(codes: Floats, labels: Sequence[str], known: Sequence[str], name: str) -> Floats:
    """Labels get the numbers that they had in the analysis, whichever of them are present."""
    numbers = np.full(len(codes), np.nan)
    for code in np.unique(codes[np.isfinite(codes)]):
        if (label := labels[int(code)]) not in known:
            listed = ", ".join(map(repr, known[:10])) + ", ..." * (len(known) > 10)
            raise ValueError(
                f"No run had {label!r:.60} for {name}. They had {listed or 'numbers'}."
            )
        numbers[codes == code] = known.index(label)
    return numbers
