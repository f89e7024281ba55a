"""A result in the shapes that SALib's ``sobol.analyze`` returns."""

from typing import Any

import numpy as np
from SALib.util.results import ResultDict

from ..backend.core.arrays import Floats
from ..backend.core.estimate import Estimate
from ..backend.core.limits import MAX_MATRIX_INPUTS, require_memory
from .records import INDEX_FIELDS
from .view import ResultView

MATRIX_KEYS = ("S2", "S2_conf")
_REMEDY = "Si.pairs lists the pairs that interact, with their second-order indices."


class SobolResult(ResultDict):  # type: ignore[misc]
    """SALib binds ``to_df`` to each result; as a method, it survives pickling."""

    problem: dict[str, Any]

    def to_df(self) -> Any:
        """The total, the first-order and any second-order indices, as a list of data frames."""
        from SALib.analyze.sobol import to_df

        return to_df(self)


def as_sobol(result: ResultView, *, second_order: bool) -> SobolResult:
    if len(result.outputs) > 1:
        raise ValueError("sobol's result holds one output. Choose it: Si.output(name).as_sobol().")
    _require_total(result)
    names, problem = result["names"], result.problem
    keys = [*INDEX_FIELDS, *(MATRIX_KEYS if second_order and len(names) > 1 else ())]
    sobol = SobolResult({key: result[key] for key in keys})
    if problem is None:
        sobol.problem = {"num_vars": len(names), "names": list(names)}
    else:
        sobol.problem = problem.subset(np.arange(len(problem.names)))
    return sobol


def pair_matrix(result: ResultView, key: str) -> Floats:
    """``S2`` or ``S2_conf``: each pair stands above the diagonal, and the rest is NaN."""
    _require_total(result)
    size, count = len(result["names"]), len(result.estimates)
    what = f"{key} as a matrix of {size:,} by {size:,}"
    if size > MAX_MATRIX_INPUTS:
        raise ValueError(f"{what} is over the limit of {MAX_MATRIX_INPUTS:,} inputs. {_REMEDY}")
    require_memory(8 * count * size**2, what, _REMEDY)
    matrices = np.full((count, size, size), np.nan)
    for matrix, estimate in zip(matrices, result.estimates, strict=True):
        limit = np.zeros(size) if key == "S2" else _largest_interaction(estimate)
        for i in range(size):
            matrix[i, i + 1 :] = np.minimum(limit[i], limit[i + 1 :])
        pairs = estimate.pairs
        matrix[tuple(pairs.factors.T)] = pairs.index if key == "S2" else pairs.conf
    return matrices if count > 1 else matrices[0]


def _largest_interaction(estimate: Estimate) -> Floats:
    """The upper limit of ``ST - S1``, which no pair of that factor can exceed."""
    return np.clip(estimate.range("total").high - estimate.range("first").low, 0, 1)


def _require_total(result: ResultView) -> None:
    if "ST" not in result:
        raise ValueError(
            f"The method {result.method!r} gives neither total nor second-order indices. Use "
            "design='rademacher' with method='joint', or salib_rpf.run."
        )
