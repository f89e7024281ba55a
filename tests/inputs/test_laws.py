"""The laws that a problem can name beyond SALib's."""

import json
import pickle

import numpy as np
import pytest
from scipy import stats

from salib_rpf.inputs.problem import check_problem, problem_from_description

U = np.concatenate([[1e-12], np.linspace(0.0013, 0.9987, 200), [1 - 1e-12]])
LAWS = [
    ("integer", [-2, 4], stats.randint(-2, 5).ppf),
    ("bernoulli", [0.1], stats.bernoulli(0.1).ppf),
    ("yes/no", None, stats.bernoulli(0.5).ppf),
    ("beta", [2, 5], stats.beta(2, 5).ppf),
    ("beta", [0.5, 3, 10, 14], stats.beta(0.5, 3, 10, 4).ppf),
    ("PERT", [1, 2, 5], stats.beta(2, 4, 1, 4).ppf),
    ("gamma", [2, 3], stats.gamma(2, 0, 3).ppf),
    ("gamma", [2, 3, -1], stats.gamma(2, -1, 3).ppf),
    ("gumbel", [1013, 558], stats.gumbel_r(1013, 558).ppf),
    ("exponential", 4, stats.expon(0, 4).ppf),
    ("expon", [4, 1], stats.expon(1, 4).ppf),
    ("clipnorm", [0, 3, 1, 2], lambda u: stats.norm(1, 2).ppf(u).clip(0, 3)),
    ("levels", ["sand", "clay", "loam"], stats.randint(0, 3).ppf),
    ("categorical", {"b": 1, "a": 3}, stats.bernoulli(0.75).ppf),
    ("levels", [50, 2.5, 10], stats.rv_discrete(values=([2.5, 10, 50], [1 / 3] * 3)).ppf),
]
PROBLEM = {"dists": [law[0] for law in LAWS], "bounds": [law[1] for law in LAWS]}


def one(dist, bounds):
    return check_problem({"names": ["k"], "dists": [dist], "bounds": [bounds]})


def values(problem):
    return problem.space.transform(np.tile(U[:, None], len(problem.names)), None)


def test_quantiles_are_scipys():
    expected = np.column_stack([law[2](U) for law in LAWS])
    np.testing.assert_allclose(values(check_problem(PROBLEM)), expected, rtol=1e-9)


@pytest.mark.parametrize(
    "copy",
    [
        lambda p: problem_from_description(json.loads(json.dumps(p.describe(), sort_keys=True))),
        lambda p: check_problem(p.subset(range(len(p.names)))),
        lambda p: pickle.loads(pickle.dumps(p)),
    ],
    ids=["description", "subset", "pickle"],
)
def test_a_copy_has_the_same_laws(copy):
    problem = check_problem(PROBLEM)
    again = copy(problem)
    assert (again.fingerprint(), again.levels) == (problem.fingerprint(), problem.levels)
    np.testing.assert_array_equal(values(again), values(problem))


def test_the_fingerprint_tells_levels_apart():
    lists = [["a", "b"], ["b", "a"], ["a", "c"], {"a": 1, "b": 2}]
    assert len({one("levels", given).fingerprint() for given in lists}) == len(lists)


@pytest.mark.parametrize(
    ("dist", "bounds", "value"),
    [
        ("integer", [3, 3], 3),
        ("bernoulli", [0], 0),
        ("bernoulli", [1], 1),
        ("pert", [2, 2, 2], 2),
        ("beta", [2, 5, 7, 7], 7),
        ("levels", ["only"], 0),
        ("levels", [12], 12),
    ],
)
def test_a_law_of_one_value_is_fixed(dist, bounds, value):
    problem = one(dist, bounds)
    assert problem.space.fixed.all()
    assert (values(problem) == value).all()


@pytest.mark.parametrize(
    ("dist", "bounds", "cause"),
    [
        ("integer", [0.5, 3], "whole numbers"),
        ("bernoulli", [0, 1], "probability of 1"),
        ("bernoulli", [30], "probability of 1"),
        ("beta", [0, 1], "above 0"),
        ("beta", [2, 5, 1], "alpha, beta, lower, upper"),
        ("pert", [1, 5, 2], "lower, mode, upper"),
        ("gamma", [2, -1], "above 0"),
        ("gumbel", [2, 0], "above 0"),
        ("exponential", [0], "1 / rate"),
        ("levels", "clay, sand", "a list of names"),
        ("levels", {"clay", "sand"}, "a list of names"),
        ("levels", None, "a list of names"),
        ("levels", ["a", "b", " a"], "twice"),
        ("levels", [1, 1.0], "twice"),
        ("levels", ["a", ""], "neither"),
        ("levels", ["a", np.nan], "neither"),
        ("levels", ["a", "b\nc"], "one line"),
        ("levels", [["a", "b"], [1, 2]], "neither"),
        ("levels", {"a": 1, "b": 0}, "above 0"),
        ("levels", {"a": "x", "b": "y"}, "above 0"),
    ],
)
def test_refusals_name_the_input_and_the_cause(dist, bounds, cause):
    with pytest.raises(ValueError, match=f"input 'k'.*{cause}"):
        one(dist, bounds)


def test_levels_between_names_and_numbers():
    problem = one("levels", ["Sand", "clay", "1"])
    assert [problem.number_of(0, cell) for cell in (" SAND", "clay", "1", "0.0")] == [0, 1, 2, 0]
    assert problem.levels[0].name_of(1.0) == "clay"
    with pytest.raises(ValueError, match=r"'k': 'silt' is none of the levels 'Sand', 'clay'"):
        problem.number_of(0, "silt")
    with pytest.raises(ValueError, match=r"0\.5 stands for none"):
        problem.levels[0].name_of(0.5)
    assert [one("levels", ["mW", "MW"]).number_of(0, name) for name in ("mW", "MW")] == [0, 1]
    assert [one("bernoulli", [0.2]).number_of(0, cell) for cell in ("No", True)] == [0, 1]
