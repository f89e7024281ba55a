"""The surrogate's predictions and their intervals, on new runs of the suite's models."""

import argparse
import pickle
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import salib_rpf
from salib_rpf.inputs.problem import check_problem
from salib_rpf.study import read_result

from ..accuracy.matches import MODELS
from ..accuracy.trials import FIRST_SEED, figure, table

RUNS, PAIRS = 300, 16
NEW_RUNS, SLOW = 3000, {"ignition": 500, "earm": 500, "earm_hours": 500}
ALL_WAYS = ("cliff", "lognormal", "saturation", "peak_load")  # also as a sample and a design
EXACT = 1e-6  # a fit that leaves less is counted as exact
WAYS = {"study": f"Study, {RUNS}", "given": f"Given, {RUNS}", "design": f"Design, `N={PAIRS}`"}


@dataclass(frozen=True)
class Outcome:
    name: str
    way: str
    unexplained: float
    error: float
    held: float
    width: float
    same: bool


def trial(name: str, way: str, seed: int) -> Outcome | None:
    """``None`` if the output was refused, as one that never varied is."""
    model, rng = MODELS[name](seed), np.random.default_rng(seed)
    space, n_new = check_problem(model.problem).space, SLOW.get(name, NEW_RUNS)
    X, new = np.split(space.transform(rng.random((RUNS + n_new, space.n_columns)), None), [RUNS])
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", salib_rpf.RPFWarning)
        study, saved = Path(folder, "study.rpf"), Path(folder, "result.json")
        try:
            if way == "study":
                options = {"max_runs": RUNS, "tolerance": 0, "seed": seed, "checkpoint": study}
                result = salib_rpf.run(model.problem, model.evaluate, progress=False, **options)
            else:
                X = X if way == "given" else salib_rpf.sample(model.problem, PAIRS, seed=seed)
                method = "given" if way == "given" else "auto"
                result = salib_rpf.analyze(model.problem, X, model.evaluate(X), method=method)
        except ValueError:
            return None
        result.to_json(saved)
        copies = [salib_rpf.Result.read_json(saved), pickle.loads(pickle.dumps(result))]
        copies += [read_result(study)] if way == "study" else []
        y, predicted = model.evaluate(new), result.predict(new)
        low, high = result.predict_interval(new)
        same = all(np.array_equal(copy.predict(new), predicted) for copy in copies)
    error, held = np.mean((y - predicted) ** 2) / y.var(), np.mean((low <= y) & (y <= high))
    width = np.mean(high - low) / y.std()
    return Outcome(name, way, result.unexplained, error, held, width, same)


def _summary(label: str, outcomes: list[Outcome]) -> list[object]:
    inexact = [each for each in outcomes if each.unexplained > EXACT]
    ratios, held = [o.error / o.unexplained for o in inexact], [o.held for o in inexact]
    return [
        label,
        len(inexact),
        f"{np.median(ratios):.2f} ({max(ratios):.2f})",
        f"{np.mean(held):.1%} ({min(held):.1%} to {max(held):.1%})",
        f"{sum(each.same for each in outcomes)} of {len(outcomes)}",
    ]


def _row(name: str, outcomes: list[Outcome]) -> list[object]:
    def median(field: str) -> float:
        return float(np.median([getattr(each, field) for each in outcomes]))

    errors = figure(median("unexplained")), figure(median("error"))
    return [name, *errors, f"{median('held'):.1%}", figure(median("width"))]


def measure(names: list[str], n_seeds: int, n_jobs: int) -> str:
    cases = [(name, way) for way in WAYS for name in names if way == "study" or name in ALL_WAYS]
    seeds = range(FIRST_SEED, FIRST_SEED + n_seeds)
    found = Parallel(n_jobs)(delayed(trial)(*case, seed) for case in cases for seed in seeds)
    by_way = {way: [each for each in found if each and each.way == way] for way in WAYS}
    summary = [_summary(WAYS[way], some) for way, some in by_way.items() if some]
    by_name = {name: [each for each in by_way["study"] if each.name == name] for name in names}
    rows = [_row(name, some) for name, some in by_name.items() if some]
    header = ["Runs", "Inexact fits", "Error over `unexplained`", "Held", "Same after saving"]
    return f"""## The surrogate

Each surrogate predicts {NEW_RUNS:,} new runs, or {min(SLOW.values())} of a slow model. *Error* is
their mean squared error as a share of their variance, which `unexplained` estimates; the ratio is
a median, with the largest in brackets. *Held* is the share of them inside the 95%
`predict_interval`. Predictions are compared bit for bit after JSON, a pickle and a checkpoint.
Seeds for each model: {n_seeds}.

{table(header, summary)}

For the studies, by model. *Width* is the interval's mean length, in deviations of the output.

{table(["Model", "`unexplained`", "Error", "Held", "Width"], rows)}
"""


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--models", nargs="+", choices=list(MODELS), default=list(MODELS))
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=-1)
    args = parser.parse_args()
    print(measure(["max_loading"] if args.quick else args.models, args.seeds, args.jobs))
