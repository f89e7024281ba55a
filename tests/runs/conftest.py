from types import SimpleNamespace

import numpy as np
import pytest

import salib_rpf


@pytest.fixture(scope="session")
def old(tmp_path_factory):
    """A finished study of ``2 a + b²`` among eight inputs, with the rows that its model got."""
    names, calls = list("abcdefgh"), []
    problem = {"num_vars": 8, "names": names, "bounds": [[0.0, 1.0]] * 8}

    def model(X):
        return 2 * X[:, 0] + X[:, 1] ** 2

    def recording(X):
        calls.append(X.copy())
        return model(X)

    def but(**laws):
        """The problem with other bounds, or another law and its bounds, for some inputs."""
        given = [laws.get(name, [0.0, 1.0]) for name in names]
        pairs = [law if isinstance(law, tuple) else ("unif", law) for law in given]
        return {**problem, "dists": [d for d, _ in pairs], "bounds": [b for _, b in pairs]}

    path = tmp_path_factory.mktemp("old") / "old.rpf"
    result = salib_rpf.run(problem, recording, max_runs=200, tolerance=0, seed=1, checkpoint=path)
    X = np.vstack(calls)
    return SimpleNamespace(
        problem=problem, model=model, but=but, path=path, result=result, X=X, Y=model(X)
    )


@pytest.fixture(scope="session")
def counts():
    """The initial runs that are fair, that only train, and that are unused."""
    uses = ("fair", "training", "unused")
    return lambda result: tuple(result.settings[f"n_initial_{use}"] for use in uses)
