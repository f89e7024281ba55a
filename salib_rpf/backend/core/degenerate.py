"""Outputs that cannot be analysed: constant ones, and those whose runs nearly all failed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from . import caveats
from .arrays import Floats
from .estimate import Caveat, Estimate
from .outputs import standardize

_STRAY_RUNS = 2  # so few runs off a constant say nothing about any input


def unusable(y: Floats) -> Caveat | None:
    """Why nothing can be learnt from this output, if that is so."""
    finite = y[np.isfinite(y)]
    if len(finite) < 2:
        return Caveat("no-runs", f"{len(y) - len(finite)} of {len(y)} runs failed: mend the model.")
    usual = float(np.median(finite))
    if standardize(finite)[1] == 0:
        spread = float(np.ptp(finite))
        return (
            caveats.rounding(usual, spread) if spread else caveats.constant(usual, 0, len(finite))
        )
    n_other = int((np.abs(finite - usual) > 1e-14 * abs(usual)).sum())
    if n_other <= min(_STRAY_RUNS, len(finite) // 10):
        return caveats.constant(usual, n_other, len(finite))
    return None


def refuse_if_all_unusable(reasons: Sequence[Caveat | None]) -> None:
    """One unusable output among several is a caveat; with no other, it is a refusal."""
    if reasons[0] is not None and all(reasons):
        raise ValueError(reasons[0].message)


def blank_estimate(y: Floats, reason: Caveat, n_factors: int, conf_level: float) -> Estimate:
    """Zeros, which are certain only if the output is wholly constant."""
    unknown = float(reason.code != "constant" or standardize(y)[1] > 0)
    return Estimate(
        method="none",
        first=np.zeros(n_factors),
        first_conf=np.full(n_factors, unknown),
        total=np.zeros(n_factors),
        total_conf=np.full(n_factors, unknown),
        active=np.empty(0, dtype=np.intp),
        rest=unknown,
        rest_interval=(0.0, unknown),
        interaction=0.0,
        variance=0.0,
        conf_level=conf_level,
        n_runs=0,
        caveats=(reason,),
    )


def like(blank: Estimate, method: str, *, has_total: bool) -> Estimate:
    """A blank estimate with the method and the keys of the outputs beside it."""
    if not has_total:
        blank = replace(blank, total=None, total_conf=None)
    return replace(blank, method=method)
