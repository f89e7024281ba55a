"""Several outputs as one: the aggregate's estimate, its warnings and its history."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..backend.core.aggregation import aggregate, variance_weights
from ..backend.core.estimate import Caveat, Estimate, Snapshot
from ..backend.core.messages import of_outputs

NAME = "aggregate"

_DOUBTED_WEIGHT = 0.05  # of the summed variance: a doubt about less is none about the whole
_WEIGHTLESS = "no-runs"  # but this doubt always is, as the output's variance is not known


def summed_estimate(estimates: Sequence[Estimate], outputs: Sequence[str]) -> Estimate:
    """Each kind of warning comes once, in the words of the output with the largest variance."""
    weights, doubted = variance_weights(estimates), dict[str, list[int]]()
    for k in np.argsort(-weights, kind="stable").tolist():
        for caveat in estimates[k].caveats:
            doubted.setdefault(caveat.code, []).append(k)
    caveats = []
    for code, among in doubted.items():
        if code == _WEIGHTLESS or weights[among].sum() > _DOUBTED_WEIGHT:
            message = next(c.message for c in estimates[among[0]].caveats if c.code == code)
            caveats.append(Caveat(code, of_outputs(message, outputs[among[0]], len(among) - 1)))
    return replace(aggregate(estimates), caveats=tuple(caveats))


def summed_history(estimates: Sequence[Estimate], history: Sequence[Snapshot]) -> list[Snapshot]:
    """Every round has the weights of the last."""
    weights = variance_weights(estimates)[None]
    return [snapshot.mapped(partial(np.tensordot, weights, axes=1)) for snapshot in history]
