"""Intervals where an effect is finer than the runs are dense, or leaves no trace in any mean."""

import sys
from functools import partial

import numpy as np

import salib_rpf
from salib_rpf.models import ReferenceModel

from ..models.traceless import fine_curve, secret
from . import trials as t

P, N_SEEDS = 100, 12


def given(n_runs: int) -> t.Method:
    def analyse(model: ReferenceModel, seed: int) -> salib_rpf.Result:
        X = np.random.default_rng([seed, 3]).random((n_runs, len(model.S1)))
        return salib_rpf.analyze(model.problem, X, model.evaluate(X), method="given")

    return analyse


WAYS = {
    "Study, 200": t.study(200),
    "Study, 500": t.study(500),
    "Design, `N=16`": t.design(16),
    "Given, 1,000": given(1000),
}


def measure(quick: bool) -> str:
    rows = []
    for family in (fine_curve, secret):
        for title, method in list(WAYS.items())[: 1 if quick else None]:
            s = t.trials(partial(family, P), method, 1 if quick else N_SEEDS)
            cells = t.errors(s), t.coverage(s), t.count(s, "wrong"), t.bound_held(s)
            rows.append([f"`{family.__name__}`", title, *cells])
    return f"""## Fine curves

These models of {P} inputs are made to break what the limits assume, and each seed draws a new one.
`fine_curve` has a slope, a product of signs, and a wave of 10 to 100,000 periods: a sine, a square,
a saw or a comb of spikes. In `secret`, two to four inputs with no main effect act together, by a
product, a wave in their sum or a random table.

{t.table(["Family", "Runs", "Error", "Coverage", "Confidently wrong", "Bound held"], rows)}
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
