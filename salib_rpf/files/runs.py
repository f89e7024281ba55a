"""Tell inputs, outputs and run numbers apart in the files of runs that a user brings."""

from collections.abc import Sequence

import numpy as np

from ..backend.core.arrays import Floats
from .echo import repeats_inputs
from .tables import Table


def in_problem_order(inputs: Table, names: Sequence[str]) -> Floats:
    """A header that names every input decides which column is which."""
    position = {name: i for i, name in enumerate(inputs.header or ())}
    if inputs.header == tuple(names) or not all(name in position for name in names):
        return inputs.values
    return inputs.values.take([position[name] for name in names], axis=1)


def why_no_output(values: Floats, column: int, X: Floats) -> str | None:
    """Why a column of a file of outputs is none, if it is not.

    Many programs print the inputs beside the outputs, and an input would rank itself first.
    """
    n_inputs, n_columns = X.shape[1], values.shape[1]
    y = values[:, column]
    if n_columns > 1 and np.array_equal(np.sort(y), y.min() + np.arange(len(y))):
        return f"column {column} numbers the runs"
    if len(values) != len(X) or n_columns < max(n_inputs, 2):
        return None
    column %= n_columns
    for start in {0, 1, n_columns - n_inputs}:
        block, k = values[:, start : start + n_inputs], column - start
        inside = 0 <= k < n_inputs == block.shape[1]
        # The column is also asked alone, since a block may pass on the strength of the others.
        if (
            inside
            and repeats_inputs(block, lambda rows: X[rows])
            and repeats_inputs(block[:, k], X[:, k].take)
        ):
            return (
                f"columns {start} to {start + n_inputs - 1} repeat the inputs, so column "
                f"{column} is no output"
            )
    return None
