"""Indices of dependent inputs against closed forms and nested Monte Carlo; and fixing them."""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from joblib import Parallel, delayed

import salib_rpf

from ..accuracy import trials as t
from ..models import dependent as d

RUNS, ROWS, REST = 500, 2000, 0.05
KEYS = ("S1", "ST", "shapley")
_REFERENCE_ERROR = 0.003  # of a nested reference, or of one from random orders
CASES: dict[str, Callable[[int], d.Case]] = {
    "sum, 0.5": partial(d.three, 0.5),
    "sum, 0.9": partial(d.three, 0.9),
    "Kucherenko": d.kucherenko,
    "lognormal product": d.lognormal,
    "yes/no pair": d.switches,
    "chain, 0.7": partial(d.chain, 0.7),
    "jump": d.jump,
    "Clayton": d.clayton,
}
# Allowances were set on the first seeds of these, and of all laws from rows. They take later ones.
_TUNED_ON = ("lognormal product", "yes/no pair")
_SAMPLED = ("chain, 0.7", "jump", "Clayton")


def study(case: d.Case, seed: int, runs: int = RUNS) -> salib_rpf.Result:
    if isinstance(case.problem, dict):
        return salib_rpf.run(case.problem, case.model, max_runs=runs, seed=seed)
    import openturns as ot

    import openturns_rpf

    def evaluate(X: Any) -> Any:
        return case.model(X)[:, None]

    model = ot.PythonFunction(case.problem.getDimension(), 1, func_sample=evaluate)
    algorithm = openturns_rpf.RandomizedPickFreezeSimulationAlgorithm(case.problem, model)
    algorithm.setRankWithinBlocks(True)
    algorithm.setMaximumCallsNumber(runs)
    algorithm.setSeed(seed)
    algorithm.run()
    return algorithm.getResult().getSALibResult()


def marginals(case: d.Case) -> dict[str, Any]:
    """The problem without its dependence."""
    if isinstance(case.problem, dict):
        return {key: value for key, value in case.problem.items() if key != "rank_correlation"}
    names = [f"x{i}" for i in range(case.problem.getDimension())]
    return {"names": names, "bounds": [[0, 1]] * len(names)}


def given(case: d.Case, seed: int, runs: int = RUNS) -> salib_rpf.Result:
    X = d.draws(case, runs, seed)
    return salib_rpf.analyze(marginals(case), X, case.model(X), method="given")


def ensemble(case: d.Case, seed: int, runs: int = RUNS) -> salib_rpf.Result:
    columns = dict(zip(marginals(case)["names"], d.draws(case, ROWS, seed).T, strict=True))
    return salib_rpf.run({"ensemble": columns}, case.model, max_runs=runs, seed=seed)


def scores(case: d.Case, result: salib_rpf.Result, slack: float = 0.0) -> dict[str, Any]:
    """By index: the largest error, and for each notable one its width and whether it held."""
    found: dict[str, Any] = {"wrong": False}
    for key in KEYS:
        truth, value = case.truth[key], result.shapley if key == "shapley" else result[key]
        gap, width = t.beyond(result, key, truth)
        notable = truth > t.NOTABLE
        found[key] = np.abs(value - truth).max(), gap[notable] <= slack + 1e-9, width[notable]
        found["wrong"] |= bool((gap > width + 0.01).any())
    return found


def _trial(name: str, method: Callable[..., salib_rpf.Result], seed: int) -> dict[str, Any]:
    warnings.simplefilter("ignore", salib_rpf.RPFWarning)
    case = CASES[name](seed)
    result = method(case, seed)
    unfit = any("does not fit" in warning for warning in result.warnings)
    return scores(case, result, _REFERENCE_ERROR * (name in _SAMPLED)) | {"unfit": unfit}


def _row(name: str, method: Callable[..., salib_rpf.Result], n_seeds: int) -> list[str]:
    first = t.FIRST_SEED + 100 * (method is not study or name in _TUNED_ON)
    seeds = range(first, first + n_seeds)
    found = Parallel(-1)(delayed(_trial)(name, method, seed) for seed in seeds)
    errors = np.array([[each[key][0] for key in KEYS] for each in found])
    held, widths = ([np.concatenate([f[key][k] for f in found]) for key in KEYS] for k in (1, 2))
    return [
        name,
        str(n_seeds),
        " / ".join(f"{error:.3f}" for error in np.median(errors, axis=0)),
        f"{errors.max():.3f}",
        " / ".join(f"{each.mean():.0%}" for each in held),
        " / ".join(f"{np.median(each):.3f}" for each in widths),
        str(sum(each["wrong"] for each in found)),
        *[str(sum(each["unfit"] for each in found))] * (method is not study),
    ]


def cost_of_fixing(case: d.Case, result: salib_rpf.Result, rest: float) -> tuple[int, float]:
    """How many inputs stay, and the squared error of fixing the others, over the variance."""
    kept = [
        case.problem["names"].index(name) for name in result.reduced_problem(rest=rest)["names"]
    ]
    X = d.draws(case, 5000, 0)
    y, fixed = case.model(X), result.reduced_model(case.model, rest=rest)(X[:, kept])
    return len(kept), float(np.mean((y - fixed) ** 2) / y.var())


def _fixing_trial(r: float, seed: int) -> tuple[int, float]:
    warnings.simplefilter("ignore", salib_rpf.RPFWarning)
    case = d.copies(r, seed)
    try:
        return cost_of_fixing(case, study(case, seed, 200), REST)
    except ValueError:
        return 0, np.nan


def _fixing_row(r: float, n_seeds: int) -> list[str]:
    seeds = range(t.FIRST_SEED, t.FIRST_SEED + n_seeds)
    kept, costs = np.transpose(Parallel(-1)(delayed(_fixing_trial)(r, seed) for seed in seeds))
    held, refused = f"{np.sum(costs <= REST)} of {n_seeds}", str(np.sum(kept == 0))
    return [str(r), held, refused, f"{np.median(kept):.0f}", f"{np.nanmax(costs):.3f}"]


def measure(quick: bool) -> str:
    names = list(CASES)[: 1 if quick else None]
    heads = ["Model", "Seeds", "Error", "Worst", "Coverage", "Width", "Confidently wrong"]
    stated = [
        _row(name, study, 1 if quick else 20 if name in _SAMPLED[1:] else 10) for name in names
    ]
    observed = ["sum, 0.9", "Kucherenko", "chain, 0.7", "jump", "Clayton"][: len(names)]
    samples = [_row(name, given, 1 if quick else 10) for name in observed]
    members = [_row(name, ensemble, 1 if quick else 8) for name in observed[:2]]
    fixing = [_fixing_row(0.99, 1)] if quick else [_fixing_row(0.99, 100), _fixing_row(0.999, 20)]
    return f"""## Dependent inputs

Each model of `benchmarks/models/dependent.py` has {d.P} inputs and gets {RUNS} runs. The number in
a name is its correlation, and the chain links all inputs. Figures are S1 / ST / Shapley effect.
"Worst" is the largest error in any seed, and "Width" the median of the intervals. The references
of the jump and of Clayton's copula are nested Monte Carlo, and the chain's Shapley effects come
from random orders. There, an interval holds if it comes within {_REFERENCE_ERROR} of the reference.

**Studies of a stated law.**

{t.table(heads, stated)}

**Given samples**, with only the marginals stated. The law is then known only from
{RUNS} rows. "Unfit" counts the seeds in which the normal copula failed its check.

{t.table([*heads, "Unfit"], samples)}

**Ensembles** of {ROWS:,} rows and all inputs, against the law from which they were drawn.

{t.table([*heads, "Unfit"], members)}

**Fixing.** Two near copies and a third input matter, and three more hardly do. After 200 runs,
`reduced_model(rest={REST})` is run on new points. It holds if its squared error is at most {REST}
of the variance.

{t.table(["Correlation", "Held", "Refused", "Inputs kept", "Largest error"], fixing)}
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
