"""A study's accuracy beside its rivals', and its intervals when it stops by itself."""

import sys
from functools import partial

import numpy as np

from salib_rpf.models import analytic

from . import hard_models
from . import trials as t
from .against_runs import score
from .suite import analytic_models, real_models

BUDGET = 10_000
METHODS = {
    "study": "Study",
    "design": "Single design",
    "sobol": "Saltelli",
    "rbd_fast": "RBD-FAST",
    "additive": "Sparse regression",
}
FLOOR = 1e-4  # no ratio takes credit for errors below this


def _errors(make: t.Maker, budget: int, seed: int) -> list[list[float]]:
    model = make(seed)
    scores = [score(model, method, budget, seed) or {} for method in METHODS]
    return [[found.get(key, np.nan) for key in ("S1", "ST")] for found in scores]


def _rivals(cases: list[tuple[t.Maker, int]], budget: int) -> str:
    errors = np.array(
        [np.median(t.over_seeds(partial(_errors, make, budget), n), axis=0) for make, n in cases]
    )
    rows = [
        [
            make(0).name,
            n,
            *(" / ".join(t.figure(e) for e in pair if not np.isnan(e)) for pair in row),
        ]
        for (make, n), row in zip(cases, errors, strict=True)
    ]
    floored = np.maximum(errors, FLOOR)
    ratios = np.exp(np.log(floored / floored[:, :1]).mean(axis=0))
    cells = (" / ".join(f"{r:,.1f}" for r in pair if not np.isnan(r)) for pair in ratios)
    rows.append(["**Times the study's error**", "", *cells])
    worst = (floored[:, 0] / floored[:, 1]).max()
    return f"""{t.table(["Model", "Seeds", *METHODS.values()], rows)}

The last row is a geometric mean, with errors below {FLOOR} counted as {FLOOR}. On its worst model
the study had {worst:.2f} times the error of the single design."""


def _stopping(cases: list[tuple[t.Maker, int]]) -> str:
    rows = []
    for make, n_seeds in cases:
        s = t.trials(make, t.study(BUDGET, 0.01), n_seeds)
        runs = f"{t.median(s, 'n_runs'):,.0f}"
        bounds = " / ".join(t.figure(t.median(s, key)) for key in ("largest_left_out", "bound"))
        rows.append(
            [
                s[0].name,
                t.count(s, "converged"),
                runs,
                t.errors(s),
                t.coverage(s),
                bounds,
                t.bound_held(s),
            ]
        )
    header = [
        "Model",
        "Converged",
        "Runs",
        "Error",
        "Coverage",
        "Largest left out / its bound",
        "Bound held",
    ]
    return t.table(header, rows)


def measure(quick: bool) -> str:
    few, many = (1, 1) if quick else (6, 60)
    makers = [(make, 1) for make in (*analytic_models(), partial(hard_models.drawn, 1000))]
    makers = makers[:1] if quick else makers + real_models()
    sparse = [
        t.trials(
            partial(analytic.additive, 30_000, decades=decades),
            t.study(1000, 0.01),
            1 if quick else 100,
        )
        for decades in (0.0, 2.0)
    ]
    return f"""## Studies

Every method gets {BUDGET:,} runs, and the study spends them all (`tolerance=0`). `drawn` is a new
random model for each seed: a sum of products of curves, kinks and steps, on a long tail.

{_rivals([(make, few if cost < 10 else 2) for make, cost in makers], BUDGET)}

With the default `tolerance=0.01` and the same budget, a study stops when it can:

{_stopping([(make, max(many // cost, 1)) for make, cost in makers])}

With 10 additive effects among 30,000 inputs and `max_runs=1000`, the support was exact in
{t.count(sparse[0], "exact")} seeds for equal effects, and in {t.count(sparse[1], "exact")} for
effects over two decades.
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
