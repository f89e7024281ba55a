import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import salib_rpf
from salib_rpf.inputs.problem import check_problem, problem_from_description

NAMES = ["a", "b", "c", "d"]
PROBLEM = {
    "names": NAMES,
    "bounds": [[0, 1], [0, 0.5], [2, 3], [1, 2]],
    "dists": ["unif", "lognorm", "unif", "norm"],
}
PAIRS = {("a", "d"): 0.6, ("b", "a"): -0.3}
MATRIX = np.array([[1, -0.3, 0, 0.6], [-0.3, 1, 0, 0], [0, 0, 1, 0], [0.6, 0, 0, 1]])
FRAME = pd.DataFrame(MATRIX, NAMES, NAMES)
ROWS = pd.DataFrame(np.random.default_rng(0).random((60, 2)), columns=["d", "b"])


def rows_of(problem, n=20_000):
    space = check_problem(problem).space
    return space.transform(np.random.default_rng(1).random((n, space.n_columns)), None)


def test_the_rows_have_the_rank_correlations_and_the_marginals():
    X = rows_of(PROBLEM | {"rank_correlation": PAIRS})
    assert stats.spearmanr(X)[0] == pytest.approx(MATRIX, abs=0.02)
    assert stats.kstest(X[:, 1], stats.lognorm(0.5).cdf).pvalue > 1e-3
    assert stats.kstest(X[:, 3], stats.norm(1, 2).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    "form",
    [
        MATRIX,
        MATRIX.tolist(),
        np.tril(MATRIX),
        FRAME,
        pd.DataFrame(MATRIX),
        FRAME.loc[["d", "a", "b"], ["b", "d", "a"]],
        [["a", "d", 0.6], ["a", "b", -0.3], ["d", "a", 0.6]],
    ],
)
def test_every_form_states_the_same_problem(form):
    one, other = (check_problem(PROBLEM | {"rank_correlation": each}) for each in (PAIRS, form))
    assert one.fingerprint() == other.fingerprint() != check_problem(PROBLEM).fingerprint()


def test_no_correlation_is_independence():
    problem = check_problem(PROBLEM | {"rank_correlation": np.eye(4)})
    assert (problem.fingerprint(), problem.space.split) == (
        check_problem(PROBLEM).fingerprint(),
        False,
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            {"rank_correlation": {("a", "b"): 0.9, ("b", "d"): 0.9, ("c", "d"): 0.1}},
            "impossible for 'a', 'b', 'd':",
        ),
        ({"rank_correlation": {("a", "e"): 0.5}}, "'e', which is no input"),
        ({"rank_correlation": {("a", "b"): 1.5}}, "'a' and 'b' is 1.5, and must lie"),
        ({"rank_correlation": {("a", "b"): np.nan}}, "is nan"),
        ({"rank_correlation": {("a", "b"): -1}}, "they are one input"),
        ({"rank_correlation": {("a", "b"): 0.5, ("b", "a"): 0.4}}, "another value too"),
        ({"rank_correlation": {"a": 0.5}}, "must be {"),
        ({"rank_correlation": 2 * MATRIX}, "is it a covariance"),
        ({"rank_correlation": MATRIX + np.eye(4, k=1) / 9}, "another value too"),
        ({"rank_correlation": np.eye(3)}, "there are 4 inputs"),
        ({"rank_correlation": FRAME.iloc[:2, 1:3]}, "along both sides"),
        ({"rank_correlations": PAIRS}, "not read"),
        ({"ensemble": ROWS.to_numpy()}, "data frame or a dict"),
        ({"ensemble": ROWS[:20]}, "has 20 rows"),
        ({"ensemble": ROWS.assign(e=1)}, "'e' is not among"),
        ({"ensemble": ROWS.assign(a="high")}, "'a' must hold one number"),
        ({"ensemble": ROWS.assign(a=np.nan)}, "nan in row 0"),
        ({"ensemble": ROWS, "rank_correlation": PAIRS}, "'b': the ensemble's rows state"),
        ({"Ensemble": ROWS}, "should be 'ensemble'"),
    ],
)
def test_faulty_dependence_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        check_problem(PROBLEM | change)


def test_a_few_pairs_among_many_inputs_need_no_dense_matrix():
    pairs = {("x3", "x9000"): 0.5, ("x70", "x8"): 0.4, ("x8", "x9"): 0.2}
    space = check_problem({"bounds": [[0, 1]] * 10_000, "rank_correlation": pairs}).space
    assert [each.copula.correlation.shape for each in space.couplings] == [(2, 2), (3, 3)]
    assert space.merged.n_factors == 9997


def test_a_joint_normal_outside_one_group_is_ranked_by_input():
    law = stats.multivariate_normal([1, 2], [[4, -1.8], [-1.8, 1]])
    problem = {"dists": [law, "unif", law], "bounds": [None, [0, 1], None]}
    X = rows_of(problem)
    assert check_problem(problem).space.split
    assert np.cov(X[:, [0, 2]].T) == pytest.approx(law.cov, rel=0.03)


@pytest.mark.parametrize(
    "change",
    [{"rank_correlation": PAIRS}, {"ensemble": ROWS, "rank_correlation": {("a", "c"): 0.2}}],
)
def test_a_description_keeps_the_dependence(change):
    problem = check_problem(PROBLEM | change)
    again = problem_from_description(json.loads(json.dumps(problem.describe(), allow_nan=False)))
    assert again.fingerprint() == problem.fingerprint()
    assert (rows_of(again.subset(range(4)), 50) == rows_of(PROBLEM | change, 50)).all()


def test_an_ensemble_needs_no_bounds_and_its_values_are_part_of_the_problem():
    one, other = (check_problem({"ensemble": each}) for each in (ROWS, ROWS[::-1]))
    assert (one.names, one.fingerprint() == other.fingerprint()) == (("d", "b"), False)


def test_a_design_points_to_run_unless_a_group_holds_the_block():
    problem = PROBLEM | {"rank_correlation": PAIRS}
    with pytest.raises(ValueError, match=r"Use salib_rpf\.run"):
        salib_rpf.sample(problem, 8)
    with pytest.raises(ValueError, match=r"Use salib_rpf\.run"):
        salib_rpf.analyze(problem, rows_of(problem, 50), np.arange(50))
    with pytest.warns(salib_rpf.RPFWarning, match="Saltelli"):
        X = salib_rpf.sample(problem | {"groups": ["g", "g", "c", "g"]}, 512, seed=0)
    assert stats.spearmanr(X)[0] == pytest.approx(MATRIX, abs=0.12)
