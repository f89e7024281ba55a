"""Shapley effects against closed forms, and ``rest=`` against really fixing the other inputs."""

import itertools
import math
import sys
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from salib_rpf.inputs.problem import check_problem
from salib_rpf.models import ReferenceModel, analytic

from ..accuracy import trials as t
from ..models import hard_models as hard
from ..models.hard_models import Floats

P, SHAPLEY_RUNS, FIXING_RUNS, REST = 300, 2000, 500, 0.05
_CHECKED_RUNS = 40_000


def shapley_effects(closed: Callable[[list[int]], float], count: int) -> Floats:
    """By the definition, from the variance that each set of inputs explains."""
    effects = np.zeros(count)
    for size, i in itertools.product(range(count), repeat=2):
        for others in itertools.combinations(np.delete(np.arange(count), i).tolist(), size):
            gain = closed([*others, i]) - closed([*others])
            effects[i] += gain / (count * math.comb(count - 1, size))
    return effects / effects.sum()


def _ishigami(model: ReferenceModel) -> Floats:
    return (model.S1 + model.ST) / 2  # it has only a pair


def _by_rank(model: ReferenceModel, closed: Callable[[list[int]], float]) -> Floats:
    """``closed`` numbers the active inputs by falling index."""
    effects, count = np.zeros(P), int(np.count_nonzero(model.ST))
    effects[np.argsort(-model.ST)[:count]] = shapley_effects(closed, count)
    return effects


def _g_function(model: ReferenceModel) -> Floats:
    own = 1 / (3 * (1 + np.array(analytic.G8)) ** 2)
    return _by_rank(model, lambda some: float(np.prod(1 + own[some])))


def _yes_no(model: ReferenceModel) -> Floats:
    def closed(some: list[int]) -> float:
        rho = min(float(hard.WEIGHTS[some] @ hard.WEIGHTS[some]), 1)
        return float(-special.owens_t(special.ndtri(0.2), np.sqrt((1 - rho) / (1 + rho))))

    return _by_rank(model, closed)


def _shapley_trial(make: t.Maker, exact: Callable[..., Floats], seed: int) -> list[float]:
    model = make(seed)
    result, truth = t.study(SHAPLEY_RUNS)(model, seed), exact(model)
    errors, notable = np.abs(result.shapley - truth), truth > t.NOTABLE
    covered = (errors <= result.shapley_conf)[notable].sum()
    return [errors.max(), result.shapley_conf.max(), covered, notable.sum()]


def _shapley(n_seeds: int) -> str:
    rows = []
    for make, exact in (
        (partial(analytic.ishigami, P), _ishigami),
        (partial(analytic.g_function, P), _g_function),
        (partial(hard.yes_no, P), _yes_no),
    ):
        trials = np.array(t.over_seeds(partial(_shapley_trial, make, exact), n_seeds))
        errors, confs, covered, notable = trials.T
        figures = map(t.figure, (np.median(errors), errors.max(), np.median(confs)))
        rows.append([make(0).name, *figures, f"{covered.sum() / notable.sum():.0%}"])
    return t.table(["Model", "Error", "Worst seed", "Widest half-width", "Coverage"], rows)


def _random_g(seed: int) -> ReferenceModel:
    a = np.random.default_rng([seed, 4]).lognormal(np.linspace(-1, 3, 10), 0.5)
    return analytic.g_function(P, seed, a.tolist())


FIXED: dict[str, t.Maker] = {
    "Additive, 12 inputs": lambda seed: analytic.additive(P, seed, 12, 1.5 + seed % 10 / 6),
    "g-function, 10 inputs": _random_g,
    "Lognormal, 6 inputs": partial(hard.lognormal, P),
    "`drawn`": partial(hard.drawn, P),
}


def _fixing_trial(make: t.Maker, seed: int) -> list[float]:
    """The others' total index, the loss at their medians and the inputs to spare; or NaN."""
    model = make(seed)
    result = t.study(FIXING_RUNS)(model, seed)
    try:
        names = result.reduced_problem(rest=REST)["names"]
    except ValueError:
        return [np.nan] * 3
    kept, rng = [model.problem["names"].index(name) for name in names], np.random.default_rng(seed)
    space = check_problem(model.problem).space
    A, B = (space.transform(u, None) for u in rng.random((2, _CHECKED_RUNS, P)))
    y, order = model.evaluate(A), np.argsort(-model.ST, kind="stable")

    def left(columns: list[int]) -> float:
        X = B.copy()
        X[:, columns] = A[:, columns]
        return float(np.mean((model.evaluate(X) - y) ** 2) / 2 / y.var())

    needed = len(kept)
    while left(order[: needed - 1].tolist()) <= REST:
        needed -= 1
    at_medians = result.reduced_model(model.evaluate, rest=REST)(A[:, kept]) - y
    return [left(kept), np.mean(at_medians**2) / y.var(), len(kept) - needed]


def _fixing(n_seeds: int) -> str:
    rows = []
    for name, make in FIXED.items():
        trials = np.array(t.over_seeds(partial(_fixing_trial, make), n_seeds))
        left, lost, spare = trials[np.isfinite(trials[:, 0])].T
        rows.append([name, f"{len(left)} of {n_seeds}", f"{np.sum(left <= REST)} of {len(left)}"])
        rows[-1] += [f"{np.median(spare):g} ({spare.max():g})" if len(left) else "-"]
        rows[-1] += [t.figure(np.median(lost)) if len(left) else "-"]
    header = ["Model", "Answered", "Held", "Inputs to spare (most)", "Loss at the medians"]
    return t.table(header, rows)


def measure(quick: bool) -> str:
    n_shapley, n_fixing = (1, 1) if quick else (8, 30)
    return f"""## Shapley effects

Studies of {SHAPLEY_RUNS:,} runs and {P} inputs, against closed forms, over {n_shapley} seeds. The
yes/no output is a jump.

{_shapley(n_shapley)}

## What may be fixed

`reduced_problem(rest={REST})` after studies of {FIXING_RUNS} runs and {P} inputs.
It *answers* if the runs can show so small a rest. That *held* if the fixed inputs' total index is
at most {REST}, by {_CHECKED_RUNS:,} further pairs of runs that redraw them. *To spare* counts the
inputs kept beyond the fewest that pass the same check. The *loss* is the mean squared error of
`reduced_model` over the variance. It is larger where the output at an input's median is far from
its mean, as for the g-function, whose every factor is least there.

{_fixing(n_fixing)}
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
