"""All that differs between a design and a table of runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from ..core.arrays import Bools, Floats, Ints
from ..core.estimate import Estimate
from ..core.space import InputSpace
from ..designs.repeats import Repeats, Replicates
from ..inference.estimate import Finish

Solve: TypeAlias = Callable[[Floats, Sequence[Replicates], Finish], list[Estimate]]


@dataclass(frozen=True, eq=False)
class Reading:
    """What ``X`` is: how to solve rows of standardised outputs, and what failures depend on."""

    solve: Solve
    causes: Callable[[Bools, Ints], Ints]
    method: str
    repeats: Repeats
    varied: Bools
    sizes: dict[str, int]
    laws: InputSpace | None  # the stated ones, if X follows them
    rows: Ints | None = None  # the same number for equal rows, unless those are averaged

    def replicates(self, y: Floats, seeds: Floats) -> Replicates:
        if self.rows is None:
            return self.repeats.replicates(y, seeds)
        return Replicates.among(y, self.rows, seeds)
