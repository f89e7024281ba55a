"""Programs as models: a real solver, a script that crashes and hangs, and our cost for a run."""

import os
import re
import runpy
import shlex
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import salib_rpf
from salib_rpf.study import read_result

from ..models.shell_model import COMMAND, RUN, TOTAL, survivors, tagged, write_case
from ..suite import DOCS, ignition

_TRIVIAL = ("head", "-n", "1")


def documented_command() -> list[str]:
    """The manual's command for the Cantera example, which runs in that example's folder."""
    page = (DOCS / "simulators.md").read_text(encoding="utf-8")
    block = re.search(r"^cd docs/examples/ignition_deck\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    return shlex.split(block[1].replace("\\\n", " "))


def _cantera(quick: bool) -> str:
    example = DOCS / "examples/ignition_deck"
    evaluate = runpy.run_path(str(DOCS / "examples/ignition_model.py"))["evaluate"]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.rpf")
        words = [*documented_command(), "-c", study, "-o", f"{folder}/result.csv", "--seed", "1000"]
        words += ["--max-runs", "50"] * quick
        subprocess.run(
            words, cwd=example, env={**os.environ, "PATH": path}, check=True, capture_output=True
        )
        by_deck = read_result(study)
    problem = salib_rpf.read_problem(example / "params.csv")
    direct = salib_rpf.run(problem, evaluate, max_runs=by_deck.settings["max_runs"], seed=1000)
    apart = max(np.abs(by_deck[key] - direct[key]).max() for key in ("S1", "ST"))
    return (
        f"The [Cantera example](simulators.md#a-real-solver) has {len(problem['names'])} inputs. "
        f"After {by_deck.n_runs} runs by its documented\ncommand, the largest difference in any "
        f"index from the same model called from Python is {apart:.1g}.\nThe largest error of ST "
        f"against the reference is {np.abs(by_deck['ST'] - ignition(0).ST).max():.3f}."
    )


def _unreliable(seed: int, n_runs: int) -> str:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_case(folder, crashes=2, hangs=1)
        words = [*RUN, *COMMAND, "--max-runs", str(n_runs), "--seed", str(seed), "-c", "study.rpf"]
        words += ["-j", "2", "--timeout", "1", "--on-failure", "drop"]
        subprocess.run(words, cwd=folder, env=tagged(folder), check=True, capture_output=True)
        left = survivors(folder, 0)
        result = read_result(folder / "study.rpf")
    hung = sum("timed out" in cause for cause in result.failures.values())
    return (
        f"| {seed} | {result.n_runs} | {result.n_failed - hung} | {hung} | "
        f"{np.abs(result['ST'] - TOTAL).max():.3f} | {left} |"
    )


def _bare_seconds(folder: Path, n_runs: int) -> float:
    began = time.perf_counter()
    for _ in range(n_runs):
        with tempfile.TemporaryDirectory(dir=folder) as own:
            subprocess.run([*_TRIVIAL, folder / "deck.tpl"], cwd=own, capture_output=True)
    return (time.perf_counter() - began) / n_runs


def _our_seconds(folder: Path, n_runs: int, *, checkpoint: bool) -> tuple[float, float]:
    """For each run: without the fits between rounds, and with them."""
    problem = salib_rpf.read_problem(folder / "params.txt")
    model = salib_rpf.Command(
        [*_TRIVIAL, "deck.in"], templates={"deck.in": folder / "deck.tpl"}, workdir=folder / "runs"
    )
    (path := folder / "study.rpf").unlink(missing_ok=True)
    options = {"max_runs": n_runs, "tolerance": 0, "checkpoint": path if checkpoint else None}
    began, running = time.perf_counter(), 0.0
    with salib_rpf.Study(problem, seed=1000, **options) as study:
        while not study.finished:  # This fits, and plans the next round.
            running -= time.perf_counter()
            study.run(model, timeout=600, progress=False, stop=lambda: not len(study.missing))
            running += time.perf_counter()
        study.result()
    return running / n_runs, (time.perf_counter() - began) / n_runs


def _costs(n_runs: int) -> list[str]:
    rows = []
    # In the working folder, since the system's temporary one may be in memory.
    with tempfile.TemporaryDirectory(dir=os.getcwd()) as name:
        write_case(folder := Path(name))
        for checkpoint in (False, True):
            repeats = [
                (
                    _bare_seconds(folder, n_runs),
                    *_our_seconds(folder, n_runs, checkpoint=checkpoint),
                )
                for _ in range(5)
            ]
            bare, ours, whole = 1e3 * np.median(repeats, axis=0)
            rows.append(
                f"| {'yes' if checkpoint else 'no'} | {bare:.2f} | {ours:.2f} | {ours / bare:.1f} "
                f"| {whole:.2f} | {whole / bare:.1f} |"
            )
    return rows


def measure(quick: bool) -> str:
    """The Markdown section."""
    warnings.simplefilter("ignore", salib_rpf.RPFWarning)
    seeds = range(1000, 1001 if quick else 1005)
    return "\n".join(
        [
            "## Programs as models",
            "",
            _cantera(quick),
            "",
            "A shell script computes Ishigami's function among 120 inputs. Of its runs 2% crash,",
            "and 1% hang with a child in the background. It runs with `-j 2 --timeout 1",
            "--on-failure drop`. Processes are counted at the moment that the command returns.",
            "",
            "| Seed | Runs | Crashed | Timed out | Largest error of ST | Processes left |",
            "|---:|---:|---:|---:|---:|---:|",
            *(_unreliable(seed, 100 if quick else 600) for seed in seeds),
            "",
            "The time for each of 1,000 runs of `head -n 1`, beside a bare `subprocess.run` in a",
            "new folder. Ours includes making the row, filling a deck of 120 inputs, a time-out,",
            "and reading and storing the output. A checkpoint syncs each run to disk, so that row",
            "depends on the disk. The output is linear, so its fits are quicker than most. Medians",
            "of five alternating repeats. Other jobs on the machine raise the second row's ratio,",
            "which can then pass 5.",
            "",
            "| Checkpoint | Bare (ms) | Ours (ms) | Ratio | With the study's fits (ms) | Ratio |",
            "|---|---:|---:|---:|---:|---:|",
            *_costs(50 if quick else 1000),
        ]
    )


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
