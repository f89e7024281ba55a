"""Other ways to spend a study's budget, on random models that no setting was fitted to."""

import sys
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import numpy as np

from salib_rpf.backend.surrogates.polynomial import Surrogate

from . import hard_models
from . import trials as t

FIRST_SEED = 5000  # development used only seeds below 100

POLICIES: dict[str, dict[str, Any]] = {
    "As shipped": {},
    "No surrogate: pick-freeze alone confirms": {
        "estimators.crossfit.fit_surrogate": lambda *_: Surrogate(((),), np.zeros(1))
    },
    "No sweeps of the base runs": {"adaptive.search.swept_factors": lambda *_: ()},
    "One screen only": {"adaptive.search.SCREEN_SHARES": (0.0, 0.0, 0.0)},
    "Screens up to 60% of the budget throughout": {
        "adaptive.search.SCREEN_SHARES": (0.6, 0.6, 0.6)
    },
    "A fixed 85% of base runs": {"adaptive.allocation._BASE_SHARE": (0.85, 0.85)},
    "A fixed 35% of base runs": {"adaptive.allocation._BASE_SHARE": (0.35, 0.35)},
}


def _trial(policy: str, seed: int) -> t.Score:
    model = hard_models.drawn(1000, FIRST_SEED + seed)
    with ExitStack() as stack:
        for name, value in POLICIES[policy].items():
            stack.enter_context(patch(f"salib_rpf.backend.{name}", value))
        return t.score(model, t.study(10_000)(model, seed))


def measure(quick: bool) -> str:
    n_seeds, rows = 1 if quick else 24, []
    for policy in list(POLICIES)[: 2 if quick else None]:
        s = t.over_seeds(lambda seed, policy=policy: _trial(policy, seed), n_seeds)
        means = np.exp(
            np.log([[max(x.first_error, 1e-4), max(x.total_error, 1e-4)] for x in s]).mean(axis=0)
        )
        rows.append(
            [
                policy,
                " / ".join(map(t.figure, means)),
                t.figure(t.median(s, "bound")),
                t.coverage(s),
            ]
        )
    return f"""## Ways to spend the budget

Each policy gets 10,000 runs on the same {n_seeds} `drawn` models, none of which was seen while the
planner was written. The error is a geometric mean over them, counted as 0.0001 at least.

{t.table(["Policy", "Error", "Bound on inputs left out", "Coverage"], rows)}
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
