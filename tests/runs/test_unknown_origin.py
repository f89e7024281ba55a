import numpy as np
import pytest
from SALib.sample import latin, morris, sobol

from salib_rpf import RPFWarning, Study, run
from salib_rpf.inputs.problem import check_problem
from salib_rpf.runs import unknown_origin
from salib_rpf.runs.initial import Use
from salib_rpf.study.initial import check_initial

X = np.random.default_rng(0).random((150, 8))


def standing(problem, X, y=None):
    y = X[:, 0] + X[:, 1] if y is None else y
    return unknown_origin.tested(check_problem(problem), X, y[:, None])


def with_column(values):
    return np.column_stack([X[:, :7], values])


def test_sound_samples_are_fair(old):
    mixed = old.but(a=("lognorm", [0, 1]), b=("bernoulli", [0.1]), c=("levels", [1 / 3, 1, 7]))
    rng, space = np.random.default_rng(1), check_problem(mixed).space
    samples = [space.transform(rng.random((n, 8)), None) for n in [20, 50, 400] * 10]
    samples += [np.char.mod("%.5g", samples[-1]).astype(float)]
    assert sum((standing(mixed, each).use != Use.FAIR).any() for each in samples) <= 1
    for each in (latin.sample(old.problem, 100, seed=1), X.round(2)):
        assert (standing(old.problem, each).use == Use.FAIR).all()


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        (with_column(X[:, 7] ** 2), "values of h in X do not follow"),
        (with_column(X[:, 7] * 0.9), "values of h do not fill"),
        (0.015 + 0.97 * X, "do not fill"),
        (with_column(1 - X[:, 2]), "each other: c and h"),
        (with_column(X[:, 7].round(1)), "h lie on a few levels"),
    ],
)
def test_a_doubt_leaves_runs_that_only_train(old, rows, reason):
    for problem in (old.problem, {**old.problem, "groups": list("abcdefgc")}):
        found = standing(problem, rows)
        assert (found.use == Use.TRAINING).all()
        assert reason in " ".join(found.doubts)


def test_too_few_runs_cannot_be_tested(old):
    assert (standing(old.problem, X[:19]).use == Use.TRAINING).all()


def test_runs_outside_a_range_or_between_levels_are_unused(old):
    found = standing(old.but(h=[0, 0.5]), X)
    np.testing.assert_array_equal(found.use, np.where(X[:, 7] < 0.5, Use.FAIR, Use.NONE))
    rows = with_column(np.floor(3 * X[:, 7]))
    found = standing(old.but(h=("levels", [0, 2])), rows)
    np.testing.assert_array_equal(found.use, np.where(rows[:, 7] == 1, Use.NONE, Use.FAIR))


@pytest.mark.parametrize("trajectories", [4, 30])
def test_a_morris_design_trains(old, counts, trajectories):
    rows = morris.sample(old.problem, trajectories, seed=1)
    result = run(old.problem, old.model, initial=(rows, old.model(rows)), max_runs=50, seed=1)
    # Of each trajectory's eight steps, only those in a and b change the output.
    # Trajectories that meet by chance repeat more, but no new point in a and b may be lost.
    fair, _, unused = counts(result)
    assert fair == 0
    assert unused >= 6 * trajectories
    again = check_initial(check_problem(old.but(h=[0, 2])), result).standing.use
    assert (again == Use.NONE).sum() == unused
    kept = rows[again[: len(rows)] != Use.NONE]
    assert set(map(tuple, kept[:, :2])) == set(map(tuple, rows[:, :2]))
    np.testing.assert_allclose(result["ST"][:2], np.array([15, 4]) / 19, atol=1e-6)


def test_a_doubt_is_heard_before_any_run_is_spent(old):
    with pytest.warns(RPFWarning, match="150 train the surrogate, and 0 count") as heard:
        Study(old.problem, initial=(X / 2, old.model(X / 2)))
    assert heard[0].filename == __file__


@pytest.mark.parametrize("second_order", [False, True])
def test_each_base_point_of_saltelli_is_one_fair_draw(old, second_order):
    rows = sobol.sample(old.problem, 128, calc_second_order=second_order, seed=1)
    found, size = standing(old.problem, rows), len(rows) // 128
    np.testing.assert_array_equal(found.cluster, np.arange(len(rows)) // size)
    np.testing.assert_array_equal(np.flatnonzero(found.use == Use.FAIR), size * np.arange(128))


def test_sorting_by_the_output_does_not_pick_the_fair_draws(old):
    rows = sobol.sample(old.problem, 128, calc_second_order=False, seed=1)
    rows = rows[np.argsort(rows.sum(axis=1))]
    fair = standing(old.problem, rows, rows.sum(axis=1)).use == Use.FAIR
    assert fair.sum() == 128
    assert abs(rows[fair].sum(axis=1).mean() - 4) < 3 * np.sqrt(8 / 12 / 128)


def test_one_shared_value_among_many_inputs_makes_runs_relatives():
    rows = np.random.default_rng(1).random((60, 500))
    rows[40:, 77] = rows[:20, 77]
    problem = {"names": [f"x{i}" for i in range(500)], "bounds": [[0, 1]] * 500}
    found = standing(problem, rows)
    np.testing.assert_array_equal(found.cluster, np.arange(60) % 40)
    np.testing.assert_array_equal(np.sort(found.cluster[found.use == Use.FAIR]), np.arange(40))
    for coarse in (rows[:40].round(4), rows[:40].astype("f4").astype(float)):
        assert (standing(problem, coarse).use == Use.FAIR).all()


def test_of_uneven_clusters_the_run_that_was_varied_is_fair(old):
    rng = np.random.default_rng(2)
    moves = X[np.argsort(X[:, 0])[-20:]].repeat(4, axis=0)
    moves[np.arange(80), np.arange(80) % 8] = rng.random(80)
    order = rng.permutation(230)
    found = standing(old.problem, np.vstack([X, moves])[order])
    np.testing.assert_array_equal(found.use, np.where(order < 150, Use.FAIR, Use.TRAINING))
