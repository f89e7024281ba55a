import copy
import inspect
import json
import pickle

import numpy as np
import pandas as pd
import pytest
import SALib.util
from SALib import ProblemSpec
from SALib.util import scale_samples
from scipy import stats

from salib_rpf.backend import MAX_INPUTS
from salib_rpf.inputs.problem import check_problem, problem_from_description

NAMED = [
    ("unif", [-2, 5]),
    ("unif", [0, 1]),
    ("logunif", [1e-3, 10]),
    ("triang", [1, 3, 0.25]),
    ("triang", [3, 0.5]),
    ("norm", [5, 2]),
    ("norm", [1, 1]),
    ("truncnorm", [-1, 2, 0.5, 3]),
    ("truncnorm", [40, np.inf, 0, 1]),
    ("lognorm", [0.3, 0.7]),
    ("weibull", [1.5, 2]),
    ("weibull", [0.8, 2, -4]),
]
# SALib 1.5.0 has no Weibull distribution to compare with.
IN_SALIB = NAMED if "weibull" in inspect.getsource(SALib.util) else NAMED[:-2]


class Squared:
    def icdf(self, u):
        return u**2


def problem_of(entries, **more):
    dists, bounds = zip(*entries, strict=True)
    names = [f"v{i}" for i in range(len(dists))]
    return {"names": names, "bounds": list(bounds), "dists": list(dists), **more}


def mixed():
    joint = stats.multivariate_normal([1, -1], [[1, 1.2], [1.2, 4]])
    levels = stats.rv_discrete(values=([1, 2, 7], [0.2, 0.3, 0.5]))
    objects = [joint, stats.gamma(2, scale=3), stats.gamma(a=5, loc=1), levels, joint]
    entries = [*((law, None) for law in objects), *NAMED, (stats.bernoulli(0.3), None)]
    return problem_of(entries, groups=["j", None, None, None, "j"] + [None] * (len(entries) - 5))


def uniforms(columns, rows=200):
    return np.random.default_rng(0).random((rows, columns))


@pytest.mark.filterwarnings("ignore:Two-value format")
@pytest.mark.parametrize("entries", [IN_SALIB, *([entry] * 2 for entry in IN_SALIB)])
def test_named_distributions_agree_with_salib(entries):
    u = uniforms(len(entries))
    ours = check_problem(problem_of([(d.upper(), b) for d, b in entries])).space
    expected = scale_samples(u.copy(), problem_of(entries))
    np.testing.assert_allclose(ours.transform(u, None), expected, rtol=1e-10, atol=1e-12)


def test_objects_give_their_own_quantiles():
    laws = [stats.beta(2, 3, 1, 4), stats.beta(1, b=9), stats.randint(0, 3), Squared()]
    u = uniforms(4)
    X = check_problem({"dists": laws}).space.transform(u.copy(), None)
    expected = [law.ppf(column) for law, column in zip(laws[:3], u.T, strict=False)]
    np.testing.assert_allclose(X.T, [*expected, u[:, 3] ** 2])


def test_a_shared_object_is_called_once_for_all_its_columns():
    calls = []

    class Counted:
        def ppf(self, u):
            calls.append(u.size)
            return u

    space = check_problem({"dists": [Counted()] * 50}).space
    calls.clear()
    space.transform(uniforms(50), None)
    assert calls == [200 * 50]


def test_values_do_not_depend_on_which_rows_and_columns_come_along():
    space = pickle.loads(pickle.dumps(check_problem(mixed()))).space
    u = uniforms(space.n_columns)
    whole = space.transform(u.copy(), None)
    columns = np.random.default_rng(1).permutation(space.n_columns)
    for chosen in (columns, columns[columns > 4], np.array([4, 0]), np.array([2]), columns[:0]):
        part = space.transform(u[7:10, chosen].copy(), chosen)
        np.testing.assert_array_equal(part, whole[7:10, chosen])


def test_a_joint_normal_is_one_dependent_factor():
    space = check_problem(mixed()).space
    X = space.transform(uniforms(space.n_columns, 20_000), None)
    assert np.flatnonzero(space.dependent).tolist() == [0]
    np.testing.assert_allclose(np.cov(X[:, [0, 4]].T), [[1, 1.2], [1.2, 4]], rtol=0.05)


def test_equal_bounds_fix_an_input_exactly():
    entries = [("unif", [0.1, 0.1]), ("logunif", [0.3, 0.3]), ("truncnorm", [2, 2, 0, 1])]
    entries += [(stats.randint(4, 5), None), ("norm", [1, 1]), (stats.bernoulli(1e-3), None)]
    space = check_problem(problem_of(entries)).space
    assert space.fixed.tolist() == [True] * 4 + [False] * 2
    assert (space.transform(uniforms(6), None)[:, :4] == [0.1, 0.3, 2, 4]).all()


def test_groups_keep_their_order_and_vary_if_any_member_does():
    problem = check_problem({"bounds": [[1, 1], [2, 2], [0, 1], [0, 1]], "groups": list("babc")})
    assert problem.factor_names == ("b", "a", "c")
    assert problem.space.factor_of.tolist() == [0, 1, 0, 2]
    assert problem.space.fixed.tolist() == [False, True, False]


def test_containers_do_not_matter_and_are_not_changed():
    plain = {"names": ["a", "b"], "bounds": [[0, 1], [2, 3]]}
    before = copy.deepcopy(plain)
    frame = pd.DataFrame(plain["bounds"], index=[7, 3])
    forms = [
        {"names": ("a", "b"), "bounds": ((0, 1), ("2", "3")), "groups": [], "dists": None},
        {"names": np.array(["a", "b"]), "bounds": np.array(plain["bounds"]), "num_vars": 2},
        {"names": pd.Series(["a", "b"], index=[7, 3]), "bounds": frame, "dists": [" Unif"] * 2},
        ProblemSpec(plain),
    ]
    assert {check_problem(form).fingerprint() for form in forms} == {
        check_problem(plain).fingerprint()
    }
    assert plain == before


@pytest.mark.parametrize(
    ("dist", "bounds", "cause"),
    [
        ("unif", [2, 1], "lower <= upper"),
        ("unif", [0, np.inf], "finite"),
        ("unif", [-1e308, 1e308], "finite"),
        ("unif", [np.nan, 1], "bad bounds"),
        ("unif", [0, 1, 0.5], "bad bounds"),
        ("unif", [0], "bad bounds"),
        ("unif", 3, "list of 1 to 4"),
        ("unif", "01", "list of 1 to 4"),
        ("unif", [0, "x"], "list of 1 to 4"),
        ("unif", [0, 1, 2, 3, 4], "list of 1 to 4"),
        ("logunif", [-1, 1], "0 < lower"),
        ("triang", [0, 10, 5], "share"),
        ("norm", [1, 0], "deviation above 0"),
        ("lognorm", [1000, 50], "natural logarithm"),
        ("truncnorm", [0, 1], "mean, standard deviation"),
        ("weibull", [0, 1], "above 0"),
        ("nrom", [0, 1], "did you mean 'norm'"),
        (None, [0, 1], "not a distribution"),
        (stats.norm, [5, 2], "not frozen"),
        (stats.norm(0, -1), None, "not finite"),
        (stats.norm([0, 1], 1), None, "one number each"),
        (stats.multivariate_normal([0, 0]), None, "2 dimensions"),
    ],
)
def test_refusals_name_the_input(dist, bounds, cause):
    with pytest.raises(ValueError, match=f"input 'v1'.*{cause}"):
        check_problem(problem_of([("unif", [0, 1]), (dist, bounds), ("norm", [0, 1])]))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"names": ["a", "a"]}, "'a': duplicate"),
        ({"names": "ab"}, "must be a list"),
        ({"num_vars": 3}, "3 in 'num_vars'"),
        ({"groups": ["g"]}, "1 in 'groups'"),
        ({"bounds": None}, "no 'bounds'"),
        ({"corr": np.eye(2)}, "independence"),
        ({"Copula": "gumbel"}, "independence"),
        ({"dist": ["norm", "norm"]}, "should be 'dists'"),
        ({"outputs": ["y", "y"]}, "duplicate output"),
    ],
)
def test_faulty_problems_are_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        check_problem({"names": ["a", "b"], "bounds": [[0, 1], [0, 1]], **change})


def test_too_many_inputs_are_refused_before_they_are_read():
    bounds = np.broadcast_to([0.0, 1.0], (MAX_INPUTS + 1, 2))
    with pytest.raises(ValueError, match="limit is 10,000,000"):
        check_problem({"bounds": bounds})


def test_a_description_rebuilds_the_problem():
    problem = check_problem(mixed())
    again = problem_from_description(json.loads(json.dumps(problem.describe(), allow_nan=False)))
    u = uniforms(len(problem.names))
    assert again.fingerprint() == problem.fingerprint()
    assert (again.space.transform(u.copy(), None) == problem.space.transform(u, None)).all()
    with pytest.raises(ValueError, match="custom distribution"):
        problem_from_description(check_problem({"dists": [Squared()]}).describe())


def test_fingerprints_tell_problems_apart_but_not_objects():
    def digest(**entries):
        return check_problem({"bounds": [[0, 1]] * 2, **entries}).fingerprint()

    shared = digest(dists=[stats.norm(0, 2)] * 2)
    assert shared == digest(dists=[stats.norm(scale=2), stats.norm(0.0, 2.0)])
    others = [digest(), digest(names=["a", "b"]), digest(groups=["g", "g"])]
    others += [digest(dists=["norm", "unif"]), digest(dists=[Squared(), "unif"])]
    assert len({shared, digest(bounds=[[0, 1], [0, 2]]), *others}) == 7


def test_a_subset_keeps_names_and_distributions():
    problem = check_problem(mixed())
    part = check_problem(problem.subset([10, 1, 8]))
    assert part.names == ("v10", "v1", "v8")
    assert part.nominal().tolist() == problem.nominal()[[10, 1, 8]].tolist()
    assert part.nominal()[0] == 5
