"""The choices that define a study, checked once."""

import math
from collections.abc import Iterable, Mapping, Set
from dataclasses import asdict, astuple, dataclass
from difflib import get_close_matches
from numbers import Real
from typing import Any

from ..backend import AIMS
from ..backend.core.checks import fraction, one_of, whole_number
from ..backend.core.events import Event
from ..inputs.problem import Problem

# Among more names, a search for the nearest would take seconds.
_MOST_SEARCHED = 20_000


@dataclass(frozen=True)
class Settings:
    """With the problem and the outputs, these fix a study's result."""

    seed: int
    max_runs: int = 10_000
    tolerance: float = 0.01
    conf_level: float = 0.95
    on_failure: str = "raise"
    aim: str = "each"
    round_size: int = 0
    likely: tuple[str, ...] = ()
    event: tuple[str, float] | None = None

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
        object.__setattr__(self, "likely", _names(self.likely))
        if self.event is not None:
            object.__setattr__(self, "event", astuple(Event.of(self.event)))

    def stated(self) -> dict[str, Any]:
        """As in `Result.settings`."""
        unsaid = {("aim", "each"), ("round_size", 0), ("likely", ()), ("event", None)}
        stated = dict(item for item in asdict(self).items() if item not in unsaid)
        # As JSON gives them back.
        return {name: list(x) if isinstance(x, tuple) else x for name, x in stated.items()}

    def stored(self) -> dict[str, Any]:
        """Without an event, an earlier release can read them."""
        return {name: value for name, value in asdict(self).items() if value is not None}


def fit_settings(settings: Settings) -> dict[str, Any]:
    """A study's fits depend on these."""
    return {name: getattr(settings, name) for name in ("seed", "conf_level", "aim", "likely")}


def planner_settings(settings: Settings) -> dict[str, Any]:
    """A planner is made with these, and asked with the others."""
    return fit_settings(settings) | {"event": settings.event}


def likely_factors(problem: Problem, names: tuple[str, ...]) -> tuple[int, ...]:
    """The factors that a hint names. An input stands for its group."""
    if not names:
        return ()
    known = dict(zip(problem.names, problem.space.factor_of.tolist(), strict=True))
    known.update((name, factor) for factor, name in enumerate(problem.factor_names))
    for name in names:
        if name not in known:
            spelt = {other.casefold(): other for other in known}
            searched = spelt if len(spelt) <= _MOST_SEARCHED else spelt.keys() & {name.casefold()}
            close = get_close_matches(name.casefold(), searched, n=1)
            hint = f" Did you mean {spelt[close[0]]!r}?" if close else ""
            raise ValueError(f"likely names {name!r}, which is no input or group.{hint}")
    return tuple(dict.fromkeys(known[name] for name in names))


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


def _names(given: Any) -> tuple[str, ...]:
    if isinstance(given, str):
        return (given,)
    listed = isinstance(given, Iterable) and not isinstance(given, Mapping)
    names = list(given) if listed else [given]
    for name in names:
        if not isinstance(name, str):
            raise ValueError(f"likely must list the names of inputs or groups, not {name!r:.80}.")
    # A set has another order in each process.
    return tuple(map(str, sorted(names) if isinstance(given, Set) else dict.fromkeys(names)))


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
