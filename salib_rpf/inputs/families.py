"""SALib's named distributions, with its parameter conventions, for many inputs at once.

Each function takes one array a parameter, with an entry for each input. Quantile functions take
``(runs, inputs)`` uniforms first, and may overwrite them.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache

import numpy as np
from scipy import special

from ..backend.core.arrays import Bools, Floats

MAX_PARAMETERS = 4


@dataclass(frozen=True)
class Family:
    """A named distribution.

    Attributes
    ----------
    usage
        The parameters and their conditions, in words.
    sizes
        How many parameters may be given. ``complete`` fills in the others.
    bounded
        Whether the first two parameters are the ends of the support.
    """

    usage: str
    sizes: tuple[int, ...]
    valid: Callable[..., Bools]
    quantile: Callable[..., Floats]
    bounded: bool = False
    complete: Callable[[Floats], Floats] = np.asarray


def _ordered(lower: Floats, upper: Floats) -> Bools:
    return np.isfinite(upper - lower) & (lower <= upper)


def _positive(value: Floats) -> Bools:
    return np.isfinite(value) & (value > 0)


def _uniform(u: Floats, lower: Floats, upper: Floats) -> Floats:
    u *= upper - lower
    u += lower
    return u


def _log_uniform(u: Floats, lower: Floats, upper: Floats) -> Floats:
    np.exp(_uniform(u, np.log(lower), np.log(upper)), out=u)
    return u


def _normal(u: Floats, mean: Floats, deviation: Floats) -> Floats:
    special.ndtri(u, out=u)
    u *= deviation
    u += mean
    return u


def _log_normal(u: Floats, mean: Floats, deviation: Floats) -> Floats:
    np.exp(_normal(u, mean, deviation), out=u)
    return u


def _triangular(u: Floats, lower: Floats, upper: Floats, peak: Floats) -> Floats:
    unit = np.where(u < peak, np.sqrt(peak * u), 1 - np.sqrt((1 - peak) * (1 - u)))
    return _uniform(unit, lower, upper)


def _truncated_normal(
    u: Floats, lower: Floats, upper: Floats, mean: Floats, deviation: Floats
) -> Floats:
    from scipy.stats import truncnorm  # slow to import, and few problems need it

    ends = (lower - mean) / deviation, (upper - mean) / deviation
    return np.clip(truncnorm.ppf(u, *ends, mean, deviation), lower, upper, out=u)


def _weibull(u: Floats, shape: Floats, scale: Floats, location: Floats) -> Floats:
    return location + scale * (-np.log1p(-u)) ** (1 / shape)


def _start_at_zero(parameters: Floats) -> Floats:
    """SALib's short form of ``triang`` is ``[upper, peak]``."""
    return np.where(np.isnan(parameters[2]), _zero_for_nan(parameters[[2, 0, 1]]), parameters)


def _zero_for_nan(parameters: Floats) -> Floats:
    return np.where(np.isnan(parameters), 0.0, parameters)


# The normal quantile of the largest double below 1, rounded up.
_FARTHEST_NORMAL = 8.3
_LARGEST_LOG = float(np.log(np.finfo(np.float64).max))

FAMILIES = {
    "unif": Family("[lower, upper], finite, with lower <= upper", (2,), _ordered, _uniform, True),
    "logunif": Family(
        "[lower, upper], finite, with 0 < lower <= upper",
        (2,),
        lambda lower, upper: _ordered(lower, upper) & (lower > 0),
        _log_uniform,
        True,
    ),
    "triang": Family(
        "[lower, upper, peak] with lower <= upper, and the peak as a share (0 to 1) of the width",
        (2, 3),
        lambda lower, upper, peak: _ordered(lower, upper) & (peak >= 0) & (peak <= 1),
        _triangular,
        True,
        _start_at_zero,
    ),
    "norm": Family(
        "[mean, standard deviation] with a deviation above 0",
        (2,),
        lambda mean, deviation: np.isfinite(mean) & _positive(deviation),
        _normal,
    ),
    "truncnorm": Family(
        "[lower, upper, mean, standard deviation] with lower <= upper and a deviation above 0",
        (4,),
        lambda lower, upper, mean, deviation: (
            ((lower < upper) | _ordered(lower, upper)) & np.isfinite(mean) & _positive(deviation)
        ),
        _truncated_normal,
        True,
    ),
    "lognorm": Family(
        "[mean, standard deviation] of the natural logarithm, with a deviation above 0 and "
        "values that do not overflow",
        (2,),
        lambda mean, deviation: (
            (abs(mean) + _FARTHEST_NORMAL * deviation < _LARGEST_LOG) & (deviation > 0)
        ),
        _log_normal,
    ),
    "weibull": Family(
        "[shape, scale] or [shape, scale, location], with shape and scale above 0",
        (2, 3),
        lambda shape, scale, location: _positive(shape) & _positive(scale) & np.isfinite(location),
        _weibull,
        complete=_zero_for_nan,
    ),
}

# What people write for these distributions. Parameter files take them, and warn where other tools
# give the same word other parameters. In Python they are only suggested.
LONG_NAMES = {
    "uniform": "unif",
    "loguniform": "logunif",
    "triangular": "triang",
    "triangle": "triang",
    "normal": "norm",
    "gauss": "norm",
    "gaussian": "norm",
    "truncnormal": "truncnorm",
    "truncatednormal": "truncnorm",
    "lognormal": "lognorm",
}


@lru_cache(maxsize=1024)
def family_named(word: str) -> str | None:
    """SALib's name for a distribution as a sheet spells it, such as ``Log-normal``."""
    letters = re.sub(r"[\s._\u2010-\u2013-]|distribution$", "", word.lower())
    return letters if letters in FAMILIES else LONG_NAMES.get(letters)


def unknown_distribution(name: str) -> str:
    """Why ``name`` is refused, with the nearest valid name."""
    close = get_close_matches(name.lower(), [*FAMILIES, *LONG_NAMES], n=1, cutoff=0.7)
    hint = f" (did you mean {LONG_NAMES.get(close[0], close[0])!r}?)" if close else ""
    return f"unknown distribution {name!r}{hint}; choose from {', '.join(FAMILIES)}"
