"""The ignition model on one worker and on two."""

import sys
import time
import warnings
from pathlib import Path

import numpy as np

from salib_rpf import RPFWarning
from salib_rpf.study import run


def measure(quick: bool) -> str:
    """The Markdown section."""
    sys.path.insert(0, str(Path(__file__).parents[2] / "docs" / "examples"))
    from ignition_model import ignition

    reference, max_runs = ignition(), 1_000 if quick else 3_000
    seconds, results = [], []
    for n_jobs in (1, 2):
        began = time.perf_counter()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RPFWarning)
            options = {"max_runs": max_runs, "tolerance": 0, "seed": 0, "progress": False}
            results.append(run(reference.problem, reference.evaluate, n_jobs=n_jobs, **options))
        seconds.append(time.perf_counter() - began)
    rows = [
        f"| {i + 1} | {result.n_runs:,} | {seconds[i]:.1f} | {seconds[0] / seconds[i]:.2f} | "
        f"{np.abs(result['ST'] - results[0]['ST']).max():.1g} |"
        for i, result in enumerate(results)
    ]
    return "\n".join(
        [
            "## Parallel speed-up",
            "",
            "One study of the ignition model (325 inputs) with `tolerance=0`. The time is that of",
            "the whole call to `run`, with the workers' start and the planning between rounds.",
            "",
            "| `n_jobs` | Runs | Seconds | Speed-up | Largest change in ST |",
            "|---:|---:|---:|---:|---:|",
            *rows,
        ]
    )


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
