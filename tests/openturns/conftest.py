from types import SimpleNamespace

import numpy as np
import pytest

try:
    import openturns as ot
except ImportError:
    collect_ignore_glob = ["test_*.py"]


@pytest.fixture(autouse=True)
def _fresh_openturns():
    ot.RandomGenerator.SetSeed(0)
    yield
    (getattr(ot.ResourceMap, "Reset", None) or ot.ResourceMap.Reload)()  # By version.


@pytest.fixture(scope="session")
def as_function():
    """Turns a function of an array of rows into an OpenTURNS function."""

    def wrap(function, dimension, outputs=1):
        def rows(X):
            return np.reshape(function(np.asarray(X)), (len(X), outputs))

        return ot.PythonFunction(dimension, outputs, func_sample=rows)

    return wrap


@pytest.fixture(scope="session")
def case(as_function):
    """``3 a + 2 b + c + 3 b c`` among 120 uniform inputs on (-1, 1), with its exact indices."""
    p = 120
    active = a, b, c = np.random.default_rng(0).choice(p, 3, replace=False).tolist()

    def evaluate(X):
        return 3 * X[:, a] + 2 * X[:, b] + X[:, c] + 3 * X[:, b] * X[:, c]

    names = [f"in{i}" for i in range(p)]
    distribution = ot.JointDistribution([ot.Uniform(-1.0, 1.0)] * p)
    distribution.setDescription(names)
    S1, ST = np.zeros((2, p))
    S1[active], ST[active] = np.array([[9, 4, 1], [9, 7, 4]]) / 17
    return SimpleNamespace(
        p=p,
        active=active,
        names=names,
        distribution=distribution,
        problem={"num_vars": p, "names": names, "bounds": [[-1.0, 1.0]] * p},
        evaluate=evaluate,
        model=as_function(evaluate, p),
        S1=S1,
        ST=ST,
        S2=3 / 17,
    )


@pytest.fixture(scope="session")
def walk():
    """Calls each public method of a real object and of ours, and compares what they return.

    A method that needs arguments takes them from ``arguments``, or else, if it is a setter, from
    its getter. Returns the methods that ours says cannot apply.
    """

    def compare(real, ours, arguments):
        refused = set()
        for name in dir(real):
            if name.startswith("_") or name in ("this", "thisown"):
                continue
            if name in arguments:
                args = arguments[name]
            else:
                args = (getattr(ours, f"get{name[3:]}")(),) if name.startswith("set") else ()
            try:
                answer = getattr(ours, name)(*args)
            except NotImplementedError as error:
                answer = str(error)
                refused.add(name)
            if name in refused:
                assert len(answer.split()) > 5, f"{name} does not say why"
            elif name.startswith("set") or name == "run":
                assert answer is None, name
            elif name != "getResult":
                assert type(answer) is type(getattr(real, name)(*args)), name
        return refused

    return compare
