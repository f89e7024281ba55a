"""Real Dask worker processes, on loopback."""

import os
import subprocess
import threading
import time

import pytest

from benchmarks.models.shell_model import COMMAND, RUN, survivors, write_case
from salib_rpf.cli.main import main
from salib_rpf.study import Study, read_result

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")

pytestmark = [
    pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning"),
    pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals"),
]


def without_retries():
    # By default a task may kill four workers, and each takes seconds to replace.
    return dask.config.set({"distributed.scheduler.allowed-failures": 0})


@pytest.fixture(scope="module")
def cluster(local_cluster):
    with without_retries(), local_cluster(1) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster) as client:
        yield client


def children(client):
    def count():
        import psutil

        return sum(p.status() != "zombie" for p in psutil.Process().children(recursive=True))

    return sum(client.run(count).values())


@pytest.mark.slow
def test_a_row_that_kills_its_worker_fails_alone(case, client):
    result = case.small(case.unlucky(crash=20), on_failure="drop", executor=client)
    assert list(result.failures) == [20]
    case.assert_same(result, case.small(case.unlucky(nan=20), on_failure="drop"))
    assert children(client) == 0


def test_a_time_out_ends_the_run_and_spares_the_worker(case, client):
    workers = client.run(os.getpid)
    result = case.small(case.unlucky(hang=20), on_failure="drop", executor=client, timeout=1)
    assert result.failures == {20: "The model timed out after 1 s."}
    assert (client.run(os.getpid), children(client)) == (workers, 0)


@pytest.mark.parametrize("timeout", [None, 600])
def test_an_exception_of_the_users_own_keeps_its_type(case, client, timeout):
    model = case.unlucky(error=3)
    with pytest.raises(model.Diverged):
        case.small(model, executor=client, timeout=timeout)


def test_a_closed_client_is_explained_and_the_checkpoint_is_whole(case, client, path):
    def close():
        if study.n_runs == 10:
            threading.Thread(target=client.close).start()
            while client.status == "running":
                time.sleep(0.01)

    study = Study(case.problem, checkpoint=path, **{**case.options, "max_runs": 60})
    with study, pytest.raises(RuntimeError, match=r"client was closed.*repeat the call"):
        study.run(case.model, executor=client, stop=close)
    assert Study.open(path).n_runs >= 10
    case.assert_same(case.small(checkpoint=path), case.small())


@pytest.mark.slow
def test_the_command_line_runs_a_program_on_a_scheduler(cluster, client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_case(tmp_path, crashes=10)
    words = [*RUN[3:], *COMMAND, "--max-runs", "50", "-s", "1", "--on-failure", "drop"]
    with distributed.get_task_stream(client) as stream:
        main([*words, "-c", "there.rpf", "--scheduler", cluster.scheduler_address])
    main([*words, "-c", "here.rpf"])
    there, here = read_result("there.rpf"), read_result("here.rpf")
    assert len(stream.data) >= 50
    assert (there.to_csv(), list(there.failures)) == (here.to_csv(), list(here.failures))
    assert here.failures
    assert children(client) == 0


def test_a_worker_ends_the_program_of_a_killed_driver(cluster, tmp_path):
    hang = f"touch {tmp_path}/began; BENCHMARK_FOLDER={tmp_path} exec sleep 600"
    write_case(tmp_path, extra=hang)
    words = [*RUN, *COMMAND, "--scheduler", cluster.scheduler_address]
    with subprocess.Popen(words, cwd=tmp_path) as driver:
        while driver.poll() is None and not (tmp_path / "began").exists():
            time.sleep(0.05)
        driver.kill()
    assert driver.returncode == -9
    assert survivors(tmp_path, 60) == 0


@pytest.mark.slow
def test_an_adaptive_cluster_grows(case, tmp_path, local_cluster):
    good = case.model

    def model(X):  # Its batches take a second each, which two at a time would not make it grow.
        (tmp_path / f"pid-{os.getpid()}").touch()
        time.sleep(1)
        return good(X)

    def has_grown():
        return len(list(tmp_path.glob("pid-*"))) > 1

    with without_retries(), local_cluster(0) as cluster, distributed.Client(cluster) as client:
        cluster.adapt(minimum=0, maximum=2)
        study = Study(case.problem, **case.options)
        study.run(
            model, executor=client, batch_size=1, stop=lambda: has_grown() or study.n_runs > 90
        )
    assert has_grown()
