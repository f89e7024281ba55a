import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.models.shell_model import COMMAND, RUN, TOTAL, write_case
from benchmarks.systems import kills
from salib_rpf import Result
from salib_rpf.cli.main import main
from salib_rpf.study import Study, read_result

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")

START = [*RUN[3:], "--max-runs", "50", "-s", "1", "-c", "study.rpf"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    write_case(tmp_path)
    return tmp_path


@pytest.fixture
def say(capsys):
    def call(*words, fails=False):
        capsys.readouterr()
        if not fails:
            assert main(words) == 0
            return capsys.readouterr().out
        with pytest.raises(SystemExit, match="1"):
            main(words)
        (line,) = capsys.readouterr().err.splitlines()
        return line

    return call


@pytest.mark.slow
def test_a_script_that_crashes_and_hangs_gives_its_indices(folder, say, leftovers):
    write_case(folder, crashes=2, hangs=1)
    options = ["--max-runs", "300", "-j", "2", "--timeout", "2", "--on-failure", "drop"]
    printed = say(*START, *COMMAND, *options)
    assert leftovers(0) == 0
    say("report", "study.rpf", "-o", "result.csv")
    say("report", "study.rpf", "-o", "result.json")
    np.testing.assert_allclose(pd.read_csv("result.csv")["ST"], TOTAL, atol=0.03)
    failures = Result.read_json("result.json").failures
    assert {cause.split()[3] for cause in failures.values()} == {"killed", "out"}
    assert sorted(os.listdir("salib-rpf-runs")) == sorted(f"run-{run}" for run in failures)
    status = say("status", "study.rpf", "--failures")
    assert all(f"run {run}: {cause}" in status for run, cause in failures.items())
    assert f"run {min(failures)}: " in printed


def test_a_failure_under_raise_is_named_and_shown_until_it_is_mended(folder, say):
    write_case(folder, extra='[ "${PWD##*/}" = run-7 ] && echo diverged >&2 && exit 4')
    cause = "The command ended with exit status 4. It last said 'diverged'."
    assert f"run 7 failed. {cause}" in say(*START, *COMMAND, fails=True)
    assert f"run 7: {cause}" in say("status", "study.rpf")
    say(*START, *COMMAND)  # The run's folder now has another name.
    assert "run 7" not in say("status", "study.rpf")


@pytest.mark.slow
def test_a_retry_has_a_new_folder_and_leaves_none(folder, say):
    write_case(folder, extra=f'[ -e old ] && exit 1; touch old; mkdir "{folder}/t$2" && exit 1')
    say(*START, *COMMAND, "--retries", "1")
    assert not (folder / "salib-rpf-runs").exists()


def test_a_run_with_another_count_of_numbers_fails_alone(folder, say):
    write_case(folder, extra='[ "${PWD##*/}" = run-7 ] || echo 1')
    say(*START, *COMMAND, "--on-failure", "drop")
    assert "gave 1 number, and not 2" in read_result("study.rpf").failures[7]


@pytest.mark.slow
def test_selected_outputs_get_their_names(folder, say):
    write_case(folder, extra='printf "lift,state,drag\\n$1,ok,$2\\n" > out.csv')
    say(*START, *COMMAND, "--read", "out.csv", "--column", "drag", "--column", "lift", "--keep")
    assert read_result("study.rpf").outputs == ("drag", "lift")
    assert len(os.listdir("salib-rpf-runs")) == 50


@pytest.mark.slow
def test_the_checkpoint_knows_its_command_and_never_runs_it(folder, say):
    write_case(folder, extra=f"echo >> {folder}/log")
    say(*START, *COMMAND)
    Path("log").unlink()
    more = ["run", "-c", "study.rpf", "--max-runs", "55"]
    assert "never run unasked. It was: ./solver deck.in" in say(*more, fails=True)
    assert "./solver deck.in" in say("status", "study.rpf")
    assert "was: ./solver" in say(*more, *COMMAND, "--command", "sh solver deck.in", fails=True)
    Path("deck.tpl").write_text(Path("deck.tpl").read_text() + "\n")
    assert "changed: the template of deck.in." in say(*more, *COMMAND, fails=True)
    assert not Path("log").exists()
    say(*more, *COMMAND, "--accept-changes")
    say(*more, *COMMAND)
    assert len(Path("log").read_text()) == 5


def test_a_dry_run_stores_nothing(folder, say):
    before = set(folder.iterdir())
    printed = say(*START, *COMMAND, "--dry-run")
    assert "x119 = 0.0\n" in printed
    assert printed.endswith("output 0 = 0.0\n")
    assert set(folder.iterdir()) == before


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "either --model or --command"),
        ([*COMMAND, "-m", "a:b"], "either --model or --command"),
        (["-m", "math:sin", "--read", "out"], "--read goes with --command"),
        (COMMAND[:2], "--template"),
        ([*COMMAND, *COMMAND[2:]], "same name"),
        ([*COMMAND, "--token", "{name}"], "in no template: x0, x1"),
        ([*COMMAND, "--timeout", "-1"], "above 0"),
        ([*COMMAND, "--scheduler", "absent.json"], "scheduler"),
    ],
)
def test_a_mistake_is_one_line_and_makes_no_checkpoint(say, words, cause):
    assert cause in say(*START, *words, fails=True)
    assert not Path("study.rpf").exists()


@pytest.mark.slow
def test_a_python_model_that_crashes_fails_one_run_even_with_one_job(say):
    Path("crashing.py").write_text(
        "import os\n"
        "def f(X):\n"
        "    if not os.path.exists('crashed'):\n"
        "        os.mkdir('crashed'), os._exit(1)\n"
        "    return X[:, 0]\n"
    )
    printed = say(*START, "-m", "crashing.py:f", "--on-failure", "drop")
    assert "run 0: The model crashed" in printed


def test_tell_warns_of_an_error_code_and_replaces_it(say, capsys):
    say("ask", "study.rpf", "-p", "params.txt", "--max-runs", "50", "-o", "batch.csv")
    table = pd.read_csv("batch.csv")[["run", "x0"]].rename(columns={"x0": "y"})
    table.assign(y=table["y"].mask(table["run"] == 7, -9999)).to_csv("y.csv", index=False)
    main(["tell", "study.rpf", "y.csv"])
    assert "-9999 in run 7" in capsys.readouterr().err
    table.to_csv("y.csv", index=False)
    assert "--replace" in say("tell", "study.rpf", "y.csv", fails=True)
    assert "Replaced 1." in say("tell", "study.rpf", "y.csv", "--replace")
    assert read_result("study.rpf")["ST"][0] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("way", list(kills.WAYS.values())[:2], ids=["command", "joblib"])
@pytest.mark.slow
def test_kills_lose_no_run_and_leave_no_process(folder, way):
    kills.prepare(folder)
    words, tally = [*way, "--max-runs", "50", "-s", "1"], kills.Tally()
    rng = np.random.default_rng(0)
    assert not kills.attempt(folder, words, rng.uniform(0, 0.2), tally, since="workers")
    assert not kills.attempt(folder, words, rng.uniform(0, 0.2), tally, since="run")
    assert kills.attempt(folder, words, None, tally)
    assert (len(tally.moments), tally.lost, tally.orphans) == (2, 0, 0)
    assert max(tally.unstored) <= 2 * kills.N_WORKERS
    resumed = read_result("study.rpf")
    write_case(folder)
    main([*START, *COMMAND, "-c", "undisturbed.rpf"])
    assert resumed.to_json() == read_result("undisturbed.rpf").to_json()


@pytest.mark.slow
@pytest.mark.parametrize("n_jobs", ["1", "2"])
def test_ctrl_c_ends_the_runs_and_counts_none_as_failed(folder, leftovers, n_jobs):
    write_case(folder, extra=f'[ "${{PWD##*/}}" = run-7 ] && touch {folder}/hangs && sleep 600')
    with subprocess.Popen(
        [*RUN[:3], *START, *COMMAND, "-j", n_jobs, "--on-failure", "drop"],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as driver:
        while driver.poll() is None and not Path("hangs").exists():
            time.sleep(0.02)
        driver.send_signal(signal.SIGINT)
    assert (driver.returncode, leftovers(0)) == (130, 0)
    assert not Study.open("study.rpf").failures
    assert not Path("salib-rpf-runs/run-7").exists()
