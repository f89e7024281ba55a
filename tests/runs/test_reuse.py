import numpy as np
import pytest
from scipy import stats

from salib_rpf import Result, RPFWarning, Study, analyze, run, sample
from salib_rpf.inputs.problem import check_problem
from salib_rpf.runs.initial import Standing, Use
from salib_rpf.runs.reuse import EarlierRuns, carried_over
from salib_rpf.study import read_result
from salib_rpf.study.initial import check_initial

NEW = {"max_runs": 50, "tolerance": 0, "seed": 1}


def uses(problem, initial):
    return check_initial(check_problem(problem), initial).standing.use


def of_one(law):
    dist, bounds = law if isinstance(law, tuple) else (law, None)
    return check_problem({"names": ["x"], "dists": [dist], "bounds": [bounds]})


def kept(X, before, after):
    """The rows that stay fair when one input's law changes."""
    n = len(X)
    earlier = EarlierRuns(before, X, X, Standing(np.full(n, Use.FAIR), np.arange(n)), tuple)
    X, standing = carried_over(earlier, after)
    return X[standing.use == Use.FAIR]


def draws(problem, n=4000):
    return problem.space.transform(np.random.default_rng(0).random((n, 1)), None)


@pytest.mark.parametrize(
    ("before", "after", "law", "share"),
    [
        (("unif", [0, 4]), ("unif", [1, 2]), stats.uniform(1, 1), 1 / 4),
        (("unif", [0, 1]), ("triang", [0, 1, 0.2]), stats.triang(0.2), 1 / 2),
        (("unif", [1, 9]), ("logunif", [1, 9]), stats.loguniform(1, 9), np.log(9) / 8),
        (("norm", [0, 2]), ("norm", [0, 1]), stats.norm(), 1 / 2),
        (("norm", [0, 1]), ("unif", [-1, 1]), stats.uniform(-1, 2), 2 * stats.norm.pdf(1)),
        (("unif", [0, 1]), stats.uniform(), stats.uniform(), 1),
    ],
)
def test_rejection_gives_as_many_draws_of_the_new_law_as_it_can(before, after, law, share):
    before, after = of_one(before), of_one(after)
    x = kept(draws(before), before, after)[:, 0]
    assert stats.binomtest(len(x), 4000, share).pvalue > 1e-3
    assert stats.kstest(x, law.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("before", "after", "shares"),
    [
        (("bernoulli", [0.5]), ("bernoulli", [0.2]), [0.5, 0.125]),
        (("levels", [0, 1, 2]), ("levels", [0, 2]), [1 / 3, 0, 1 / 3]),
        (("levels", [0, 1, 2]), ("unif", [1, 1]), [0, 1 / 3]),
        (("levels", {"u": 1, "v": 2, "w": 7}), ("levels", {"w": 7, "u": 1}), [0.7, 0.1]),
    ],
)
def test_levels_are_weighed_anew_and_matched_by_name(before, after, shares):
    before, after = of_one(before), of_one(after)
    found = np.bincount(kept(draws(before), before, after)[:, 0].astype(int))
    np.testing.assert_allclose(found / 4000, shares, atol=0.025)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (("unif", [0, 1]), ("unif", [0, 1.001])),
        (("unif", [0, 1]), ("unif", [0.5, 1.5])),
        (("unif", [0, 1]), ("norm", [0.5, 0.2])),
        (("unif", [0, 1]), ("levels", [0.25, 0.75])),
        (("unif", [0.5, 0.5]), ("unif", [0, 1])),
        (("levels", [0, 1]), ("unif", [0, 1])),
        (("levels", ["u", "v"]), ("levels", ["u", "w", "v"])),
    ],
)
def test_none_is_fair_where_the_new_law_reaches_further(before, after):
    before, after = of_one(before), of_one(after)
    assert len(kept(draws(before, 300), before, after)) == 0


def test_a_second_change_rejects_independently_of_the_first():
    laws = [of_one(law) for law in (stats.uniform(), stats.beta(2, 1), stats.beta(3, 1))]
    x = kept(kept(draws(laws[0]), *laws[:2]), *laws[1:])[:, 0]
    assert stats.kstest(x, stats.beta(3, 1).cdf).pvalue > 1e-3


def test_a_narrowed_range_keeps_the_runs_inside_it_fair(old, counts, path, tmp_path):
    problem, inside = old.but(a=[0, 0.5]), old.X[:, 0] < 0.5
    before = uses(old.problem, old.path)
    np.testing.assert_array_equal(uses(problem, old.path), np.where(inside, before, Use.TRAINING))
    result = run(problem, old.model, initial=old.path, checkpoint=path, **NEW)
    np.testing.assert_allclose(result["ST"][:2], np.array([15, 16]) / 31, atol=1e-6)
    fair, training, unused = counts(result)
    assert (fair + training, unused, result.settings["seed"]) == (len(inside), 0, 1)
    assert fair > 50

    result.to_json(tmp_path / "result.json")
    old.result.to_json(tmp_path / "old.json")
    for again in (
        read_result(path),
        Result.read_json(tmp_path / "result.json"),
        run(problem, pytest.fail, initial=old.path, checkpoint=path, **NEW),
        run(problem, old.model, initial=old.result, **NEW),
        run(problem, old.model, initial=str(tmp_path / "old.json"), **NEW),
    ):
        assert (str(again), again.settings) == (str(result), result.settings)
    words = f"Initial runs: {fair} fair, {training} for training only, {unused} unused."
    assert words in str(result)
    assert words in result.to_html()
    assert "The law of a has changed" in str(result)

    # Back under the first range, all train, and those that the second study drew are too narrow.
    assert (uses(old.problem, path) == Use.TRAINING).all()
    np.testing.assert_array_equal(uses(problem, path)[:200], uses(problem, old.path))


def test_runs_outside_a_narrowed_range_improve_the_fit():
    problem = {"names": list("abcdefgh"), "bounds": [[0, 1]] * 8}
    narrow = {**problem, "bounds": [[0, 0.2], *problem["bounds"][1:]]}

    def model(X):
        return 5 * X[:, 0] + np.abs(X[:, 1:5].sum(axis=1) - 2)

    X = np.random.default_rng(0).random((300, 8))
    inside, options = X[:, 0] < 0.2, {"max_runs": 50, "tolerance": 0, "seed": 0}
    few = run(narrow, model, initial=(X[inside], model(X[inside])), **options)
    all_ = run(narrow, model, initial=analyze(problem, X, model(X), method="given"), **options)
    assert "wider ranges" in all_.surrogate
    assert all_.unexplained < few.unexplained / 2
    slope, fold = 1 / 12, 1 / 3 - (7 / 15) ** 2
    low, high = all_.interval("ST")
    assert low[0] <= slope / (slope + fold) <= high[0] < low[0] + 0.1


def test_a_widened_range_leaves_runs_that_train(old, counts):
    result = run(old.but(b=[-1, 1]), old.model, initial=old.result, **NEW)
    assert counts(result) == (0, 200, 0)
    np.testing.assert_allclose(result["ST"][:2], np.array([15, 4]) / 19, atol=1e-6)


def test_runs_outside_the_range_of_an_inert_input_still_train(old):
    found, inside = uses(old.but(h=[0, 0.5]), old.result), old.X[:, 7] < 0.5
    np.testing.assert_array_equal(found, np.where(inside, uses(old.problem, old.result), 1))


def test_order_and_groups_do_not_matter(old):
    problem = {**old.problem, "names": list("hgfedcba"), "groups": list("xxxxyyzz")}
    initial = check_initial(check_problem(problem), old.result)
    np.testing.assert_array_equal(initial.X, old.X[:, ::-1])
    np.testing.assert_array_equal(initial.standing.use, uses(old.problem, old.result))


def test_inputs_that_are_removed_or_fixed_must_not_matter(old, counts):
    result = run(old.result.reduced_problem(), old.model, initial=old.path, **NEW)
    assert counts(result) == (0, 200, 0)
    assert (uses(old.but(h=[0.5, 0.5]), old.result) == Use.TRAINING).all()
    with pytest.raises(ValueError, match="may depend on b, which the problem lacks"):
        Study({**old.problem, "names": list("aBcdefgh")}, initial=old.result)
    with pytest.raises(ValueError, match=r"None suits.*range of b"):
        Study(old.but(b=[2, 2]), initial=old.result)
    with pytest.raises(ValueError, match="matched by name"):
        Study({**old.problem, "names": list("ABCDEFGH")}, initial=old.result)


def test_an_added_input_is_taken_at_its_median(old, counts):
    problem = {"names": list("abcdefghz"), "bounds": [[0, 1]] * 8 + [[0, 2]]}
    with pytest.warns(RPFWarning, match="lack z.*median"):
        result = run(problem, lambda X: old.model(X) + X[:, 8] - 1, initial=old.result, **NEW)
    assert counts(result) == (0, 200, 0)
    np.testing.assert_allclose(result["ST"][[0, 1, 8]], np.array([15, 4, 15]) / 34, atol=1e-6)


def test_a_dependent_block_must_keep_its_law(old):
    def coupled(correlation):
        law = stats.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]])
        return {**old.but(g=(law, None), h=(law, None)), "groups": list("abcdefgg")}

    result = run(coupled(0.5), old.model, **NEW)
    assert (uses(coupled(0.5), result) == Use.FAIR).sum() > 20
    for problem in (coupled(0.6), old.but(g=("norm", [0, 1]), h=("norm", [0, 1]))):
        assert (uses(problem, result) == Use.TRAINING).all()


def test_the_runs_of_an_unfinished_round_only_train(old, path):
    with Study(old.problem, checkpoint=path, seed=1) as study:
        with pytest.raises(ValueError, match="holds no runs yet"):
            uses(old.problem, path)
        batch = study.ask(30)
        study.tell(batch, old.model(batch.X))
        assert uses(old.problem, path).tolist() == [Use.TRAINING] * 30


def test_outputs_are_matched_by_name(old):
    both = np.column_stack([old.Y, old.X[:, 2]])
    result = analyze({**old.problem, "outputs": ["u", "v"]}, old.X, both, method="given")
    picked = check_initial(check_problem({**old.problem, "outputs": ["v"]}), result)
    np.testing.assert_array_equal(picked.Y, both[:, 1:])
    with pytest.raises(ValueError, match="lack the output 'w'"):
        Study({**old.problem, "outputs": ["u", "w"]}, initial=result)


def test_failures_outside_the_new_range_do_not_stop_the_study(old):
    with pytest.warns(RPFWarning, match="fail"):
        result = analyze(
            old.problem,
            old.X,
            np.where(old.X[:, 0] > 0.9, np.nan, old.Y),
            method="given",
            on_failure="drop",
        )
    assert Study(old.but(a=[0, 0.8]), initial=result).result().n_failed == 0
    with pytest.raises(ValueError, match="drop"):
        Study(old.problem, initial=result)


@pytest.mark.filterwarnings("ignore:With 8 inputs")
def test_a_design_is_tested_under_its_own_problem(old):
    X = sample(old.problem, 64, seed=1)
    result = analyze(old.problem, X, old.model(X))
    before = uses(old.problem, result)
    assert (before == Use.FAIR).sum() == 64
    now = uses(old.but(a=[0, 0.2]), result)
    np.testing.assert_array_equal(now, np.where(X[:, 0] < 0.2, before, Use.TRAINING))
