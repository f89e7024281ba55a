"""Which of some runs are fair draws of a problem, where only the runs themselves can show it.

A run that is wrongly taken for fair biases the indices, and one that is wrongly doubted still
trains the surrogate. So every doubt goes against all the runs.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ..backend import InputSpace, Stream
from ..backend.core.arrays import Bools, Floats, Ints
from ..backend.core.caveats import other_laws
from ..backend.core.outputs import standardize
from ..backend.designs.structure import Structure, structure_of, uneven
from ..backend.sample.lineage import kinship_of
from ..backend.screening.conformity import faults_of, pair_names
from ..inputs.problem import Problem
from .initial import Standing, Use
from .laws import Columns, in_chunks, lone_columns, outside_ranges

_LEAST_TESTED = 20  # independent runs; fewer would pass any test
_FALSE_ALARM = 5e-4  # the chance that a sound sample fails each of the two tests of spans
_GRID_LEVELS = 16  # A continuous input with no more distinct values lies on a grid.
_IDLE = 0.02  # of an output's deviation: a step's change that counts as none
_NAMES_SHOWN = 5


def some(names: Sequence[str], at: Ints) -> str:
    more = f" and {len(at) - _NAMES_SHOWN:,} more" if len(at) > _NAMES_SHOWN else ""
    return ", ".join(names[k] for k in at[:_NAMES_SHOWN]) + more


def outside_of(problem: Problem, columns: Ints) -> str:
    return f"Those outside the range of {some(problem.names, columns)} are unused."


def tested(problem: Problem, X: Floats, Y: Floats) -> Standing:
    """One run of each cluster can be fair: its relatives may have been chosen by its output."""
    structure = structure_of(X, problem.space, Y)
    out, cluster = outside_ranges(problem.space, X), structure.cluster
    use = np.where(out.any(axis=1), Use.NONE, Use.TRAINING)
    doubts = [outside_of(problem, np.flatnonzero(out.any(axis=0)))] if out.any() else []
    heads, reasons = _heads(structure, Y), []
    heads = heads[use[heads] != Use.NONE]
    if not use.any():
        return Standing(use, cluster, tuple(doubts), tuple(doubts))
    gridded, mostly = _on_a_grid(problem.space, X, int(cluster.max()) + 1)
    if len(gridded):
        grid = f"The values of {some(problem.names, gridded)} lie on a few levels"
        if mostly and (idle := _idle_steps(problem.space, X, Y, cluster)).any():
            use[idle] = Use.NONE
            reasons.append(f"{grid}, as in Morris' design. Steps that change no output are unused.")
        else:
            doubts.append(f"{grid}, as in a Morris or factorial design.")
    elif len(heads) < _LEAST_TESTED:
        reasons.append(f"Fewer than {_LEAST_TESTED} are independent, which is too few to test.")
    elif faults := _faults(problem, X if len(heads) == len(X) else X[heads]):
        doubts += faults
    else:
        use[heads] = Use.FAIR
        if (use == Use.TRAINING).any():
            reasons.append("Of runs that share values, only one counts as a fair draw.")
    return Standing(use, cluster, (*doubts, *reasons), tuple(doubts))


def _on_a_grid(space: InputSpace, X: Floats, n_clusters: int) -> tuple[Ints, bool]:
    """The columns of continuous laws that take few values, and whether most of those laws do.

    A short design of Saltelli's also has few, but two new ones in each cluster.
    """
    most = min(_GRID_LEVELS, len(X) // 2, 2 * n_clusters - 1)
    continuous, few = np.zeros((2, space.n_columns), dtype=bool)
    for at in in_chunks(np.flatnonzero(lone_columns(space)), len(X)):
        continuous[at] = ~Columns(space, at).has_atoms()
        few[at] = np.count_nonzero(np.diff(np.sort(X[:, at], axis=0), axis=0), axis=0) < most
    gridded = np.flatnonzero(few & continuous)
    return gridded, bool(2 * len(gridded) > continuous.sum())


def _idle_steps(space: InputSpace, X: Floats, Y: Floats, cluster: Ints) -> Bools:
    """Runs that all but repeat the outputs of the run that they vary.

    On a grid, many functions agree with the model. These runs would outweigh the few that tell
    them apart.
    """
    parent = kinship_of(X, cluster, space.factor_of).parent
    deviations = np.array([standardize(y)[1] for y in Y.T])
    return np.asarray((parent >= 0) & (np.abs(Y - Y[parent]) <= _IDLE * deviations).all(axis=1))


def _heads(structure: Structure, Y: Floats) -> Ints:
    """The run of each cluster that the others vary.

    Among clusters of one size that is the first; or any, where the runs are sorted by an output.
    """
    if uneven(cluster := structure.cluster):
        return np.sort(structure.independent_rows)
    steps = np.diff(Y, axis=0)
    order = np.arange(len(Y))
    if ((steps > 0).any(axis=0) != (steps < 0).any(axis=0)).any():
        order = np.argsort(Stream(0).words(order))
    return np.sort(order[np.unique(cluster[order], return_index=True)[1]])


def _faults(problem: Problem, X: Floats) -> list[str]:
    space, lone = problem.space, np.flatnonzero(lone_columns(problem.space))
    spans = np.ones(space.n_columns)
    for at in in_chunks(lone, len(X)):
        laws, (low, high) = (
            Columns(space, at),
            (f(X[:, at], axis=0)[None] for f in (np.min, np.max)),
        )
        spans[at] = laws.mass(low - laws.slack(low), high + laws.slack(high))[0]
    faults, found = faults_of(X, space), []
    if named := pair_names(faults.pairs, problem.names):
        found.append(f"{_dependence(named)}.")
    strays = np.union1d(faults.strays, faults.miscoupled)
    found += [doubt.message for doubt in other_laws([problem.names[k] for k in strays])]
    if not found and len(short := np.flatnonzero(_too_short(spans, len(X)))):
        found.append(f"The values of {some(problem.names, short)} do not fill their ranges.")
    return found


def _dependence(pairs: Sequence[str]) -> str:
    more = f" and {len(pairs) - _NAMES_SHOWN:,} more" if len(pairs) > _NAMES_SHOWN else ""
    return f"These columns of X depend on each other: {'; '.join(pairs[:_NAMES_SHOWN])}{more}"


def unstated_dependence(problem: Problem, X: Floats) -> str | None:
    """Why to refuse runs whose dependence a study would drop, if they have one.

    A net's is not meant. Runs of other marginals are plainly those of another problem, and are not
    refused either, unless a group's inputs were to keep their dependence.
    """
    space = problem.space
    faults = faults_of(X, space)
    grouped = (np.diff(space.factor_of[faults.pairs]) == 0).any()
    meant = len(faults.pairs) and not faults.net and (grouped or not len(faults.strays))
    if not meant or len(faults.rows) < _LEAST_TESTED:
        return None
    return (
        f"{_dependence(pair_names(faults.pairs, problem.names))}, and new runs would draw them "
        "independently. State that in the problem, by 'rank_correlation' or 'ensemble'; or analyse "
        "these runs alone, with method='given'."
    )


def _too_short(spans: Floats, n_runs: int) -> Bools:
    """The span of n fair draws, as a probability, has the law Beta(n - 1, 2).

    Each column is tested, and then all together by Fisher's method. This sees a widened range far
    sooner than counts below quantiles do.
    """
    chances = np.maximum(special.betainc(n_runs - 1, 2, np.clip(spans, 0, 1)), 1e-300)
    short: Bools = chances < _FALSE_ALARM / len(spans)
    if not short.any() and special.gammaincc(len(spans), -np.log(chances).sum()) < _FALSE_ALARM:
        short = chances <= np.median(chances[chances < 1])
    return short
