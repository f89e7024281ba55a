"""Runs that hang, crash or exit, on each engine; and values that are told wrongly."""

import math
import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np
import pytest

from salib_rpf import Result, RPFWarning
from salib_rpf.study import Study, read_result
from salib_rpf.study.engines import watch
from salib_rpf.study.failures import odd_values

pytestmark = [
    pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning"),
    pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals"),
]


@pytest.mark.slow
def test_each_mishap_fails_its_own_run_and_its_cause_is_kept(case, path, leftovers, tmp_path):
    model = case.unlucky(crash=5, hang=9, exit=21, error=30, nan=44)
    result = case.small(model, on_failure="drop", timeout=2, n_jobs=2, checkpoint=path)
    assert leftovers(0) == 0
    assert result.failures == {
        5: "The model crashed: its process was killed by SIGKILL.",
        9: "The model timed out after 2 s.",
        21: "The model called sys.exit(0).",
        30: "Diverged: <b>at step 7",
        44: "The output is missing, NaN or infinite.",
    }
    case.assert_same(result, case.small(case.unlucky(nan=list(result.failures)), on_failure="drop"))
    result.to_json(tmp_path / "result.json")
    assert Result.read_json(tmp_path / "result.json").failures == result.failures
    assert read_result(path).failures == Study.open(path).failures == result.failures
    assert "Run 5 failed so: The model crashed" in result.warnings[0]
    assert "<td>Diverged: &lt;b&gt;at step 7</td>" in result.to_html()


@pytest.mark.parametrize(
    "engine", [nullcontext, lambda: ThreadPoolExecutor(2)], ids=["here", "threads"]
)
def test_a_time_out_under_raise_names_the_run_and_the_study_goes_on(case, path, engine):
    with engine() as pool, pytest.raises(ValueError, match=r"run 20 failed.*timed out"):
        case.small(case.unlucky(hang=20), timeout=1, executor=pool, checkpoint=path)
    with Study.open(path) as study:
        assert study.n_runs >= 20
        assert not study.failures
    case.assert_same(result := case.small(checkpoint=path), case.small())
    assert not result.failures


@pytest.mark.slow
def test_a_crash_of_joblibs_worker_is_traced_to_its_run(case, leftovers):
    with pytest.raises(ValueError, match=r"run 20 failed.*crashed"):
        case.small(case.unlucky(crash=20), n_jobs=2)
    assert leftovers(0) == 0


@pytest.mark.slow
def test_a_crash_in_a_whole_batch_fails_one_run(case):
    options = {"on_failure": "drop", "vectorized": "always", "n_jobs": 2, "batch_size": 16}
    assert list(case.small(case.unlucky(crash=20), **options).failures) == [20]


@pytest.mark.slow
def test_a_users_pool_survives_a_crash_only_with_a_timeout(case):
    model, spawn = case.unlucky(crash=20), multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, mp_context=spawn) as pool:
        result = case.small(model, on_failure="drop", executor=pool, timeout=math.inf)
        assert list(result.failures) == [20]
        with pytest.raises(BrokenExecutor, match="pass a timeout"):
            case.small(model, on_failure="drop", executor=pool)


def test_sys_exit_is_a_failed_run(case):
    assert list(case.small(case.unlucky(exit=3), on_failure="drop").failures) == [3]
    with pytest.raises(ValueError, match=r"run 3 failed.*sys\.exit\(0\)"):
        case.small(case.unlucky(exit=3))


def test_sys_exit_in_the_users_signal_handler_still_ends_the_program(case):
    before = signal.signal(signal.SIGUSR1, lambda *_: sys.exit(5))
    try:
        with pytest.raises(SystemExit):
            case.small(lambda X: signal.raise_signal(signal.SIGUSR1), on_failure="drop")
    finally:
        signal.signal(signal.SIGUSR1, before)


def test_an_exception_says_in_which_run_it_was_raised(case):
    with pytest.raises(ArithmeticError) as caught:
        case.small(case.unlucky(error=3))
    assert caught.value.__notes__ == ["The model raised this in run 3 of the study."]


@pytest.mark.parametrize(("retries", "n_failed"), [(1, 1), (2, 0)])
def test_retries_get_the_same_row_and_cost_no_budget(case, retries, n_failed):
    def twice_unlucky(X):
        Y = case.model(X)
        X[:] = 0
        return 1 / 0 if len(calls) == 8 else Y * np.nan if len(calls) == 9 else Y

    model, calls = case.recorder(twice_unlucky)
    result = case.small(model, on_failure="drop", retries=retries)
    assert (result.n_runs, len(calls), result.n_failed) == (60, 60 + retries, n_failed)
    np.testing.assert_array_equal(calls[7], calls[8])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"timeout": 0}, "above 0"),
        ({"timeout": "60"}, "above 0"),
        ({"retries": -1}, "whole number"),
        ({"timeout": 1, "vectorized": "always"}, "single runs"),
        ({"timeout": 1, "on_failure": "drop"}, "cannot be pickled"),
    ],
)
def test_options_that_cannot_be_met_are_refused(case, options, cause):
    with pytest.raises(ValueError, match=cause):
        case.small(lambda X, lock=threading.Lock(): case.model(X), **options)  # noqa: B008


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(watch, "_LEAST_SECONDS", 0.2)
    monkeypatch.setattr(watch, "_LOOK_SECONDS", 0.02)


@pytest.mark.usefixtures("impatient")
def test_a_slow_run_is_named_while_it_runs(case):
    def slow(x):
        deadline = time.monotonic() + 30
        while len(calls) == 21 and not named() and time.monotonic() < deadline:
            time.sleep(0.01)
        return case.model(x)

    def named():
        return any("for run 20," in str(warning.message) for warning in caught)

    model, calls = case.recorder(slow)
    with pytest.warns(RPFWarning, match="timeout") as caught:
        case.small(model, vectorized=False)
    assert named()


@pytest.mark.usefixtures("impatient")
def test_a_hung_run_does_not_hide_another_workers_exception(case):
    turns, release = iter(range(100)), threading.Event()

    def model(X):
        return release.wait(60) if next(turns) == 0 else 1 / 0

    with ThreadPoolExecutor(2) as pool:
        hung = threading.Timer(50, release.set)
        hung.start()
        with pytest.raises(ZeroDivisionError):
            case.small(model, executor=pool)
        assert not release.is_set()
        hung.cancel()
        release.set()


def test_a_wrong_value_is_named_and_can_be_replaced_after_the_end(case, path):
    with Study(case.problem, checkpoint=path, **{**case.options, "max_runs": 60}) as study:
        batch = study.ask()
        Y = case.model(batch.X)
        study.tell(batch, np.where(batch.runs == 17, -9999, Y))
        assert "-9999 in run 17" in case.finish(study).warnings[0]
        with pytest.raises(ValueError, match="replace=True"):
            study.tell(17, Y[17])
        with pytest.raises(ValueError, match="NaN"):
            study.tell(17, np.nan, replace=True)
        study.tell(batch, Y, replace=True)
        result = study.result()
    assert not any("9999" in warning for warning in result.warnings)
    np.testing.assert_allclose(result["ST"], case.ST, atol=0.02)
    case.assert_same(read_result(path), result)


def test_replacing_turns_a_failure_into_a_value_and_back(case, path):
    case.small(case.unlucky(error=[3, 4]), on_failure="drop", checkpoint=path)
    Study.open(path).tell([3, 5], [1.0, np.nan], replace=True)
    Study.open(path).tell([3], [np.nan], replace=True)
    causes = {run: cause[:8] for run, cause in read_result(path).failures.items()}
    assert causes == {3: "The outp", 4: "Diverged", 5: "The outp"}
    with pytest.raises(ValueError, match="first round would count as failed"):
        Study.open(path).tell(np.arange(60), np.full(60, np.nan), replace=True)


def test_only_values_that_stand_apart_are_called_odd():
    rng = np.random.default_rng(0)
    for _ in range(30):
        for y in (rng.normal(size=200), rng.lognormal(size=200), 1.0 * (rng.random(200) < 0.01)):
            assert not odd_values(y)
    y = rng.normal(5000, 1000, 200)
    y[[4, 9, 50, 70, 71]] = -9999
    assert "5 runs (4, 9, 50, 70, 71)" in odd_values(y)[0].message
