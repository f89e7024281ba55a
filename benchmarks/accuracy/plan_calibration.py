"""Whether following the advice of `plan` works."""

import sys
from collections.abc import Iterator

import numpy as np
from scipy import optimize

import salib_rpf
from salib_rpf.backend.core.arrays import Floats
from salib_rpf.models import ReferenceModel, analytic

from .trials import Score, design, study, table, trials

CASES = [
    (300, 3, 0.05),
    (1000, 3, 0.01),
    (1000, 10, 0.01),
    (3000, 10, 0.02),
    (500, 30, 0.01),
    (300, 10, 0.005),
]


def planned_model(p: int, sparsity: int, seed: int) -> ReferenceModel:
    """In turn: equal effects, effects over two decades, a g-function, and a long tail."""
    makers = [
        lambda: analytic.additive(p, seed, sparsity, 0.0),
        lambda: analytic.additive(p, seed, sparsity, 2.0),
        lambda: analytic.g_function(p, seed, _damping(sparsity)),
        lambda: analytic.tail(p, seed, 2.0) if sparsity >= 10 else analytic.ishigami(p, seed),
    ]
    return makers[seed % len(makers)]()


def _damping(count: int) -> Floats:
    """Coefficients of a g-function that has a tenth of its variance in interactions."""
    steps = np.geomspace(1, 2 + 2 * count, count)

    def excess(scale: float) -> float:
        return 0.9 - analytic.g_function(count, 0, scale * steps - 1).S1.sum()

    return optimize.brentq(excess, 0.5, 100) * steps - 1


def successes(scores: list[Score], smallest: float) -> int:
    return sum(bool(max(s.first_error, s.total_error) < smallest) for s in scores)


def _rows(cases: list[tuple[int, int, float]], n_seeds: int) -> Iterator[list[object]]:
    for p, sparsity, smallest in cases:
        advice = salib_rpf.plan(p, sparsity, smallest)
        row: list[object] = [f"{p:,}", sparsity, smallest]
        for runs, method in (
            (advice.n_runs, design(advice.N, n_subsets=advice.n_subsets)),
            (advice.study_runs, study(advice.study_runs)),
        ):
            scores = trials(lambda s, p=p, k=sparsity: planned_model(p, k, s), method, n_seeds)
            row += [f"{runs:,}", successes(scores, smallest)]
        yield row


def measure(quick: bool) -> str:
    n_seeds = 2 if quick else 8
    header = ["Inputs", "Active", "Smallest index", "Design: runs", "Met"]
    header += ["Study: runs", "Met"]
    return f"""## Following a plan

Each row follows the advice of `plan` on {n_seeds} models. It counts those on which every error
stayed below the smallest index, so that every input from that index up was found. The models are
in turn equal effects, effects over two decades, a g-function with a tenth of its variance in
interactions, and a tail with exponent 2 (Ishigami's function where three inputs are active). The
constants of `plan` were fitted to models of these kinds. Stronger interactions take far more
runs: see [above](#error-against-runs).

{table(header, _rows(CASES[:1] if quick else CASES, n_seeds))}
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
