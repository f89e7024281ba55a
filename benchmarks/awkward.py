"""Designs and studies on outputs that are rare, heavy-tailed, rough or noisy."""

import sys
from functools import partial

from salib_rpf.models import analytic

from . import hard_models as hard
from . import trials as t

P = 300
MAKERS = [
    partial(hard.three_levels, P),
    partial(hard.noisy, P),
    partial(hard.rough, P),
    partial(analytic.g_function, P, a=[0.0] * 6),
    partial(hard.lognormal, P),
    partial(hard.lognormal, P, sigma=1.5),
    partial(hard.yes_no, P),
    partial(hard.yes_no, P, chance=0.02),
]


def measure(quick: bool) -> str:
    rows = []
    for make in MAKERS[: 1 if quick else None]:
        for label, method in (("design", t.design(136)), ("study", t.study(10_000, 0.01))):
            s = t.trials(make, method, 1 if quick else 40)
            rows.append(
                [
                    s[0].name,
                    label,
                    t.errors(s),
                    t.coverage(s),
                    t.bound_held(s),
                    t.count(s, "warned"),
                ]
            )
    return f"""## Awkward models

Each has a few active inputs among {P}, and at most 10,000 runs. `noisy` has a tenth of its variance
in noise. `rough` has a wave of 150 periods and a product of five signs. `g6` is the g-function with
six coefficients of 0, and 57% of its variance in interactions. `lognormal` is the exponential of a
normal sum with that deviation, and `yes/no` says whether such a sum exceeds a limit.

{t.table(["Model", "Method", "Error", "Coverage", "Bound held", "Warned"], rows)}
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
