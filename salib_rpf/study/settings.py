"""The choices that define a study, checked once."""

import math
from dataclasses import dataclass
from numbers import Real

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

    def __post_init__(self) -> None:
        if not (_is_number(self.tolerance) and 0 <= self.tolerance < 1):
            raise ValueError(
                "tolerance is a share of the variance, so it must be at least 0 and below 1, "
                f"not {self.tolerance!r}."
            )
        if not (_is_number(self.conf_level) and 0 < self.conf_level < 1):
            raise ValueError(f"conf_level must lie between 0 and 1, not {self.conf_level!r}.")
        if self.on_failure not in ("raise", "drop"):
            raise ValueError(f"on_failure must be 'raise' or 'drop', not {self.on_failure!r}.")
        # Plain Python numbers, so that NumPy scalars and 1e4 can be stored as JSON.
        object.__setattr__(self, "max_runs", check_count(self.max_runs, "max_runs"))
        object.__setattr__(self, "tolerance", float(self.tolerance))
        object.__setattr__(self, "conf_level", float(self.conf_level))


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
    """

    cursor: int = 0
    quick: bool = False
    outputs: list[str] | None = None


def check_count(value: float, name: str) -> int:
    """``value`` as an int, if it is a whole number of at least 1."""
    if not (_is_number(value) and value >= 1 and value == int(value)):
        raise ValueError(f"{name} must be a whole number of at least 1, not {value!r}.")
    return int(value)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
