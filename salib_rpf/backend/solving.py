"""From a sample and its outputs to estimates: the one path that every adapter takes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .core import caveats, degenerate
from .core.arrays import Bools, Floats, Ints
from .core.checks import fraction, non_negative, one_of, whole_number
from .core.couplings import Coupling
from .core.estimate import Estimate
from .core.events import Event, refuse_outputs
from .core.limits import MAX_RESAMPLES, require_outputs
from .core.outputs import as_inputs, as_outputs, origin_of, refuse_failures, standardize
from .core.seeds import NO_SEEDS
from .core.space import InputSpace
from .dependence.fitting import law_of
from .dependence.given import estimate_split, law_of_sample
from .dependence.law import JointLaw
from .designs.design import refuse_split
from .designs.draws import Seed, resolve_seed
from .designs.readback import read_design, refuse_other_points
from .designs.repeats import Repeats, Replicates, find_repeats
from .designs.runs import Layout, Options, Runs
from .designs.structure import structure_of
from .events.table import for_event
from .fit.domain import domain_of
from .fit.model import with_domain
from .inference import joint
from .inference.estimate import Finish, completed
from .inference.given import estimate_given
from .inference.noise import plain_noise
from .paper.monod import mean_over_pairs
from .plugins import solvers, surrogates
from .sample.table import given_sample
from .screening.conformity import Faults, faults_of, links_among, pair_names, refuse_missing
from .screening.failures import causes_in_design, causes_in_sample
from .screening.odd_values import are_codes, odd_rows

_Solve: TypeAlias = Callable[[Floats, Sequence[Replicates], Finish], list[Estimate]]

_NO_TOTAL = ("lasso", "classical")
# Fewer distinct rows are a replicated grid of levels, which only its repeats make a sample.
_LEAST_DISTINCT = 20
_KEPT_ROWS = 5000  # of dependent columns, for a reduced problem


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
        reading = _given(sample, structure.cluster_in_order, factor_of, names, space, options)
    else:
        reading = _design(sample, factor_of, n_pairs, space, method, options)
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


@dataclass(frozen=True, eq=False)
class _Reading:
    """What ``X`` is: how to solve rows of standardised outputs, and what failures depend on."""

    solve: _Solve
    causes: Callable[[Bools, Ints], Ints]
    method: str
    repeats: Repeats
    varied: Bools
    sizes: dict[str, int]
    laws: InputSpace | None  # the stated ones, if X follows them
    rows: Ints | None = None  # the same number for equal rows, unless those are averaged

    def replicates(self, y: Floats, seeds: Floats) -> Replicates:
        if self.rows is None:
            return self.repeats.replicates(y, seeds)
        return Replicates.among(y, self.rows, seeds)


def _design(
    X: Floats,
    factor_of: Ints,
    n_pairs: int | None,
    space: InputSpace | None,
    method: str,
    options: Options,
) -> _Reading:
    if space is not None:
        refuse_split(space)
    layout, repeats = _layout(X, factor_of, n_pairs)
    X = np.ascontiguousarray(repeats.distinct(X)) if repeats.count > 1 else X
    if space is not None:
        refuse_other_points(X, layout, space)
    solver = solvers()[_default_method(layout) if method == "auto" else method]
    _, first, counts = np.unique(factor_of, return_index=True, return_counts=True)
    by_pair = X.reshape(layout.n_pairs, layout.runs_per_pair, -1)
    column_of, dependent = (
        np.where(counts == 1, first, -1),
        None if space is None else space.dependent,
    )

    def solve(Y: Floats, replicates: Sequence[Replicates], finish: Finish) -> list[Estimate]:
        outputs = [
            Runs(layout, y.reshape(layout.n_pairs, -1), by_pair, column_of, factor_of, dependent)
            for y in Y
        ]
        if solver.name == "joint":  # the one solver whose outputs share their work
            found = joint.solve_all(
                outputs, options, surrogates(), replicates=replicates, finish=finish
            )
        else:
            found = [
                replace(solver.solve(runs, options), noise=plain_noise(y, each, options))
                for runs, y, each in zip(outputs, Y, replicates, strict=True)
            ]
        return list(map(_checked, found, outputs))

    def causes(failed: Bools, leading: Ints) -> Ints:
        return causes_in_design(X, failed.reshape(layout.n_pairs, -1), layout, factor_of, leading)

    block_size = int(np.bincount(layout.block_of).max())
    sizes = {"N": layout.n_pairs, "n_subsets": layout.n_subsets, "block_size": block_size}
    return _Reading(solve, causes, solver.name, repeats, layout.varied, sizes, space)


def _given(
    X: Floats,
    cluster: Ints,
    factor_of: Ints,
    names: Sequence[str],
    stated: InputSpace | None,
    options: Options,
    *links: Ints,
) -> _Reading:
    """``links`` are pairs of columns that an earlier reading has shown to depend on each other."""
    again = partial(_given, X, cluster, factor_of, names, stated, options)
    repeats = find_repeats(X)
    if len(X) < _LEAST_DISTINCT * repeats.count:
        repeats = Repeats()
    X, cluster = repeats.distinct(X), repeats.distinct(cluster)
    varied = np.bincount(factor_of, X.min(axis=0) < X.max(axis=0)) > 0
    if not varied.any():
        raise ValueError("No input varies in X, so there is nothing to rank.")
    space = stated or InputSpace(
        lambda u, columns: u, factor_of, ~varied, np.bincount(factor_of) > 1
    )
    faults = faults_of(X, space, laws_known=stated is not None)
    faults = replace(faults, pairs=np.vstack([faults.pairs, *links]))
    trusted = stated is not None and not len(faults.strays)
    doubts = _doubts(faults, factor_of, names)
    faults = replace(faults, pairs=faults.pairs[: 0 if faults.net else None])
    space = space if trusted or stated is None else replace(space, fixed=~varied)
    law: JointLaw | None = None
    linked = np.empty(0, dtype=np.intp)
    if not len(faults.pairs) and not len(faults.miscoupled) and (trusted or not space.couplings):
        law = law_of(space) if space.split else None
    elif space.split or np.diff(factor_of[faults.pairs]).any():
        law = law_of_sample(X[faults.rows], space, *links)
        linked = np.sort(np.concatenate([linked, *(each.columns for each in law.space.couplings)]))
    else:  # The factors are independent, and the runs show each group's joint law.
        dependent = space.dependent | np.isin(np.arange(len(names)), factor_of[faults.pairs])
        space, trusted = replace(space, dependent=dependent, coupled=None), False
        linked = np.flatnonzero(dependent[factor_of])
    kept = faults.rows[:: (len(faults.rows) - 1) // _KEPT_ROWS + 1]
    members = Coupling(linked, rows=X[kept[:, None], linked]) if len(linked) else None
    sample = given_sample(
        X, law.space if law else space, trust_laws=trusted or law is not None, cluster=cluster
    )
    doubts += caveats.unmet_levels([names[k] for k in sample.unmet])

    def solve(Y: Floats, replicates: Sequence[Replicates], finish: Finish) -> list[Estimate]:
        if law is None:
            estimates = estimate_given(
                sample, Y, options, surrogates(), replicates=replicates, finish=finish
            )
        else:
            estimates = estimate_split(
                sample, Y, law, names, options, surrogates(), replicates, finish
            )
        if not (len(faults.pairs) or faults.net):
            # Among the few inputs that matter, a link shows that is lost among all pairs.
            columns = space.columns_of(np.unique(np.concatenate([e.active for e in estimates])))
            if len(found := links_among(X[faults.rows], space, np.sort(columns))):
                return again(found).solve(Y, replicates, finish)
        return [
            replace(
                e,
                caveats=doubts + e.caveats + caveats.heavy_tails(y[np.isfinite(y)] ** 2),
                members=members,
            )
            for e, y in zip(estimates, Y, strict=True)
        ]

    def causes(failed: Bools, leading: Ints) -> Ints:
        return causes_in_sample(X, failed, factor_of, leading)

    rows = None if repeats.count > 1 else np.cumsum(np.append(0, (X[1:] != X[:-1]).any(axis=1)))
    return _Reading(solve, causes, "given", repeats, varied, {}, stated if trusted else None, rows)


def _doubts(faults: Faults, factor_of: Ints, names: Sequence[str]) -> caveats.Caveats:
    pairs = factor_of[faults.pairs]
    named = pair_names(pairs[pairs[:, 0] != pairs[:, 1]], names)
    named += [f"those of {names[k]}" for k in np.unique(pairs[pairs[:, 0] == pairs[:, 1]])]
    strays = np.unique(factor_of[np.append(faults.strays, faults.miscoupled)])
    note = " The indices are those of the distributions that X does follow."
    others = caveats.other_laws([names[k] for k in strays])
    linked = caveats.patterned(named) if faults.net else caveats.dependent_inputs(named)
    return *linked, *(replace(c, message=c.message + note) for c in others)


def _scaled(
    solve: _Solve, Y: Sequence[Floats], replicates: Sequence[Replicates], finish: Finish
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


def _layout(X: Floats, factor_of: Ints, n_pairs: int | None) -> tuple[Layout, Repeats]:
    if n_pairs is not None:
        n_pairs = whole_number("The number of base pairs", n_pairs, 2)
    try:
        return read_design(X, factor_of, n_pairs)
    except ValueError:
        refuse_missing(X)  # only now, to spare a pass over X
        raise


def _default_method(layout: Layout) -> str:
    if layout.complements:
        return "joint"
    return "classical" if layout.one_at_a_time else "lasso"


def _checked(estimate: Estimate, runs: Runs) -> Estimate:
    """With the doubts that are common to all solvers."""
    layout = runs.layout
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
    return replace(estimate, caveats=tuple(reversed(unique.values())))
