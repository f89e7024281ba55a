"""Fit a skewed output on a logarithmic scale, where a product is a sum."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from ..core.arrays import Floats, Ints
from .polynomial import Polynomial
from .protocol import Surrogate, Training, swapped

SKEWED = 0.7  # the skewness of an output from which the link is worth trying

_GAPS = (-14.0, 3.0)  # the logarithm of how far the origin may lie beyond the least output
_REACH = 2.0  # deviations of the logarithm by which an exact fit may pass the largest run
_TRUST_POWER = 10  # of the share explained: a rough fit would invent a variance in the far tail


@dataclass(frozen=True, eq=False)
class Exponential:
    """``origin + scale * exp(spread * inner)``, with ``inner`` at most ``limit``."""

    inner: Surrogate
    origin: float
    scale: float
    spread: float
    limit: float

    @property
    def columns(self) -> Ints:
        return self.inner.columns

    def predict(self, X: Floats) -> Floats:
        return self._of(self.inner.predict(X))

    def swapped(self, A: Floats, B: Floats, sets: Sequence[Ints]) -> Floats:
        return self._of(swapped(self.inner, A, B, sets))

    def _of(self, inner: Floats) -> Floats:
        return self.origin + self.scale * np.exp(self.spread * np.minimum(inner, self.limit))


def skewness(y: Floats) -> float:
    centred = y - y.mean()
    return float(np.mean(centred**3) / (np.mean(centred**2) ** 1.5 + 1e-300))


def fit_logarithm(
    fit: Callable[[Training], Surrogate], data: Training, like: Surrogate | None
) -> Exponential:
    """Fit ``log |y - origin|``, with the origin of ``like`` or else from the data.

    An origin from the data makes the result the same whatever constant is added to the output.
    """
    start = data.start.inner if isinstance(data.start, Exponential) else None
    if isinstance(like, Exponential):
        return _fit_from(fit, replace(data, start=start), like.origin)
    side = 1.0 if skewness(data.y) >= 0 else -1.0
    least = float((side * data.y).min())

    def origin(gap: float) -> float:
        return side * (least - float(np.exp(gap)))

    def best(loss: Callable[[float], float]) -> float:
        options = {"xatol": 1e-6}
        found = optimize.minimize_scalar(
            lambda gap: loss(origin(gap)), bounds=_GAPS, options=options
        )
        return origin(found.x)

    at = best(lambda at: skewness(np.log(np.abs(data.y - at))) ** 2)
    m = _fit_from(fit, replace(data, start=start), at)
    if isinstance(m.inner, Polynomial):  # the origin at which its terms fit best
        parts = m.inner.parts(data.X[:, [data.position[c] for c in m.columns.tolist()]])
        span = np.linalg.qr(parts.T)[0]

        def misfit(at: float) -> float:
            size = np.abs(data.y - at)
            return float(np.mean((size - np.exp(span @ (np.log(size) @ span))) ** 2))

        if misfit(better := best(misfit)) < 0.9 * misfit(at):
            m = _fit_from(fit, replace(data, start=m.inner), better)
    return m


def _fit_from(fit: Callable[[Training], Surrogate], data: Training, origin: float) -> Exponential:
    logs = np.log(np.abs(data.y - origin))
    spread = float(logs.std()) or 1.0
    scaled = (logs - logs.mean()) / spread
    inner = fit(replace(data, y=scaled))
    X = data.X[:, [data.position[c] for c in inner.columns.tolist()]]
    trust = max(1 - float(np.var(scaled - inner.predict(X))), 0) ** _TRUST_POWER
    unit = Exponential(inner, 0.0, 1.0, spread, float(scaled.max()) + _REACH * trust)
    fitted = unit.predict(X)
    return replace(unit, origin=origin, scale=float((data.y - origin).sum() / fitted.sum()))
