"""Write format_2.rpf: initial runs, probes with moves, and a round that is half told.

The file stands for the checkpoints that users hold, so it is not made again once format 2 has been
released.
"""

from pathlib import Path

import numpy as np

from salib_rpf.study import Study

PATH = Path(__file__).with_name("format_2.rpf")
PROBLEM = {"names": [f"x{i}" for i in range(12)], "bounds": [[0, 1]] * 12}
OPTIONS = {"max_runs": 600, "tolerance": 0, "seed": 1}
# Every input enters, so that a stored output shows a change in any column of its row.
WEIGHTS = np.array([2, 1, 1, 0.3, *np.linspace(0.01, 0.02, 8)])


def model(X):
    return X @ WEIGHTS + np.sign(np.sin(40 * X[:, 1] * X[:, 2])) / 4


if __name__ == "__main__":
    PATH.unlink(missing_ok=True)
    X = np.random.default_rng(0).random((100, 12))
    with Study(PROBLEM, initial=(X, model(X)), checkpoint=PATH, **OPTIONS) as study:
        while study.n_runs + len(study.missing) < study.max_runs:
            batch = study.ask()
            study.tell(batch, model(batch.X))
        batch = study.ask()
        study.tell(batch.runs[::2], model(batch.X[::2]))
