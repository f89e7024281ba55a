"""The paper's experiment, and exact recovery among very many inputs."""

import sys
from functools import partial

from salib_rpf.models import analytic

from . import trials as t

PAPER = {"method": "lasso", "n_subsets": 30, "points": "random"}


def _recovery(n_seeds: int) -> str:
    paper, study = partial(analytic.paper, 300), t.study(1000, 0.01)
    cases = [
        (
            "The paper's procedure, Rademacher, `N=2000`",
            paper,
            t.design(2000, block_size=2000, **PAPER),
        ),
        (
            "The paper's procedure, Bernoulli, `N=3000`",
            paper,
            t.design(3000, design="bernoulli", **PAPER),
        ),
        ("A design, `n_subsets=20`, `N=64`", paper, t.design(64, n_subsets=20)),
        ("A study, equal effects", partial(analytic.additive, 30_000, decades=0.0), study),
        ("A study, effects over two decades", partial(analytic.additive, 30_000), study),
    ]
    rows = []
    for label, make, method in cases:
        s = t.trials(make, method, n_seeds)
        sizes = f"{len(make(0).ST):,}", f"{t.median(s, 'n_runs'):,.0f}"
        order = t.count(s, "ordered") if make is paper else "-"
        rows.append([label, *sizes, t.count(s, "exact"), order, t.errors(s)])
    return t.table(["Method", "Inputs", "Runs", "Exact support", "and order", "Error"], rows)


def measure(quick: bool) -> str:
    n_seeds = 1 if quick else 100
    return f"""## Finding the few inputs

The paper's first model has three active inputs. Its procedure uses 30 subsets, and takes the
penalty and the threshold from the data. The studies have ten additive effects, and may stop early.

{_recovery(n_seeds)}
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
