"""The accuracy and the intervals of a single design."""

import sys
from functools import partial

from salib_rpf.models import analytic

from . import trials as t
from .suite import analytic_models, real_models

PAPER = {"method": "lasso", "n_subsets": 30, "points": "random"}


def _recovery(n_seeds: int) -> str:
    cases = [
        (
            "The paper's procedure, Rademacher, `N=2000`",
            300,
            t.design(2000, block_size=2000, **PAPER),
        ),
        (
            "The paper's procedure, Bernoulli, `N=3000`",
            300,
            t.design(3000, design="bernoulli", **PAPER),
        ),
        ("Defaults, `n_subsets=20`, `N=64`", 300, t.design(64, n_subsets=20)),
        ("Defaults, `N=48`", 30_000, t.design(48)),
    ]
    rows = []
    for label, p, method in cases:
        s = t.trials(partial(analytic.paper, p), method, n_seeds)
        rows.append(
            [
                label,
                f"{p:,}",
                f"{s[0].n_runs:,}",
                t.count(s, "exact"),
                t.count(s, "ordered"),
                t.errors(s),
            ]
        )
    return t.table(["Method", "Inputs", "Runs", "Exact support", "and order", "Error"], rows)


def _intervals(n_seeds: int) -> str:
    cases = [(make, n_seeds) for make in (partial(analytic.additive, 1000), *analytic_models())]
    cases += [(make, max(n_seeds // cost, 1)) for make, cost in real_models()]
    rows = []
    for make, count in cases[: None if n_seeds > 2 else 1]:
        s = t.trials(make, t.design(128, n_subsets=36), count)
        widest = t.figure(t.median(s, "widest"))
        rows.append(
            [
                s[0].name,
                t.errors(s),
                widest,
                t.coverage(s),
                t.count(s, "false_find"),
                t.bound_held(s),
            ]
        )
    header = [
        "Model",
        "Error",
        "Widest half-width",
        "Coverage",
        "Inert input selected",
        "Bound held",
    ]
    return t.table(header, rows)


def _third_input(seed: int) -> tuple[bool, float, float]:
    model = analytic.ishigami(1000, seed)
    third = int(((model.S1 == 0) & (model.ST > 0)).argmax())
    result = t.design(128, n_subsets=36)(model, seed)
    return third in result.active, result["S1"][third], abs(result["ST"][third] - model.ST[third])


def measure(quick: bool) -> str:
    n_seeds = 1 if quick else 100
    selected, first, total = zip(*t.over_seeds(_third_input, n_seeds), strict=True)
    return f"""## A single design

The paper's first model has three active inputs. Its procedure uses 30 subsets, and takes the
penalty and the threshold from the data.

{_recovery(n_seeds)}

With `N=128` and `n_subsets=36` (9,344 runs), the defaults for 1,000 inputs:

{_intervals(n_seeds)}

Ishigami's third input acts only through an interaction. It was selected in {sum(selected)} of
{n_seeds} seeds; at worst its S1 was {t.figure(max(first))} and its ST {t.figure(max(total))} off.
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
