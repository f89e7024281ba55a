"""From a sample and its outputs to estimates: the one path that every adapter takes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .core import caveats, degenerate
from .core.arrays import Floats, Ints
from .core.checks import fraction, non_negative, one_of, whole_number
from .core.estimate import Estimate
from .core.events import Event, refuse_outputs
from .core.limits import MAX_RESAMPLES, require_outputs
from .core.outputs import as_inputs, as_outputs, origin_of, refuse_failures, standardize
from .core.seeds import NO_SEEDS
from .core.space import InputSpace
from .designs.draws import Seed, resolve_seed
from .designs.repeats import Replicates
from .designs.runs import Options
from .designs.structure import structure_of
from .events.table import for_event
from .fit.domain import domain_of
from .fit.model import with_domain
from .inference.estimate import Finish, completed
from .plugins import solvers
from .reading.design import of_design
from .reading.reading import Solve
from .reading.table import of_table
from .screening.conformity import refuse_missing
from .screening.odd_values import are_codes, odd_rows

_NO_TOTAL = ("lasso", "classical")


def analyze(
    X: ArrayLike,
    Y: ArrayLike,
    *,
    names: Sequence[str],
    factor_of: Ints | None = None,
    space: InputSpace | None = None,
    n_pairs: int | None = None,
    method: str = "auto",
    penalty: float | None = None,
    threshold: float | None = None,
    conf_level: float = 0.95,
    on_failure: str = "raise",
    n_resamples: int | None = None,
    seed: Seed = None,
    one_of_several: bool = False,
    labels: Mapping[int, tuple[str, ...]] | None = None,
    event: Event | None = None,
) -> tuple[Estimate, ...]:
    """One estimate for each column of ``Y``; see `salib_rpf.analyze` for the options.

    ``names`` has an entry for each factor. ``space`` describes the inputs where they are known;
    otherwise ``factor_of`` may give each column's factor.
    ``n_pairs``, if given, is checked against ``X``. Doubts come back as caveats, not warnings.
    ``one_of_several`` says that other outputs are analysed apart, so a constant one is no refusal.
    ``labels`` has, for a column of categories, the words that its values stand for.
    """
    options = Options(
        None if penalty is None else non_negative("penalty", penalty),
        None if threshold is None else non_negative("threshold", threshold),
        fraction("conf_level", conf_level),
        None
        if n_resamples is None
        else whole_number("The number of resamples", n_resamples, 2, MAX_RESAMPLES),
        resolve_seed(seed),
    )
    one_of("method", method, methods())
    one_of("on_failure", on_failure, ["raise", "drop"])
    if factor_of is None:
        factor_of = np.arange(len(names)) if space is None else space.factor_of
    sample = as_inputs(X, len(factor_of))
    outputs = as_outputs(Y, len(sample))
    require_outputs(outputs.shape[1], len(outputs), len(names))
    if event is not None:
        refuse_outputs(outputs.shape[1])
    if on_failure == "raise":
        refuse_failures(outputs)
    odd = [odd_rows(y) for y in outputs.T]  # while the rows are in the user's order
    declared = space.seeds if space else NO_SEEDS
    sample, seeds = declared.blanked(sample), sample[:, declared.columns]
    if method == "given":
        refuse_missing(sample)
        structure = structure_of(sample, space, outputs)
        if refusal := structure.refusal([names[k] for k in factor_of]):
            raise ValueError(refusal)
        sample, outputs, seeds = (each[structure.order] for each in (sample, outputs, seeds))
        reading = of_table(sample, structure.cluster_in_order, factor_of, names, space, options)
    else:
        reading = of_design(sample, factor_of, n_pairs, space, method, options)
    means = [reading.repeats.average(y) for y in outputs.T]
    reasons = [degenerate.unusable(y) for y in means]
    if not one_of_several:
        degenerate.refuse_if_all_unusable(reasons)
    usable = [i for i, reason in enumerate(reasons) if reason is None]
    replicates = [reading.replicates(outputs[:, i], seeds) for i in usable]
    finish: Finish = completed
    if event is not None:
        if reading.method not in ("given", "joint"):
            raise ValueError(
                f"The method {reading.method!r} fits no surrogate, which an event needs. Use the "
                "default design, or method='given'."
            )
        hits = reading.repeats.average(event.hits(outputs[:, 0]))
        finish = for_event(event, means[0], hits, options)
    found_for = _scaled(reading.solve, [means[i] for i in usable], replicates, finish)
    solved = dict(zip(usable, found_for, strict=True))
    of_seeds = caveats.few_seeds(len(np.unique(seeds, axis=0)), len(seeds)) if seeds.size else ()
    other = next(iter(solved.values()), None)
    estimates = []
    for i, (y, mean, reason) in enumerate(zip(outputs.T, means, reasons, strict=True)):
        if reason is None:
            estimate = solved[i]
        else:
            estimate = degenerate.like(
                degenerate.blank_estimate(mean, reason, len(names), options.conf_level),
                other.method if other else reading.method,
                has_total=other.total is not None if other else reading.method not in _NO_TOTAL,
            )
        failed = ~np.isfinite(y)
        # Where the inputs decide, a row fails in its first run as much as in any other.
        causes = reading.causes(reading.repeats.distinct(failed), estimate.active)
        n_failed = int(failed.sum())
        found = (
            odd[i]
            + of_seeds
            + caveats.noisy(
                estimate.noise, seeded=bool(seeds.size), n_averaged=reading.repeats.count
            )
            + tuple(
                c
                for c in estimate.caveats
                if c.code != "heavy-tails" or not (event or are_codes(y))
            )
            + caveats.failures(n_failed, len(y), [names[k] for k in causes])
        )
        estimate = replace(
            estimate, n_runs=len(y), n_failed=n_failed, caveats=found, design=reading.sizes
        )
        estimates.append(
            estimate if space is None else estimate.with_fixed(space.fixed & ~reading.varied)
        )
    return with_domain(
        estimates, outputs, lambda: domain_of(reading.laws, sample, declared, labels or {})
    )


def methods() -> list[str]:
    """What ``method`` may be."""
    return ["auto", "given", *solvers()]


def _scaled(
    solve: Solve, Y: Sequence[Floats], replicates: Sequence[Replicates], finish: Finish
) -> list[Estimate]:
    if not Y:
        return []
    scaled, scales = np.empty((len(Y), len(Y[0]))), []
    for row, y in zip(scaled, Y, strict=True):
        row[:], deviation = standardize(y)
        scales.append((origin_of(y, row, deviation), deviation))
    found = solve(
        scaled, [r.scaled(*scale) for r, scale in zip(replicates, scales, strict=True)], finish
    )
    return [
        replace(e.in_units(*scale), noise=e.noise and e.noise.of_single_runs(each.count))
        for e, scale, each in zip(found, scales, replicates, strict=True)
    ]
