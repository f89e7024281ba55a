"""Write format_5.rpf: a finished study with a hint, random subsets, nudges and stored fits.

The file stands for the checkpoints that users hold, so it is not made again once format 5 has been
released.
"""

from pathlib import Path

import numpy as np

import salib_rpf

PATH = Path(__file__).with_name("format_5.rpf")
PROBLEM = {"names": [f"x{i}" for i in range(40)], "bounds": [[0, 1]] * 40}
N_RUNS, SLOPES = 120, 0.7 ** np.arange(40)


def model(X):
    """Every input enters, so that a stored output shows a change in any column of its row."""
    return X @ SLOPES + 0.2 * np.sin(2000 * np.pi * X[:, 0])


if __name__ == "__main__":
    PATH.unlink(missing_ok=True)
    salib_rpf.run(
        PROBLEM, model, max_runs=N_RUNS, tolerance=0, seed=1, likely=["x2"], checkpoint=PATH
    )
