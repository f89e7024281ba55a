"""The rivals, SALib's own methods and two kinds of sparse chaos, each sized to a budget.

They sample the unit cube, which is then mapped to the problem's distributions, so they take every
distribution that this package takes.
"""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from SALib.analyze import morris as morris_analyzer
from SALib.analyze import rbd_fast as rbd_fast_analyzer
from SALib.analyze import sobol as sobol_analyzer
from SALib.sample import morris as morris_sampler
from SALib.sample import sobol as sobol_sampler
from scipy.stats import qmc

from ..backend.core.arrays import Floats, Ints
from ..results.reduction import BATCH_VALUES
from .chaos import sparse_chaos
from .lars_chaos import openturns_chaos, require_room
from .trial import CannotRun, Contest, MethodIndices, Trial, affordable, require_values

# SALib's bootstrap needs at least two base points or trajectories to resample.
LEAST_REPEATS = 2
# Below this many base points, the bootstrap's intervals are themselves mostly noise.
FEW_REPEATS = 16
# From here on, a power of two of Sobol' points is as accurate as the larger number that the budget
# would buy, and often far more so. Below, the extra points are worth more than the balance.
BALANCED_POINTS = 64
MORRIS_LEVELS = 4
# RBD-FAST fits 20 Fourier terms, and its bootstrap does so on half of the runs.
RBD_FAST_LEAST_RUNS = 100
# Its bootstrap costs 100 times its estimate, so only the largest indices get an interval.
RBD_FAST_INTERVALS = 20
# As for a study. With fewer, hardly any term earns its place among many inputs.
CHAOS_LEAST_RUNS = 50
# The Sobol' sequence can hit 0, where a normal distribution's quantile is infinite.
EDGE = 2.0**-53


def sobol(contest: Contest) -> Trial:
    """Saltelli's design on a scrambled Sobol' sequence, without second-order indices."""
    space = contest.problem.space
    least = LEAST_REPEATS * (space.n_factors + 2)
    if 2 * space.n_columns > qmc.Sobol.MAXDIM:
        raise CannotRun(
            f"SciPy's Sobol' sequence has {qmc.Sobol.MAXDIM:,} dimensions, enough for "
            f"{qmc.Sobol.MAXDIM // 2:,} inputs.",
            least,
        )
    _refuse_lone_group(contest, least)
    n_points = affordable(contest, space.n_factors + 2, LEAST_REPEATS)
    if n_points >= BALANCED_POINTS:
        n_points = 1 << (n_points.bit_length() - 1)
    n_runs = n_points * (space.n_factors + 2)
    require_values(2 * n_runs * space.n_columns, least)

    def run(model: Callable[[Floats], Floats]) -> MethodIndices:
        cube = _unit_problem(contest)
        with _seeded(contest) as seed:
            U = sobol_sampler.sample(cube, n_points, calc_second_order=False, seed=seed)
        Y = _evaluate(contest, model, U)
        with _seeded(contest) as seed:
            found = sobol_analyzer.analyze(cube, Y, calc_second_order=False, seed=seed)
        indices = _arrays(found, "S1", "S1_conf", "ST", "ST_conf")
        if n_points >= FEW_REPEATS:
            return MethodIndices(indices)
        doubt = f"The budget buys only {n_points} base points, too few to trust the intervals."
        return MethodIndices(indices, (doubt,))

    return Trial(n_runs, run)


def morris(contest: Contest) -> Trial:
    """Morris' elementary effects. They rank inputs, but are not shares of the variance."""
    space = contest.problem.space
    least = LEAST_REPEATS * (space.n_factors + 1)
    _refuse_lone_group(contest, least)
    n_paths = affordable(contest, space.n_factors + 1, LEAST_REPEATS)
    n_runs = n_paths * (space.n_factors + 1)
    # SALib holds three copies of the design, and builds each trajectory from square matrices.
    require_values((3 * n_runs + 8 * space.n_columns) * space.n_columns, least)

    def run(model: Callable[[Floats], Floats]) -> MethodIndices:
        cube = _unit_problem(contest)
        with _seeded(contest) as seed:
            U = morris_sampler.sample(cube, n_paths, num_levels=MORRIS_LEVELS, seed=seed)
        # The levels move from the cube's faces, where an input may be infinite, to the middles of
        # equally likely slices.
        U *= 1 - 1 / MORRIS_LEVELS
        U += 0.5 / MORRIS_LEVELS
        Y = _evaluate(contest, model, U)
        with _seeded(contest) as seed:
            found = morris_analyzer.analyze(cube, U, Y, num_levels=MORRIS_LEVELS, seed=seed)
        return MethodIndices(_arrays(found, "mu_star", "mu_star_conf"))

    return Trial(n_runs, run)


def rbd_fast(contest: Contest) -> Trial:
    """RBD-FAST on a Latin hypercube. It gives first-order indices only."""
    space = contest.problem.space
    if space.n_factors < space.n_columns:
        raise CannotRun("RBD-FAST has no indices for groups.", RBD_FAST_LEAST_RUNS)
    n_runs = affordable(contest, 1, RBD_FAST_LEAST_RUNS)
    require_values(3 * n_runs * space.n_columns, RBD_FAST_LEAST_RUNS)

    def analyze(U: Floats, Y: Floats, **options: int) -> dict[str, Floats]:
        cube = {"num_vars": U.shape[1], "names": list(range(U.shape[1]))}
        with _seeded(contest) as seed:
            found = rbd_fast_analyzer.analyze(cube, U, Y, seed=seed, **options)
        return _arrays(found, "S1", "S1_conf")

    def run(model: Callable[[Floats], Floats]) -> MethodIndices:
        U = qmc.LatinHypercube(space.n_columns, seed=contest.seed).random(n_runs)
        Y = _evaluate(contest, model, U)
        first = analyze(U, Y, num_resamples=0)["S1"]
        largest = np.argsort(-first)[:RBD_FAST_INTERVALS]
        conf = np.full(len(first), np.nan)
        conf[largest] = analyze(U[:, largest], Y)["S1_conf"]
        return MethodIndices({"S1": first, "S1_conf": conf})

    return Trial(n_runs, run)


def chaos(contest: Contest) -> Trial:
    """Sparse polynomial chaos on a Latin hypercube. It gives no intervals."""
    n_runs = _chaos_runs(contest)
    # Two copies of the sample, and two of four basis functions in single precision.
    require_values(6 * n_runs * contest.problem.space.n_columns, CHAOS_LEAST_RUNS)
    return _chaos_trial(contest, n_runs, lambda X, Y, groups, _: sparse_chaos(X, Y, groups))


def openturns(contest: Contest) -> Trial:
    """OpenTURNS' sparse chaos by LARS, on the same Latin hypercube. It gives no intervals."""
    n_runs = _chaos_runs(contest)
    require_room(n_runs, contest.problem.space.n_columns)
    return _chaos_trial(contest, n_runs, lambda X, Y, groups, U: openturns_chaos(X, Y, groups, U=U))


def _chaos_runs(contest: Contest) -> int:
    if contest.problem.space.dependent.any():
        raise CannotRun("Sparse chaos needs independent inputs, also within a group.", None)
    return affordable(contest, 1, CHAOS_LEAST_RUNS)


def _chaos_trial(
    contest: Contest, n_runs: int, fit: Callable[[Floats, Floats, Ints, Floats], dict[str, Floats]]
) -> Trial:
    space = contest.problem.space

    def run(model: Callable[[Floats], Floats]) -> MethodIndices:
        U = qmc.LatinHypercube(space.n_columns, seed=contest.seed).random(n_runs)
        Y = _evaluate(contest, model, U)
        X = space.transform(np.clip(U, EDGE, 1 - EDGE, out=U).copy(), None)
        varied = np.ptp(X, axis=0) > 0
        if not varied.any():
            raise ValueError("No input varied.")
        X, U = X[:, varied], U[:, varied]
        found = fit(X, Y, space.factor_of[varied], U)
        return MethodIndices(
            {key: np.pad(part, (0, space.n_factors - len(part))) for key, part in found.items()}
        )

    return Trial(n_runs, run)


def _refuse_lone_group(contest: Contest, least: int) -> None:
    if contest.problem.space.n_factors == 1 < contest.problem.space.n_columns:
        raise CannotRun("SALib needs at least two groups.", least)


def _unit_problem(contest: Contest) -> dict[str, Any]:
    space = contest.problem.space
    problem = {
        "num_vars": space.n_columns,
        "names": [f"x{i}" for i in range(space.n_columns)],
        "bounds": [[0.0, 1.0]] * space.n_columns,
    }
    if space.n_factors < space.n_columns:
        problem["groups"] = [f"g{i}" for i in space.factor_of]
    return problem


def _evaluate(contest: Contest, model: Callable[[Floats], Floats], U: Floats) -> Floats:
    step = max(1, BATCH_VALUES // U.shape[1])
    batches = (np.clip(U[i : i + step], EDGE, 1 - EDGE) for i in range(0, len(U), step))
    Y = np.concatenate([model(contest.problem.space.transform(u, None)) for u in batches])
    if np.ptp(Y) == 0:
        raise ValueError(f"The output was {Y[0]:g} in every run.")
    return Y


def _arrays(found: Mapping[str, Any], *keys: str) -> dict[str, Floats]:
    return {key: np.array(found[key], dtype=float) for key in keys}


@contextmanager
def _seeded(contest: Contest) -> Iterator[int]:
    """A seed that SALib takes, with the caller's random state and warnings kept out of its way.

    SALib ignores a seed of 0, and its older versions seed NumPy's global generator.
    """
    state = np.random.get_state()  # noqa: NPY002
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.filterwarnings("ignore", "The balance properties of Sobol")
            warnings.filterwarnings("ignore", "Degrees of freedom|Constant values")
            yield contest.seed % (2**32 - 1) + 1
    finally:
        np.random.set_state(state)  # noqa: NPY002
