"""What the fits in a checkpoint spare `status`, `report` and `tell`, and their size."""

import io
import sqlite3
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import closing, redirect_stdout
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from salib_rpf import RPFWarning, Study
from salib_rpf.backend.adaptive import knowledge
from salib_rpf.cli.main import main

from ..accuracy.trials import FIRST_SEED, table
from ..models import hard_models, systems


def _seconds(action: Callable[[], Any]) -> float:
    began = time.process_time()
    with redirect_stdout(io.StringIO()):
        action()
    return time.process_time() - began


def _row(label: str, problem: Any, model: Any, n_runs: int, folder: Path) -> list[object]:
    """The study stops in its first round beyond ``n_runs``."""
    path, spent, cross_fit = (
        folder / f"{len(list(folder.iterdir()))}.rpf",
        [],
        knowledge.fit_with_strays,
    )

    def timed(*args: Any) -> Any:
        began, fit = time.process_time(), cross_fit(*args)
        spent.append(time.process_time() - began)
        return fit

    options = {"max_runs": 10 * n_runs, "tolerance": 1e-9, "seed": FIRST_SEED, "checkpoint": path}
    with mock.patch.object(knowledge, "fit_with_strays", timed):
        with Study(problem, **options) as study:
            while study.n_runs < n_runs:
                batch = study.ask(len(study.missing))
                study.tell(batch, model(batch.X))
        fits, n_fits = sum(spent), len(spent)
        status = _seconds(lambda: main(["status", str(path)]))
        report = _seconds(lambda: main(["report", str(path), "-o", str(path.with_suffix(".csv"))]))
        with Study.open(path) as study:
            batch = study.ask(1)
            study.tell(batch, model(batch.X))
            # All that the last run of a round sets off, before the new fit.
            replay = _seconds(lambda: study._state.planner)
    with closing(sqlite3.connect(path)) as db:
        [[size]] = db.execute("SELECT sum(length(fit)) FROM fits")
    times = (f"{x:.2f} ({x / fits:.1%})" for x in (status, report, replay))
    sizes = f"{size / 1e6:.1f} of {path.stat().st_size / 1e6:.1f}"
    return [label, f"{study.n_runs - 1:,}", f"{fits:.1f}", *times, len(spent) - n_fits, sizes]


def measure(quick: bool) -> str:
    rough, trips = hard_models.rough(200, FIRST_SEED), systems.trips(200, FIRST_SEED)
    cases = [
        ("`rough`", rough.problem, rough.evaluate, 100 if quick else 4000),
        ("`trips`", trips.problem, trips.evaluate, 4000),
        ("20 rough outputs", rough.problem, lambda X: np.abs(X[:, :20] - X[:, 1:21]), 100),
    ]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", RPFWarning)
        rows = [_row(*case, Path(folder)) for case in cases[: 1 if quick else None]]
    header = ["Model", "Runs", "Fits", "`status`", "`report`", "Resuming", "Fits repeated", "MB"]
    return f"""## Stored fits

Unfinished studies of 200 inputs. Times are CPU seconds, with their share of the fits' time in
brackets. They leave out Python's start-up and the drawing of pictures. *Resuming* is what a new
process spends on the earlier rounds before it fits the next. *MB* is the fits' part of the file.

{table(header, rows)}
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
