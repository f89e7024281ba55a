"""Named distributions, for many inputs at once. SALib's keep its parameter conventions.

Each function takes one array a parameter, with an entry for each input. Quantile functions take
``(runs, inputs)`` uniforms first, and may overwrite them.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache
from unicodedata import normalize

import numpy as np
from scipy import special

from ..backend.core.arrays import Bools, Floats
from .levels import LEVELS

MAX_PARAMETERS = 4
SEED = "seed"
_LEAST_SEEDS = 10_000  # among fewer, the runs of a study would often share theirs


@dataclass(frozen=True)
class Family:
    """A named distribution.

    Attributes
    ----------
    usage
        The parameters and their conditions, in words.
    sizes
        How many parameters may be given. ``complete`` fills in the others, and puts all in the
        order that ``valid`` and ``quantile`` take.
    bounded
        Whether the first two completed parameters are the ends of the support.
    whole
        Whether the values are whole numbers.
    """

    usage: str
    sizes: tuple[int, ...]
    valid: Callable[..., Bools]
    quantile: Callable[..., Floats]
    bounded: bool = False
    complete: Callable[[Floats], Floats] = np.asarray
    whole: bool = False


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


def _clipped_normal(
    u: Floats, lower: Floats, upper: Floats, mean: Floats, deviation: Floats
) -> Floats:
    return np.clip(_normal(u, mean, deviation), lower, upper, out=u)


def _integer(u: Floats, lower: Floats, upper: Floats) -> Floats:
    return np.asarray(lower + np.maximum(np.ceil(u * (upper - lower + 1)) - 1, 0))


def _bernoulli(u: Floats, lower: Floats, upper: Floats, chance: Floats) -> Floats:
    return np.where(u > 1 - chance, upper, lower)


def _beta(u: Floats, lower: Floats, upper: Floats, alpha: Floats, beta: Floats) -> Floats:
    return np.minimum(_uniform(special.betaincinv(alpha, beta, u), lower, upper), upper)


def _pert(u: Floats, lower: Floats, upper: Floats, mode: Floats) -> Floats:
    """The beta law with this mode and the mean ``(lower + 4 mode + upper) / 6``."""
    peak = (mode - lower) / (upper - lower)
    return _beta(u, lower, upper, 1 + 4 * peak, 5 - 4 * peak)


def _gamma(u: Floats, shape: Floats, scale: Floats, location: Floats) -> Floats:
    return np.asarray(location + scale * special.gammaincinv(shape, u))


def _gumbel(u: Floats, location: Floats, scale: Floats) -> Floats:
    return location - scale * np.log(-np.log(u))


def _exponential(u: Floats, scale: Floats, location: Floats) -> Floats:
    return location - scale * np.log1p(-u)


def _valid_normal_between(lower: Floats, upper: Floats, mean: Floats, deviation: Floats) -> Bools:
    return ((lower < upper) | _ordered(lower, upper)) & np.isfinite(mean) & _positive(deviation)


def _valid_shape_and_scale(shape: Floats, scale: Floats, location: Floats) -> Bools:
    return _positive(shape) & _positive(scale) & np.isfinite(location)


def _valid_integers(lower: Floats, upper: Floats) -> Bools:
    ends = np.array([lower, upper])
    whole: Bools = ((ends % 1 == 0) & (abs(ends) <= _LARGEST_WHOLE)).all(axis=0)
    return _ordered(lower, upper) & whole


def _ends_of_chance(parameters: Floats) -> Floats:
    """A chance of 0 or 1 leaves one value."""
    return np.array([parameters[0] == 1, parameters[0] > 0, parameters[0]])


def _ends_first(parameters: Floats) -> Floats:
    alpha, beta, lower, upper = parameters
    return np.array([_zero_for_nan(lower), np.where(np.isnan(upper), 1.0, upper), alpha, beta])


def _start_at_zero(parameters: Floats) -> Floats:
    """SALib's short form of ``triang`` is ``[upper, peak]``."""
    return np.where(np.isnan(parameters[2]), _zero_for_nan(parameters[[2, 0, 1]]), parameters)


def _zero_for_nan(parameters: Floats) -> Floats:
    return np.where(np.isnan(parameters), 0.0, parameters)


# The normal quantile of the largest double below 1, rounded up.
_FARTHEST_NORMAL = 8.3
_LARGEST_LOG = float(np.log(np.finfo(np.float64).max))
_LARGEST_WHOLE = 1e15  # so that a double holds the width of the range exactly
_NORMAL_BETWEEN = (
    "[lower, upper, mean, standard deviation] with lower <= upper and a deviation above 0"
)
_SHAPE_AND_SCALE = "[shape, scale] or [shape, scale, location], with shape and scale above 0"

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
    "truncnorm": Family(_NORMAL_BETWEEN, (4,), _valid_normal_between, _truncated_normal, True),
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
        _SHAPE_AND_SCALE, (2, 3), _valid_shape_and_scale, _weibull, complete=_zero_for_nan
    ),
    "clipnorm": Family(_NORMAL_BETWEEN, (4,), _valid_normal_between, _clipped_normal, True),
    "integer": Family(
        "[lower, upper], whole numbers up to 1e15 in size, with lower <= upper",
        (2,),
        _valid_integers,
        _integer,
        True,
        whole=True,
    ),
    SEED: Family(
        f"None, or [lower, upper] with at least {_LEAST_SEEDS:,} whole numbers between them",
        (2,),
        lambda lower, upper: _valid_integers(lower, upper) & (upper - lower + 1 >= _LEAST_SEEDS),
        _integer,
        True,
        whole=True,
    ),
    "bernoulli": Family(
        "[the probability of 1], from 0 to 1",
        (1,),
        lambda lower, upper, chance: (chance >= 0) & (chance <= 1),
        _bernoulli,
        True,
        _ends_of_chance,
        whole=True,
    ),
    "beta": Family(
        "[alpha, beta] or [alpha, beta, lower, upper], with both shapes above 0 and lower <= upper",
        (2, 4),
        lambda lower, upper, alpha, beta: (
            _ordered(lower, upper) & _positive(alpha) & _positive(beta)
        ),
        _beta,
        True,
        _ends_first,
    ),
    "pert": Family(
        "[lower, mode, upper], finite, with lower <= mode <= upper",
        (3,),
        lambda lower, upper, mode: _ordered(lower, upper) & (lower <= mode) & (mode <= upper),
        _pert,
        True,
        lambda parameters: parameters[[0, 2, 1]],
    ),
    "gamma": Family(
        _SHAPE_AND_SCALE, (2, 3), _valid_shape_and_scale, _gamma, complete=_zero_for_nan
    ),
    "gumbel": Family(
        "[location, scale] with a scale above 0",
        (2,),
        lambda location, scale: np.isfinite(location) & _positive(scale),
        _gumbel,
    ),
    "exponential": Family(
        "[scale] or [scale, location], where the scale is 1 / rate and above 0",
        (1, 2),
        lambda scale, location: _positive(scale) & np.isfinite(location),
        _exponential,
        complete=_zero_for_nan,
    ),
}
SALIBS = frozenset(["unif", "logunif", "triang", "norm", "truncnorm", "lognorm", "weibull"])

# What people write for these distributions. Parameter files take them, and warn where other tools
# give the same word other parameters. In Python, those for SALib's own are only suggested.
LONG_NAMES = {
    word: family
    for family, words in {
        "unif": "uniform",
        "logunif": "loguniform",
        "triang": "triangular triangle",
        "norm": "normal gauss gaussian",
        "truncnorm": "truncnormal truncatednormal",
        "lognorm": "lognormal",
        "clipnorm": "clippednormal clampednormal",
        "integer": "int integers discreteuniform uniforminteger dunif",
        "bernoulli": "yes/no yesno true/false on/off bool boolean binary logical",
        SEED: "randomseed rngseed",
        "pert": "betapert",
        "gumbel": "gumbelmax gumbelr",
        "exponential": "expon exp",
        LEVELS: "categorical category choice choices enum list",
    }.items()
    for word in words.split()
}
NAMES = (*FAMILIES, LEVELS)


def letters_of(word: str) -> str:
    """A distribution's name without its letter case, spaces and hyphens."""
    return re.sub(r"[\s._\u2010-\u2013-]|distribution$", "", normalize("NFKC", word).lower())


@lru_cache(maxsize=1024)
def family_named(word: str) -> str | None:
    """The name in a problem of a distribution as a sheet spells it, such as ``Log-normal``."""
    letters = letters_of(word)
    return letters if letters in NAMES else LONG_NAMES.get(letters)


def unknown_distribution(name: str) -> str:
    """Why ``name`` is refused, with the nearest valid name."""
    close = get_close_matches(name.lower(), [*NAMES, *LONG_NAMES], n=1, cutoff=0.7)
    hint = f" (did you mean {LONG_NAMES.get(close[0], close[0])!r}?)" if close else ""
    return f"unknown distribution {name!r}{hint}; choose from {', '.join(NAMES)}"
