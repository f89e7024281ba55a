"""How many more runs a study would need, from how its errors have fallen so far.

What the surrogate leaves falls about as ``runs**-b``. The widest margin then falls with the power
``(1 + b) / 2``.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Bools
from ..core.estimate import Estimate, Forecast
from ..core.fixing import SAFE_TO_FIX
from .knowledge import Knowledge
from .outlook import Outlook

_USUAL_POWER, _TRUST = 0.6, 0.5  # b before any is seen, and the weight of the one that is seen
_POWERS = 0.1, 2.0
_SPAN = 1.7  # the least growth of the runs over which b is measured
_OVERSHOOT = 1.3  # a study can stop only at the end of a round
_GROWTHS = np.geomspace(1, 1000, 200)  # more than this is out of sight


def learning_power(known: Knowledge) -> float:
    """``b``. Misses as large as the output's deviation are jumps, which a fit learns slowly."""
    return _power_so_far(known.levels) / (1 + _miss_size(known.worst) if known.outlooks else 1)


def _miss_size(outlook: Outlook) -> float:
    """The squared residual over the output's variance, where the residual's own variance lies."""
    squares = outlook.residual[np.isfinite(outlook.residual)] ** 2
    return float(outlook.level * np.mean(squares**2) / squares.mean() ** 2) if squares.any() else 0


def _power_so_far(levels: Sequence[tuple[int, float]]) -> float:
    runs, level = levels[-1]
    earlier = [each for each in levels if _SPAN * each[0] <= runs]
    if not earlier or min(level, earlier[-1][1]) <= 0:
        return _USUAL_POWER
    seen = math.log(earlier[-1][1] / level) / math.log(runs / earlier[-1][0])
    return float(np.clip(_TRUST * seen + (1 - _TRUST) * _USUAL_POWER, *_POWERS))


def forecast(
    estimate: Estimate, n_runs: int, power: float, tolerance: float, *, least: int
) -> Forecast:
    """For the mean response. No study stops before ``least`` more runs."""
    noise = estimate.noise.share if estimate.noise else 0.0
    power *= 1 - noise / max(estimate.unexplained or 0.0, noise, 1e-300)
    margin, estimate = _GROWTHS ** (-(1 + power) / 2), estimate.of_mean()
    rest, high = estimate.rest, estimate.rest_interval[1]
    limit = rest * _GROWTHS ** -max(power, 0.5 * (noise > 0)) + max(high - rest, 0) * margin

    def further(reached: Bools) -> float:
        growth = _GROWTHS[reached.argmax()]
        return float(_OVERSHOOT * n_runs * (growth - 1)) if reached.any() else math.inf

    to_tolerance = (
        max(further(estimate.widest * margin < tolerance), least) if tolerance > 0 else math.nan
    )
    return Forecast(to_tolerance, further(limit <= SAFE_TO_FIX))
