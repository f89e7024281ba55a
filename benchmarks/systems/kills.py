"""Kill the driver at random moments, and see what is lost and what is left running."""

import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import psutil

from salib_rpf.study import read_result
from salib_rpf.study.storage.checkpoint import Checkpoint

from ..models.shell_model import COMMAND, RUN, survivors, tagged, write_case

N_WORKERS = 2
_PYTHON = ["--model", "model.py:evaluate", "--no-vectorized", "--batch-size", "1"]
WAYS = {
    "A command": COMMAND,
    "A Python model that starts the script": _PYTHON,
    "The same, with `timeout`": [*_PYTHON, "--timeout", "600"],
}
_MODEL = """import subprocess

def evaluate(x):
    deck = "".join(f"x = {value!r}\\n" for value in x.tolist())
    return float(subprocess.check_output(["./solver", "-"], input=deck, text=True))
"""
# While the file "stall" exists a solver does not end by itself, so one that is left over shows.
_EXTRA = """sleep 0.03
while [ -e "$BENCHMARK_FOLDER/stall" ]; do sleep 1; done
echo "$1" >> "$BENCHMARK_FOLDER/finished"
"""
_ORPHAN_SECONDS = 10.0


@dataclass
class Tally:
    moments: list[float] = field(default_factory=list)
    unstored: list[int] = field(default_factory=list)  # by kill: ended, but not yet in the file
    clearing: list[float] = field(default_factory=list)
    lost: int = 0  # stored once, and then missing
    orphans: int = 0
    studies: int = 0
    differing: int = 0


def _stored(folder: Path) -> list[float]:
    """From a copy, so that the next driver meets the file and its journal as the kill left them."""
    with tempfile.TemporaryDirectory() as copy:
        for path in folder.glob("study.rpf*"):
            shutil.copy(path, copy)
        with suppress(FileNotFoundError), closing(Checkpoint(Path(copy, "study.rpf"), "read")) as f:
            if (contents := f.read()) is not None:
                return contents.store.values[contents.store.told].ravel().tolist()
    return []


def attempt(
    folder: Path, words: list[str], moment: float | None, tally: Tally, *, since: str = "start"
) -> bool:
    """Start a driver, and kill it after ``moment`` seconds. Return whether it finished first.

    The seconds count ``since`` its ``"start"``, that of its ``"workers"``, or its first ``"run"``.
    """
    log, stall, before = folder / "finished", folder / "stall", _stored(folder)
    log.write_text("")
    driver = subprocess.Popen(
        [*RUN, *words, "-j", str(N_WORKERS), "-c", "study.rpf"],
        cwd=folder,
        env=tagged(folder),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    has_come = {
        "start": lambda: True,
        "workers": lambda: len(psutil.Process(driver.pid).children()) > N_WORKERS,
        "run": lambda: log.stat().st_size > 0,
    }[since]
    while driver.poll() is None and not has_come():
        time.sleep(0.01)
    with suppress(subprocess.TimeoutExpired):
        driver.wait(moment)
    driver.kill()
    stall.touch()
    status, began = driver.wait(), time.monotonic()
    tally.orphans += survivors(folder, _ORPHAN_SECONDS)
    cleared = time.monotonic() - began
    stall.unlink()
    stored = _stored(folder)
    unstored = len(log.read_text().split()) - (len(stored) - len(before))
    tally.lost += (Counter(before) - Counter(stored)).total()
    if status == -signal.SIGKILL:
        tally.moments.append(moment)
        tally.unstored.append(unstored)
        tally.clearing.append(cleared)
        return False
    assert status == 0, "The study could not go on."
    tally.lost += unstored
    return True


def prepare(folder: Path) -> None:
    write_case(folder, extra=_EXTRA)
    (folder / "model.py").write_text(_MODEL)


def _tally(way: list[str], n_kills: int, seed: int) -> Tally:
    tally, rng = Tally(), np.random.default_rng(seed)
    words = [*way, "--max-runs", "300", "--seed", str(seed)]
    with tempfile.TemporaryDirectory() as name:
        folder, path = Path(name), Path(name, "study.rpf")
        prepare(folder)
        attempt(folder, words, None, tally)
        undisturbed = read_result(path).to_json()
        while len(tally.moments) < n_kills:
            path.unlink()
            while not attempt(
                folder, words, rng.uniform(0, 4) if len(tally.moments) < n_kills else None, tally
            ):
                pass
            tally.studies += 1
            tally.differing += read_result(path).to_json() != undisturbed
    return tally


def measure(quick: bool) -> str:
    """The Markdown section."""
    rows = []
    for seed, (name, way) in enumerate(WAYS.items(), 1000):
        t = _tally(way, 3 if quick else 200 if way is COMMAND else 50, seed)
        rows.append(
            f"| {name} | {len(t.moments)} | {sum(m < 1 for m in t.moments)} | {t.lost} | "
            f"{sum(t.unstored)}, at most {max(t.unstored)} | "
            f"{t.studies - t.differing} of {t.studies} | {t.orphans} | {max(t.clearing):.1f} |"
        )
    return "\n".join(
        [
            "## Killing the driver",
            "",
            "`salib-rpf run -j 2` on a shell script with 120 inputs, whose runs take 30 ms. The",
            "driver gets SIGKILL at a random moment of its first four seconds, and is started",
            "again until its 300 runs are made. A run is lost if it was in the checkpoint and is",
            "then missing. Any other run that ended and added nothing to the file is made again.",
            "The result, as JSON, is compared with that of an undisturbed study.",
            "",
            "| Model | Kills | In the first second | Lost | Made again | Same result "
            "| Orphans | Longest until all were gone (s) |",
            "|---|---:|---:|---:|---|---|---:|---:|",
            *rows,
        ]
    )


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
