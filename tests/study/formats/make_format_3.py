"""Write format_3.rpf: a command's record, failures with causes, a correction, and an answer.

The file stands for the checkpoints that users hold, so it is not made again once format 3 has been
released.
"""

import os
import tempfile
from pathlib import Path

import numpy as np

from salib_rpf import Command, Study

PATH = Path(__file__).with_name("format_3.rpf").absolute()
PROBLEM = {"names": [f"x{i}" for i in range(8)], "bounds": [[0, 1]] * 8}
OPTIONS = {"max_runs": 60, "tolerance": 0, "seed": 1, "on_failure": "drop"}
NEW = {"round_size": 50, "aim": "aggregate", "coordinate": {"time": [0.5, 2.0]}}
FAILED, CORRECTED = 7, 11
# Every input enters, so that a stored output shows a change in any column of its row.
WEIGHTS = 0.5 ** np.arange(8)
SOLVER = f"""
case $PWD in
    */run-{FAILED}) echo diverged >&2; exit 3;;
    */run-{CORRECTED}) echo -9999 0; exit;;
esac
awk '{{ y += $1 * 0.5 ^ (NR - 1) }} END {{ printf "%.17g %.17g", y, y * y }}' deck.in
"""


def model(X):
    return np.column_stack([X @ WEIGHTS, (X @ WEIGHTS) ** 2])


def command():
    """Writes its files into the present folder."""
    Path("deck.tpl").write_text("".join(f"@{name}@\n" for name in PROBLEM["names"]))
    Path("solver.sh").write_text(SOLVER)
    return Command("sh solver.sh", templates={"deck.in": "deck.tpl"})


def make(path):
    with Study(PROBLEM, checkpoint=path, **OPTIONS, **NEW) as study:
        X = study.ask().X
        study.run(command())
        study.tell([CORRECTED], model(X[[CORRECTED]]), replace=True)


if __name__ == "__main__":
    PATH.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        make(PATH)
