"""The models behind the files that release 9d709b5 stored, and what is read from a result."""

import numpy as np

P = 16
ACTIVE = A, B, C = [11, 2, 7]
NAMES = [f"x{i}" for i in range(P)]
PROBLEM = {"names": NAMES, "bounds": [[-1, 1]] * P}
GROUPED = PROBLEM | {"groups": ["first pair"] * 2 + NAMES[2:], "outputs": ["lift", "drag"]}
TIMES = np.linspace(0.5, 2, 12)
FORMULAS = [f"3*x{A} + 2*x{B} + x{C} + 3*x{B}*x{C}", f"x{A} + 2*x{C}"]
ST = np.zeros((2, P))
ST[:, ACTIVE] = np.array([9, 7, 4]) / 17, np.array([1, 0, 4]) / 5


def smooth(X):
    return 3 * X[:, A] + 2 * X[:, B] + X[:, C] + 3 * X[:, B] * X[:, C]


def rough(X):
    return 2 * np.abs(X[:, A] - 0.2) + (X[:, B] + X[:, C] > 0.3)


def several(X):
    return np.column_stack([smooth(X), X[:, A] + 2 * X[:, C]])


def curve(X):
    return X[:, [A]] * TIMES + X[:, [B]] / TIMES + X[:, [C]] ** 2


def fragile(X):
    if (X[:, 0] > 0.9).any():
        raise ArithmeticError("no convergence")
    return np.where(X[:, 0] < -0.9, np.nan, smooth(X))


# By checkpoint: the problem, the model and the options of `run`.
STUDIES = {
    "rough": (PROBLEM, rough, {"max_runs": 300, "tolerance": 0, "conf_level": 0.9}),
    "several": (GROUPED, several, {"max_runs": 120, "tolerance": 0, "aim": "aggregate"}),
    "curve": (PROBLEM, curve, {"max_runs": 100, "tolerance": 0, "coordinate": {"time": TIMES}}),
    "fragile": (PROBLEM, fragile, {"max_runs": 100, "tolerance": 0, "on_failure": "drop"}),
    "converged": (PROBLEM, smooth, {"max_runs": 5000, "tolerance": 0.02, "round_size": 80}),
}


def listed(values):
    return np.asarray(values).tolist()


def figures(result):
    """What a user can read from a `Result`, in JSON's types."""
    keys = "rest rest_interval missed interaction variance n_failed surrogate unexplained"
    keys += " shapley shapley_conf outputs n_runs method status conf_level warnings"
    along = result.coordinate
    return {
        **{key: listed(result[key]) for key in ("S1", "S1_conf", "ST", "ST_conf", "names")},
        **{key: listed(getattr(result, key)) for key in keys.split()},
        "active": [listed(estimate.active) for estimate in result.estimates],
        "pairs": listed(result.pairs[["first", "second", "S2", "S2_conf"]]),
        "settings": result.settings,
        "failures": [list(item) for item in result.failures.items()],
        "coordinate": None if along is None else [along.name, listed(along)],
        "history": [[step.n_runs, listed(step.total)] for step in result.history],
        "rest_limits": [listed(estimate.rest_limits) for estimate in result.estimates],
        "effects": [listed(mean[::8]) for mean in result.estimates[0].effects.means],
    }
