"""No fit is made twice, and a stored one changes no result."""

import gc
import importlib
import io
import pickle
import shutil
import sqlite3
import sys
import threading
import time
from contextlib import closing

import numpy as np
import pytest

import salib_rpf
from salib_rpf.backend import plugins
from salib_rpf.backend.adaptive import knowledge
from salib_rpf.backend.adaptive.planner import Planner
from salib_rpf.cli.main import main
from salib_rpf.study import Study, progress, read_result
from salib_rpf.study.storage.answer import Answer

pytestmark = pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")

PLUGIN = """
from dataclasses import dataclass
import numpy as np
from salib_rpf.backend import SurrogateKind, hookimpl

CALLS = 0

@dataclass(frozen={frozen})
class Wave:
    columns: np.ndarray
    weights: np.ndarray

    def predict(self, X):
        return self.weights[0] + self.weights[1] * np.sin({rate} * X[:, 0])

def fit(training):
    global CALLS
    CALLS += 1
    x = training.X[:, training.columns.tolist().index(0)]
    return Wave(np.array([0]), np.polyfit(np.sin({rate} * x), training.y, 1)[::-1])

@hookimpl
def rpf_surrogates():
    return [SurrogateKind("wave", fit)]
"""


@pytest.fixture
def fits(monkeypatch):
    """A list that grows with each fit."""
    made, cross_fit = [], knowledge.fit_with_strays
    monkeypatch.setattr(
        knowledge, "fit_with_strays", lambda *args: made.append(1) or cross_fit(*args)
    )
    return made


@pytest.fixture
def unfinished(case, path):
    """Two rounds are complete, and the third lacks most of its runs."""
    with Study(case.problem, checkpoint=path, max_runs=5000, tolerance=1e-9, seed=1) as study:
        for size in (None, None, 3):
            batch = study.ask(size)
            study.tell(batch, case.model(batch.X))
        assert len(study.missing) > 3
        return study.result()


def sql(path, script):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(script)


def in_separate_sittings(problem, model, path, **options):
    Study(problem, checkpoint=path, **options).close()
    while True:
        with Study.open(path) as study:
            if (batch := study.ask()) is None:
                return read_result(path)
            study.tell(batch, model(batch.X))


def rough(X):
    return np.abs(X[:, 0] - X[:, 1]) + np.log(X[:, 2]) * (X[:, 1] > 0.5)


def blended(X):
    return np.log(X[:, [2]]) * np.arange(12) + X[:, [0]] * X[:, [1]] / np.arange(1, 13)


@pytest.mark.parametrize("model", [rough, blended])
def test_a_study_resumed_at_every_round_is_the_undisturbed_one(model, case, path, fits):
    problem = {"names": list("abcd"), "dists": ["unif", "unif", "lognorm", "unif"]}
    problem["bounds"], options = [[0, 1]] * 4, {"max_runs": 300, "tolerance": 1e-9, "seed": 1}
    expected, n_fits = salib_rpf.run(problem, model, **options), len(fits)
    result = in_separate_sittings(problem, model, path, **options)
    assert len(fits) == 2 * n_fits
    assert len(result.history) > 1
    case.assert_same(result, expected)
    X = np.random.default_rng(0).uniform(0.2, 1, (9, 4))
    np.testing.assert_array_equal(result.predict_interval(X), expected.predict_interval(X))


def test_looking_at_an_unfinished_study_analyses_nothing(case, path, unfinished, monkeypatch):
    monkeypatch.setattr(Planner, "__init__", pytest.fail)
    with Study.open(path, max_runs=6000) as study:
        batch = study.ask(2)
        study.tell(batch, case.model(batch.X))
        study.tell(batch, case.model(batch.X) + 1, replace=True)
    before = path.read_bytes()
    main(["status", str(path)])
    main(["report", str(path), "-o", str(path.with_suffix(".json"))])
    case.assert_same(salib_rpf.Result.read_json(path.with_suffix(".json")), unfinished)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("damage", "n_again"),
    [
        ("", 0),
        ("DELETE FROM fits WHERE place = '1/0'", 1),
        ("UPDATE fits SET fit = substr(fit, 1, 50) WHERE place = '2/0'", 1),
        ("UPDATE fits SET fit = 7, checksum = 'none'", 2),
        ("DROP TABLE fits", 2),
    ],
)
def test_a_damaged_fit_is_made_again(damage, n_again, case, path, unfinished, fits):
    sql(path, f"DROP TABLE answer; {damage}")
    case.assert_same(read_result(path), unfinished)
    assert len(fits) == n_again
    with Study.open(path) as study:  # The next write mends the file.
        batch = study.ask(1)
        study.tell(batch, case.model(batch.X))
    sql(path, "DROP TABLE answer")
    read_result(path)
    assert len(fits) == 2 * n_again


def test_a_correction_repeats_only_the_fits_that_it_bears_on(path, unfinished, fits, tmp_path):
    with Study.open(path) as study:
        study.tell([unfinished.n_runs - 1], [2.0], replace=True)
    assert len(fits) == 1
    corrected = read_result(path)
    assert len(fits) == 1
    sql(bare := shutil.copy(path, tmp_path / "bare.rpf"), "DROP TABLE answer; DROP TABLE fits")
    np.testing.assert_array_equal(corrected["ST"], read_result(bare)["ST"])
    assert not np.array_equal(corrected["ST"], unfinished["ST"])


def test_another_estimator_makes_its_own_fits(path, unfinished, fits, monkeypatch):
    monkeypatch.setattr("salib_rpf.study.storage.keys._backend_digest", lambda: "later")
    read_result(path)
    assert len(fits) == 2


def test_fits_before_an_interruption_are_kept(case, path, fits, monkeypatch):
    counted = knowledge.fit_with_strays

    def interrupted(*args):
        if len(fits) == 2:
            raise KeyboardInterrupt
        return counted(*args)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(knowledge, "fit_with_strays", interrupted)
        case.small(lambda X: X[:, :3], checkpoint=path, max_runs=100)
    read_result(path)
    assert len(fits) == 3


def test_a_quick_model_of_many_outputs_is_not_held_up_by_answers(case, path, monkeypatch):
    answers, of = [], Answer.of
    monkeypatch.setattr("salib_rpf.study.storage.keeper._SECONDS_PER_OUTPUT", 1e6)
    monkeypatch.setattr(Answer, "of", lambda *args: answers.append(of(*args)) or answers[-1])
    result = case.run(lambda X: X[:, [0]] * np.arange(1, 50), max_runs=400, checkpoint=path)
    assert (len(result.history) > 1, len(answers)) == (True, 1)


def test_a_study_that_is_dropped_after_a_fit_frees_its_file_at_once(case, path):
    gc.disable()
    try:
        study = Study(case.problem, checkpoint=path, **case.options)
        batch = study.ask()
        study.tell(batch, case.model(batch.X))
        del study
        Study.open(path).close()
    finally:
        gc.enable()


class TestPlugin:
    PROBLEM = (("names", ["a", "b"]), ("bounds", [[0, 1]] * 2))
    X = np.linspace(0, 1, 14).reshape(7, 2)

    @pytest.fixture
    def install(self, tmp_path, monkeypatch):
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setattr(sys, "dont_write_bytecode", True)
        monkeypatch.setattr(plugins, "BUILT_IN_SURROGATES", plugins.BUILT_IN_SURROGATES[:1])
        manager = plugins.plugin_manager()

        def install(rate=None, *, frozen=True, filed=True):
            if old := sys.modules.pop("waves", None):
                manager.unregister(old)
            if rate is not None:
                source = PLUGIN.format(rate=rate, frozen=frozen)
                if filed:
                    (tmp_path / "waves.py").write_text(source)
                    importlib.invalidate_caches()
                    importlib.import_module("waves")
                else:
                    sys.modules["waves"] = type(sys)("waves")
                    exec(source.replace("CALLS += 1", ""), vars(sys.modules["waves"]))
                manager.register(sys.modules["waves"])

        yield install
        install()

    def study(self, path):
        options = {"max_runs": 80, "seed": 1, "checkpoint": path}
        return salib_rpf.run(dict(self.PROBLEM), lambda X: np.sin(300 * X[:, 0]), **options)

    @pytest.mark.parametrize("filed", [True, False])
    def test_one_that_is_edited_is_fitted_again(self, install, filed, path, fits):
        install(200, filed=filed)
        assert self.study(path).unexplained > 0.1
        install(200, filed=filed)
        n_fits = len(fits)
        assert (read_result(path).unexplained > 0.1, len(fits)) == (True, n_fits)
        install(300, filed=filed)
        assert read_result(path).unexplained < 1e-6

    def test_plain_data_is_stored_and_needs_the_plugin(self, install, path, fits, tmp_path):
        install(300)
        result, n_fits = self.study(path), len(fits)
        result.to_json(saved := tmp_path / "result.json")
        sql(path, "DROP TABLE answer")
        pickled = pickle.dumps(result)
        for again in (read_result(path), salib_rpf.Result.read_json(saved), pickle.loads(pickled)):
            np.testing.assert_allclose(again.predict(self.X), np.sin(300 * self.X[:, 0]), atol=1e-9)
        assert len(fits) == n_fits
        install()
        for again in (salib_rpf.Result.read_json(saved), pickle.loads(pickled)):
            assert again.surrogate == "wave"
            with pytest.raises(ValueError, match="waves:Wave, which no installed plugin offers"):
                again.predict(self.X)
        assert "waves" not in sys.modules

    def test_any_other_is_fitted_again_only_to_predict(self, install, path, fits):
        install(300, frozen=False)
        result, n_fits = self.study(path), len(fits)
        main(["status", str(path)])
        assert len(fits) == n_fits
        np.testing.assert_array_equal(read_result(path).predict(self.X), result.predict(self.X))
        with pytest.raises(ValueError, match=r"not plain data.*read_result"):
            pickle.loads(pickle.dumps(result)).predict(self.X)


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.drawn = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if "Analysing" in text:
            self.drawn.set()
        return super().write(text)


@pytest.mark.parametrize("wanted", ["auto", False])
def test_a_long_fit_shows_on_a_terminal_unless_told_not_to(wanted, case, monkeypatch):
    terminal, cross_fit = Terminal(), knowledge.fit_with_strays

    def slow(*args):
        terminal.drawn.wait(30) if wanted else time.sleep(0.2)
        return cross_fit(*args)

    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.01)
    monkeypatch.setattr(knowledge, "fit_with_strays", slow)
    case.small(progress=wanted)
    assert ("surrogates fitted: 0" in terminal.getvalue()) == bool(wanted)
