"""The choices that define a study, checked once."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

from ..backend import AIMS
from ..backend.core.checks import fraction, one_of, whole_number

DEFAULT_MAX_RUNS = 10_000
DEFAULT_TOLERANCE = 0.01
DEFAULT_CONF_LEVEL = 0.95


@dataclass(frozen=True)
class Settings:
    """With the problem and the outputs, these fix a study's result."""

    seed: int
    max_runs: int = DEFAULT_MAX_RUNS
    tolerance: float = DEFAULT_TOLERANCE
    conf_level: float = DEFAULT_CONF_LEVEL
    on_failure: str = "raise"
    aim: str = "each"
    round_size: int = 0

    def __post_init__(self) -> None:
        if not (_is_number(self.tolerance) and 0 <= self.tolerance < 1):
            raise ValueError(
                "tolerance is a share of the variance, so it must be at least 0 and below 1, "
                f"not {self.tolerance!r}."
            )
        one_of("on_failure", self.on_failure, ["raise", "drop"])
        one_of("aim", self.aim, AIMS)
        # Plain Python numbers, so that NumPy scalars and 1e4 can be stored as JSON.
        object.__setattr__(self, "max_runs", whole_number("max_runs", self.max_runs))
        object.__setattr__(self, "round_size", whole_number("round_size", self.round_size, 0))
        object.__setattr__(self, "tolerance", float(self.tolerance))
        object.__setattr__(self, "conf_level", fraction("conf_level", self.conf_level))


@dataclass(frozen=True)
class Notes:
    """What a study remembers between processes, beyond its settings and runs.

    Attributes
    ----------
    cursor
        The run from which ``ask`` looks for the next batch.
    quick
        Whether the model has proved quick enough for batches of a fixed size.
    outputs
        The outputs' names, where they came from a file's header and not from the problem.
    command
        The command that made the runs, and its templates' digests. It is only ever shown.
    coordinate
        The outputs' coordinate, as ``{name: values}``.
    """

    cursor: int = 0
    quick: bool = False
    outputs: list[str] | None = None
    command: dict[str, Any] | None = None
    coordinate: dict[str, Any] | None = None


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
