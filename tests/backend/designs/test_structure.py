"""Stacked, crossed, nested and repeated runs, in any order of their rows."""

import numpy as np
import pytest
from SALib.sample import morris, sobol
from scipy import stats

from salib_rpf import Study, analyze, sample
from salib_rpf.backend.designs.structure import structure_of
from salib_rpf.backend.sample.table import given_sample
from salib_rpf.inputs.problem import check_problem

pytestmark = pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")


def cube(p):
    return {"num_vars": p, "names": [f"x{i}" for i in range(p)], "bounds": [[0, 1]] * p}


def uniform(*shape, seed=0):
    return np.random.default_rng([seed, *shape]).random(shape)


def mixed(X, seed=0):
    return np.random.default_rng(seed).permutation(X)


def structure(X):
    return structure_of(X, check_problem(cube(X.shape[1])).space)


def saltelli(p, n, second=False):
    return sobol.sample(cube(p), n, calc_second_order=second, seed=0)


def crossed(scenarios, policies):
    return np.hstack([scenarios.repeat(len(policies), 0), np.tile(policies, (len(scenarios), 1))])


def nested(outer, n_inner, p):
    return np.hstack([outer.repeat(n_inner, 0), uniform(len(outer) * n_inner, p, seed=1)])


def given(X, Y):
    return analyze(cube(X.shape[1]), X, Y, method="given")


def with_moves(X, n_varied, n_redrawn):
    """Below ``X``, four variants of each of its runs with the largest first input."""
    moves = X[np.argsort(X[:, 0])[-n_varied:]].repeat(4, axis=0)
    redrawn = uniform(*moves.shape, seed=2).argsort(axis=1) < n_redrawn
    return np.vstack([X, np.where(redrawn, uniform(*moves.shape, seed=3), moves)])


SAMPLES = {
    "moves": with_moves(uniform(40, 4), 8, 1),
    "plain": uniform(60, 4),
    "rounded": uniform(60, 4).round(1),
    "saltelli": saltelli(4, 32),
    "repeated": np.tile(uniform(30, 4), (3, 1)),
    "partly repeated": uniform(60, 4)[[*range(60), 3, 3, 9]],
    "nested": nested(uniform(25, 2), 4, 2),
}


@pytest.mark.parametrize("X", SAMPLES.values(), ids=SAMPLES)
def test_any_order_of_rows_gives_the_same_answer(X):
    Y = 2 * X[:, 0] + X[:, 2] + uniform(len(X))
    Y[5] = np.nan
    results = [
        analyze(cube(4), X[rows], Y[rows], method="given", on_failure="drop")
        for rows in (np.arange(len(X)), np.argsort(Y))
    ]
    for key in ("S1", "S1_conf", "ST", "ST_conf"):
        np.testing.assert_array_equal(results[0][key], results[1][key])
    assert results[0].warnings == results[1].warnings


@pytest.mark.parametrize("second", [False, True])
@pytest.mark.parametrize(("p", "digits"), [(2, 17), (3, 17), (4, 17), (6, 3), (12, 2), (140, 3)])
def test_the_variants_of_a_base_point_stay_together(p, digits, second):
    X = saltelli(p, 32, second).round(digits)
    rows, size = mixed(np.arange(len(X))), len(X) // 32
    cluster = structure(X[rows]).cluster[np.argsort(rows)].reshape(32, size)
    assert (cluster[:, : p + 1] == cluster[:, :1]).all()
    assert len(set(cluster[:, 0])) == 32


def test_stacked_blocks_draw_no_false_warning():
    X = saltelli(6, 64).reshape(64, 8, 6)[:, [0, 7, *range(1, 7)]].swapaxes(0, 1).reshape(-1, 6)
    Si = given(X, 3 * X[:, 0] + X[:, 4])
    assert Si.warnings == ()
    np.testing.assert_allclose(Si["ST"][[0, 4]], [0.9, 0.1], atol=0.01)


def test_the_pairs_of_our_own_design_stay_apart():
    X = sample(cube(30), 32, n_subsets=12, seed=0)
    cluster = structure(X).cluster.reshape(32, -1)
    assert all(len(set(pair)) <= 2 for pair in cluster.tolist())
    assert len(set(cluster[:, 0])) == 32


@pytest.mark.parametrize(("n_uncertain", "n_levers"), [(1, 1), (3, 2), (2, 1), (10, 10)])
def test_a_crossing_is_refused_by_name(n_uncertain, n_levers):
    X = crossed(uniform(40, n_uncertain), uniform(25, n_levers))
    for rows in (X, mixed(X), mixed(X)[:900].round(6)):
        with pytest.raises(
            ValueError, match=rf"cross 40 draws of x0.* with 25 draws of x{n_uncertain}"
        ):
            given(rows, 2 * rows[:, 0] + rows[:, n_uncertain])


@pytest.mark.parametrize(("n_outer", "n_inner"), [(1, 2), (2, 12)])
def test_nested_runs_count_by_their_outer_draws(n_outer, n_inner):
    X = mixed(nested(uniform(40, n_outer), 4, n_inner))
    assert (structure(X).kind, structure(X).n_clusters) == ("nested", 40)
    Si = given(X, 2 * X[:, 0] + X[:, -1])
    assert Si.warnings == ()
    np.testing.assert_allclose(Si["ST"][[0, -1]], [0.8, 0.2], atol=0.01)
    few = nested(uniform(6, n_outer), 30, n_inner)
    with pytest.raises(ValueError, match="nested within only 6 draws of x0"):
        given(few, few[:, 0])


@pytest.mark.parametrize(("p", "n_redrawn"), [(21, 6), (50, 1), (300, 1), (300, 86), (300, 297)])
def test_of_uneven_clusters_only_the_runs_that_were_varied_are_fair(p, n_redrawn):
    rows = mixed(np.arange(180))
    X = with_moves(uniform(100, p), 20, n_redrawn)[rows]
    found, space = structure(X), check_problem(cube(p)).space
    runs = given_sample(X[found.order], space, trust_laws=True, cluster=found.cluster_in_order)
    assert sorted(rows[found.order][runs.fair]) == list(range(100))


def test_the_variants_of_unusual_runs_do_not_measure_the_surrogate():
    X = with_moves(uniform(150, 14), 15, 2)
    X[150:, 0] = np.sort(X[:150, 0])[-15:].repeat(4)
    noise = (X[:, 0] >= X[150:, 0].min()) * np.sign(uniform(210) - 0.5)
    # The noise has a variance of 0.1 among fair draws, and of 0.36 among all these runs.
    Si = given(X, 12 * X[:, 1] + noise)
    assert 0.05 < Si.unexplained * Si.variance < 0.2


def test_a_value_that_an_input_often_has_relates_no_runs():
    X = uniform(200, 5)
    X[:60, 0] = 1 / 3
    assert structure(X).n_clusters == 200


def test_repeats_are_averaged_in_any_order():
    X = mixed(uniform(40, 3).repeat(4, axis=0))
    assert "each row 4 times" in " ".join(given(X, X[:, 0] + uniform(160) / 5).warnings)
    with pytest.raises(ValueError, match="repeat only 10 rows"):
        given(np.tile(uniform(10, 3), (5, 1)), uniform(50))


SWEEP = np.where(np.eye(6).repeat(8, axis=0), np.tile(np.linspace(0, 1, 8), 6)[:, None], 0.5)
SMALL_DESIGNS = [
    *[("Morris", morris.sample(cube(p), n, seed=0)) for p, n in ((6, 10), (6, 60), (40, 4))],
    ("Morris", morris.sample(cube(8), 20, num_levels=6, seed=0)),
    *[("Saltelli", saltelli(p, 4, second)) for p in (3, 6, 100) for second in (False, True)],
    ("one-at-a-time", SWEEP),
]


@pytest.mark.parametrize(("name", "X"), SMALL_DESIGNS)
def test_a_design_is_named_with_the_way_to_use_it(name, X):
    for rows in (X, mixed(X)):
        with pytest.raises(ValueError, match=rf"{name}.*initial=\(X, Y\)"):
            given(rows, 3 * rows[:, 0] + rows[:, 1])


@pytest.mark.parametrize(
    "X", [SMALL_DESIGNS[0][1], saltelli(6, 4), SWEEP, crossed(uniform(10, 3), uniform(8, 3))]
)
def test_a_study_does_start_from_such_a_design(X):
    def model(X):
        return 3 * X[:, 0] + X[:, 3]

    study = Study(cube(6), initial=(mixed(X), model(mixed(X))), max_runs=60, seed=0)
    study.run(model)
    np.testing.assert_allclose(study.result()["ST"][[0, 3]], [0.9, 0.1], atol=0.01)


@pytest.mark.parametrize("p", [2, 6, 50])
def test_inputs_that_are_mostly_0_are_independent_runs(p):
    X = np.where(uniform(500, p, seed=1) < 0.7, 0, uniform(500, p))
    assert structure(X).n_clusters == 500
    Si = given(X, 2 * X[:, 0] + X[:, 1])
    np.testing.assert_allclose(Si["ST"][:2], [0.8, 0.2], atol=0.08)


@pytest.mark.parametrize("p", [1, 2, 3, 8, 150])
@pytest.mark.parametrize("n", [25, 400])
def test_values_that_are_shared_by_chance_relate_no_runs(n, p):
    for seed, law in enumerate([stats.bernoulli(0.2), stats.randint(0, 4), stats.randint(0, 40)]):
        X = law.ppf(uniform(n, p, seed=seed))
        found = structure_of(X, check_problem({"dists": [law] * p}).space)
        assert (found.kind, found.n_clusters) == ("plain", n)
    for digits in (1, 2, 3):
        assert structure(uniform(n, p).round(digits)).n_clusters == n


@pytest.mark.parametrize("sizes", [(5, 5, 5), (2,) * 7, (20, 20), (10, 10, 10), (4, 4, 4, 4)])
def test_a_full_grid_of_levels_is_a_sample_of_those_levels(sizes):
    X = np.stack(np.meshgrid(*[np.linspace(0, 1, n) for n in sizes]), -1).reshape(-1, len(sizes))
    assert structure(X).n_clusters == len(X)
