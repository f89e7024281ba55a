"""Dependence that only rows show: those of a given sample, or of an ensemble."""

import warnings

import numpy as np
import pytest
from scipy.stats import qmc

import salib_rpf
from benchmarks.features.dependence import given, marginals
from benchmarks.models import dependent as d
from salib_rpf import RPFWarning
from salib_rpf.backend.dependence.fitting import fit_rows
from salib_rpf.backend.dependence.smooth import smooth_first
from salib_rpf.backend.designs.rounds import SURE, Move, Redraw
from salib_rpf.backend.designs.stars import StudyPoints
from salib_rpf.backend.sample.study import StudyRuns
from salib_rpf.backend.screening.conformity import faults_of
from salib_rpf.inputs.problem import check_problem

OPPOSED = d.linear([1, 1, 0.5], d.matrix_of(3, {(0, 1): -0.95}), 0, 20)
X = d.draws(OPPOSED, 400, 0)
Y = OPPOSED.model(X)
GROUPS = ["pair" if k in OPPOSED.at[:2] else f"x{k}" for k in range(20)]


def test_a_given_sample_shows_its_own_dependence(assert_close):
    case = d.three(0.9, 0, 50)
    with pytest.warns(RPFWarning, match="depend on each other"):
        result = given(case, 0, 2000)
    assert_close(result, case.truth, 0.04)
    assert "fitted to the rows and checked" in repr(result)


def test_a_link_that_is_lost_among_all_pairs_is_found_among_the_inputs_that_matter():
    case = d.linear([1, 1], d.matrix_of(2, {(0, 1): 0.22}), 0)
    rows, (one, other) = np.random.default_rng(0).standard_normal((500, d.P)), case.at
    own = rows[:, other] - np.polyfit(rows[:, one], rows[:, other], 1)[0] * rows[:, one]
    rows[:, other] = 0.22 * rows[:, one] + np.sqrt(1 - 0.22**2) * own
    assert not len(faults_of(rows, check_problem(marginals(case)).space).pairs)
    with pytest.warns(RPFWarning, match="depend on each other"):
        result = salib_rpf.analyze(marginals(case), rows, case.model(rows), method="given")
    assert (result["S1"] - result["ST"])[case.at] == pytest.approx(0.22, abs=0.05)


def test_a_group_keeps_the_dependence_of_its_members():
    with pytest.warns(RPFWarning, match="those of pair"):
        result = salib_rpf.analyze(marginals(OPPOSED) | {"groups": GROUPS}, X, Y, method="given")
    at = result["names"].index("pair")
    low, high = (each[at] for each in result.interval("ST"))
    assert 0.2 < low < 0.1 / 0.35 < high < 0.4
    assert set(result.reduced_problem()["ensemble"]) == {f"x{k}" for k in OPPOSED.at[:2]}


@pytest.mark.parametrize("groups", [GROUPS, None])
def test_a_study_refuses_initial_runs_whose_dependence_it_would_drop(groups):
    with pytest.raises(ValueError, match=r"depend on each other.*'rank_correlation'"):
        salib_rpf.Study(marginals(OPPOSED) | {"groups": groups}, initial=(X, Y))


def test_a_short_sobol_sequence_is_still_taken_as_independent():
    rows, problem = qmc.Sobol(60, seed=0).random(128), {"bounds": [[0, 1]] * 60}
    with pytest.warns(RPFWarning, match="as those of a short Sobol' sequence do"):
        result = salib_rpf.analyze(problem, rows, rows[:, 3] + 2 * rows[:, 40], method="given")
    assert result["ST"][[3, 40]] == pytest.approx([0.2, 0.8], abs=1e-3)
    with pytest.warns(RPFWarning, match="0 count as fair draws"):
        salib_rpf.Study(problem, initial=(rows, rows[:, 3]))


def test_a_stated_law_is_used_if_the_sample_follows_it(assert_close):
    assert_close(salib_rpf.analyze(OPPOSED.problem, X, Y, method="given"), OPPOSED.truth, 0.005)
    [pair] = OPPOSED.problem["rank_correlation"]
    with pytest.warns(RPFWarning, match="do not follow the stated"):
        result = salib_rpf.analyze(
            OPPOSED.problem | {"rank_correlation": {pair: -0.85}}, X, Y, method="given"
        )
    assert_close(result, OPPOSED.truth, 0.08)


@pytest.mark.parametrize("rest", [None, 0.05])
def test_no_input_that_matters_is_dropped(rest, tmp_path):
    with pytest.warns(RPFWarning, match="depend on each other"):
        result = salib_rpf.analyze(marginals(OPPOSED), X, Y, method="given")
    reduced = result.reduced_problem(rest=rest)
    assert reduced["names"] == [f"x{k}" for k in sorted(OPPOSED.at)]
    result.to_json(tmp_path / "result.json")
    again = salib_rpf.Result.read_json(tmp_path / "result.json").reduced_problem(rest=rest)
    rows = salib_rpf.Study(again, seed=0).ask(100).X[:, np.argsort(np.argsort(OPPOSED.at))[:2]]
    assert set(map(tuple, rows)) <= set(map(tuple, X[:, OPPOSED.at[:2]]))


def test_a_law_that_does_not_fit_leaves_only_what_the_rows_support():
    rows = np.random.default_rng(0).uniform(-1, 1, (400, 6))
    rows[:, 4] = rows[:, 1] ** 2
    y = rows[:, 4] + 0.4 * rows[:, 2]
    with pytest.warns(RPFWarning) as caught:
        result = salib_rpf.analyze({"bounds": [[-1, 1]] * 6}, rows, y, method="given")
    assert any("does not fit the rows of x" in str(each.message) for each in caught)
    share = (4 / 45) / (4 / 45 + 0.16 / 3)
    for key, truth in {"S1": share, "ST": 0, "shapley": share / 2}.items():
        low, high = (each[[1, 4]] for each in result.interval(key))
        assert low.max() <= truth <= high.min(), key
    assert result["S1"][[1, 4]] == pytest.approx(share, abs=0.07)
    assert result.variance == pytest.approx(y.var())
    assert result.reduced_problem(rest=0.05)["names"] == ["x2", "x3", "x5"]


def test_the_check_passes_normal_copulas_and_fails_others():
    def n_unfit(rows):
        return sum(fit_rows(np.arange(x.shape[1]), x)[1].unfit.any() for x in rows)

    rng, chain = np.random.default_rng(0), 0.8 ** np.abs(np.subtract.outer(*[np.arange(12)] * 2))
    normal = [rng.multivariate_normal(np.zeros(12), chain, 400) for _ in range(20)]
    assert n_unfit(normal) <= 1
    assert n_unfit(d._redraw_clayton(np.zeros((400, 3)), [], rng) for _ in range(20)) >= 19
    assert n_unfit(rng.normal(size=(400, 80)) + 0.3 * rng.normal(size=(400, 1)) for _ in "ab") == 2


def test_the_limits_of_a_smooth_hold():
    rng, held = np.random.default_rng(0), []
    for _ in range(100):
        x = rng.standard_normal((300, 3))
        found = smooth_first(x, 2 * x[:, 0] + np.sign(x[:, 1]) + rng.standard_normal(300), 1.96)
        held.append((found.low <= [4 / 6, 1 / 6, 0]) & (found.high >= [4 / 6, 1 / 6, 0]))
        assert (found.high - found.low).max() < 0.3
    assert np.mean(held, axis=0).min() >= 0.9


def test_a_study_runs_each_row_of_an_ensemble_once_and_stops():
    frame, seen = dict(zip("abc", X[:70, OPPOSED.at].T, strict=True)), []

    def model(rows):
        seen.extend(map(tuple, rows))
        return rows @ [1, 1, 0.5]

    with pytest.warns(RPFWarning, match="ended after 72 runs"):
        result = salib_rpf.run({"ensemble": frame}, model, seed=0)
    assert (set(seen), len(seen)) == (set(map(tuple, X[:70, OPPOSED.at])), 72)
    assert result.reduced_problem()["ensemble"]["b"].tolist() == frame["b"].tolist()


def test_a_study_spends_no_runs_on_the_error_of_its_ensemble():
    members = {"a": X[:, OPPOSED.at[0]], "b": X[:, OPPOSED.at[1]]}
    problem = {"names": list("abc"), "bounds": [None, None, [0, 1]], "ensemble": members}
    with pytest.warns(RPFWarning, match="more would not narrow"):
        result = salib_rpf.run(problem, lambda rows: rows.sum(axis=1), seed=0)
    assert (result.n_runs < 700, result.converged) == (True, False)


def test_no_row_of_an_ensemble_is_in_two_folds():
    members = {"a": np.arange(53.0), "b": X[:53, 0]}
    problem = {"names": list("abc"), "bounds": [None, None, [0, 1]], "ensemble": members}
    runs = StudyRuns(StudyPoints(check_problem(problem).space, 0))
    move = Move(others=SURE, anchors=tuple(range(200)))
    runs.add(Redraw(number=0, first_star=0, n_stars=200, moves=(move,)))
    rows = runs.values(np.array([0]), np.arange(400))[:, 0]
    assert len(set(zip(rows, runs.cluster % 10, strict=True))) == len(set(rows[:53])) == 53
    assert (rows[:200] != rows[200:]).all()


@pytest.mark.slow
def test_an_ensemble_may_hold_only_some_inputs(assert_close):
    case = d.three(0.9, 0)
    rows, names = d.draws(case, 3000, 0), case.problem["names"]
    members = {names[k]: rows[:, k] for k in {*case.at[1:], *range(5)} - {case.at[0]}}
    with warnings.catch_warnings():
        warnings.simplefilter("error", RPFWarning)
        result = salib_rpf.run(
            marginals(case) | {"ensemble": members}, case.model, max_runs=150, seed=0
        )
    assert_close(result, case.truth, 0.02)
    for name, values in members.items():
        assert np.isin(result.runs()[0][:, names.index(name)], values).all()
