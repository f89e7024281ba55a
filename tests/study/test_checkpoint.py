import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import PureWindowsPath

import cloudpickle
import numpy as np
import pytest
from scipy import stats

from salib_rpf.study import Study, read_result, run
from salib_rpf.study.storage import lock
from salib_rpf.study.storage.checkpoint import FORMAT, Checkpoint, _uri

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


@pytest.fixture(scope="module")
def finished_file(case, tmp_path_factory):
    path = tmp_path_factory.mktemp("finished") / "study.rpf"
    case.run(checkpoint=path)
    return path


@pytest.fixture
def finished(finished_file, path):
    return shutil.copy(finished_file, path)


@contextmanager
def refused(path, message):
    before, beside = path.read_bytes(), set(path.parent.iterdir())
    with pytest.raises(ValueError, match=message):
        yield
    assert path.read_bytes() == before
    assert set(path.parent.iterdir()) == beside


def sql(path, statement):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(statement)


def in_a_process(function):
    code = "import pickle, sys; pickle.load(sys.stdin.buffer)()"
    return subprocess.run(
        [sys.executable, "-c", code], input=cloudpickle.dumps(function), capture_output=True
    )


def assert_resumes(case, path, undisturbed, stored, **options):
    model, calls = case.recorder()
    case.assert_same(case.run(model, checkpoint=path, **options), undisturbed)
    assert sum(map(len, calls)) == undisturbed.n_runs - stored
    assert list(path.parent.iterdir()) == [path]


def test_a_finished_study_is_read_back_without_a_run_or_a_write(case, finished, undisturbed):
    before = finished.read_bytes()
    assert_resumes(case, finished, undisturbed, undisturbed.n_runs)
    case.assert_same(read_result(finished), undisturbed)
    case.assert_same(Study.open(finished).result(), undisturbed)
    assert finished.read_bytes() == before


def test_a_larger_budget_reuses_every_stored_run(case, finished, undisturbed):
    model, calls = case.recorder()
    result = case.run(model, checkpoint=finished, max_runs=3_000)
    assert undisturbed.n_runs < result.n_runs == undisturbed.n_runs + sum(map(len, calls)) <= 3_000
    assert Study.open(finished).max_runs == 3_000


def test_reopening_before_every_batch_changes_nothing(case, path, undisturbed):
    Study(case.problem, checkpoint=path, **case.options)
    while (batch := Study.open(path).ask(150)) is not None:
        Study.open(path).tell(batch, case.model(batch.X))
    case.assert_same(read_result(path), undisturbed)


@posix_only
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
def test_a_signal_loses_only_the_batch_in_hand(case, path, undisturbed, name):
    problem, options, good, calls = case.problem, case.options, case.model, []

    def model(X):
        if sum(calls) > 300:
            print(sum(calls), flush=True)
            signal.raise_signal(getattr(signal, name))
        calls.append(len(X))
        return good(X)

    def job():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        run(problem, model, checkpoint=path, **options)

    process = in_a_process(job)
    assert process.returncode == -getattr(signal, name)
    assert_resumes(case, path, undisturbed, int(process.stdout), seed=None)


@posix_only
def test_a_kill_inside_a_transaction_is_rolled_back(case, finished, undisturbed):
    script = (
        "import os, sqlite3, sys; db = sqlite3.connect(sys.argv[1]);"
        "db.execute('PRAGMA cache_size = 1');"
        "db.execute('UPDATE batches SET outputs = zeroblob(50000)'); os.kill(os.getpid(), 9)"
    )
    before = finished.read_bytes()
    subprocess.run([sys.executable, "-c", script, finished])
    assert finished.read_bytes() != before
    case.assert_same(read_result(finished), undisturbed)


def test_an_exception_in_the_model_comes_through_and_frees_the_file(case, path, undisturbed):
    model, calls = case.recorder(lambda X: case.model(X) if len(calls) < 25 else 1 / 0)
    with pytest.raises(ZeroDivisionError) as held:
        case.run(model, checkpoint=path)
    assert_resumes(case, path, undisturbed, sum(map(len, calls[:-1])))
    assert held.tb is not None  # The traceback still refers to the first study.


@posix_only
@pytest.mark.parametrize("share", [0.1, 0.8])
def test_a_full_disk_loses_nothing_stored(case, finished, undisturbed, share):
    import resource

    sql(path := finished, "DROP TABLE answer; VACUUM")  # A study does without its answer.
    needed = path.stat().st_size
    path.unlink()
    model, calls = case.recorder()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(share * needed), limits[1]))
    try:
        with pytest.raises(OSError, match="Cannot write"):
            case.run(model, checkpoint=path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert_resumes(case, path, undisturbed, sum(map(len, calls[:-1])))


@pytest.mark.parametrize("key", ["names", "bounds", "groups", "dists"])
def test_another_problem_is_refused(case, finished, key):
    changes = {
        "names": case.problem["names"][::-1],
        "bounds": [[0, 2]] * 40,
        "groups": ["a", "b"] * 20,
        "dists": ["norm"] * 40,
    }
    with refused(finished, f"another problem.*{key}"):
        Study({**case.problem, key: changes[key]}, checkpoint=finished)


def test_another_seed_or_a_smaller_budget_is_refused(case, finished):
    with refused(finished, "seed 1, not 2"):
        case.run(checkpoint=finished, seed=2, max_runs=5_000)
    with refused(finished, "already planned"):
        case.run(checkpoint=finished, max_runs=600)


def test_a_newer_format_is_refused(finished):
    sql(finished, f"PRAGMA user_version = {FORMAT + 1}")
    with refused(finished, f"newer format {FORMAT + 1}"):
        Study.open(finished)


def test_foreign_files_are_refused(case, path):
    sql(path, "PRAGMA journal_mode = WAL; CREATE TABLE facts (name)")
    with refused(path, "not a salib-rpf checkpoint"):
        case.run(checkpoint=path)
    path.write_text("x")
    with refused(path, "not a salib-rpf checkpoint"):
        case.run(checkpoint=path)


def test_opening_needs_a_study(path):
    with pytest.raises(FileNotFoundError):
        Study.open(path)
    assert not path.exists()
    path.touch()
    with refused(path, "empty"):
        Study.open(path)


@pytest.mark.parametrize("end", [50, 100, 4096, 10_000, -4096, -1])
def test_a_truncated_file_is_refused(case, finished, end):
    finished.write_bytes(finished.read_bytes()[:end])
    with refused(finished, "damaged"):
        case.run(checkpoint=finished)


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE batches SET outputs = zeroblob(8) WHERE rowid = 3",
        "UPDATE facts SET json = replace(json, '900', '901')",
        "DELETE FROM batches WHERE rowid = 3",
        "DELETE FROM rounds WHERE number = 0",
        "DELETE FROM rounds WHERE number = (SELECT max(number) FROM rounds)",
        "DELETE FROM facts WHERE name = 'settings'",
        "DROP TABLE batches",
    ],
)
def test_altered_records_are_refused(case, finished, statement):
    sql(finished, statement)
    with refused(finished, "damaged"):
        case.run(checkpoint=finished)


def test_a_changed_byte_is_refused_or_harmless(finished):
    def read():
        with closing(Checkpoint(finished, "read")) as file:
            contents = file.read()
        store = contents.store
        rounds = [round_.to_dict() for round_ in store.rounds]
        return contents.problem, contents.settings, rounds, store.values.tobytes()

    original, expected, n_refused = finished.read_bytes(), read(), 0
    places = np.random.default_rng(0).integers(len(original), size=300)
    for place in [*range(120), *places]:
        damaged = bytearray(original)
        damaged[place] ^= 0x41
        finished.write_bytes(damaged)
        try:
            assert read() == expected
        except ValueError:
            n_refused += 1
        assert finished.read_bytes() == damaged
    assert n_refused > 50


def no_open_file_locks(path):
    raise NotImplementedError


@pytest.fixture(params=["native", "side file"])
def each_lock(request, monkeypatch):
    if request.param == "side file":
        monkeypatch.setattr(lock, "_lock_byte", no_open_file_locks)


@pytest.mark.skipif(sys.platform != "linux", reason="needs both kinds of lock")
@pytest.mark.parametrize("order", [1, -1])
def test_writers_with_different_locks_exclude_each_other(case, path, monkeypatch, order):
    first, second = [lock._lock_byte, no_open_file_locks][::order]
    monkeypatch.setattr(lock, "_lock_byte", first)
    with Study(case.problem, checkpoint=path):
        monkeypatch.setattr(lock, "_lock_byte", second)
        with refused(path, "in use"):
            Study.open(path)
    Study.open(path).close()
    assert list(path.parent.iterdir()) == [path]


@posix_only
def test_a_kill_while_the_file_is_first_written_leaves_a_fresh_start(path):
    problem = {"names": [f"input number {i}" for i in range(200_000)], "bounds": [[0, 1]] * 200_000}

    def job():
        put = Checkpoint._put

        def put_and_die(*arguments):
            put(*arguments)
            os.kill(os.getpid(), signal.SIGKILL)

        Checkpoint._put = put_and_die
        Study(problem, checkpoint=path)

    assert in_a_process(job).returncode == -signal.SIGKILL
    assert path.read_bytes()[:100] == bytes(100)  # SQLite had not yet written its header.
    Study(problem, checkpoint=path, seed=5).close()
    assert list(path.parent.iterdir()) == [path]
    assert Study.open(path).seed == 5


def test_zeros_without_a_journal_are_no_checkpoint(case, path):
    path.write_bytes(bytes(8192))
    with refused(path, "not a salib-rpf checkpoint"):
        Study(case.problem, checkpoint=path)


@posix_only
def test_sqlite_takes_the_uri_of_a_windows_share(finished):
    share = PureWindowsPath(f"/{finished}")  # The first two folders are the server and the share.
    with pytest.raises(sqlite3.OperationalError, match="authority"):
        sqlite3.connect(f"{share.as_uri()}?mode=rw", uri=True)
    with closing(sqlite3.connect(f"{_uri(share)}?mode=rw", uri=True)) as db:
        assert db.execute("SELECT count(*) FROM rounds").fetchone()[0] > 0


@pytest.mark.usefixtures("each_lock")
def test_one_writer_at_a_time_but_any_readers(case, finished, undisturbed):
    with Study.open(finished, max_runs=5_000) as study:
        study.ask(3)
        assert read_result(finished).status == "unfinished"
        with refused(finished, "in use"):
            case.run(checkpoint=finished, max_runs=6_000)
    dropped = Study.open(finished)
    dropped.cycle = dropped
    del dropped
    Study.open(finished).close()
    assert list(finished.parent.iterdir()) == [finished]


def test_a_writer_in_another_process_is_refused(case, path):
    with Study(case.problem, checkpoint=path) as study:
        study.tell([0], [1.0])
        before = path.read_bytes()
        assert b"in use by another study" in in_a_process(lambda: Study.open(path)).stderr
        assert path.read_bytes() == before


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_forked_worker_does_not_keep_a_dead_drivers_lock(case, path):
    problem = case.problem

    def job():
        study, driver = Study(problem, checkpoint=path), os.getpid()
        if os.fork():
            os.kill(driver, signal.SIGKILL)
        while os.getppid() == driver:
            pass
        print(Study.open(path).seed == study.seed, flush=True)
        os._exit(0)

    assert in_a_process(job).stdout == b"True\n"


def test_a_finished_study_lets_others_in_and_sees_their_runs(case, finished):
    study = Study.open(finished)
    longer = case.run(checkpoint=finished, max_runs=2_000)
    study.extend(4_000)
    assert study.n_runs == longer.n_runs
    with refused(finished, "in use"):
        Study.open(finished)


def test_awkward_names_and_scipy_distributions_are_stored(tmp_path):
    names = ["'); DROP TABLE facts; --", "naïve\n\0"]
    path = tmp_path / "50% done? #1.rpf"
    problem = {"names": names, "dists": [stats.gamma(2.0), stats.randint(0, 3)]}
    first = Study(problem, checkpoint=str(path)).ask()
    with Study.open(path) as study:
        np.testing.assert_array_equal(study.ask().X, first.X)
        study.run(lambda X: X.sum(axis=1))
    assert read_result(path)["names"] == names
