"""What each allowance and assumption of the limits is worth: each is switched off in turn."""

import sys
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np

from salib_rpf import backend
from salib_rpf.backend.core.tuning import TUNED
from salib_rpf.inputs.problem import check_problem
from salib_rpf.models import analytic

from ..models import hard_models, systems, traceless
from . import trials as t
from .matches import MISS_PRICE

FAMILIES = {
    "yes/no": partial(hard_models.yes_no, 100),
    "yes/no 2%": partial(hard_models.yes_no, 100, chance=0.02),
    "g8": partial(analytic.g_function, 100),
    "switch": partial(systems.switch, 100),
    "groups": partial(systems.groups, 100),
    "fine_curve": partial(traceless.fine_curve, 100),
    "secret": partial(traceless.secret, 100),
}
BUDGETS, N_SEEDS = (200, 500), 4
RARE, LEAST_RUNS = "yes/no 2%", 400  # fewer often meet too few events for any answer
TUNINGS = {"nothing": TUNED} | {f.name: replace(TUNED, **{f.name: 0.0}) for f in fields(TUNED)}
del TUNINGS["laws"]  # a study knows them; tests/backend/inference shows where a design needs it


def trial(family: str, budget: int, seed: int) -> Any:
    """By tuning: the mean score, the notable indices, those covered, and whether it was wrong."""
    model, budget = FAMILIES[family](seed), max(budget, LEAST_RUNS * (family == RARE))
    problem = check_problem(model.problem)
    planner = backend.Planner(problem.space, seed, names=problem.factor_names)
    maker, truth, rows = backend.RowMaker(problem.space, seed), np.array([model.S1, model.ST]), []
    while (round_ := planner.propose(budget, 0)) is not None:
        planner.absorb(round_, model.evaluate(maker.rows(round_, 0, round_.n_runs))[:, None])
    for tuning in TUNINGS.values():
        estimate, notable = planner.findings.retuned(tuning).estimate(0), truth > t.NOTABLE
        low, high = np.swapaxes([estimate.first_limits, estimate.total_limits], 0, 1)
        outside = np.maximum(np.maximum(low - truth, truth - high), 0)
        score = (high - low + MISS_PRICE * outside)[:, notable[1]].mean()
        wrong = (outside > high - low + 0.01).any()
        rows.append([score, notable.sum(), (outside == 0)[notable].sum(), wrong])
    return rows


def measure(quick: bool) -> str:
    families, n_seeds = list(FAMILIES)[: 1 if quick else None], 1 if quick else N_SEEDS
    found = np.array(
        [
            [row for n in BUDGETS for row in t.over_seeds(partial(trial, family, n), n_seeds)]
            for family in families
        ]
    )
    rows = []
    for k, name in enumerate(TUNINGS):
        score, notable, covered, wrong = np.moveaxis(found[:, :, k], -1, 0)
        ratio = np.exp(np.log(score.mean(axis=1) / found[:, :, 0, 0].mean(axis=1)).mean())
        least, family = min(zip(covered.sum(axis=1) / notable.sum(axis=1), families, strict=True))
        cells = f"{covered.sum() / notable.sum():.0%}", f"{least:.0%} ({family})"
        rows.append([name, f"{ratio:.2f}", *cells, f"{wrong.sum():.0f} of {wrong.size}"])
    return f"""## What each allowance is worth

Each row switches off one part of [the limits](method.md#the-error-budget), on the same studies:
seven families of 100 inputs, at {BUDGETS[0]} and {BUDGETS[1]} runs, with {n_seeds} seeds. The rare
event gets at least {LEAST_RUNS}. The score is relative to the first row.

{t.table(["Without", "Interval score", "Coverage", "Least coverage", "Confidently wrong"], rows)}
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
