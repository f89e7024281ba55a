"""From the quantities that a sheet states for an input, such as its mode, to SALib's parameters."""

import math

from ...inputs.families import FAMILIES
from .entries import LOGARITHMS, SHARE, doubt_about

# What each family's parameters are called, in SALib's order.
_PARAMETERS = {
    "unif": ("lower", "upper"),
    "logunif": ("lower", "upper"),
    "triang": ("lower", "upper", "peak"),
    "norm": ("mean", "deviation"),
    "truncnorm": ("lower", "upper", "mean", "deviation"),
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


class Statement:
    """One row's numbers by role, and those of columns with no role, in their order.

    ``relative`` holds the roles given in percent. ``used`` gathers the roles that the law takes.
    """

    def __init__(self, values: dict[str, float], relative: set[str], others: list[float]) -> None:
        self._values, self._relative, self._others = values, relative, others
        self.used: set[str] = set()
        self.doubt: str | None = None

    def law(self, word: str, dist: str | None) -> tuple[str, list[float]]:
        """The family and its parameters, or ValueError. ``word`` is the sheet's for ``dist``."""
        bounded = self._has("lower", "upper")
        if dist is None:
            if not bounded and self._has_deviation():
                raise ValueError("a mean and a deviation need a distribution, such as 'norm'")
            dist = "triang" if self._has("mode") else "unif"
        if not self._values and self._others:
            self.used.add("parameter")
            self.doubt = doubt_about(word, dist, self._others)
            return dist, self._others
        if dist in ("norm", "lognorm") and self._has_deviation():
            if self._has("lower") or self._has("upper"):
                raise ValueError(
                    f"{word!r} takes no bounds beside its mean and deviation; clear them, or use "
                    "'truncnorm'"
                )
            if dist == "lognorm":
                return dist, self._log_moments(word)
            return dist, self._moments()
        if dist == "weibull" and self._has("shape", "scale"):
            return dist, [self._take(role) for role in _PARAMETERS[dist] if self._has(role)]
        if dist == "truncnorm" and self._has_deviation():
            ends = {"lower": -math.inf, "upper": math.inf}
            if any(map(self._has, ends)):
                ends.update({role: self._take(role) for role in ends if self._has(role)})
                return dist, [*ends.values(), *self._moments()]
        elif dist in ("unif", "logunif") and (bounded or self._has("tolerance")):
            return dist, self._ends()
        elif dist == "triang" and any(map(self._has, ("mode", "peak", "nominal"))):
            return dist, self._triangle()
        return dist, self._in_salibs_order(word, dist)

    def _has(self, *roles: str) -> bool:
        return all(role in self._values for role in roles)

    def _has_deviation(self) -> bool:
        return any(map(self._has, ("deviation", "variance", "variation")))

    def _take(self, *roles: str) -> float:
        """The first of these that is stated."""
        role = next(filter(self._has, roles), None)
        if role is None:
            raise ValueError(f"its {roles[0]} value is missing")
        self.used.add(role)
        return self._values[role]

    def _around(self, role: str, centre: float) -> float:
        size = self._take(role)
        if size < 0:
            raise ValueError(f"its {role} is negative")
        if role not in self._relative:
            return size
        if centre == 0 and size:
            raise ValueError(f"its {role} is a percentage of 0; give it in the input's own units")
        return abs(centre) * size / 100

    def _ends(self) -> list[float]:
        if self._has("lower") or self._has("upper"):
            return [self._take("lower"), self._take("upper")]
        centre = self._take("nominal", "mean", "mode")
        half = self._around("tolerance", centre)
        return [centre - half, centre + half]

    def _moments(self) -> list[float]:
        mean = self._take("mean", "nominal")
        if self._has("deviation"):
            return [mean, self._around("deviation", mean)]
        if self._has("variance"):
            return [mean, math.sqrt(self._around("variance", mean))]
        share = self._around("variation", mean)
        return [mean, share if "variation" in self._relative else abs(mean) * share]

    def _log_moments(self, word: str) -> list[float]:
        mean, deviation = self._moments()
        if self._has("mean", "deviation") and "deviation" not in self._relative:
            self.doubt = None if word.lower() == "lognorm" else LOGARITHMS
            return [mean, deviation]
        raise ValueError(
            f"{word!r} takes the mean and the standard deviation of the natural logarithm; give "
            "those, under 'mu' and 'sigma'"
        )

    def _triangle(self) -> list[float]:
        lower, upper = self._ends()
        if self._has("peak") and not self._has("mode"):
            bounds = [lower, upper, self._take("peak")]
            self.doubt = under_bounds("triang", bounds)
            return bounds
        mode = self._take("mode", "nominal")
        if not lower <= mode <= upper:
            raise ValueError(f"its mode {mode:g} is not between {lower:g} and {upper:g}")
        return [lower, upper, (mode - lower) / (upper - lower) if lower < upper else 0.5]

    def _in_salibs_order(self, word: str, dist: str) -> list[float]:
        """SALib's files keep every law's parameters under the headings of the two bounds."""
        pairs = ("lower", "upper"), ("mean", "deviation")
        pair = next((pair for pair in pairs if self._has(*pair)), None)
        if pair is None or (pair != pairs[0] and self._relative):
            missing = ", ".join(role for role in _PARAMETERS[dist] if not self._has(role))
            raise ValueError(f"a bound is missing: {word or dist!r} needs a value for {missing}")
        bounds = [self._take(role) for role in pair]
        if len(_PARAMETERS[dist]) > 2 and self._others:
            self.used.add("parameter")
            bounds += self._others
        elif dist == "weibull" and self._has("location"):
            bounds.append(self._take("location"))
        if dist == "triang" and len(bounds) == 2 and bounds[1] > 1:
            raise ValueError(f"{word!r} needs its peak; add a column 'mode'")
        if pair == pairs[0]:
            self.doubt = under_bounds(dist, bounds)
        else:
            self.doubt = (
                f"the mean and the deviation are read as the parameters of {dist!r}, as in SALib: "
                f"{FAMILIES[dist].usage}. If that is meant, head the columns so"
            )
        return bounds
