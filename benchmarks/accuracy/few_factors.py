"""Studies of few factors, where Saltelli's design is affordable, beside it on as many runs."""

import sys
import warnings
from functools import partial

import numpy as np
from SALib.analyze import sobol as sobol_analysis
from SALib.sample import sobol as sobol_sample

from salib_rpf.models import ReferenceModel
from salib_rpf.models.analytic import g_function, ishigami

from ..models.grouped import grouped, largest, weighted_sum
from ..models.systems import groups
from ..models.traceless import fine_curve
from . import trials as t

BUDGETS, N_SEEDS = (200, 500), 8
MODELS: dict[str, t.Maker] = {
    "`groups`: 20 of 10": partial(groups, 200),
    "Ishigami: 10 sums of 20": lambda s: grouped(ishigami(10, s), 20, weighted_sum, s),
    "g-function: 12 maxima of 8": lambda s: grouped(g_function(12, s), 8, largest, s),
    "Ishigami: 4 sums of 100": lambda s: grouped(ishigami(4, s), 100, weighted_sum, s),
    "`fine_curve`: 10 inputs": partial(fine_curve, 10),
}


def saltelli_errors(make: t.Maker, n_runs: int, seed: int) -> list[float]:
    model: ReferenceModel = make(seed)
    problem, n = dict(model.problem), -(-n_runs // (len(model.S1) + 2))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # n is no power of two
        X = sobol_sample.sample(problem, n, calc_second_order=False, seed=seed)
        found = sobol_analysis.analyze(problem, model.evaluate(X), False, 2, seed=seed)
    return [np.abs(found[key].clip(0, 1) - getattr(model, key)).max() for key in ("S1", "ST")]


def measure(quick: bool) -> str:
    rows, n_seeds = [], 1 if quick else N_SEEDS
    for name, make in list(MODELS.items())[: 1 if quick else None]:
        for n_runs in BUDGETS[: 1 if quick else None]:
            ours = t.trials(make, t.study(n_runs), n_seeds)
            theirs = np.median(t.over_seeds(partial(saltelli_errors, make, n_runs), n_seeds), 0)
            cells = t.errors(ours), " / ".join(map(t.figure, theirs)), t.coverage(ours)
            rows.append([name, n_runs, *cells, t.count(ours, "wrong")])
    header = ["Model", "Runs", "Our error", "Saltelli's", "Our coverage", "Confidently wrong"]
    return f"""## Few factors

With few groups or inputs, Saltelli's design is affordable too. SALib's gets at least as many runs
here, and its estimates are cut off at 0 and 1. In the second to fourth model, each input of a
known function is the weighted sum or the maximum of a group. Each row has {n_seeds} seeds.

{t.table(header, rows)}
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
