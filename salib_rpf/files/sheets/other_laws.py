"""The parameters of the laws that SALib lacks, from the quantities that a sheet states."""

import math
from collections.abc import Callable

import numpy as np

from ...backend.core.seeds import LARGEST_SEED
from .quantities import Quantities


def _integer(row: Quantities) -> list[float]:
    return row.ends()


def _seed(row: Quantities) -> list[float]:
    return row.ends() if row.any("lower", "upper") else [0, LARGEST_SEED]


def _bernoulli(row: Quantities) -> list[float]:
    if row.any("lower", "upper") and row.ends() != [0, 1]:
        raise ValueError("a yes/no input is 0 or 1; for two other values, use a column 'levels'")
    if row.any("probability", "mean"):
        return [row.take("probability", "mean") / (100 if "probability" in row.relative else 1)]
    if row.others or (row.has("nominal") and row.take("nominal") not in (0, 1)):
        raise ValueError("give the chance of a yes in a column 'probability'")
    return [0.5]


def _beta(row: Quantities) -> list[float]:
    ends = row.ends() if row.any("lower", "upper") else []
    if row.any("location", "scale"):
        raise ValueError("a beta law takes 'alpha' and 'beta', and its ends as 'min' and 'max'")
    if row.any("alpha", "beta"):
        return [row.take("alpha"), row.take("beta"), *ends]
    if len(row.others) == 2:
        return [*row.take_others(), *ends]
    if not row.has_deviation():
        raise ValueError("a beta law needs the columns 'alpha' and 'beta', or 'mean' and 'sd'")
    (mean, deviation), (lower, upper) = _moments(row), ends or (0, 1)
    total = (mean - lower) * (upper - mean) / deviation / deviation - 1
    if not total > 0:
        raise ValueError(f"no beta law from {lower:g} to {upper:g} has this mean and deviation")
    share = (mean - lower) / (upper - lower)
    return [share * total, (1 - share) * total, *ends]


def _pert(row: Quantities) -> list[float]:
    if any(row.take(role) != 4 for role in ("shape", "rate") if row.has(role)):
        raise ValueError("a PERT law gives its mode the weight 4; for another, use 'beta'")
    lower, upper = row.ends()
    if not row.any("mode", "nominal") and row.has("peak"):
        raise ValueError("a PERT law needs its most likely value; head that column 'mode'")
    return [lower, row.take("mode", "nominal"), upper]


def _gamma(row: Quantities) -> list[float]:
    location = _start(row)
    if row.any("shape", "alpha"):
        if not row.any("scale", "rate"):  # "beta" is the one in some books, and the other in others
            raise ValueError("a gamma law needs a column 'scale' or 'rate' beside its shape")
        return [row.take("shape", "alpha"), _scale(row), *location]
    if not row.has_deviation():
        raise ValueError("a gamma law needs the columns 'shape' and 'scale', or 'mean' and 'sd'")
    mean, deviation = _moments(row)
    mean -= sum(location)
    if not mean > 0:
        raise ValueError("a gamma law's mean lies above its location, which is 0 by default")
    return [mean / deviation * mean / deviation, deviation / mean * deviation, *location]


def _gumbel(row: Quantities) -> list[float]:
    row.refuse_bounds()
    if row.any("scale", "beta") and row.any("location", "mode", *["mean"] * row.mean_is_mu):
        return [row.take("location", "mode", "mean"), row.take("scale", "beta")]
    if row.mean_is_mu or not row.has_deviation():
        raise ValueError(
            "a Gumbel law needs the columns 'location' and 'scale', or 'mean' and 'sd'"
        )
    mean, deviation = _moments(row)
    scale = deviation * math.sqrt(6) / math.pi
    return [mean - np.euler_gamma * scale, scale]


def _exponential(row: Quantities) -> list[float]:
    location = _start(row)
    if row.any("scale", "rate"):
        return [_scale(row), *location]
    if not row.has("mean"):
        raise ValueError("an exponential law needs a column 'rate', 'scale' or 'mean'")
    return [row.take("mean") - sum(location), *location]


def _start(row: Quantities) -> list[float]:
    """The location of a law that has a lower end, if it is stated."""
    row.refuse_bounds(starts=True)
    return [row.take("location")] if row.has("location") else []


def _scale(row: Quantities) -> float:
    if not row.has("rate"):
        return row.take("scale")
    if not (rate := row.take("rate")) > 0:
        raise ValueError("its rate must be above 0")
    if row.has("scale") and not math.isclose(rate * row.take("scale"), 1, rel_tol=0.01):
        raise ValueError("its scale is not 1 / rate; clear one of them")
    return 1 / rate


def _moments(row: Quantities) -> list[float]:
    mean, deviation = row.moments()
    if not deviation > 0:
        raise ValueError("its deviation must be above 0")
    return [mean, deviation]


OTHER_LAWS: dict[str, Callable[[Quantities], list[float]]] = {
    "integer": _integer,
    "seed": _seed,
    "bernoulli": _bernoulli,
    "beta": _beta,
    "pert": _pert,
    "gamma": _gamma,
    "gumbel": _gumbel,
    "exponential": _exponential,
}
