"""Randomized pick-freeze on arrays: designs, solvers and adaptive studies.

Nothing here imports SALib or OpenTURNS, or reads a user's file.
"""

from .adaptive.events import EventPlanner
from .adaptive.planner import AIMS, MINIMUM_RUNS, Planner
from .core.aggregation import aggregate
from .core.estimate import (
    Caveat,
    Estimate,
    LassoPath,
    PairIndices,
    RPFWarning,
    Snapshot,
)
from .core.limits import MAX_INPUTS, require_memory
from .core.messages import issue_warnings
from .core.outputs import as_outputs, refuse_failures
from .core.space import InputSpace
from .designs.design import Design, DesignKind, block_rows, design_rows, pair_rows
from .designs.draws import Stream, resolve_seed
from .designs.readback import read_groups
from .designs.rounds import Round, round_from_dict
from .designs.rows import RowMaker
from .designs.runs import Layout, Options, Runs
from .hooks import Solver, hookimpl
from .plugins import make_design
from .sample.errors import standard_errors
from .sample.study import InitialSample
from .solving import analyze
from .surrogates.protocol import Surrogate, SurrogateKind, Training

__all__ = [
    "AIMS",
    "MAX_INPUTS",
    "MINIMUM_RUNS",
    "Caveat",
    "Design",
    "DesignKind",
    "Estimate",
    "EventPlanner",
    "InitialSample",
    "InputSpace",
    "LassoPath",
    "Layout",
    "Options",
    "PairIndices",
    "Planner",
    "RPFWarning",
    "Round",
    "RowMaker",
    "Runs",
    "Snapshot",
    "Solver",
    "Stream",
    "Surrogate",
    "SurrogateKind",
    "Training",
    "aggregate",
    "analyze",
    "as_outputs",
    "block_rows",
    "design_rows",
    "hookimpl",
    "issue_warnings",
    "make_design",
    "pair_rows",
    "read_groups",
    "refuse_failures",
    "require_memory",
    "resolve_seed",
    "round_from_dict",
    "standard_errors",
]
