"""Intervals where one input's effect is finer than the runs are dense."""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np

import salib_rpf
from salib_rpf.models import ReferenceModel

from ..models.hard_models import Floats, hidden
from . import trials as t

P = 100
# Functions of a phase in [0, 1), each with mean 0 and variance 1.
SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "sine": lambda phase: np.sqrt(2) * np.sin(2 * np.pi * phase),
    "square": lambda phase: np.where(phase < 0.5, 1.0, -1.0),
    "saw": lambda phase: np.sqrt(12) * (phase - 0.5),
    "comb": lambda phase: ((phase < 0.1) - 0.1) / 0.3,
}


def fine_curve(p: int = P, seed: int = 0) -> ReferenceModel:
    """A slope, a wave, and a product of two to six signs, with random shares of the variance.

    The wave has from 10 to 100,000 periods. It rides on the slope's input, or has one of its own,
    or is multiplied by a sign so that it has no main effect.
    """
    rng = np.random.default_rng([seed, 4])
    slope, wave, product = rng.dirichlet([4, 4, 4])
    shape, periods = list(SHAPES.values())[rng.integers(len(SHAPES))], int(10 ** rng.uniform(1, 5))
    own, signed = rng.random() < 0.6, rng.random() < 0.2
    first, total = np.zeros((2, 3 + rng.integers(2, 7)))
    first[0], total[0], total[2], total[3:] = slope, slope, wave * signed, product
    first[int(own)] += wave * (not signed)
    total[int(own)] += wave
    # On the slope's input the two overlap, by a share of the order of 1 / periods.
    phases = (np.arange(10_000) + 0.5) / 10_000
    overlap = np.sqrt(12) * np.mean(phases * shape(phases)) / periods * (not own and not signed)

    def function(x: Floats) -> Floats:
        line, signs = np.sqrt(12) * (x[:, 0] - 0.5), np.sign(x[:, 2:] - 0.5)
        curve = shape(periods * x[:, int(own)] % 1) * (signs[:, 0] if signed else 1)
        parts = line, (curve - overlap * line) / np.sqrt(1 - overlap**2), signs[:, 1:].prod(axis=1)
        return np.sqrt([slope, wave, product]) @ parts

    return hidden("fine curve", function, (first, total), p, seed)


def given(n_runs: int) -> t.Method:
    def analyse(model: ReferenceModel, seed: int) -> salib_rpf.Result:
        X = np.random.default_rng([seed, 3]).random((n_runs, len(model.S1)))
        return salib_rpf.analyze(model.problem, X, model.evaluate(X), method="given")

    return analyse


WAYS = {
    "Study, 200": t.study(200),
    "Study, 500": t.study(500),
    "Study, 4,000": t.study(4000),
    "Design, `N=16`": t.design(16),
    "Given, 1,000": given(1000),
}


def measure(quick: bool) -> str:
    rows = []
    for title, method in list(WAYS.items())[: 1 if quick else None]:
        s = t.trials(partial(fine_curve, P), method, 1 if quick else 60)
        rows.append([title, t.errors(s), t.coverage(s), t.count(s, "wrong"), t.bound_held(s)])
    return f"""## Fine curves

Each seed draws a model of {P} inputs: a slope, a product of signs, and a wave of 10 to 100,000
periods. The wave is a sine, a square, a saw or a comb of spikes. No surrogate fits the last two
parts, so this tests the intervals alone.

{t.table(["Runs", "Error", "Coverage", "Confidently wrong", "Bound held"], rows)}
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
