"""From a sample and its outputs to estimates: the one path that every adapter takes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .core import caveats, degenerate
from .core.arrays import Bools, Floats, Ints
from .core.checks import fraction, non_negative, one_of, whole_number
from .core.estimate import Estimate
from .core.outputs import as_numbers, as_outputs, refuse_failures, standardize
from .designs.draws import Seed, resolve_seed
from .designs.readback import read_layout
from .designs.runs import Layout, Options, Runs
from .hooks import Solver
from .paper.monod import mean_over_pairs
from .plugins import solvers
from .screening.failures import causes_in_design


def analyze(
    X: ArrayLike,
    Y: ArrayLike,
    *,
    names: Sequence[str],
    factor_of: Ints | None = None,
    fixed: Bools | None = None,
    n_pairs: int | None = None,
    method: str = "auto",
    penalty: float | None = None,
    threshold: float | None = None,
    conf_level: float = 0.95,
    on_failure: str = "raise",
    n_resamples: int | None = None,
    seed: Seed = None,
) -> tuple[Estimate, ...]:
    """One estimate for each column of ``Y``; see `salib_rpf.analyze` for the options.

    ``names`` and ``fixed`` have an entry for each factor, ``factor_of`` one for each column.
    ``n_pairs``, if given, is checked against ``X``. Doubts come back as caveats, not warnings.
    """
    options = Options(
        None if penalty is None else non_negative("penalty", penalty),
        None if threshold is None else non_negative("threshold", threshold),
        fraction("conf_level", conf_level),
        None if n_resamples is None else whole_number("The number of resamples", n_resamples, 2),
        resolve_seed(seed),
    )
    one_of("method", method, ["auto", *solvers()])
    one_of("on_failure", on_failure, ["raise", "drop"])
    factor_of = np.arange(len(names)) if factor_of is None else factor_of
    sample = _as_sample(X, len(factor_of))
    outputs = as_outputs(Y, len(sample))
    if on_failure == "raise":
        refuse_failures(outputs)
    layout = _layout(sample, factor_of, n_pairs)
    solver = solvers()[_default_method(layout) if method == "auto" else method]

    reasons = [degenerate.unusable(y) for y in outputs.T]
    degenerate.refuse_if_all_unusable(reasons)
    _, first, counts = np.unique(factor_of, return_index=True, return_counts=True)
    by_pair = sample.reshape(layout.n_pairs, layout.runs_per_pair, -1)
    inputs = partial(Runs, layout, sample=by_pair, column_of=np.where(counts == 1, first, -1))
    solved = {
        i: _solve(solver, inputs, y.reshape(layout.n_pairs, -1), options)
        for i, y in enumerate(outputs.T)
        if not reasons[i]
    }
    block_size = int(np.bincount(layout.block_of).max())
    sizes = {"N": layout.n_pairs, "n_subsets": layout.n_subsets, "block_size": block_size}
    estimates = []
    for i, (y, reason) in enumerate(zip(outputs.T, reasons, strict=True)):
        failed = ~np.isfinite(y).reshape(layout.n_pairs, -1)
        if reason is None:
            estimate = solved[i]
        else:
            blank = degenerate.blank_estimate(y, reason, layout.n_factors, options.conf_level)
            estimate = degenerate.like(blank, next(iter(solved.values())))
        causes = causes_in_design(sample, failed, layout, factor_of)
        n_failed = int(failed.sum())
        found = estimate.caveats + caveats.failures(n_failed, len(y), [names[k] for k in causes])
        estimate = replace(estimate, n_runs=len(y), n_failed=n_failed, caveats=found, design=sizes)
        estimates.append(estimate if fixed is None else estimate.with_fixed(fixed & ~layout.varied))
    return tuple(estimates)


def _as_sample(X: ArrayLike, n_columns: int) -> Floats:
    sample = as_numbers("X", X)
    if sample.ndim == 1 and n_columns == 1:  # as np.loadtxt reads a single column
        sample = sample[:, None]
    if sample.ndim != 2 or sample.shape[1] != n_columns or len(sample) == 0:
        raise ValueError(
            f"X must have one row for each run and {n_columns} columns, one for each input, but "
            f"its shape is {sample.shape}."
        )
    return sample


def _layout(X: Floats, factor_of: Ints, n_pairs: int | None) -> Layout:
    if n_pairs is not None:
        n_pairs = whole_number("The number of base pairs", n_pairs, 2)
    try:
        return read_layout(X, factor_of, n_pairs)
    except ValueError:
        rows = np.flatnonzero(np.isnan(X).any(axis=1))  # only now, to spare a pass over X
        if len(rows):
            raise ValueError(f"X has NaN in {len(rows)} rows, first in row {rows[0]}.") from None
        raise


def _default_method(layout: Layout) -> str:
    if layout.complements:
        return "joint"
    return "classical" if layout.one_at_a_time else "lasso"


def _solve(
    solver: Solver, runs_of: Callable[[Floats], Runs], y: Floats, options: Options
) -> Estimate:
    values, deviation = standardize(y)
    runs = runs_of(values)
    layout = runs.layout
    estimate = solver.solve(runs, options)
    found = (
        *caveats.impossible(estimate),
        *estimate.caveats,
        *caveats.too_few_pairs(layout.n_pairs),
        *caveats.heavy_tails(mean_over_pairs(runs.values.T**2)),
    )
    if not layout.one_at_a_time:
        found += caveats.saltelli_is_cheaper(layout.n_factors, layout.runs_per_pair)
        found += caveats.too_few_signs(layout.n_factors, layout.n_subsets * layout.n_blocks)
    unique = {caveat.code: caveat for caveat in reversed(found)}
    variance = estimate.variance * deviation * deviation
    return replace(estimate, variance=variance, caveats=tuple(reversed(unique.values())))
