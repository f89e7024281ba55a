"""What a study says of runs that failed, or whose outputs look like marks of failure."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..backend import Caveat, Estimate
from ..backend.core.arrays import Floats, Ints
from ..files.text import printable
from .store import name_runs

_CAUSE_CHARACTERS = 2000
_REMEDY = (
    "Mend the model and repeat the call, or go on without failed runs with on_failure='drop' "
    "(--on-failure drop)."
)

# A value stands apart if it is this many times as far from the median as all others. That
# happens in one sample of 20 from a law as heavy as Cauchy's, where the warning is due anyway.
_APART = 20.0
# A customary code need only be twice as far.
_CODES = [sign * (10.0**digits - 1) for sign in (-1, 1) for digits in range(2, 10)]
_CODE_APART = 2.0
# More than so many odd values must all be the same one, and at most this share of the runs.
_FEW, _MOST_SHARE = 3, 0.1
_LEAST_RUNS = 30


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
    runs = np.flatnonzero(np.isfinite(y))
    if len(runs) < _LEAST_RUNS:
        return ()
    distance = np.abs(y[runs] / 2 - np.median(y[runs] / 2))  # Halved, so that it cannot overflow.
    order = np.argsort(-distance, kind="stable")[: int(_MOST_SHARE * len(runs)) + 1]
    runs, distance = runs[order], distance[order]
    values = y[runs[:-1]]
    coded = np.logical_and.accumulate(np.isin(values, _CODES))
    alike = np.logical_and.accumulate(values == values[0])
    apart = distance[:-1] / np.where(coded, _CODE_APART, _APART) > distance[1:]
    # If the others are all equal, these are a rare event and not a fault.
    apart &= (distance[1:] > 0) & (coded | alike | (np.arange(len(values)) < _FEW))
    if not apart.any():
        return ()
    odd = np.sort(runs[: np.flatnonzero(apart)[-1] + 1])
    others = np.delete(y, odd)
    message = (
        f"The output is {y[odd[0]]:.6g}{' or the like' * (len(set(y[odd])) > 1)} in "
        f"{name_runs(odd)}, while all others lie between {np.nanmin(others):.6g} and "
        f"{np.nanmax(others):.6g}. If that is an error code or a slip, the indices are wrong: tell "
        "the right value, or NaN, with replace=True (salib-rpf tell --replace)."
    )
    return (Caveat("odd-values", message),)
