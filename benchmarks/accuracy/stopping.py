"""A study's runs and intervals when it may stop by itself."""

import sys
from functools import partial

from salib_rpf.models import analytic

from ..models import hard_models as hard
from . import trials as t

P, BUDGET = 300, 4000
MAKERS = [
    partial(analytic.ishigami, P),
    partial(hard.three_levels, P),
    partial(analytic.g_function, P),
    partial(analytic.tail, P, exponent=2.0),
    partial(hard.lognormal, P, sigma=1.5),
    partial(hard.noisy, P),
    partial(hard.rough, P),
]


def measure(quick: bool) -> str:
    rows = []
    for make in MAKERS[: 1 if quick else None]:
        s = t.trials(make, t.study(BUDGET, 0.01), 1 if quick else 8)
        runs = f"{t.median(s, 'n_runs'):,.0f}"
        rows.append(
            [s[0].name, t.count(s, "converged"), runs, t.errors(s), t.coverage(s), t.bound_held(s)]
        )
    return f"""## Stopping early

Each model has {P} inputs, the default `tolerance=0.01`, and at most {BUDGET:,} runs. `g8` is
Sobol's g-function, and `tail 2` a linear function whose k-th index goes as `1 / k²`.
`lognormal 1.5` is the exponential of a normal sum with that deviation. `noisy` has a tenth of its
variance in noise, and `rough` a wave of 150 periods and a product of five signs.

{t.table(["Model", "Converged", "Runs", "Error", "Coverage", "Bound held"], rows)}
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
