import os
import signal
import subprocess
import sys
from functools import partial
from multiprocessing import resource_tracker

import numpy as np
import pytest
from joblib.externals.loky.backend import resource_tracker as loky_tracker

from benchmarks.models.shell_model import survivors
from salib_rpf.backend.fit import crossfit
from salib_rpf.study import Study, run


class Case:
    """Three active inputs among forty, one of them in an interaction with the first."""

    def __init__(self):
        size = 40
        self.problem = {
            "num_vars": size,
            "names": [f"x{i}" for i in range(size)],
            "bounds": [[0.0, 1.0]] * size,
        }
        self.active = a, b, c = np.random.default_rng(0).choice(size, 3, replace=False).tolist()
        # A closure, so that it reaches workers by value. It takes one row or many.
        self.model = lambda X: (
            3 * X[..., a] + 2 * X[..., b] + 6 * (X[..., a] - 0.5) * (X[..., c] - 0.5)
        )
        self.S1, self.ST = np.zeros(size), np.zeros(size)
        self.S1[self.active] = np.array([9, 4, 0]) / 16
        self.ST[self.active] = np.array([12, 4, 3]) / 16
        self.options = {"max_runs": 900, "tolerance": 0, "seed": 1}

    def run(self, model=None, **options):
        return run(self.problem, model or self.model, **{**self.options, **options})

    def small(self, model=None, **options):
        return self.run(model, **{"max_runs": 60, **options})

    def unlucky(self, **mishaps):
        """The model, but for a mishap in these runs of the first round."""
        first, good = Study(self.problem, **self.options).ask().X[:, 0], self.model
        fates = {x: kind for kind, runs in mishaps.items() for x in np.atleast_1d(first[runs])}

        class Diverged(ArithmeticError):
            pass

        def model(X):
            kinds = [fates.get(x) for x in X[:, 0]]
            if "crash" in kinds:
                os.kill(os.getpid(), signal.SIGKILL)
            if "hang" in kinds:
                subprocess.run(["sleep", "600"], start_new_session=True)
            if "exit" in kinds:
                sys.exit(0)
            if "error" in kinds:
                raise Diverged("<b>at step 7")
            return np.where([kind == "nan" for kind in kinds], np.nan, good(X))

        model.Diverged = Diverged
        return model

    def finish(self, study, model=None):
        while (batch := study.ask()) is not None:
            study.tell(batch, (model or self.model)(batch.X))
        return study.result()

    def recorder(self, model=None):
        """The model, and a list that gets a copy of each ``X`` given to it."""
        calls = []

        def recording(X):
            calls.append(np.atleast_2d(X).copy())
            return (model or self.model)(X)

        return recording, calls

    @staticmethod
    def assert_same(result, expected):
        for key in ("S1", "S1_conf", "ST", "ST_conf"):
            np.testing.assert_array_equal(result[key], expected[key])
        assert (result.n_runs, result.status) == (expected.n_runs, expected.status)

    def assert_right(self, result):
        assert sorted(result.active) == sorted(self.active)
        np.testing.assert_allclose(result["S1"], self.S1, atol=0.1)
        np.testing.assert_allclose(result["ST"], self.ST, atol=0.1)


@pytest.fixture(scope="session")
def case():
    return Case()


@pytest.fixture(scope="session")
def undisturbed(case):
    return case.run()


@pytest.fixture(autouse=True)
def _no_open_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def polynomial_only(monkeypatch):
    """Skips the other surrogates, which take most of the time, where they are not the subject."""
    monkeypatch.setattr(crossfit, "GOOD_ENOUGH", np.inf)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.rpf"


@pytest.fixture
def leftovers(tmp_path, monkeypatch):
    """Counts the processes started within the test that still run after some seconds."""
    resource_tracker.ensure_running()  # These two serve this process until it ends.
    loky_tracker.ensure_running()
    monkeypatch.setenv("BENCHMARK_FOLDER", str(tmp_path))
    yield partial(survivors, tmp_path)
    survivors(tmp_path, 0)
