"""Write converged.rpf, a study that release 5897369 ended below its budget, with that release."""

from pathlib import Path

import salib_rpf

PATH = Path(__file__).with_name("stored") / "converged.rpf"
PROBLEM = {"names": [f"x{i}" for i in range(20)], "bounds": [[0, 1]] * 20}

if __name__ == "__main__":
    result = salib_rpf.run(PROBLEM, lambda X: X[:, 3] + 2 * X[:, 11], seed=1, checkpoint=PATH)
    assert result.converged
