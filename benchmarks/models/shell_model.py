"""A shell script as the model, and a count of the processes that a study leaves behind."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

N_INPUTS = 120
ACTIVE = (17, 58, 103)
TOTAL = np.zeros(N_INPUTS)
TOTAL[list(ACTIVE)] = 0.5576, 0.4424, 0.2437  # of Ishigami's function
RUN = [sys.executable, "-m", "salib_rpf", "run", "-p", "params.txt", "--tolerance", "0"]
COMMAND = ["--command", "./solver deck.in", "--template", "deck.tpl", "deck.in"]

# The digits of the inputs' sum decide a run's fate, so it repeats but depends on no one input.
_SOLVER = """#!/bin/sh
set -- $(awk '{{ x[NR - 1] = $3; sum += $3 }} END {{
    y = sin(x[{0}]) * (1 + 0.1 * x[{2}] ^ 4) + 7 * sin(x[{1}]) ^ 2
    printf "%.17g %.17g %d", y, sum, ((sum + 1000) * 100000) % 100
}}' "$1")
if [ "$3" -lt {crashes} ]; then kill -SEGV $$; fi
if [ "$3" -lt {failures} ]; then sleep 3600 & sleep 3600; fi
{extra}
echo "$1"
"""


def write_case(folder: Path, crashes: int = 0, hangs: int = 0, extra: str = "") -> None:
    """Parameters, template and solver. ``crashes`` and ``hangs`` are in percent of the runs."""
    names = [f"x{i}" for i in range(N_INPUTS)]
    (folder / "params.txt").write_text("".join(f"{x} {-np.pi!r} {np.pi!r}\n" for x in names))
    (folder / "deck.tpl").write_text("".join(f"{x} = @{x}@\n" for x in names))
    solver = _SOLVER.format(*ACTIVE, crashes=crashes, failures=crashes + hangs, extra=extra)
    (folder / "solver").write_text(solver)
    (folder / "solver").chmod(0o755)


def tagged(folder: Path) -> dict[str, str]:
    """An environment by which `survivors` knows a driver and all that descend from it."""
    return {**os.environ, "BENCHMARK_FOLDER": str(folder)}


def survivors(folder: Path, patience: float) -> int:
    """The tagged processes that still run after so many seconds. They are killed."""
    deadline = time.monotonic() + patience
    while True:
        alive = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get("BENCHMARK_FOLDER") == str(folder):
                    alive.append(process)
        if not alive or time.monotonic() >= deadline:
            break
        time.sleep(0.05)
    for process in alive:
        with suppress(psutil.Error):
            process.kill()
    return len(alive)
