"""A study that begins with the runs of a wider range, against a fresh one."""

import sys
from functools import partial

import numpy as np

import salib_rpf
from salib_rpf.models import ReferenceModel, analytic

from ..accuracy import trials as t
from ..models import held_out

P, OLD, NEW, FRESH, N_SEEDS = 200, 400, 100, 300, 6
MAKERS = [
    partial(analytic.g_function, P),
    partial(analytic.tail, P, exponent=2.0),
    partial(held_out.chain, P),
    partial(held_out.peak_load, P),
]


def old_study(model: ReferenceModel, seed: int) -> salib_rpf.Result:
    """The leading input's range is twice the model's, which is mirrored to fill it."""
    leader, bounds = int(model.ST.argmax()), list(model.problem["bounds"])
    low, high = bounds[leader]
    bounds[leader] = low, 2 * high - low

    def mirrored(X):
        X[:, leader] = np.minimum(X[:, leader], 2 * high - X[:, leader])
        return model.evaluate(X)

    problem = {**model.problem, "bounds": bounds}
    return salib_rpf.run(problem, mirrored, max_runs=OLD, tolerance=0, seed=seed)


def trial(make: t.Maker, seed: int) -> tuple[t.Score, t.Score, int]:
    model = make(seed)
    options = {"max_runs": NEW, "tolerance": 0, "seed": seed, "initial": old_study(model, seed)}
    kept = salib_rpf.run(model.problem, model.evaluate, **options)
    fresh = t.study(FRESH)(model, seed)
    return t.score(model, kept), t.score(model, fresh), kept.settings["n_initial_fair"]


def ratios(kept: list[t.Score], fresh: list[t.Score]) -> str:
    """Geometric means over the trials."""
    logs = [
        [np.log(a.first_error / b.first_error), np.log(a.total_error / b.total_error)]
        for a, b in zip(kept, fresh, strict=True)
    ]
    return " / ".join(f"{ratio:.2f}" for ratio in np.exp(np.mean(logs, axis=0)))


def measure(quick: bool) -> str:
    rows = []
    for make in MAKERS[: 1 if quick else None]:
        found = t.over_seeds(partial(trial, make), 1 if quick else N_SEEDS)
        kept, fresh, n_fair = map(list, zip(*found, strict=True))
        figures = t.errors(kept), t.errors(fresh), ratios(kept, fresh), t.coverage(kept)
        rows.append([kept[0].name, f"{np.median(n_fair):.0f}", *figures])
    header = ["Model", "Fair old runs", "Error", "Fresh study's error", "Ratio", "Coverage"]
    return f"""## A change of mind

A study of {OLD} runs is made, and the range of its leading input is then narrowed by half.
A second study takes the first as `initial`, with the same seed, and makes {NEW} new runs. It is
set against a fresh study of {FRESH} runs. Each model has {P} inputs and {N_SEEDS} seeds. The
ratio of the errors is a geometric mean, and below 1 the second study wins.

{t.table(header, rows)}
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
