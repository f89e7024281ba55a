"""The surrogate as an ``ot.Function``."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import openturns as ot

from salib_rpf.backend import Estimate, RPFWarning
from salib_rpf.backend.core.arrays import Floats
from salib_rpf.backend.fit.domain import RangeWatch
from salib_rpf.backend.fit.model import FittedModel
from salib_rpf.results.prediction import models_of, predictor_of, require_finite, strays_message

# Steps of the central differences, as shares of an input's range. Each spans a few of the pieces
# in which a law is tabulated. OpenTURNS' own are absolute, and fail for inputs like 2e11 or 1e-9.
_SLOPE_STEP, _BEND_STEP = 5e-4, 3e-3
_AGAIN = (
    "A simulation algorithm fits it in run(), and a sensitivity algorithm after any setter, such "
    "as setConfidenceLevel; neither repeats a run."
)


def metamodel(
    estimates: Sequence[Estimate], names: Sequence[str], outputs: Sequence[str]
) -> ot.Function:
    function = ot.Function(_Surrogate(models_of(estimates, _AGAIN), names, outputs))
    function.setName("Surrogate")
    return function


class _Surrogate(ot.OpenTURNSPythonFunction):  # type: ignore[misc]
    """It warns once of points outside the ranges, since an algorithm calls it so often."""

    def __init__(
        self, models: Sequence[FittedModel], names: Sequence[str], outputs: Sequence[str]
    ) -> None:
        super().__init__(len(names), len(outputs))
        self.setInputDescription(list(names))
        self.setOutputDescription(list(outputs))
        self._names, self._outputs = list(names), list(outputs)
        self._predictor = predictor = predictor_of(models, _AGAIN)
        self._watch: RangeWatch | None = RangeWatch(predictor.domain, predictor.columns)
        self._low, self._high = predictor.domain.of_columns(predictor.columns)[1:3]

    def __reduce__(self) -> tuple[Any, ...]:
        return _Surrogate, (self._predictor.models, self._names, self._outputs)

    def __deepcopy__(self, memo: object) -> "_Surrogate":
        return self  # OpenTURNS copies its functions, and the copies share the one warning.

    def _exec(self, x: Any) -> Floats:
        return np.asarray(self._exec_sample([x])[0])

    def _exec_sample(self, X: Any) -> Floats:
        rows = np.asarray(X, dtype=float).reshape(-1, len(self._names))
        require_finite(rows, self._names)
        if self._watch is not None:
            self._watch.see(rows)
            if message := strays_message(self._watch, self._names):
                self._watch = None
                warnings.warn(message, RPFWarning, stacklevel=2)
        return self._predictor(rows[:, self._predictor.columns])

    def _gradient(self, point: Any) -> Floats:
        x, columns = self._read(point), self._predictor.columns
        steps = self._steps(x, _SLOPE_STEP)
        gradient = np.zeros((len(self._names), len(self._outputs)))
        gradient[columns] = self._slopes(x, steps)
        return gradient

    def _hessian(self, point: Any) -> Floats:
        x, columns = self._read(point), self._predictor.columns
        steps = self._steps(x, _BEND_STEP)
        hessian = np.zeros((len(self._names), len(self._names), len(self._outputs)))
        for column, move, step in zip(columns, np.diag(steps), steps, strict=True):
            change = self._slopes(x + move, steps) - self._slopes(x - move, steps)
            hessian[column, columns] = change / (2 * step)
        return hessian

    def _read(self, point: Any) -> Floats:
        return np.asarray(point, dtype=float)[self._predictor.columns]

    def _slopes(self, x: Floats, steps: Floats) -> Floats:
        moves = np.diag(steps)
        above, below = np.split(self._predictor(np.vstack([x + moves, x - moves])), 2)
        return np.asarray((above - below) / (2 * steps[:, None]))

    def _steps(self, x: Floats, share: float) -> Floats:
        """A positive input may span decades, so its own size caps its range."""
        sizes = self._high - self._low
        sizes = np.where(np.isfinite(sizes) & (sizes > 0), sizes, np.maximum(np.abs(x), 1))
        own = np.maximum(np.abs(x), 1e-6 * sizes)
        return share * np.where(self._low > -1e-4 * sizes, np.minimum(sizes, 4 * own), sizes)
