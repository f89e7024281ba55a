"""The manual's SLURM script, on a stand-in for a queue in which jobs wait."""

import os
import re
import warnings
from pathlib import Path

import pytest

import salib_rpf
from benchmarks.suite import DOCS

dask = pytest.importorskip("dask")
pytest.importorskip("dask_jobqueue")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")

(SCRIPT,) = re.findall(
    r"```python\n([^`]*SLURMCluster[^`]*)```", (DOCS / "clusters.md").read_text()
)
# The first job starts after 30 of Dask's looks at the cluster, and the others never do.
PROGRAMS = {
    "sbatch": """
        if mkdir taken 2> /dev/null; then
            sed 's|^/|exec /|' "$1" > job
            (sleep 1.5; exec bash job) > log 2>&1 &
            echo $!
        else echo 0; fi""",
    "scancel": 'if [ "$1" != 0 ]; then touch cancelled; kill "$1"; fi; true',
    "solver": "head -n 1 deck.in > out.txt",
}
SETTINGS = {
    "distributed.adaptive.interval": "50ms",
    "jobqueue.slurm.scheduler-options": {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"},
    "jobqueue.slurm.worker-extra-args": ["--host", "127.0.0.1", "--no-dashboard"],
}


@pytest.fixture
def attempt(tmp_path, monkeypatch):
    """Runs a script, and says whether its job was cancelled before the study was over."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    for name, text in PROGRAMS.items():
        Path(name).write_text(f"#!/bin/sh\n{text}\n")
        Path(name).chmod(0o755)
    Path("params.csv").write_text("name,min,max\na,0,1\nb,0,1\n")
    Path("deck.tpl").write_text("@a@\n@b@\n")

    def run_until_cancelled(problem, model, *, executor, **_):
        study = salib_rpf.Study(problem, max_runs=50, seed=0)
        study.run(model, executor=executor, stop=Path("cancelled").exists)
        return study.n_runs, Path("cancelled").exists()

    def call(script):
        monkeypatch.setattr(salib_rpf, "run", run_until_cancelled)
        with dask.config.set(SETTINGS):
            exec(script, names := {})
        return names["Si"]

    return call


@pytest.mark.slow
def test_the_manuals_script_keeps_its_place_in_the_queue(attempt):
    n_runs, was_cancelled = attempt(SCRIPT)
    assert n_runs > 0
    assert not was_cancelled


def test_a_cluster_that_would_cancel_its_jobs_is_warned_of(attempt):
    with warnings.catch_warnings():
        warnings.simplefilter("error", salib_rpf.RPFWarning)
        with pytest.raises(salib_rpf.RPFWarning, match=r"16 worker processes.*processes=1"):
            attempt(SCRIPT.replace("processes=1,", "processes=16,"))
