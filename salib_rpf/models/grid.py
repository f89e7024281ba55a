"""DC power flow on a grid of 2,869 buses, whose 1,311 loads each vary by up to 20%.

The data derive from ``case2869pegase`` by C. Josz, S. Fliscounakis, J. Maeght and P. Panciatici
(arXiv:1603.01533, CC BY 4.0). ``data/NOTICE`` says how, and where the reference indices come from.
"""

from functools import cache, partial
from importlib.resources import files

import numpy as np

from ..backend.core.arrays import Floats
from .reference import ReferenceModel, uniform_problem

OUTPUTS = ("line_flow", "max_loading", "overload")


def grid(output: str = "max_loading") -> ReferenceModel:
    """The grid with one of its outputs; input ``i`` multiplies load ``i``.

    ``line_flow`` is one line's loading (flow over rating), and is linear. ``max_loading`` is the
    largest loading of any line. ``overload`` is the power above the lines' ratings, in MW.
    """
    if output not in OUTPUTS:
        raise ValueError(f"unknown output {output!r}; choose from {', '.join(OUTPUTS)}")
    S1, ST = (_data("grid_indices")[f"{output}_{key}"].copy() for key in ("S1", "ST"))
    problem = uniform_problem([f"load{i}" for i in range(len(S1))], 0.8, 1.2)
    return ReferenceModel(f"grid {output}", problem, partial(_evaluate, output), S1, ST)


@cache
def _data(name: str) -> dict[str, Floats]:
    with (files(__package__) / "data" / f"{name}.npz").open("rb") as stream, np.load(stream) as npz:
        return {key: npz[key].astype(np.float64) for key in npz}


def _evaluate(output: str, X: Floats) -> Floats:
    lines = _data("grid")
    chosen = 0 if output == "line_flow" else slice(None)
    loading: Floats = (np.asarray(X) - 1) @ lines["slope"][:, chosen] + lines["base"][chosen]
    if output == "line_flow":
        return loading
    if output == "max_loading":
        return np.asarray(abs(loading).max(axis=1))
    return np.maximum(abs(loading) - 1, 0) @ lines["rating_mw"]
