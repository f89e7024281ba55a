"""Fixed, faulty, grouped, dependent and discrete inputs."""

import numpy as np
import pytest
from SALib.analyze.rpf import analyze
from SALib.sample.rpf import sample
from scipy import stats

from tests.adapter.ways import ACTIVE, INERT, MODEL, NAMES, PROBLEM, changed, listed


def test_a_fixed_input_is_passed_through(way):
    problem = changed("bounds", (2.5, 2.5))
    X = way.sample(problem, 32, seed=0)
    assert (X[:, INERT] == 2.5).all()
    assert listed(way.analyze(problem, X, MODEL.evaluate(X) * X[:, INERT])[0]) == NAMES


@pytest.mark.parametrize(
    ("bounds", "dist"), [((1, 0), "unif"), ((-1, 1), "logunif"), ((0, 1), "nrom")]
)
def test_a_faulty_input_is_named(way, bounds, dist):
    problem = {**changed("dists", dist, "unif"), "bounds": changed("bounds", bounds)["bounds"]}
    with pytest.raises(ValueError, match=f"'x{INERT}'"):
        way.sample(problem, 8)


@pytest.mark.filterwarnings("ignore:With 3 inputs")
def test_groups_keep_their_names(way):
    problem = {"names": list("wxyz"), "bounds": [(0, 1)] * 4, "groups": list("babc")}
    X = way.sample(problem, 64, seed=0)
    Y = X @ [1, 3, 1, 2]
    assert listed(way.analyze(problem, X, Y)[0], "[abc]") == ["a", "c", "b"]
    table = analyze(problem, X, Y).to_df()
    assert list(table.index) == ["b", "a", "c"]
    np.testing.assert_allclose(table["S1"], np.array([2, 9, 4]) / 15, atol=0.05)


def test_a_dependent_block_is_ranked_whole_and_other_dependence_refused():
    block = stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]])
    dists, groups = [stats.norm()] * 100, list(PROBLEM["names"])
    for i in ACTIVE[:2]:
        dists[i], groups[i] = block, "block"
    problem = {**PROBLEM, "dists": dists, "groups": groups}
    X = sample(problem, 256, n_subsets=20, seed=0)
    total = analyze(problem, X, X[:, ACTIVE].sum(axis=1)).to_df()["ST"]
    assert dict(total[total > 0]) == pytest.approx({"block": 0.75, NAMES[2]: 0.25}, abs=0.05)
    with pytest.raises(ValueError, match="independence"):
        sample({**PROBLEM, "corr": np.eye(100)}, 8)


def test_boolean_and_three_level_inputs():
    problem = {"dists": [stats.bernoulli(0.5), stats.randint(0, 3)] * 50}
    X = sample(problem, 128, n_subsets=20, seed=0)
    result = analyze(problem, X, X[:, ACTIVE].sum(axis=1))
    variances = np.where(ACTIVE % 2, 2 / 3, 1 / 4)
    assert set(result.active) == set(ACTIVE)
    np.testing.assert_allclose(result["ST"][ACTIVE], variances / variances.sum(), atol=0.03)
