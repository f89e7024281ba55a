"""OpenTURNS' own sparse chaos: ``FunctionalChaosAlgorithm``, with LARS and corrected leave-one-out.

One basis over hundreds of inputs does not fit in memory: listing the hyperbolic terms of 600 inputs
takes 15 GB. So the same algorithm first screens the inputs in batches, on terms of one input each.
Those that it keeps get a hyperbolic basis, which grows while the leave-one-out error falls. The
batches are then screened again, on what that fit leaves. An input that acts only through
interactions is found only where the inputs are too few to need a screen.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import special, stats

from ..backend import require_memory
from ..backend.core.arrays import Bools, Floats, Ints

_BATCH, _SCREENED_DEGREE, _SCREENS = 40, 4, 2
_ADDITIVE_NORM = 0.3  # a product of two inputs then has degree 10, and so is left out
_NORM = 0.6  # between OpenTURNS' default of 0.5 and the 0.75 that is usual for few inputs
_MOST_TERMS, _MOST_DEGREE, _PATIENCE = 1000, 12, 2  # for the growing basis
_EXACT = 1e-5  # of the variance: a fit that leaves less is finished
# Near either, the fits take several minutes on one core, and they grow faster than the runs.
MOST_RUNS, MOST_VALUES = 6_000, 20_000_000
_BASIS_BYTES = 4e8
# A needless term adds about 1 / runs to the error, so LARS may go some hundred terms past its best.
# At 200 runs this is OpenTURNS' default, which lets the error double.
_OVERSHOOT = 200


@dataclass(frozen=True, eq=False)
class _Chaos:
    """``degrees`` has a row for each term kept, and a column for each of ``columns``."""

    columns: Ints
    degrees: Ints
    coefficients: Floats
    error: float
    result: Any

    def parts(self) -> Floats:
        """Each column's part in the variance."""
        return np.asarray(self.coefficients**2 @ (self.degrees > 0))


def require_room(n_runs: int, n_inputs: int) -> None:
    """Raise ``ValueError`` unless OpenTURNS is there, and has the time and the memory."""
    if find_spec("openturns") is None:
        raise ValueError("OpenTURNS is not installed: pip install openturns.")
    if n_runs > MOST_RUNS or n_runs * n_inputs > MOST_VALUES:
        most = min(MOST_RUNS, MOST_VALUES // n_inputs)
        raise ValueError(
            f"OpenTURNS' chaos would take too long on {n_runs:,} runs of {n_inputs:,} inputs. "
            f"It is tried on at most {most:,} runs of so many."
        )
    n_bytes = _BASIS_BYTES + 8 * n_runs * (6 * n_inputs + 3 * _MOST_TERMS)
    require_memory(n_bytes, "OpenTURNS' chaos", "Use fewer runs.")


def openturns_chaos(
    X: Floats, y: Floats, factor_of: Ints | None = None, *, U: Floats | None = None
) -> dict[str, Floats]:
    """``S1`` and ``ST`` of each column of ``X``, or of each factor that ``factor_of`` names.

    The columns must be independent, and each must vary. ``U`` holds each value's probability under
    its law, and is taken from the ranks by default. A column gets Legendre's or Hermite's
    polynomials, by whether it is nearer to uniform or to normal. As in OpenTURNS, an index is a
    share of the expansion's variance, and not of the output's.
    """
    require_room(*X.shape)
    U = (stats.rankdata(X, axis=0) - 0.5) / len(X) if U is None else U
    flat, bell = 2 * U - 1, special.ndtri(U)
    centred = X - X.mean(axis=0)
    likeness = [(centred * Z).sum(axis=0) / Z.std(axis=0) for Z in (flat, bell)]
    normal = likeness[1] > likeness[0]
    with _settings(len(y)):
        chaos = _Fitter(np.where(normal, bell, flat), normal).best((y - y.mean()) / y.std())

    factor_of = np.arange(X.shape[1]) if factor_of is None else factor_of
    first, total = np.zeros((2, factor_of.max() + 1))
    if chaos is not None and (variance := (squares := chaos.coefficients**2).sum()) > 0:
        for degrees, share in zip(chaos.degrees, squares / variance, strict=True):
            factors = np.unique(factor_of[chaos.columns[degrees > 0]])
            total[factors] += share
            first[factors] += share * (len(factors) == 1)
    return {"S1": first, "ST": total}


class _Fitter:
    """``Z`` holds standard variables: normal ones where ``normal`` says so, else uniform."""

    def __init__(self, Z: Floats, normal: Bools) -> None:
        self._Z, self._normal = Z, normal
        self._orders: dict[tuple[int, float], Any] = {}

    def best(self, y: Floats) -> _Chaos | None:
        if self._Z.shape[1] <= _BATCH:
            return self._grown(np.arange(self._Z.shape[1]), y)
        best, residual, kept = None, y, np.empty(0, dtype=np.intp)
        for _ in range(_SCREENS):
            found = self._screened(residual, besides=kept)[: _BATCH - len(kept)]
            if not len(found):
                break
            chaos = self._grown(np.union1d(kept, found), y)
            if best is not None and chaos.error >= best.error:
                break
            best, kept = chaos, chaos.columns[chaos.parts() > 0]
            if best.error < _EXACT or len(kept) == _BATCH:
                break
            residual = y - np.ravel(chaos.result.getMetaModel()(self._Z[:, chaos.columns]))
        return best

    def _screened(self, y: Floats, besides: Ints) -> Ints:
        """The other columns that any batch keeps, largest first."""
        others = np.delete(np.arange(self._Z.shape[1]), besides)
        parts = np.zeros(self._Z.shape[1])
        for batch in np.array_split(others, -(-len(others) // _BATCH)):
            size = 1 + _SCREENED_DEGREE * len(batch)
            parts[batch] = self._fit(batch, y, _ADDITIVE_NORM, size).parts()
        return np.argsort(-parts, kind="stable")[: np.count_nonzero(parts)]

    def _grown(self, columns: Ints, y: Floats) -> _Chaos:
        """Inputs that a larger basis does not fit beside the others go, the smallest first."""
        fits: list[_Chaos] = []
        for degree in range(2, _MOST_DEGREE + 1, 2):
            while (size := _n_terms(len(columns), degree)) > _MOST_TERMS:
                parts = dict(zip(fits[-1].columns, fits[-1].parts(), strict=True))
                columns = np.delete(columns, np.argmin([parts[k] for k in columns]))
            fits.append(self._fit(columns, y, _NORM, size))
            best = int(np.argmin([fit.error for fit in fits]))
            if fits[best].error < _EXACT or len(fits) - best > _PATIENCE:
                break
        return fits[best]

    def _fit(self, columns: Ints, y: Floats, norm: float, size: int) -> _Chaos:
        import openturns as ot

        if (key := (len(columns), norm)) not in self._orders:
            self._orders[key] = ot.HyperbolicAnisotropicEnumerateFunction(*key)
        order = self._orders[key]
        order(size - 1)  # listed here, the terms are copied with it and need not be listed again
        families = [ot.LegendreFactory(), ot.HermiteFactory()]
        basis = ot.OrthogonalProductPolynomialFactory(
            [families[normal] for normal in self._normal[columns].tolist()], order
        )
        selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
        algorithm = ot.FunctionalChaosAlgorithm(
            ot.Sample(self._Z[:, columns]),
            ot.Sample(y[:, None]),
            basis.getMeasure(),
            ot.FixedStrategy(basis, size),
            ot.LeastSquaresStrategy(selection),
        )
        algorithm.run()
        result = algorithm.getResult()
        degrees = np.array([list(order(k)) for k in result.getIndices()], dtype=np.intp)
        degrees = degrees.reshape(-1, len(columns))
        varies, error = degrees.any(axis=1), float(np.nanmin(result.getErrorHistory()))
        coefficients = np.ravel(result.getCoefficients())[varies]
        return _Chaos(columns, degrees[varies], coefficients, error, result)


def _n_terms(n_inputs: int, degree: int) -> int:
    """The size of a hyperbolic basis, without listing it as OpenTURNS would."""
    costs = np.arange(1, degree + 1) ** _NORM
    count, used = 1, np.zeros(1)
    for n_factors in range(1, n_inputs + 1):
        used = np.add.outer(used, costs).ravel()
        used = used[used <= degree**_NORM + 1e-9]
        count += math.comb(n_inputs, n_factors) * len(used)
    return count


@contextmanager
def _settings(n_runs: int) -> Iterator[None]:
    """Those that make LARS affordable. The caller's own come back afterwards."""
    import openturns as ot

    own = {
        "DecompositionMethod": "Cholesky",
        "ErrorThreshold": _EXACT,
        "MaximumErrorFactor": min(2, 1 + _OVERSHOOT / n_runs),
    }
    settings = {f"LeastSquaresMetaModelSelection-{key}": str(value) for key, value in own.items()}
    before = {key: ot.ResourceMap.Get(key) for key in settings}
    try:
        for key, value in settings.items():
            ot.ResourceMap.Set(key, value)
        yield
    finally:
        for key, value in before.items():
            ot.ResourceMap.Set(key, value)
