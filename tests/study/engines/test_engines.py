import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

from salib_rpf.study import Study
from salib_rpf.study.engines import worker


def counted(model, log):
    """A model that writes a line to ``log`` in each process that unpickles it."""

    def arrive():
        with open(log, "a") as file:
            print(os.getpid(), os.environ.get("MKL_NUM_THREADS"), file=file)
        return model

    class Traveller:
        def __call__(self, X):
            raise AssertionError("The model ran in the driver.")

        def __reduce__(self):
            return arrive, ()

    return Traveller()


@pytest.mark.slow
def test_joblib_workers_get_a_closure_once_and_few_threads(case, undisturbed, path, monkeypatch):
    monkeypatch.delenv("MKL_NUM_THREADS", raising=False)
    case.assert_same(case.run(counted(case.model, path), n_jobs=2), undisturbed)
    pids, threads = zip(*(line.split() for line in path.read_text().splitlines()), strict=True)
    assert len(set(pids)) == len(pids) <= 2
    assert all(int(count) <= max(1, os.cpu_count() // 2) for count in threads)


def test_the_order_of_replies_changes_nothing(case, undisturbed):
    delays, unpicklable = np.random.default_rng(0), threading.Lock()

    def model(X):
        with unpicklable:
            delay = delays.uniform(0, 0.003)
        time.sleep(delay)
        return case.model(X)

    with ThreadPoolExecutor(5) as pool:
        case.assert_same(case.run(model, executor=pool), undisturbed)
        assert pool.submit(abs, -1).result() == 1
    with pytest.raises(ValueError, match="cannot be pickled"):
        case.run(model, n_jobs=2)


def test_a_matrix_product_repeats_to_the_last_bit(case, path):
    weights = np.random.default_rng(0).permutation(0.3 ** np.arange(40))
    study = Study(case.problem, checkpoint=path, **case.options)
    study.run(lambda X: X @ weights, stop=lambda: study.n_runs > 200)
    study.close()
    with ThreadPoolExecutor(2) as pool:
        resumed = case.run(lambda X: X @ weights, checkpoint=path, executor=pool)
    case.assert_same(resumed, case.run(lambda X: X @ weights))


class Forgetful(Executor):
    """Runs tasks at once, as a worker that is replaced after every tenth task."""

    def __init__(self):
        self.parcels = []

    def submit(self, function, task, key, parcel):
        self.parcels.append(parcel is not None)
        if len(self.parcels) % 10 == 0:
            worker._evaluators.clear()
        future = Future()
        future.set_result(function(task, key, parcel))
        return future


def test_the_model_is_sent_only_to_workers_that_lack_it(case, undisturbed):
    executor = Forgetful()
    case.assert_same(case.run(executor=executor, n_jobs=2, batch_size=5), undisturbed)
    assert 2 < sum(executor.parcels) < len(executor.parcels) / 2


def test_a_process_pool_reports_errors_and_keeps_running_batches(case, undisturbed, path):
    class Awkward(Exception):
        def __init__(self, code, text):  # Pickle cannot rebuild this.
            super().__init__(f"{code} {text}")

    good = case.model

    def model(X):
        if len(X) > 1:
            raise Awkward(7, "diverged")
        return good(X)

    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        with pytest.raises(Awkward, match="7 diverged") as caught:
            case.run(model, executor=pool, checkpoint=path)
        assert "in model" in str(caught.value.__cause__)
        assert Study.open(path).n_runs >= 16
        case.assert_same(case.run(executor=pool, checkpoint=path), undisturbed)


def test_batches_that_are_running_when_another_fails_are_stored(case):
    study, together = Study(case.problem, **case.options), threading.Barrier(2)
    turns = iter(range(10**6))

    def model(X):
        turn = next(turns)
        if turn < 2:
            together.wait(30)
        if turn != 1:
            raise ArithmeticError
        time.sleep(0.1)
        return case.model(X)

    with ThreadPoolExecutor(2) as pool, pytest.raises(ArithmeticError):
        study.run(model, executor=pool, batch_size=5)
    assert study.n_runs == 5


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_dask_survives_a_worker_killed_midway(case, undisturbed, tmp_path, local_cluster):
    distributed = pytest.importorskip("distributed")
    log, victim = tmp_path / "arrivals", tmp_path / "victim"
    good, calls = case.model, []

    def model(X):
        calls.append(len(X))
        if len(calls) == 12:
            try:
                with victim.open("x") as file:
                    file.write(str(os.getpid()))
            except FileExistsError:
                return good(X)
            os.kill(os.getpid(), signal.SIGKILL)
        return good(X)

    with local_cluster(2) as cluster, distributed.Client(cluster) as client:
        case.assert_same(case.run(counted(model, log), executor=client), undisturbed)
    pids = [line.split()[0] for line in log.read_text().splitlines()]
    assert victim.read_text() in pids
    assert 2 <= len(pids) == len(set(pids)) <= 3
