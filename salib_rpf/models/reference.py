"""A model together with the right answer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..backend.core.arrays import Floats
from ..results import wording


@dataclass(frozen=True, eq=False)
class ReferenceModel:
    """A SALib problem, a picklable model of ``(runs, inputs)`` arrays, and its true indices."""

    name: str
    problem: dict[str, Any] = field(repr=False)
    evaluate: Callable[[Floats], Floats] = field(repr=False)
    S1: Floats = field(repr=False)
    ST: Floats = field(repr=False)

    def beside(self, result: Any, top: int = 10) -> str:
        """A table of the inputs that lead the reference ranking, beside their estimates."""
        leaders = np.argsort(-self.ST, kind="stable")[:top]
        pairs = (("S1", self.S1), ("ST", self.ST))
        rows = [[self.problem["names"][i]] for i in leaders]
        for key, truth in pairs:
            low, high = _limits(result, key)
            for row, i in zip(rows, leaders, strict=True):
                row += [wording.with_limits(low[i], result[key][i], high[i], 3), f"{truth[i]:.3f}"]
        lines = wording.aligned([["input", "S1", "reference", "ST", "reference"], *rows])
        errors = ", ".join(f"{key} {abs(result[key] - truth).max():.3f}" for key, truth in pairs)
        return "\n".join([*lines, "", f"Largest error over all {len(self.ST):,} inputs: {errors}"])


def _limits(result: Any, key: str) -> tuple[Floats, Floats]:
    """SALib's own results have only half-widths."""
    if hasattr(result, "interval"):
        low, high = result.interval(key)
        return low, high
    values, conf = np.asarray(result[key]), np.asarray(result[f"{key}_conf"])
    return values - conf, values + conf


def uniform_problem(names: list[str], lower: float, upper: float) -> dict[str, Any]:
    """Inputs that are all uniform on one interval."""
    return {"num_vars": len(names), "names": names, "bounds": [(lower, upper)] * len(names)}
