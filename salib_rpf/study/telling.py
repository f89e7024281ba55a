"""Outputs that come back to a study, matched with its runs and with the outputs that it has."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..backend.core.arrays import Floats, Ints
from ..labelled import Outputs, told_outputs
from .state import State


def read_told(
    state: State,
    Y: Any,
    runs: Any = None,
    *,
    names: Sequence[str] | None = None,
    in_a_batch: bool = False,
    chosen: Sequence[str] | None = None,
) -> tuple[Ints, Outputs]:
    """`told_outputs` for this study. ``names`` stand in for the outputs' while it has none."""

    def inputs_of(some: Ints) -> Floats:
        return np.concatenate([state.rows(some[[i]]) for i in range(len(some))])

    return told_outputs(
        Y,
        runs,
        state.problem,
        state.output_names or names,
        check_runs=state.store.check_runs,
        inputs_of=inputs_of,
        in_a_batch=in_a_batch,
        chosen=chosen,
    )


def note_names(state: State, names: Sequence[str] | None) -> None:
    """Keep the first names that stored outputs came under, by which later ones are matched."""
    if names and state.output_names is None and len(names) == state.store.n_outputs:
        state.note(outputs=list(names))
