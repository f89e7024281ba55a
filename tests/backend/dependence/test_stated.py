"""Studies of a stated law. benchmarks/features/dependence.py judges them over many seeds."""

from functools import partial

import numpy as np
import pytest

import salib_rpf
from benchmarks.features.dependence import cost_of_fixing, study
from benchmarks.models import dependent as d
from salib_rpf.inputs.problem import check_problem


def test_the_references_agree_with_published_values_and_with_each_other():
    case = d.kucherenko(0)
    assert case.truth["S1"][case.at] == pytest.approx([0.507, 0.399, 0, 0], abs=1e-3)
    assert case.truth["ST"][case.at] == pytest.approx([0.492, 0.300, 0.192, 0.108], abs=1e-3)
    case, redraw = d.three(0.9, 0), partial(d._redraw_normal, d.matrix_of(3, {(1, 2): 0.9}))
    for key, values in d.nested(lambda x: x @ [1, 1, 2], redraw, 3).items():
        assert case.truth[key][case.at] == pytest.approx(values, abs=0.005)


@pytest.mark.filterwarnings("ignore:The output is heavy-tailed")
@pytest.mark.parametrize(
    "make",
    [
        d.kucherenko,
        d.switches,
        pytest.param(d.lognormal, marks=pytest.mark.slow),
        pytest.param(partial(d.chain, 0.7), marks=pytest.mark.slow),
    ],
)
def test_a_study_finds_each_index(make, assert_close):
    case = make(0)
    result = study(case, 0, 150)
    assert_close(result, case.truth, 0.02)
    assert result.shapley.sum() == pytest.approx(1, abs=0.005)


@pytest.mark.slow
def test_the_limits_hold_on_a_jump(assert_close):
    case = d.jump(0)
    assert_close(study(case, 0), case.truth, 0.05, 0.01)


@pytest.mark.slow
def test_a_near_copy_is_not_fixed_for_its_small_total_index():
    case = d.copies(0.999, 0, 40)
    result = study(case, 0, 100)
    n_kept, cost = cost_of_fixing(case, result, 0.05)
    reduced = result.reduced_problem(rest=0.05)
    assert result["ST"][case.at[:2]].max() < 0.01
    assert (n_kept, cost < 0.05) == (3, True)
    assert list(reduced["rank_correlation"].values()) == [d.spearman(0.999)]
    with pytest.raises(ValueError, match="cost of holding the others constant"):
        result.reduced_problem(rest=1e-4)


def test_several_outputs_are_reduced_together():
    """Two copies cancel in the first output, until the second has one of them kept."""
    pairs = {("x1", "x2"): 0.95}
    problem = {"dists": ["norm"] * 6, "bounds": [[0, 1]] * 6, "rank_correlation": pairs}

    def model(X):
        return np.column_stack([X[:, 0] - X[:, 1] + 2 * X[:, 2], X[:, 0]])

    result = salib_rpf.run(problem, model, max_runs=50, seed=0)
    assert result.reduced_problem(rest=0.05)["names"] == ["x1", "x2", "x3"]
    assert result.aggregated().shapley.sum() == pytest.approx(1, abs=0.005)


@pytest.mark.slow
def test_groups_curves_and_failed_runs_keep_their_meaning(assert_close):
    R, times = d.matrix_of(4, {(0, 1): 0.5, (1, 2): -0.6}), np.linspace(0, 1, 10)
    case = d.linear([1, 1, 1, 0], R, 0, 12)
    groups = list(case.problem["names"])
    groups[case.at[2]] = groups[case.at[3]] = "g"
    problem = case.problem | {"groups": groups}

    def model(X):
        Y = X[:, case.at[[0]]] + X[:, case.at[[2]]] * times + X[:, case.at[[3]]] * times**2
        return np.where(X[:, [case.at[0]]] * 1e6 % 20 < 1, np.nan, Y)

    with pytest.warns(salib_rpf.RPFWarning, match="runs failed"):
        result = salib_rpf.run(problem, model, max_runs=120, seed=0, on_failure="drop")
    factors = check_problem(problem).space.factor_of[case.at[:3]]
    for k in (3, 6):
        b = np.array([1, 0, times[k], times[k] ** 2])
        truth = d.indices(lambda u, b=b: b @ d.explained(R, u + [3] * (2 in u)) @ b, 3)
        assert_close(result.output(k), d.spread(truth, factors, 11), 0.02)
