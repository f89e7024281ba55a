"""An event's probability in words, and the inputs that must stay to keep it."""

import math
import warnings
from collections.abc import Callable, Sequence
from numbers import Real

import numpy as np

from ..backend.core.arrays import Ints
from ..backend.core.estimate import Estimate, RPFWarning
from ..backend.core.events import Risk
from . import wording

FACTOR = 1.5  # by which fixing may change the probability, unless the user says otherwise
ASSUMED = "The indices' limits take the surrogate's error near the threshold as normal and even."


def risk_of(estimates: Sequence[Estimate]) -> Risk:
    if (risk := estimates[0].risk) is None:
        raise ValueError("This result is of no event. Pass event=('<', threshold) to get one.")
    return risk


def probability_words(risk: Risk) -> str:
    """With two digits of the chance of the rarer side, and limits that are rounded outwards."""

    def shown(chance: float, rounding: Callable[[float], int] = round) -> str:
        if not 0 < chance < 1:
            return f"{chance:g}"
        decimals = 2 - math.floor(math.log10(min(chance, 1 - chance)))
        return f"{rounding(chance * 10.0**decimals) / 10.0**decimals:.{decimals + 1}g}"

    limits = f"[{shown(risk.low, math.floor)}, {shown(risk.high, math.ceil)}]"
    runs = wording.count(risk.n_hits, "run")
    return f"P(output {risk.event}) = {shown(risk.probability)} {limits}; {runs} met the event."


def fewest_for(risk: Risk, factor: float) -> tuple[Ints, float] | None:
    """The factors that must stay, and the limit on the change; ``None`` if none can go."""
    if not len(enough := np.flatnonzero(risk.changes <= factor)):
        return None
    return risk.order[: risk.counts[enough[0]]], float(risk.changes[enough[0]])


def kept_for(estimate: Estimate, factor: float | None) -> Ints:
    factor = FACTOR if factor is None else factor
    if not isinstance(factor, Real) or not 1 < factor < math.inf:
        raise ValueError(f"factor must be a number above 1, such as {FACTOR}, not {factor!r}.")
    risk = risk_of([estimate])
    if found := fewest_for(risk, factor):
        return found[0]
    least = wording.rounded_up(float(risk.changes.min(initial=1e3)), 2)
    other = f", or pass factor={least:g}" * (least < 100)
    warnings.warn(
        f"These runs cannot show that fixing any input keeps the probability within a factor of "
        f"{factor:g}, so all are kept. Spend more runs{other}.",
        RPFWarning,
        stacklevel=6,
    )
    return np.arange(len(estimate.first))
