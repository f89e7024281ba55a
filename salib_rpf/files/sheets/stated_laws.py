"""From what a sheet states for an input, such as its mode, to its law's parameters."""

import math
from typing import NamedTuple

from ...inputs.families import FAMILIES
from .entries import LOGARITHMS, SHARE, as_chance, doubt_about, triangle
from .other_laws import OTHER_LAWS
from .quantities import Quantities
from .words import Law

# What each family's parameters are called, in SALib's order.
_PARAMETERS = {
    "unif": ("lower", "upper"),
    "logunif": ("lower", "upper"),
    "triang": ("lower", "upper", "peak"),
    "norm": ("mean", "deviation"),
    "truncnorm": ("lower", "upper", "mean", "deviation"),
    "clipnorm": ("lower", "upper", "mean", "deviation"),
    "lognorm": ("mean", "deviation"),
    "weibull": ("shape", "scale", "location"),
}
_IN_PLACE = {
    "norm": "the mean and the standard deviation, as in SALib. If that is meant, head the columns "
    "'mean' and 'sd'; for a normal law between bounds, use 'truncnorm'",
    "lognorm": "the mean and the standard deviation of the natural logarithm, as in SALib. If that "
    "is meant, head the columns 'mu' and 'sigma'; for a law between bounds, use 'logunif'",
    "weibull": "the shape and the scale, as in SALib. If that is meant, head the columns so",
    "triang": "the upper end and the peak's share of the width, from 0, as in SALib. For a law "
    "between these bounds, add a column 'mode'",
}


def under_bounds(dist: str, bounds: list[float]) -> str | None:
    """The doubt about a law whose own parameters stand under the headings of two bounds."""
    if dist == "triang" and len(bounds) > 2:
        return SHARE if bounds[0] <= bounds[2] <= bounds[1] and bounds[:2] != [0, 1] else None
    reading = _IN_PLACE.get(dist)
    return reading and f"the numbers under the headings of the bounds are read as {reading}"


class Reading(NamedTuple):
    dist: str
    bounds: list[float]
    doubt: str | None = None


def read_law(law: Law, row: Quantities) -> Reading:
    """The family and its parameters, or ValueError."""
    if law.fixed:
        return Reading(law.family or "unif", [_fixed_value(row)] * 2)
    word, dist = law.word, law.family or _implied_family(row, log=law.log)
    if row.others and not row.values:
        numbers = as_chance(row.take_others()) if dist == "bernoulli" else row.take_others()
        return Reading(dist, numbers, doubt_about(word, dist, numbers))
    if dist in OTHER_LAWS:
        return Reading(dist, OTHER_LAWS[dist](row))
    if dist == "lognorm" and row.any("log mean", "log deviation"):
        row.refuse_bounds(starts=True)
        return Reading(dist, [row.take("log mean"), row.take("log deviation")])
    if dist in ("norm", "lognorm") and (row.has_deviation() or row.has("location", "scale")):
        return _normal(word, dist, row)
    if dist == "weibull" and row.has("shape", "scale"):
        row.refuse_bounds(starts=True)
        return Reading(dist, [row.take(role) for role in _PARAMETERS[dist] if row.has(role)])
    if dist in ("truncnorm", "clipnorm") and row.has_deviation():
        ends = {"lower": -math.inf, "upper": math.inf}
        if row.any(*ends):
            ends.update({role: row.take(role) for role in ends if row.has(role)})
            return Reading(dist, [*ends.values(), *row.moments()])
    elif dist in ("unif", "logunif") and (row.has("lower", "upper") or row.has("tolerance")):
        return Reading(dist, row.ends())
    elif dist == "triang" and row.any("mode", "peak", "nominal", "location"):
        return _triangle(row)
    return _in_salibs_order(word, dist, row)


def _implied_family(row: Quantities, *, log: bool) -> str:
    if row.has_deviation():
        raise ValueError(
            "a mean and a deviation need a distribution, such as 'norm', 'truncnorm' or 'unif', "
            "in a column 'dist'"
        )
    if row.any("log mean", "log deviation"):
        return "lognorm"
    peaked = row.any("mode", "peak")
    if log and peaked:
        raise ValueError("a mode on a logarithmic scale is not read; clear it, or the scale")
    return "logunif" if log else "triang" if peaked else "unif"


def _fixed_value(row: Quantities) -> float:
    if row.any("nominal", "mean", "mode", "location"):
        return row.take("nominal", "mean", "mode", "location")
    stated = {row.take(role) for role in ("lower", "upper") if row.has(role)}
    if len(stated := stated or set(row.take_others())) != 1:
        raise ValueError("it does not vary, so it needs its value, in a column 'nominal'")
    return stated.pop()


def _normal(word: str, dist: str, row: Quantities) -> Reading:
    if row.any("lower", "upper"):
        raise ValueError(
            f"{word!r} takes no bounds beside its mean and deviation; clear them, or use "
            "'truncnorm'"
        )
    numbers = row.moments() if row.has_deviation() else [row.take("location"), row.take("scale")]
    if dist == "norm":
        return Reading(dist, numbers)
    plain = row.has("mean", "deviation") and "deviation" not in row.relative
    # With a shape, the location and the scale are SciPy's, and not those of the logarithm.
    if not (plain if row.has_deviation() else not row.has("shape")):
        raise ValueError(
            f"{word!r} takes the mean and the standard deviation of the natural logarithm; give "
            "those, under 'mu' and 'sigma'"
        )
    return Reading(dist, numbers, None if word.lower() == dist or row.mean_is_mu else LOGARITHMS)


def _triangle(row: Quantities) -> Reading:
    lower, upper = row.ends()
    if row.has("peak") and not row.has("mode"):
        bounds = [lower, upper, row.take("peak")]
        return Reading("triang", bounds, under_bounds("triang", bounds))
    return Reading("triang", triangle(lower, row.take("mode", "location", "nominal"), upper))


def _in_salibs_order(word: str, dist: str, row: Quantities) -> Reading:
    """SALib's files keep every law's parameters under the headings of the two bounds."""
    pairs = ("lower", "upper"), ("mean", "deviation")
    pair = next((pair for pair in pairs if row.has(*pair)), None)
    if pair is None or (pair != pairs[0] and row.relative):
        missing = ", ".join(role for role in _PARAMETERS[dist] if not row.has(role))
        raise ValueError(f"a bound is missing: {word or dist!r} needs a value for {missing}")
    bounds = [row.take(role) for role in pair]
    if len(_PARAMETERS[dist]) > 2 and row.others:
        bounds += row.take_others()
    elif dist == "weibull" and row.has("location"):
        bounds.append(row.take("location"))
    if dist == "triang" and len(bounds) == 2 and bounds[1] > 1:
        raise ValueError(f"{word!r} needs its peak; add a column 'mode'")
    if pair == pairs[0]:
        return Reading(dist, bounds, under_bounds(dist, bounds))
    doubt = (
        f"the mean and the deviation are read as the parameters of {dist!r}, as in SALib: "
        f"{FAMILIES[dist].usage}. If that is meant, head the columns so"
    )
    return Reading(dist, bounds, doubt)
