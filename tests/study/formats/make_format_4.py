"""Write format_4.rpf: a finished study whose last round has nudges.

The file stands for the checkpoints that users hold, so it is not made again once format 4 has been
released.
"""

from pathlib import Path

import numpy as np

import salib_rpf

PATH = Path(__file__).with_name("format_4.rpf")
PROBLEM = {"names": [f"x{i}" for i in range(8)], "bounds": [[0, 1]] * 8}
N_RUNS = 300


def model(X):
    """Every input enters, so that a stored output shows a change in any column of its row."""
    return X @ 0.5 ** np.arange(8) + 0.1 * np.sin(2000 * np.pi * X[:, 0])


if __name__ == "__main__":
    PATH.unlink(missing_ok=True)
    salib_rpf.run(PROBLEM, model, max_runs=N_RUNS, tolerance=0, seed=1, checkpoint=PATH)
