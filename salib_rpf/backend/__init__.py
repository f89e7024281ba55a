"""Randomized pick-freeze on arrays: designs, solvers and adaptive studies.

Nothing here imports SALib or OpenTURNS, or reads a user's file.
"""

from .adaptive.planner import Planner, minimum_runs
from .adaptive.rounds import Round, round_from_dict
from .adaptive.rows import RowMaker
from .adaptive.summary import Snapshot
from .aggregation import aggregate
from .analysis import analyze
from .design import Design, block_rows, design_rows, make_design, pair_rows
from .draws import Stream, resolve_seed
from .estimate import Caveat, Estimate, LassoPath, PairIndices, RPFWarning, issue_warnings
from .hooks import DesignKind, Solver, hookimpl
from .intervals import standard_errors
from .limits import MAX_INPUTS, require_memory
from .outputs import as_outputs, refuse_failures
from .readback import read_groups
from .runs import Layout, Options, Runs
from .space import InputSpace

__all__ = [
    "MAX_INPUTS",
    "Caveat",
    "Design",
    "DesignKind",
    "Estimate",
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
    "aggregate",
    "analyze",
    "as_outputs",
    "block_rows",
    "design_rows",
    "hookimpl",
    "issue_warnings",
    "make_design",
    "minimum_runs",
    "pair_rows",
    "read_groups",
    "refuse_failures",
    "require_memory",
    "resolve_seed",
    "round_from_dict",
    "standard_errors",
]
