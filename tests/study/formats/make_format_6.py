"""Write format_6.rpf, a study with rank correlations and an ensemble, and its result in format 3.

The files stand for those that users hold, so they are not made again once these formats have been
released.
"""

from pathlib import Path

import numpy as np

import salib_rpf

PATH = Path(__file__).with_name("format_6.rpf")
STEPS = np.arange(64)
PROBLEM = {
    "names": list("abcdefg"),
    "bounds": [[0, 1]] * 7,
    "rank_correlation": {("b", "c"): 0.9},
    "ensemble": {"e": STEPS / 64, "f": (STEPS + 37 * STEPS % 64) / 128},
}
N_RUNS, SLOPES = 150, np.array([1, 1, 2, 0.01, 0.02, 0.03, 0.04])


def model(X):
    """Every input enters, so that a stored output shows a change in any column of its row."""
    return X @ SLOPES


if __name__ == "__main__":
    PATH.unlink(missing_ok=True)
    result = salib_rpf.run(PROBLEM, model, max_runs=N_RUNS, tolerance=0, seed=1, checkpoint=PATH)
    result.to_json(PATH.parents[2] / "results" / "format_3.json")
