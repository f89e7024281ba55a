"""How busy the rounds of a study keep 64 workers, and what larger rounds cost in error."""

import heapq
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import salib_rpf
from salib_rpf.models import ReferenceModel, analytic

from ..accuracy.trials import FIRST_SEED
from ..models import hard_models

N_WORKERS = 64
ROUND_SIZE = 4 * N_WORKERS
SECONDS = (30.0, 90.0)
MODELS = {
    "Ishigami": lambda seed: analytic.ishigami(300, seed),
    "g-function": lambda seed: analytic.g_function(300, seed),
    "Yes or no": lambda seed: hard_models.yes_no(300, seed),
    "Cliff": lambda seed: hard_models.cliff(seed=seed),
}


def _simulated(model: ReferenceModel, n_runs: int, round_size: int, seed: int) -> list[float]:
    """The busy share, and the errors. As in the driver, a free worker takes the next run."""
    rng, clock, work = np.random.default_rng(seed), 0.0, 0.0
    options = {"max_runs": n_runs, "tolerance": 0, "seed": seed, "round_size": round_size}
    study = salib_rpf.Study(model.problem, **options)
    while (batch := study.ask(n_runs)) is not None:
        seconds, free = rng.uniform(*SECONDS, len(batch)), [clock] * N_WORKERS
        for duration in seconds:
            heapq.heapreplace(free, free[0] + duration)
        Y, began = model.evaluate(batch.X), time.perf_counter()
        study.tell(batch, Y)
        clock, work = max(free) + time.perf_counter() - began, work + seconds.sum()
    result = study.result()
    errors = [np.abs(result[key] - getattr(model, key)).max() for key in ("S1", "ST")]
    return [work / (N_WORKERS * clock), *errors]


def _live(n_runs: int, round_size: int) -> float:
    """The busy share with the real driver, whose threads sleep for 1 to 3 s a run."""
    model, rng, slept = MODELS["Ishigami"](FIRST_SEED), np.random.default_rng(FIRST_SEED), []

    def sleeper(X: np.ndarray) -> np.ndarray:
        slept.append(seconds := rng.uniform(1, 3, len(X)).sum())
        time.sleep(seconds)
        return model.evaluate(X)

    options = {"max_runs": n_runs, "tolerance": 0, "seed": FIRST_SEED, "round_size": round_size}
    with ThreadPoolExecutor(N_WORKERS) as pool:
        began = time.perf_counter()
        salib_rpf.run(model.problem, sleeper, executor=pool, progress=False, **options)
        return sum(slept) / (N_WORKERS * (time.perf_counter() - began))


def measure(quick: bool) -> str:
    """The Markdown section."""
    warnings.simplefilter("ignore", salib_rpf.RPFWarning)
    seeds, rows = range(FIRST_SEED, FIRST_SEED + (1 if quick else 5)), []
    for n_runs in (500,) if quick else (500, 2000):
        for name, make in MODELS.items():
            cells = []
            for round_size in (0, ROUND_SIZE):
                trials = np.array([_simulated(make(s), n_runs, round_size, s) for s in seeds])
                busy, first, total = np.median(trials, axis=0)
                cells.append(f"{busy:.0%} ({trials[:, 0].min():.0%}) | {first:.3f} / {total:.3f}")
            rows.append(f"| {n_runs:,} | {name} | {' | '.join(cells)} |")
    n_live = 300 if quick else 2000
    return "\n".join(
        [
            "## Keeping 64 workers busy",
            "",
            "Real studies with `tolerance=0`, on 64 simulated workers whose runs take from 30 to",
            "90 s. The fits between rounds take their true time. Busy is the median share of the",
            f"workers' time, with the worst of {len(seeds)} seeds. The models have 160 to 300",
            "inputs.",
            "",
            f"| Runs | Model | Busy | Error | Busy, `round_size={ROUND_SIZE}` | Error |",
            "|---:|---|---|---|---|---|",
            *rows,
            "",
            f"With the real driver and 64 threads that sleep from 1 to 3 s a run, {n_live:,} runs",
            f"of Ishigami's function keep them {_live(n_live, 0):.0%} busy, or "
            f"{_live(n_live, ROUND_SIZE):.0%} with `round_size={ROUND_SIZE}`.",
        ]
    )


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
