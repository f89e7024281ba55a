"""What a study says of runs that failed, or whose outputs look like marks of failure."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..backend import Caveat, Estimate
from ..backend.core.arrays import Floats, Ints
from ..backend.screening import odd_values as odd
from ..files.text import printable
from .store import name_runs

_CAUSE_CHARACTERS = 2000
_REMEDY = (
    "Mend the model and repeat the call, or go on without failed runs with on_failure='drop' "
    "(--on-failure drop)."
)


def as_cause(text: str) -> str:
    """One line that is safe to print. A long one loses its middle, since a folder comes last."""
    line, half = printable(" ".join(text.splitlines())), _CAUSE_CHARACTERS // 2
    return line if len(line) <= _CAUSE_CHARACTERS else f"{line[:half]} ... {line[-half:]}"


def name_range(start: int, stop: int) -> str:
    return f"run {start}" if stop == start + 1 else f"the batch of runs {start} to {stop - 1}"


def failure_error(start: int, stop: int, cause: str) -> ValueError:
    """The error for a crash, a time-out or a command's failure under ``on_failure="raise"``."""
    return ValueError(f"The study stops, as {name_range(start, stop)} failed. {cause} {_REMEDY}")


def failure_refusal(runs: Ints) -> ValueError:
    """The error for outputs that are no numbers under ``on_failure="raise"``."""
    return ValueError(
        f"The output is missing, NaN or infinite in {name_runs(runs)}. Any good runs beside "
        "them were taken. Mend the model and run these again, or go on without them with "
        "on_failure='drop' (--on-failure drop)."
    )


def with_first_cause(estimates: Sequence[Estimate], causes: Mapping[int, str]) -> list[Estimate]:
    """Let the warning of failed runs say why the first one failed."""
    if not causes:
        return list(estimates)
    more = f" Run {min(causes)} failed so: {causes[min(causes)]}"

    def fuller(caveat: Caveat) -> Caveat:
        failed = caveat.code == "failed-runs"
        return replace(caveat, message=caveat.message + more) if failed else caveat

    return [replace(each, caveats=tuple(map(fuller, each.caveats))) for each in estimates]


def odd_values(y: Floats) -> tuple[Caveat, ...]:
    """A warning if a few of one output's values, by run, lie far from all the others."""
    remedy = "tell the right value, or NaN, with replace=True (salib-rpf tell --replace)"
    return odd.odd_values(y, name_runs, remedy)
