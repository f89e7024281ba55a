"""Write format_6_event.rpf and its result: a study with a seed, that went on as one of an event.

They hold moves that keep their seed, far-flung runs, aimed runs and twins. The files stand for
those that users hold, so they are not made again once these formats have been released.
"""

from pathlib import Path

import numpy as np

import salib_rpf

PATH = Path(__file__).with_name("format_6_event.rpf")
RESULT = PATH.parents[2] / "results" / "format_3_event.json"
PROBLEM = {
    "names": [*"abcdefg", "seed"],
    "dists": ["norm"] * 7 + ["seed"],
    "bounds": [[0, 1]] * 7 + [None],
}
N_RUNS, SLOPES = 320, np.array([1, 1, 1e-4, 2e-4, 3e-4, 4e-4, 5e-4, 2.0**-31])


def model(X):
    """Every input enters, so that a stored output shows a change in any column of its row."""
    return X @ SLOPES


if __name__ == "__main__":
    PATH.unlink(missing_ok=True)
    salib_rpf.run(PROBLEM, model, max_runs=100, tolerance=0, seed=1, checkpoint=PATH)
    salib_rpf.run(PROBLEM, model, max_runs=N_RUNS, event=(">", 5), checkpoint=PATH).to_json(RESULT)
