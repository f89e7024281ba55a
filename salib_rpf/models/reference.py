"""A model together with the right answer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..backend.core.arrays import Floats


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
        names = [self.problem["names"][i] for i in leaders]
        width = max(map(len, [*names, "input"]))
        lines = [f"{'input':<{width}}" + "".join(f"{k:>19}  reference" for k in ("S1", "ST"))]
        pairs = (("S1", self.S1), ("ST", self.ST))
        for name, i in zip(names, leaders, strict=True):
            cells = (
                f"{result[key][i]:10.3f} +/-{result[f'{key}_conf'][i]:5.3f}{truth[i]:11.3f}"
                for key, truth in pairs
            )
            lines.append(f"{name:<{width}}" + "".join(cells))
        errors = ", ".join(f"{key} {abs(result[key] - truth).max():.3f}" for key, truth in pairs)
        return "\n".join([*lines, "", f"Largest error over all {len(self.ST):,} inputs: {errors}"])


def uniform_problem(names: list[str], lower: float, upper: float) -> dict[str, Any]:
    """Inputs that are all uniform on one interval."""
    return {"num_vars": len(names), "names": names, "bounds": [(lower, upper)] * len(names)}
