"""The model behind the stored files: ``3 a + 2 b + c + 3 b c`` among 60 inputs."""

import numpy as np
from scipy import stats

P = 60
ACTIVE = A, B, C = [41, 17, 29]
NAMES = [f"x{i}" for i in range(P)]
FORMULA = f"3*x{A} + 2*x{B} + x{C} + 3*x{B}*x{C}"
S1, ST = np.zeros((2, P))
S1[ACTIVE], ST[ACTIVE] = np.array([[9, 4, 1], [9, 7, 4]]) / 17

# The inert inputs have a law of every kind, since a pickle names each law's quantile function.
_LAWS = [
    ("norm", [1, 2]),
    ("lognorm", [0, 0.5]),
    ("logunif", [1, 10]),
    ("triang", [0, 2, 0.25]),
    ("truncnorm", [-1, 1, 0, 1]),
    ("weibull", [2, 1, 0]),
    (stats.beta(2, 3), None),
    (stats.rv_discrete(values=([0, 1, 5], [0.2, 0.3, 0.5])), None),
]
_LAWS += [("unif", [-1, 1])] * (P - len(_LAWS))
PROBLEM = {"names": NAMES, "dists": [d for d, _ in _LAWS], "bounds": [b for _, b in _LAWS]}


def model(X):
    return 3 * X[:, A] + 2 * X[:, B] + X[:, C] + 3 * X[:, B] * X[:, C]


def figures(result):
    """What a user can read from a `Result`, in JSON's types."""
    path = result.path
    return {
        **{key: np.asarray(value).tolist() for key, value in result.items()},
        "scalars": [result.rest, *result.rest_interval, result.missed, result.interaction],
        "about": [result.method, result.status, result.n_runs, result.n_failed, result.variance],
        "active": result.active.tolist(),
        "pairs": result.pairs[["first", "second", "S2", "S2_conf"]].to_numpy().tolist(),
        "warnings": list(result.warnings),
        "settings": result.settings,
        "history": [[step.n_runs, step.total.tolist()] for step in result.history],
        "path": path and [path.penalty, path.threshold, path.coefficients.tolist()],
    }
