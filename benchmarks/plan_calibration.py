"""Whether following the advice of `plan` works."""

import sys
from collections.abc import Iterator

import numpy as np

import salib_rpf
from salib_rpf.models import ReferenceModel, analytic

from .trials import Score, design, study, table, trials

CASES = [
    (300, 3, 0.05),
    (1000, 3, 0.01),
    (1000, 10, 0.01),
    (3000, 10, 0.02),
    (500, 30, 0.01),
    (300, 10, 0.003),
]


def planned_model(p: int, sparsity: int, seed: int) -> ReferenceModel:
    """In turn: equal effects, effects over two decades, a g-function, and a long tail."""
    makers = [
        lambda: analytic.additive(p, seed, sparsity, 0.0),
        lambda: analytic.additive(p, seed, sparsity, 2.0),
        lambda: analytic.g_function(p, seed, np.geomspace(1, 2 + 2 * sparsity, sparsity) - 0.5),
        lambda: analytic.tail(p, seed, 2.0) if sparsity >= 10 else analytic.ishigami(p, seed),
    ]
    return makers[seed % len(makers)]()


def successes(scores: list[Score], smallest: float) -> int:
    return sum(max(s.first_error, s.total_error, s.largest_left_out) < smallest for s in scores)


def _rows(cases: list[tuple[int, int, float]], n_seeds: int) -> Iterator[list[object]]:
    for p, sparsity, smallest in cases:
        advice = salib_rpf.plan(p, sparsity, smallest)
        row: list[object] = [f"{p:,}", sparsity, smallest]
        for runs, advised, halved in (
            (advice.n_runs, *(design(advice.N // k, n_subsets=advice.n_subsets) for k in (1, 2))),
            (advice.study_runs, *(study(advice.study_runs // k) for k in (1, 2))),
        ):
            row.append(f"{runs:,}")
            for method in (advised, halved):
                scores = trials(lambda s, p=p, k=sparsity: planned_model(p, k, s), method, n_seeds)
                row.append(successes(scores, smallest))
        yield row


def measure(quick: bool) -> str:
    n_seeds = 2 if quick else 40
    header = ["Inputs", "Active", "Smallest index", "Design: runs", "Met", "Met with half"]
    header += ["Study: runs", "Met", "Met with half"]
    return f"""## Following a plan

Each row follows the advice of `plan` on {n_seeds} models, and counts those on which every input from
the smallest index up was found, and every error stayed below that index. The models are in turn
equal effects, effects over two decades, a g-function, and a tail with exponent 2 (Ishigami's
function where three inputs are active). The constants of `plan` were fitted to these cases.

{table(header, _rows(CASES[:1] if quick else CASES, n_seeds))}
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
