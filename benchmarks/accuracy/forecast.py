"""A study's estimate of its further runs, beside the runs that it then takes."""

import sys
from functools import partial

import numpy as np

import salib_rpf
from salib_rpf.models import analytic

from ..models import hard_models, held_out, systems
from . import trials as t

FAMILIES = {
    "g8": partial(analytic.g_function, 100),
    "tail 1.5": partial(analytic.tail, 300, exponent=1.5),
    "drawn": partial(hard_models.drawn, 100),
    "switch": partial(systems.switch, 100),
    "cliff": partial(hard_models.cliff, 100),
    "saturation": partial(held_out.saturation, 100),
    "chain": partial(held_out.chain, 100),
    "peak_load": partial(held_out.peak_load, 100),
}
FIRST, CEILING, NARROWER, N_SEEDS = 300, 3000, 2.5, 6


def trial(family: str, seed: int) -> tuple[float, int]:
    model = FAMILIES[family](seed)
    study = salib_rpf.Study(model.problem, max_runs=FIRST, tolerance=0, seed=seed)
    study.run(model.evaluate, progress=False)
    study.extend(tolerance=study.estimates()[0].widest / NARROWER)
    forecast = study.estimates()[0].forecast.to_tolerance
    study.extend(CEILING)
    study.run(model.evaluate, progress=False)
    return forecast, study.n_runs - FIRST


def measure(quick: bool) -> str:
    rows, ratios = [], []
    for family in list(FAMILIES)[: 1 if quick else None]:
        pairs = t.over_seeds(partial(trial, family), 1 if quick else N_SEEDS)
        ratios += [min(said, CEILING - FIRST) / taken for said, taken in pairs]
        rows.append([family, "; ".join(f"{said:,.0f} / {taken:,}" for said, taken in pairs)])
    return f"""## The estimate of further runs

After {FIRST} runs, a study gets a tolerance of {1 / NARROWER:.0%} of its widest half-width,
and goes on to at most {CEILING:,} runs. The estimate was within a factor of 2 in
{np.sum(np.abs(np.log2(ratios)) <= 1)} of {len(ratios)} cases.

{t.table(["Model", "Estimated / taken, by seed"], rows)}
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
