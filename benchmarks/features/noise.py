"""The noise's share and the mean response's indices, against closed forms."""

import sys
import warnings
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from SALib.analyze import sobol as sobol_analysis
from SALib.sample import sobol as sobol_sample

import salib_rpf

from ..accuracy import trials as t
from ..models import noisy

RUNS, KEYS = 1000, ("S1", "ST")


def study(case: noisy.Case, seed: int, runs: int = RUNS) -> salib_rpf.Result:
    return salib_rpf.run(case.problem, case.model, max_runs=runs, seed=seed)


def given(case: noisy.Case, seed: int, runs: int = RUNS) -> salib_rpf.Result:
    """A fifth of the runs repeat others."""
    X = np.random.default_rng(seed).random((runs * 4 // 5, len(case.problem["names"])))
    X = np.vstack([X, X[: runs // 5]])
    return salib_rpf.analyze(case.problem, X, case.model(X), method="given")


def saltelli_error(name: str, seed: int) -> float:
    """Of S1, on at least as many runs, and scaled by the true share of noise."""
    case = noisy.placed(noisy.MODELS[name], seed, seeded=False)
    problem = case.problem | {"num_vars": noisy.P}
    X = sobol_sample.sample(problem, 16, calc_second_order=False, seed=seed)
    found = sobol_analysis.analyze(problem, case.model(X), False, num_resamples=2, seed=seed)
    return float(np.abs(found["S1"] / (1 - case.noise) - case.truth["S1"]).max())


def trial(name: str, route: str, seed: int, runs: int = RUNS) -> dict[str, Any]:
    warnings.simplefilter("ignore", salib_rpf.RPFWarning)
    case = noisy.placed(noisy.MODELS[name], seed, seeded=route == "seed")
    result = (given if route == "given" else study)(case, seed, runs)
    mean, (low, high) = result.of_mean(), result.noise_interval
    found: dict[str, Any] = {
        "noise": abs(result.noise - case.noise),
        "held": [low <= case.noise <= high],
        "inert": bool((case.truth["ST"][result.active] == 0).any()),
        "drivers": len(result.noise_drivers),
        "wrong": False,
    }
    for key in KEYS:
        (gap, width), notable = t.beyond(mean, key, case.truth[key]), case.truth[key] > t.NOTABLE
        found[key] = np.abs(mean[key] - case.truth[key]).max()
        found[f"{key} width"] = width[notable].max()
        found[f"{key} held"] = gap[notable] <= 1e-9
        found["wrong"] |= bool((gap > width + 0.01).any())
    return found


def row(name: str, route: str, seeds: range, runs: int = RUNS) -> list[str]:
    found = Parallel(-1)(delayed(trial)(name, route, seed, runs) for seed in seeds)

    def medians(*keys: str) -> str:
        return " / ".join(f"{np.median([each[key] for each in found]):.3f}" for key in keys)

    held = (np.concatenate([f[key] for f in found]) for key in ("S1 held", "ST held", "held"))
    return [
        name,
        route,
        medians(*KEYS),
        medians("S1 width", "ST width"),
        medians("noise"),
        " / ".join(f"{each.mean():.0%}" for each in held),
        *(str(sum(each[key] for each in found)) for key in ("inert", "wrong")),
    ]


def _kept(seed: int, seeded: bool) -> bool:
    warnings.simplefilter("ignore", salib_rpf.RPFWarning)
    case = noisy.placed(noisy.MODELS["slopes"], seed, seeded=seeded)
    try:
        kept = study(case, seed, 3000).of_mean().reduced_problem(rest=0.05)
    except ValueError:
        return False
    wanted = {case.problem["names"][k] for k in case.places}
    return wanted <= set(kept["names"]) and len(kept["names"]) == 3 + seeded


def measure(quick: bool) -> str:
    seeds = range(t.FIRST_SEED, t.FIRST_SEED + (1 if quick else 10))
    names = [name for name in noisy.MODELS if name != "slopes"][: 1 if quick else None]
    routes = [(n, r) for n in names for r in ("no seed", "seed", "given")]
    rows = [
        row(name, route, seeds, 200 if quick else RUNS)
        for name, route in routes
        if route == "seed" or "stirred" not in name
    ]
    heads = ["Model", "Route", "Error", "Widest", "Noise's error", "Coverage", "Inert", "Wrong"]
    rival = [np.median([saltelli_error(name, seed) for seed in seeds]) for name in names[:2]]
    few = seeds[: 0 if quick else 3]
    kept = Parallel(-1)(delayed(_kept)(seed, seeded) for seed in few for seeded in (False, True))
    return f"""## Noise

Each model of `benchmarks/models/noisy.py` has {noisy.P} inputs, and gets {RUNS:,} runs in each of
{len(seeds)} seeds. Errors and widths are those of `of_mean()`, and coverage is for S1 / ST / the
noise. "Inert" counts the analyses that selected an input on which the mean does not depend, and
"Wrong" those that were confidently wrong. A given sample repeats a quarter of its rows. In the jump
and the stirred counts, any change of the inputs draws the noise anew, so a seed does not help.

{t.table(heads, rows)}

Saltelli's design, with {16 * (noisy.P + 2):,} runs and told the true share of noise, errs in S1 by
{" and ".join(f"{error:.2f}" for error in rival)} on the first two models.

With three slopes and 10% of noise, 3,000 runs let `of_mean().reduced_problem(rest=0.05)` keep just
those three in {sum(kept)} of {len(kept)} studies, half of them with a seed.
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
