"""Rival estimators that need only a random sample of inputs and outputs.

Each entry of `PEERS` maps ``(model, budget, seed)`` to ``(S1, ST or None)``, or to ``None`` above
its cap. For the same arguments they share one sample, so a slow model runs once for all of them.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import linalg, special

from salib_rpf.backend.core.arrays import Floats, Ints
from salib_rpf.inputs.problem import check_problem
from salib_rpf.models import ReferenceModel

Indices = tuple[Floats, Floats | None]

# The largest budgets, set by the time that each takes on 1,000 inputs.
CAPS = {"rank": 10_000, "chaos": 30_000, "additive": 100_000}

DEGREE = 8
ADDITIVE_PASSES = 3
ADDITIVE_FALSE_ALARM = 0.05
# OpenTURNS' LARS takes minutes on even the linear terms of 1,000 inputs, so the chaos gets only
# the inputs that lead an additive regression of the output and of its squared residual.
CHAOS_INPUTS = 10
CHAOS_TERMS = 200
CHAOS_NORM = 0.7
# For the same reason LARS picks the terms from so many runs; they are then fitted to all runs.
CHAOS_SELECTION_RUNS = 1000


@lru_cache(maxsize=1)
def random_sample(model: ReferenceModel, budget: int, seed: int) -> tuple[Floats, Floats]:
    """Points on the unit cube, and the model's standardised outputs there."""
    space = check_problem(model.problem).space
    U = np.random.default_rng(seed).random((budget, space.n_columns))
    batches = np.array_split(U, -(-budget // 2000))
    Y = np.concatenate([model.evaluate(space.transform(u.copy(), None)) for u in batches])
    return U, (Y - Y.mean()) / Y.std()


def rank(model: ReferenceModel, budget: int, seed: int) -> Indices | None:
    """OpenTURNS' estimator from ranks."""
    import openturns as ot

    if budget > CAPS["rank"]:
        return None
    U, Y = random_sample(model, budget, seed)
    algorithm = ot.RankSobolSensitivityAlgorithm(ot.Sample(U), ot.Sample(Y[:, None]))
    return np.array(algorithm.getFirstOrderIndices()), None


def chaos(model: ReferenceModel, budget: int, seed: int) -> Indices | None:
    """OpenTURNS' sparse chaos (LARS, corrected leave-one-out) on the leading inputs."""
    import openturns as ot

    if budget > CAPS["chaos"]:
        return None
    U, Y = random_sample(model, budget, seed)
    first, residual = _additive_fit(model, budget, seed)
    # An input that acts only with others shows in the size of the residual, not in its mean.
    spread = residual**2 - residual.var()
    screen = first + residual.var() * _fit(U, spread)[0]
    kept = np.argsort(-screen)[: np.clip(np.count_nonzero(screen), 2, CHAOS_INPUTS)]
    ot.ResourceMap.SetAsString("LeastSquaresMetaModelSelection-DecompositionMethod", "Cholesky")
    # Stronger inputs get higher degrees.
    weights = 1 - np.log10((screen[kept] + 1e-6) / (screen.max() + 1e-6)) / 2
    terms = ot.HyperbolicAnisotropicEnumerateFunction(ot.Point(weights), CHAOS_NORM)
    basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * len(kept), terms)
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    law = ot.JointDistribution([ot.Uniform(-1, 1)] * len(kept))
    x, y = ot.Sample(2 * U.take(kept, axis=1) - 1), ot.Sample(Y[:, None])
    n_terms, n = min(CHAOS_TERMS, budget // 3), min(CHAOS_SELECTION_RUNS, budget)
    lars = ot.FunctionalChaosAlgorithm(
        x[:n], y[:n], law, ot.FixedStrategy(basis, n_terms), ot.LeastSquaresStrategy(selection)
    )
    lars.run()
    refit = ot.LeastSquaresExpansion(x, y, law, basis, n_terms, "Cholesky")
    refit.setActiveFunctions(sorted({0, *lars.getResult().getIndices()}))
    refit.run()
    result = refit.getResult()
    sobol = ot.FunctionalChaosSobolIndices(result)
    # OpenTURNS divides by the expansion's variance, which would hand the residual to these inputs.
    unexplained = np.var(Y - np.ravel(result.getMetaModel()(result.getInputSample())))
    explained = ot.FunctionalChaosRandomVector(result).getCovariance()[0, 0]
    S1, ST = np.zeros((2, U.shape[1]))
    S1[kept] = [sobol.getSobolIndex(i) for i in range(len(kept))]
    ST[kept] = [sobol.getSobolTotalIndex(i) for i in range(len(kept))]
    share = explained / (explained + unexplained)
    return share * S1, share * ST


def additive(model: ReferenceModel, budget: int, seed: int) -> Indices | None:
    """Least squares on those Legendre polynomials of single inputs that pass a Bonferroni test."""
    return None if budget > CAPS["additive"] else (_additive_fit(model, budget, seed)[0], None)


@lru_cache(maxsize=1)
def _additive_fit(model: ReferenceModel, budget: int, seed: int) -> tuple[Floats, Floats]:
    return _fit(*random_sample(model, budget, seed))


def _fit(U: Floats, Y: Floats) -> tuple[Floats, Floats]:
    """Each input's share of a centred ``Y``, and the residual."""
    critical = -special.ndtri(ADDITIVE_FALSE_ALARM / (2 * DEGREE * U.shape[1]))
    chosen = np.zeros((U.shape[1], DEGREE), dtype=bool)
    residual, coefficients = Y, np.empty(0)
    for _ in range(ADDITIVE_PASSES):
        new = np.abs(_projections(U, residual)) > critical * np.linalg.norm(residual)
        if not (new & ~chosen).any() or (new | chosen).sum() > len(U) // 4:
            break
        chosen |= new
        basis = _columns(U, *np.nonzero(chosen))
        basis -= basis.mean(axis=0)
        coefficients = linalg.solve(basis.T @ basis, basis.T @ Y, assume_a="pos")
        residual = Y - basis @ coefficients
    variances = np.bincount(np.nonzero(chosen)[0], coefficients**2, minlength=U.shape[1])
    return variances / (variances.sum() + residual.var()), residual


def _legendre(u: Floats) -> Floats:
    """The orthonormal polynomials of degree 1 to `DEGREE`, along a new last axis."""
    return legvander(2 * u - 1, DEGREE)[..., 1:] * np.sqrt(2 * np.arange(1, DEGREE + 1) + 1)


def _projections(U: Floats, residual: Floats) -> Floats:
    """The residual's product with each input's polynomials, from its products with powers."""
    moments = np.zeros((DEGREE + 1, U.shape[1]))
    for start in range(0, len(U), 32):  # So few rows stay in the cache.
        x, weights = 2 * U[start : start + 32] - 1, residual[start : start + 32]
        power = np.ones_like(x)
        for moment in moments:
            moment += weights @ power
            power *= x
    nodes = np.linspace(0, 1, DEGREE + 1)
    return moments.T @ linalg.solve(np.vander(2 * nodes - 1, increasing=True), _legendre(nodes))


def _columns(U: Floats, inputs: Ints, degrees: Ints) -> Floats:
    columns = U.take(inputs, axis=1)
    for k, degree in enumerate(degrees + 1):
        columns[:, k] = (
            special.eval_sh_legendre(int(degree), columns[:, k]) * (2 * degree + 1) ** 0.5
        )
    return columns


PEERS: dict[str, Callable[[ReferenceModel, int, int], Indices | None]] = {
    "rank": rank,
    "additive": additive,
    "chaos": chaos,
}
