import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing

import pytest

from salib_rpf.processes.errors import Crash, PackedError, RunFailure, SetupError
from salib_rpf.processes.sandbox import Sandboxes
from salib_rpf.processes.supervisor import Supervisor

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs setsid and a POSIX shell")

# Children that leave the session, clear their environment, lose their parent, or ignore SIGTERM.
ELUSIVE = (
    "trap '' TERM; (setsid sleep 600 &); (env -i BENCHMARK_FOLDER=$BENCHMARK_FOLDER sleep 600 &);"
    "setsid env -i BENCHMARK_FOLDER=$BENCHMARK_FOLDER sleep 600 & echo ready; sleep 600"
)


@pytest.fixture
def supervisor():
    with closing(Supervisor()) as supervisor:
        yield supervisor


def test_a_time_out_ends_a_whole_family_and_no_other(supervisor, leftovers):
    other = supervisor.start(["env", "-u", "BENCHMARK_FOLDER", "sleep", "600"])
    child = supervisor.start(["sh", "-c", ELUSIVE], stdout=subprocess.PIPE)
    with child.process.stdout as printed:
        printed.readline()
        with child.limited(0.01):
            assert child.wait() == -signal.SIGKILL
        assert printed.read() == b""  # Each of the family held this pipe.
    assert child.timed_out
    assert other.process.poll() is None
    supervisor.close()
    assert other.process.wait() == -signal.SIGTERM
    assert leftovers(0) == 0


def test_what_a_program_leaves_in_the_background_is_ended(supervisor):
    child = supervisor.start(["sh", "-c", "sleep 600 &"], stdout=subprocess.PIPE)
    assert child.wait() == 0
    assert child.process.communicate(timeout=30)[0] == b""


@pytest.mark.parametrize("forks", [False, True])
def test_the_warden_clears_up_after_a_killed_owner(tmp_path, leftovers, forks):
    (scratch := tmp_path / "scratch").mkdir()
    code = f"""
import os, sys, time
from salib_rpf.processes.supervisor import Supervisor
supervisor = Supervisor()
with supervisor.scratch(sys.argv[1]):
    supervisor.start(["sh", "-c", sys.argv[2]], stdout=-1).process.stdout.readline()
    if {forks} and os.fork() == 0:  # It holds the warden's pipe, and stays while the folder does.
        while os.path.exists(sys.argv[1]):
            time.sleep(0.05)
        os._exit(0)
    os.kill(os.getpid(), 9)
"""
    assert subprocess.run([sys.executable, "-c", code, scratch, ELUSIVE]).returncode == -9
    assert leftovers(30) == 0
    assert not scratch.exists()


def test_a_sandbox_is_kept_until_it_crashes_or_hangs(supervisor, leftovers, capfd):
    def function(order):
        print("printed", order)
        if order == "crash":
            if os.fork() == 0:
                time.sleep(600)
            os._exit(3)
        if order == "hang":
            sum(range(10**15))  # It holds the GIL.
        return os.getpid()

    sandboxes = Sandboxes(function, supervisor)
    assert sandboxes.call(1, None) == sandboxes.call(2, 600) != os.getpid()
    with pytest.raises(Crash, match="exit status 3"):
        sandboxes.call("crash", None)
    with pytest.raises(RunFailure, match=r"timed out after 0\.05 s"):
        sandboxes.call("hang", 0.05)
    assert sandboxes.call(3, None)
    sandboxes.close()
    supervisor.close()
    assert leftovers(0) == 0
    assert "printed 2" in capfd.readouterr().out


def test_a_function_that_cannot_be_loaded_is_no_failed_run(supervisor):
    class Unloadable:
        def __reduce__(self):
            return __import__, ("absent_module",)

    with pytest.raises(SetupError, match="absent_module"):
        Sandboxes(Unloadable(), supervisor).call(1, None)


def test_an_exception_keeps_its_type_and_words_whatever_it_holds():
    class Worded(Exception):
        def __init__(self, code):
            super().__init__(f"code {code}")
            self.code, self.lock = code, threading.Lock()

    for error in (Worded(7), KeyError("k"), FileNotFoundError(2, "gone", "f")):
        arrived = pickle.loads(pickle.dumps(PackedError.of(error))).unpack()
        assert (type(arrived), str(arrived)) == (type(error), str(error))
    assert PackedError.of(Worded(7)).unpack().code == 7
