"""Many outputs: shared fits, the aggregate, the coordinate and the aim."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import salib_rpf
from salib_rpf import Result, plots
from salib_rpf.backend.adaptive import knowledge
from salib_rpf.backend.adaptive.outlook import Outlook, tempered
from salib_rpf.cli.main import main
from salib_rpf.models.reference import uniform_problem
from salib_rpf.study import read_result

pytestmark = pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")

P, T = 40, np.linspace(0, 1, 70)
PROBLEM = uniform_problem([f"x{i}" for i in range(P)], -1, 1)
A, B, C, OWN = np.random.default_rng(0).choice(P, 4, replace=False)
ODD = 33  # an output in tiny units, with a driver of its own


def curve(X):
    a, b, c = X[:, [A]], X[:, [B]], X[:, [C]]
    Y = T * (2 * a + np.sin(6 * T) * b + 3 * T * a * c)
    Y[:, ODD] = 1e-9 * (a[:, 0] + 3 * X[:, OWN])
    return Y


def total_variances():
    parts = np.zeros((len(T), P))
    parts[:, A], parts[:, B], parts[:, C] = 4 / 3 + T**2, np.sin(6 * T) ** 2 / 3, T**2
    parts *= T[:, None] ** 2
    parts[ODD] = 0
    parts[ODD, [A, OWN]] = np.array([1, 9]) * 1e-18 / 3
    return parts, parts.sum(axis=1) - parts[:, C]


def analysed(way, **options):
    if way == "study":
        return salib_rpf.run(PROBLEM, curve, max_runs=300, tolerance=0, seed=1, **options)
    if way == "given":
        X = np.random.default_rng(1).uniform(-1, 1, (300, P))
        return salib_rpf.analyze(PROBLEM, X, curve(X), method="given", **options)
    X = salib_rpf.sample(PROBLEM, 64, n_subsets=20, seed=1)
    return salib_rpf.analyze(PROBLEM, X, curve(X), **options)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("curve") / "study.rpf"
    return analysed("study", checkpoint=path, coordinate={"time": T}), path


@pytest.mark.parametrize("way", ["study", "given", "design"])
def test_a_few_fits_give_every_output_its_own_indices(way):
    Si, (parts, variances) = analysed(way), total_variances()
    truth = parts[1:] / variances[1:, None]
    assert Si["ST"][1:] == pytest.approx(truth, abs=0.01)
    assert (abs(Si["ST"][1:] - truth) <= Si["ST_conf"][1:]).mean() > 0.99
    assert sum(not name.startswith("blend") for name in Si.surrogate[1:]) <= 8
    whole = Si.aggregated()
    assert whole["ST"] == pytest.approx(parts.sum(axis=0) / variances.sum(), abs=0.005)
    assert set(whole.active) == {A, B, C, OWN}
    assert whole.shapley[whole.active].sum() + whole.rest == pytest.approx(1)
    assert "constant" in Si.warnings[0]
    assert not any("constant" in warning for warning in whole.warnings)


@pytest.mark.slow
@pytest.mark.usefixtures("polynomial_only")
def test_a_driver_of_one_output_is_found_among_noisy_ones():
    rng = np.random.default_rng(2)
    X = rng.uniform(-1, 1, (100, P))
    Y = X[:, [A]] + 0.3 * rng.standard_normal((100, 45))
    Y[:, 41] = X[:, A] + X[:, OWN]
    Si = salib_rpf.analyze(PROBLEM, X, Y, method="given")
    assert Si["S1"][41, [A, OWN]] == pytest.approx([0.5, 0.5], abs=0.01)
    assert set(np.concatenate(Si.active)) == {A, OWN}


@pytest.mark.usefixtures("polynomial_only")
def test_the_aggregate_as_the_aim_spares_a_noisy_point():
    def model(X):
        noise = np.sin(1e6 * X.sum(axis=1))
        return np.column_stack([X[:, A], X[:, A] + X[:, B], 1e-3 * noise])

    each, whole = (
        salib_rpf.run(PROBLEM, model, max_runs=900, tolerance=0.02, seed=1, aim=aim)
        for aim in ("each", "aggregate")
    )
    assert (each.status, each.n_runs) == ("budget spent", 900)
    assert whole.converged
    assert whole.n_runs < 700
    assert whole.aggregated()["ST_conf"].max() < 0.02
    assert str(whole).splitlines()[2].startswith("Aggregate of 3 outputs")
    with pytest.raises(ValueError, match="aim"):
        salib_rpf.Study(PROBLEM, aim="mean")


def test_a_finished_study_reopens_without_a_fit(saved, monkeypatch):
    Si, path = saved
    monkeypatch.setattr(knowledge, "fit_with_strays", pytest.fail)
    assert read_result(path).to_json() == Si.to_json()
    with salib_rpf.Study.open(path) as study:
        assert study.finished
        assert len(study.found) == 4


def test_the_stored_answer_is_what_the_runs_give(saved, monkeypatch):
    Si, path = saved
    monkeypatch.setattr("salib_rpf.study.storage.keys._backend_digest", lambda: "later")
    fits, cross_fit = [], knowledge.fit_with_strays
    monkeypatch.setattr(
        knowledge, "fit_with_strays", lambda *args: fits.append(1) or cross_fit(*args)
    )
    assert read_result(path).to_json() == Si.to_json()
    assert fits


def test_printing_and_the_report_lead_with_the_aggregate(saved):
    Si = saved[0]
    text, page = str(Si), Si.to_html()
    assert text.splitlines()[2] == "Aggregate of 70 outputs, weighted by their variances"
    [local] = [line for line in text.splitlines() if line.startswith("Large only in places")]
    assert f": x{OWN}, with ST 0.90" in local
    assert local.endswith(f"] at time={T[ODD]:.6g}.")
    assert text.count("Warning") == page.count("Y is constant") == 1
    assert page.count('class="verdict') == 1
    assert page.count("can be fixed if") == 1


def test_the_picture_follows_the_coordinate(saved):
    Si = saved[0]
    ax = plots.curve(Si, Figure().add_subplot(), top=4)
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert labels == [f"x{A}", f"x{C}", f"x{B}", f"x{OWN}", "rest"]
    assert ax.get_xlabel() == "time"
    np.testing.assert_array_equal(ax.lines[0].get_data(), [T[1:], Si["ST"][1:, A]])


def test_json_keeps_the_coordinate(saved, tmp_path):
    text = saved[0].to_json(tmp_path / "r.json")
    back = Result.read_json(tmp_path / "r.json")
    pd.testing.assert_index_equal(back.coordinate, pd.Index(T, name="time"))
    assert back.to_json() == text


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (T[:5], "5 values, but the outputs number 70"),
        (np.ones((7, 10)), "one number for each output"),
        ({"a": T, "b": T}, "takes one"),
        (np.full(70, np.nan), "NaN"),
        (["early"] * 70, "real numbers"),
    ],
)
def test_a_bad_coordinate_is_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        analysed("given", coordinate=given)


def test_a_study_keeps_the_runs_that_showed_its_coordinate_wrong(path):
    with pytest.raises(ValueError, match="5 values"):
        analysed("study", checkpoint=path, coordinate=T[:5], batch_size=10)
    with salib_rpf.Study.open(path) as study:
        assert study.n_runs == 10


def test_the_command_line_takes_a_coordinate_and_an_aim(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.txt").write_text("a 0 1\nb 0 1\n")
    (tmp_path / "t.csv").write_text("depth\n0.5\n2\n")
    (tmp_path / "ramp_model.py").write_text("def f(X):\n    return X.cumsum(axis=1)\n")
    options = "-p p.txt -m ramp_model.py:f -s 1 --max-runs 60 --aim aggregate --coordinate t.csv"
    main(["run", *options.split(), "-c", "s.rpf"])
    Si = read_result("s.rpf")
    assert (Si.outputs, Si.settings["aim"]) == (("depth=0.5", "depth=2"), "aggregate")


def test_a_rare_event_does_not_take_the_runs_of_other_outputs():
    def outlook(level, heavy_tails):
        blank = dict.fromkeys(Outlook.__dataclass_fields__, 0.0)
        return Outlook(**blank | {"level": level, "heavy_tails": heavy_tails})

    rare, usual = outlook(1.0, True), outlook(0.3, False)
    assert [each.level for each in tempered([rare, rare])] == [1, 1]
    assert [each.level for each in tempered([rare, *[usual] * 5])] == [0.2, *[0.3] * 5]
