"""The numbers that one row of a sheet states, by their roles."""

import math
from dataclasses import dataclass, field


@dataclass
class Quantities:
    """``others`` are the numbers of columns with no role, in their order.

    ``relative`` holds the roles given in percent. ``used`` gathers the roles that the law takes.
    ``mean_is_mu`` says that the mean's heading is a letter, which other laws use for other things.
    """

    values: dict[str, float]
    relative: set[str]
    others: list[float]
    mean_is_mu: bool
    used: set[str] = field(default_factory=set)

    def has(self, *roles: str) -> bool:
        return all(role in self.values for role in roles)

    def any(self, *roles: str) -> bool:
        return not self.values.keys().isdisjoint(roles)

    def has_deviation(self) -> bool:
        return self.any("deviation", "variance", "variation")

    def take(self, *roles: str) -> float:
        """The first of these that is stated."""
        role = next(filter(self.values.__contains__, roles), None)
        if role is None:
            raise ValueError(f"its {roles[0]} value is missing")
        self.used.add(role)
        return self.values[role]

    def take_others(self) -> list[float]:
        self.used.add("parameter")
        return self.others

    def ends(self) -> list[float]:
        if self.any("lower", "upper") or not self.has("tolerance"):
            return [self.take("lower"), self.take("upper")]
        centre = self.take("nominal", "mean", "mode")
        half = self._around("tolerance", centre)
        return [centre - half, centre + half]

    def moments(self) -> list[float]:
        """The mean and the standard deviation."""
        mean = self.take("mean", "nominal")
        if self.has("deviation"):
            return [mean, self._around("deviation", mean)]
        if self.has("variance"):
            return [mean, math.sqrt(self._around("variance", mean))]
        share = self._around("variation", mean)
        return [mean, share if "variation" in self.relative else abs(mean) * share]

    def refuse_bounds(self, *, starts: bool = False) -> None:
        """Bounds would cut the law short. One that ``starts`` at its location may repeat that."""
        start = self.values.get("location", 0) if starts else -math.inf
        if (
            self.values.get("lower", start) != start
            or self.values.get("upper", math.inf) < math.inf
        ):
            raise ValueError(
                "its law takes no bounds beside its own parameters; clear them, or give a "
                "truncated law in Python, from scipy.stats"
            )

    def _around(self, role: str, centre: float) -> float:
        size = self.take(role)
        if size < 0:
            raise ValueError(f"its {role} is negative")
        if role not in self.relative:
            return size
        if centre == 0 and size:
            raise ValueError(f"its {role} is a percentage of 0; give it in the input's own units")
        return abs(centre) * size / 100
