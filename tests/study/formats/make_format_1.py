"""Write format_1.rpf, an unfinished study of the Ishigami function among 20 inputs.

The file stands for the checkpoints that users hold, so it is not made again once format 1 has been
released. A later format gets a file of its own.
"""

from pathlib import Path

import numpy as np

from salib_rpf.study import Study

PATH = Path(__file__).with_name("format_1.rpf")
ACTIVE = np.random.default_rng(1).choice(20, 3, replace=False)
PROBLEM = {"names": [f"x{i}" for i in range(20)], "bounds": [[-np.pi, np.pi]] * 20}


def model(X):
    a, b, c = X[:, ACTIVE].T
    return np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2


if __name__ == "__main__":
    PATH.unlink(missing_ok=True)
    with Study(PROBLEM, max_runs=3_000, tolerance=0, seed=1, checkpoint=PATH) as study:
        study.run(
            model, batch_size=100, stop=lambda: study.n_runs > 1_500 and study.missing.size > 0
        )
