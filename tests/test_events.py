"""The probability of an event, its indices, and the inputs that must stay."""

import pickle
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from scipy import special

import salib_rpf
from benchmarks.features import events as benchmark
from benchmarks.models import events
from salib_rpf import plots
from salib_rpf.backend.designs.aimed import Aimed
from salib_rpf.backend.designs.rounds import round_from_dict
from salib_rpf.cli.main import main
from salib_rpf.study import read_result

pytestmark = pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")

BELOW = ("<", 0.0)
SHARES = np.array([0.5, 0.3, 0.19, 0.01])


def linear(beta=3.0, seed=0):
    return events.linear(SHARES, beta, seed, p=20)


def study(case, model=None, **options):
    options = {"event": BELOW, "max_runs": 400, "seed": 0} | options
    return salib_rpf.run(case.problem, model or case.model, **options)


def codes(result):
    return {caveat.code for caveat in result.estimates[0].caveats}


def holds(result, chance, span):
    low, high = result.probability_interval
    return low <= chance <= high < span * low


@pytest.fixture(scope="module")
def found():
    case = linear()
    return case, study(case)


def test_the_closed_form_gives_the_published_figures():
    case = events.linear(np.array([0.5, 0.3, 0.2]), 3.0, 0)
    np.testing.assert_allclose(np.sort(case.truth["S1"])[-3:], [0.0071, 0.0163, 0.0594], atol=1e-4)
    np.testing.assert_allclose(np.sort(case.truth["ST"])[-3:], [0.7253, 0.8308, 0.9406], atol=1e-4)


class TestStudy:
    def test_the_probability_and_the_indices(self, found):
        case, result = found
        assert holds(result, case.probability, 1.3)
        for key, truth in case.truth.items():
            low, high = result.interval(key)
            assert ((low <= truth) & (truth <= high)).all()
            assert (high - low).max() < 0.12
        assert set(result.active) == set(np.flatnonzero(case.truth["ST"]))
        assert result.variance == pytest.approx(case.probability, rel=0.1)
        assert (result.n_runs, result.warnings) == (400, ())

    def test_the_other_side_and_the_opposite_event(self, found):
        case, result = found
        above = study(case, lambda X: 7 - 2 * case.model(X), event=(">", 7))
        assert holds(above, case.probability, 1.3)
        safe = study(case, event=(">=", 0))
        assert safe.probability == pytest.approx(1 - result.probability)
        np.testing.assert_allclose(safe["ST"], result["ST"])

    @pytest.mark.slow
    def test_an_input_may_fail_on_both_sides(self):
        case = linear()
        result = study(case, lambda X: 3.3 - np.abs(3 - case.model(X)), max_runs=600)
        assert holds(result, 2 * special.ndtr(-3.3), 1.5)
        leader = result.estimates[0].risk.histograms[0]
        assert leader.given[: len(leader.given) // 2].sum() == pytest.approx(0.5, abs=0.15)

    def test_a_common_event(self):
        case = linear(0.5)
        result = study(case, max_runs=300)
        assert holds(result, case.probability, 1.3)
        np.testing.assert_allclose(result["S1"], case.truth["S1"], atol=0.08)

    def test_without_a_hit_there_is_an_upper_limit(self):
        problem = {"names": list("abc"), "bounds": [[0, 1]] * 3}
        result = salib_rpf.run(problem, lambda X: X.sum(axis=1), event=BELOW, max_runs=200, seed=0)
        assert result.probability == result.probability_interval[0] == 0
        assert 0 < result.probability_interval[1] < 0.1
        assert "No run met the event" in result.warnings[0]
        assert (result.interval("ST")[1] == 1).all()
        assert "No run met the event" in result.to_html()
        with pytest.warns(salib_rpf.RPFWarning, match="so all are kept"):
            assert result.reduced_problem()["names"] == list("abc")

    def test_a_crash_is_no_failure_and_the_limits_allow_for_one(self):
        case = linear()
        inert = int(np.argmin(case.truth["ST"]))

        def model(X):
            y = case.model(X)
            return np.where((y < 0.3) & (X[:, inert] > 0.5), np.nan, y)

        result = study(case, model, on_failure="drop")
        low, high = result.probability_interval
        assert "open-crashes" in codes(result)
        assert low < 0.75 * case.probability < case.probability < high
        assert result.probability == pytest.approx(case.probability, rel=0.15)

    @pytest.mark.usefixtures("polynomial_only")
    def test_a_way_to_fail_without_a_hint_widens_the_limits(self):
        case = linear()
        a, b = np.flatnonzero(case.truth["ST"] == 0)[:2]

        def model(X):
            return np.where((X[:, a] > 1.6) & (X[:, b] > 1.6), -1, case.model(X))

        result = study(case, model, max_runs=600)
        assert holds(result, case.probability + special.ndtr(-1.6) ** 2, np.inf)
        with pytest.raises(ValueError, match="where the surrogate sees none"):
            plots.event(result)

    def test_fixing_protects_the_probability(self, found):
        case, result = found
        names = np.array(case.problem["names"])[np.argsort(-case.truth["ST"])]
        assert set(result.reduced_problem()["names"]) == set(names[:3])
        # Without the fourth input, the margin's deviation is the root of 0.99.
        assert 1.03 < case.probability / special.ndtr(-3 / 0.99**0.5) < 1.5
        assert set(result.reduced_problem(factor=1.03)["names"]) == set(names[:4])
        assert result.reduced_model(case.model)(np.zeros(3)[None]) == pytest.approx(3)
        with pytest.raises(ValueError, match="above 1"):
            result.reduced_problem(factor=0.5)

    def test_dependent_inputs_are_ranked_by_block(self):
        problem = events.normal_problem(6) | {"rank_correlation": {("x0", "x1"): 0.4826}}
        result = salib_rpf.run(
            problem, lambda X: 6 - X[:, :3].sum(axis=1), event=BELOW, max_runs=400, seed=0
        )
        assert holds(result, special.ndtr(-3), 1.3)
        assert result["ST"][0] == result["ST"][1] == pytest.approx(0.99, abs=0.02)
        assert codes(result) == {"event-by-blocks"}
        assert result.reduced_problem()["names"] == ["x0", "x1", "x2"]

    @pytest.mark.usefixtures("polynomial_only")
    def test_noise_is_part_of_the_event(self):
        case, rng = linear(3.3), np.random.default_rng(0)
        result = study(case, lambda X: case.model(X) + 0.3 * rng.normal(size=len(X)), max_runs=600)
        assert holds(result, special.ndtr(-3.3 / 1.09**0.5), 2)
        with pytest.raises(ValueError, match="omit event="):
            result.of_mean()


class TestKeeping:
    def test_a_resumed_study_is_the_undisturbed_one(self, found, tmp_path):
        case, result = found
        path = tmp_path / "study.rpf"
        salib_rpf.Study(case.problem, event=BELOW, max_runs=400, seed=0, checkpoint=path).close()
        for _ in range(20):
            with salib_rpf.Study.open(path) as resumed:
                if (batch := resumed.ask()) is None:
                    break
                resumed.tell(batch, case.model(batch.X))
        assert repr(read_result(path)) == repr(result)
        with closing(sqlite3.connect(path)) as file:
            assert file.execute("PRAGMA user_version").fetchone() == (6,)

    def test_json_and_pickles(self, found, tmp_path):
        case, result = found
        result.to_json(tmp_path / "result.json")
        read = salib_rpf.Result.read_json(tmp_path / "result.json")
        for copy in (read, pickle.loads(pickle.dumps(result))):
            assert repr(copy) == repr(result)
            assert copy.reduced_problem() == result.reduced_problem()
            assert copy.settings == result.settings
            X, Y = copy.runs()
            np.testing.assert_allclose(case.model(X), Y)
            assert len(plots.event(copy)) == 4

    def test_a_study_of_the_margin_goes_on(self, tmp_path):
        case, path = linear(), tmp_path / "study.rpf"
        margin = study(case, event=None, max_runs=150, checkpoint=path)
        with pytest.raises(ValueError, match="of no event"):
            _ = margin.probability
        assert "thins the output's tails" in margin.to_html()
        for more in ({"max_runs": 250, "initial": margin}, {"checkpoint": path}):
            result = study(case, **more)
            np.testing.assert_array_equal(result.runs()[0][:150], margin.runs()[0])
            assert holds(result, case.probability, 1.4)

    def test_runs_aimed_at_another_event_only_train(self, tmp_path):
        case, path = linear(), tmp_path / "study.rpf"
        study(case, max_runs=250, checkpoint=path)
        result = study(case, event=(">", 6.5), max_runs=500, checkpoint=path)
        assert holds(result, special.ndtr(-3.5), 1.4)

    def test_a_damaged_round_is_refused(self, found):
        stored = next(r for r in found[1]._runs.rounds if isinstance(r, Aimed))
        assert round_from_dict(stored.to_dict()) == stored
        for change in ({"weights": [1.0]}, {"picks": [10**9] * stored.n_runs}, {"event": "<"}):
            with pytest.raises(ValueError, match="not a round"):
                round_from_dict(stored.to_dict() | change)

    def test_the_commands(self, tmp_path, capsys):
        (tmp_path / "inputs.txt").write_text("a 0 1\nb 0 1\nc 0 1\n")
        (tmp_path / "part.py").write_text("def margin(X):\n    return X[:, 0] + X[:, 1] - 0.05\n")
        files = ["-p", str(tmp_path / "inputs.txt"), "-c", str(path := tmp_path / "s.rpf")]
        options = ["--event", "< 0", "--max-runs", "300", "--seed", "0"]
        main(["run", *files, "-m", f"{tmp_path / 'part.py'}:margin", *options])
        main(["status", str(path)])
        assert "Event:    output < 0" in capsys.readouterr().out
        assert holds(read_result(path), 0.05**2 / 2, 2)
        assert "changes the probability by a factor of at most" in read_result(path).to_html()


class TestTables:
    def test_a_given_sample(self):
        case = linear(1.5)
        X = np.random.default_rng(0).normal(size=(2000, 20))
        result = salib_rpf.analyze(case.problem, X, case.model(X), method="given", event=BELOW)
        assert result.probability == pytest.approx(np.mean(case.model(X) < 0))
        assert holds(result, case.probability, 1.5)
        np.testing.assert_allclose(result["ST"], case.truth["ST"], atol=0.06)
        assert result.warnings == ()

    def test_a_design_counts_its_pairs_and_says_when_they_are_few(self):
        for beta, doubts in ((1.0, set()), (2.7, {"few-hits"})):
            case = linear(beta)
            X = salib_rpf.sample(case.problem, 128, n_subsets=10, seed=0)
            result = salib_rpf.analyze(case.problem, X, case.model(X), event=BELOW)
            assert holds(result, case.probability, 100 if doubts else 2)
            assert codes(result) - {"saltelli-cheaper"} == doubts

    def test_a_threshold_that_runs_equal_counts_by_its_operator(self):
        X = np.random.default_rng(0).random((300, 3))
        Y, problem = np.round(X[:, 0] + X[:, 1], 1), {"names": list("abc"), "bounds": [[0, 1]] * 3}
        for operator, hits in (("<", Y < 0.3), ("<=", Y <= 0.3)):
            result = salib_rpf.analyze(problem, X, Y, method="given", event=(operator, 0.3))
            assert result.probability == pytest.approx(hits.mean())


@pytest.mark.parametrize("event", [("=", 0), ("<",), ("<", "0"), ("<", np.nan), 0.0, "below 0"])
def test_a_bad_event_is_refused(event):
    with pytest.raises(ValueError, match="event must be one of"):
        salib_rpf.Study(linear().problem, event=event)


def test_several_outputs_are_refused():
    case = linear()
    with pytest.raises(ValueError, match="of one output"):
        salib_rpf.Study(case.problem | {"outputs": ["a", "b"]}, event=BELOW)
    with pytest.raises(ValueError, match="of one output"):
        study(case, lambda X: X[:, :2])


def test_a_yes_or_no_that_never_happens_gets_the_advice():
    case = linear(5)
    with pytest.raises(ValueError, match=r"give the margin .* event="):
        study(case, lambda X: 1.0 * (case.model(X) < 0), event=None, max_runs=100)


@pytest.mark.slow
def test_a_series_system_keeps_all_its_regions():
    found = [benchmark.trial("series", seed) for seed in range(3)]
    assert np.median([each["error"] for each in found]) < 0.25
    assert np.concatenate([each["indices held"] for each in found]).mean() >= 0.9


@pytest.mark.slow
@pytest.mark.usefixtures("polynomial_only")
def test_a_poor_surrogate_does_not_bias_the_probability():
    """A tenth of the margin's variance is a wave that no fit can follow."""
    problem, z = events.normal_problem(5), np.linspace(0, 2 * np.pi, 1000, endpoint=False)
    chance = special.ndtr(-2.8 - 0.45 * np.sin(z)).mean()

    def model(X):
        return 2.8 - (X[:, 0] + X[:, 1]) / 2**0.5 + 0.45 * np.sin(1e4 * X[:, 2])

    found = [salib_rpf.run(problem, model, event=BELOW, max_runs=300, seed=s) for s in range(10)]
    assert sum(holds(each, chance, 3) for each in found) >= 9
    assert np.mean([each.probability for each in found]) == pytest.approx(chance, rel=0.1)
