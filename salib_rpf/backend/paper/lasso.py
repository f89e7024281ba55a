"""The paper's solver: Lasso on the subsets' Monod estimates, a threshold, and least squares.

In the paper's letters ``E = Phi S + eps``; the Lasso minimises
``|E - Phi S|**2 / n + 2 r |S|_1``, so the penalty ``r`` is scikit-learn's ``alpha``.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..core import caveats
from ..core.arrays import Floats, Ints
from ..core.estimate import Estimate, LassoPath
from ..core.limits import require_memory
from ..designs.runs import Options, Runs
from ..sample.errors import half_widths, normal_quantile
from ..screening.selection import FALSE_ALARM
from .additivity import split_residual
from .assembly import assemble
from .monod import mean_over_pairs, monod_terms

_MAX_STEPS = 300  # of LARS; far more factors than a sparse answer has
# Subsets that freeze the same active factors have equal estimates. Two factors can then leave the
# path at the very same knot, on which scikit-learn's LARS fails.
_JITTER = 1e-12
_MAX_SUPPORT = 60
_KNOTS_TRIED = 40  # as penalties: all of the first, then ever fewer


@dataclass(frozen=True, eq=False)
class _System:
    """One equation for each block and subset, weighted by the root of the block's size."""

    runs: Runs
    phi: Floats
    estimates: Floats
    terms: Floats  # (pairs, subsets): each pair's share in the estimates
    weights: Floats  # (blocks, subsets)

    def columns(self, members: Ints) -> Floats:
        """The members' columns; 0/1 designs also get one for the shift that all ``E_j`` share."""
        shift = self.weights.reshape(-1, 1)[:, : 0 if self.runs.layout.complements else 1]
        return np.column_stack([self.phi[:, members], shift])


@dataclass(frozen=True, eq=False)
class _Refit:
    index: Floats
    influence: Floats
    misfit_error: Floats  # the standard error that the residual alone implies
    residual: Floats
    free: int


def solve(runs: Runs, options: Options) -> Estimate:
    """Thresholded Lasso, with the penalty and the threshold from the data unless given."""
    system = _system(runs)
    path = _path(system, options)
    members = path.factors[_coefficients_at(path, path.penalty) > path.threshold]
    if len(members) > len(system.phi) - 2:
        raise ValueError(
            f"The Lasso keeps {len(members)} inputs for {len(system.phi)} equations, too many to "
            "refit. Raise penalty or threshold, or omit them."
        )
    fit = _refit(system, members)
    layout = runs.layout
    split = split_residual(runs, members)
    z = normal_quantile(options.conf_level)
    conf = np.hypot(half_widths(fit.influence, layout.block_of, options), z * fit.misfit_error)
    missed, blind = _largest_missed(system, members, fit, options)
    rest, rest_limit = split.rest, 1.0 if np.isinf(missed) else split.rest_limit
    if blind:  # such a factor shows only in what the indices fall short of 1
        short = 1 - fit.index.sum()
        short_conf = half_widths(fit.influence.sum(axis=1), layout.block_of, options)
        limit = short + float(short_conf) + split.interaction_limit
        rest, rest_limit = max(rest, short - split.interaction), max(rest_limit, limit)
        missed = max(missed, limit)
    estimate = assemble(
        "lasso",
        layout,
        members,
        index=fit.index,
        # An interaction adds up to the subsets' density times its share to each of its factors.
        conf=conf + split.density * split.interaction_limit,
        missed=missed,
        rest=rest,
        rest_limit=rest_limit,
        interaction=split.interaction,
        conf_level=options.conf_level,
    )
    found = (
        *caveats.twins(np.isinf(missed)),
        *caveats.never_split(blind, estimate.missed),
        *caveats.not_first_order(split.interaction),
        *caveats.unexplained(estimate, None),
    )
    return replace(estimate, path=path, caveats=found)


def _system(runs: Runs) -> _System:
    layout, values = runs.layout, runs.values
    require_memory(
        24.0 * layout.n_blocks * layout.n_subsets * layout.n_factors,
        "The Lasso's matrix",
        "Use method='joint', or a larger block_size.",
    )
    terms = monod_terms(values[:, 0], values[:, 1:])
    phi = np.array([layout.subsets(b) for b in range(layout.n_blocks)], dtype=np.float64)
    if layout.complements:
        terms, phi = terms[:, ::2] - terms[:, 1::2], 2 * phi - 1
    blocks = np.split(terms, np.flatnonzero(np.diff(layout.block_of)) + 1)
    counts = np.array([(~np.isnan(block)).sum(axis=0) for block in blocks])
    if not counts.any():
        raise ValueError("Too many runs failed: no subset has both its run and the base run left.")
    weights = np.sqrt(counts / counts.max())
    phi *= weights[:, :, None] * layout.varied
    estimates = weights * [mean_over_pairs(block) for block in blocks]
    return _System(runs, phi.reshape(-1, layout.n_factors), estimates.ravel(), terms, weights)


def _path(system: _System, options: Options) -> LassoPath:
    from sklearn.linear_model import lars_path  # slow to import

    jitter = _JITTER * np.random.default_rng(0).random(len(system.estimates))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # LARS warns freely once the residual is near zero
        steps = min(_MAX_STEPS, 3 * len(system.phi))
        penalties, _, coefficients = lars_path(
            system.phi, system.estimates + jitter, method="lasso", max_iter=steps
        )
    factors = np.flatnonzero(coefficients.any(axis=1))
    path = LassoPath(penalties, factors, coefficients[factors], 0.0, 0.0)
    if options.penalty is not None and options.threshold is not None:
        return replace(path, penalty=options.penalty, threshold=options.threshold)
    return _tuned(system, path, options)


def _coefficients_at(path: LassoPath, penalty: float) -> Floats:
    """The Lasso's solution, which is linear in the penalty between two knots."""
    knots = np.arange(len(path.penalties))
    position = np.interp(-penalty, -path.penalties, knots)
    return np.asarray(path.coefficients @ np.maximum(1 - np.abs(knots - position), 0))


def _tuned(system: _System, path: LassoPath, options: Options) -> LassoPath:
    """The penalty and threshold whose support has the best extended BIC, of those that hold up."""
    n, p = system.phi.shape
    largest = min(_MAX_SUPPORT, max(n // 2, 1))
    choices: dict[frozenset[int], tuple[float, float, Ints]] = {}
    knots = np.unique(np.geomspace(1, len(path.penalties), _KNOTS_TRIED).round().astype(int)) - 1
    for penalty in path.penalties[knots] if options.penalty is None else [options.penalty]:
        coefficients = _coefficients_at(path, penalty)
        order = np.argsort(-coefficients, kind="stable")
        steps = np.append(np.maximum(coefficients[order], 0), 0)
        cuts = (steps[:-1] + steps[1:]) / 2 if options.threshold is None else [options.threshold]
        for cut in [*cuts[:largest], *([steps[0]] if options.threshold is None else [])]:
            members = path.factors[coefficients > cut]
            choices.setdefault(frozenset(members), (float(penalty), float(cut), members))

    def score(choice: tuple[float, float, Ints]) -> float:
        columns = system.columns(choice[2])
        if len(choice[2]) > largest:
            return np.inf
        gram = columns.T @ columns + 1e-10 * np.eye(columns.shape[1])
        residual = system.estimates - columns @ np.linalg.solve(gram, columns.T @ system.estimates)
        return float(n * np.log(residual @ residual + 1e-18) + len(choice[2]) * np.log(n * p**2))

    ranked = sorted(choices.values(), key=score)
    penalty, threshold, _ = next((c for c in ranked if _holds_up(system, c[2])), ranked[0])
    return replace(path, penalty=penalty, threshold=threshold)


def _holds_up(system: _System, members: Ints) -> bool:
    """Whether every member stands out, both from the residual and from the pairs' spread."""
    fit = _refit(system, members)
    if fit.free < 1:
        return len(members) == 0
    level = FALSE_ALARM / system.phi.shape[1]
    spread = half_widths(fit.influence, system.runs.layout.block_of, Options())
    needed = np.maximum(-special.stdtrit(fit.free, level) * fit.misfit_error, spread)
    return bool((fit.index > np.maximum(needed, 1e-9)).all())


def _refit(system: _System, members: Ints) -> _Refit:
    columns = system.columns(members)
    inverse = np.linalg.pinv(columns.T @ columns, hermitian=True)
    solver = inverse @ columns.T
    coefficients = solver @ system.estimates
    residual = system.estimates - columns @ coefficients
    free = int((system.weights > 0).sum()) - columns.shape[1]
    error = np.sqrt(np.abs(np.diag(inverse)) * (residual @ residual) / max(free, 1))
    k = len(members)
    influence = _influence(system, solver[:k], columns @ coefficients)
    return _Refit(coefficients[:k], influence, error[:k], residual, free)


def _influence(system: _System, solver: Floats, fitted: Floats) -> Floats:
    """Each pair's part in ``solver @ E``. The ``E_j`` share their pairs, so their errors do too."""
    block_of, weights = system.runs.layout.block_of, system.weights
    per_pair = np.divide(1, weights, out=np.zeros_like(weights), where=weights > 0)
    gaps = np.nan_to_num(system.terms - (fitted.reshape(weights.shape) * per_pair)[block_of])
    most = max(np.bincount(block_of, present).max() for present in ~np.isnan(system.terms).T)
    solver = solver.reshape(len(solver), *weights.shape) * per_pair / most
    return np.concatenate([gaps[block_of == b] @ solver[:, b].T for b in range(len(weights))])


def _largest_missed(
    system: _System, members: Ints, fit: _Refit, options: Options
) -> tuple[float, int]:
    """The upper limit of the largest coefficient that one more factor would get.

    Also the count of factors that no equation can see, as they are in all subsets or in none.
    """
    layout = system.runs.layout
    left_out = layout.varied.copy()
    left_out[members] = False
    blind = np.zeros_like(left_out)
    if not layout.complements:
        held = np.count_nonzero(system.phi, axis=0)
        blind = left_out & ((held == 0) | (held == np.count_nonzero(system.weights)))
    left_out &= ~blind
    if not left_out.any():
        return 0.0, int(blind.sum())
    basis = np.linalg.qr(system.columns(members))[0]
    others = system.phi[:, left_out]
    others -= basis @ (basis.T @ others)
    length = (others**2).sum(axis=0)
    if length.min() < 1e-9:
        return np.inf, int(blind.sum())
    coefficient = fit.residual @ others / length
    likeliest = np.argsort(-np.abs(coefficient), kind="stable")[:_MAX_SUPPORT]
    solver = (others[:, likeliest] / length[likeliest]).T
    influence = _influence(system, solver, system.estimates - fit.residual)
    spread = half_widths(influence, system.runs.layout.block_of, options)
    misfit = np.sqrt(fit.residual @ fit.residual / max(fit.free, 1) / length.min())
    z = normal_quantile(options.conf_level)
    return float((np.abs(coefficient[likeliest]) + spread).max() + z * misfit), int(blind.sum())
