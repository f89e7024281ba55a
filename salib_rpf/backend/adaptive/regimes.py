"""What kind of residual a study faces. That decides how it spends its runs."""

import numpy as np

from ..core.arrays import Floats
from .knowledge import Knowledge

MOSTLY_NOISE = 0.5
FEW_FACTORS = 32  # among so few, moving each is cheaper than any search
_SHARED = 0.7  # of the noise: if unrelated runs with one seed share so much, moves keep theirs
_POOR = 0.1  # a surrogate that leaves more may lack a large factor
_UNFIT = 0.3  # among few factors, one that goes on leaving more is not worth more base runs
_VAST = 8  # open factors for each base run, from which a crowd is to be expected
_CROWD_RATE = 0.4  # if the factors found hold less of the residual, it is the others'
_CROWD_LEVEL = 0.65  # a surrogate that leaves more has yet to find the large factors


def is_crowd(known: Knowledge) -> bool:
    """Whether the residual seems to be that of many small factors, and no misfit of large ones."""
    worst, vast = known.worst, is_vast(known)
    theirs = max(worst.shares.sum(), 1 - worst.rest) < _CROWD_RATE
    theirs &= known.n_open > FEW_FACTORS and not worst.stepped and worst.noise < MOSTLY_NOISE
    return bool(theirs and (vast or worst.level < _CROWD_LEVEL))


def is_vast(known: Knowledge) -> bool:
    """Whether the base runs are too few to tell the larger of the factors not found."""
    return known.n_open > _VAST * known.runs.n_points


def is_few(known: Knowledge) -> bool:
    """Whether each factor can be moved alone. Within a block of dependent ones, none can."""
    return known.space.n_factors <= FEW_FACTORS and not known.split


def has_few_groups(known: Knowledge) -> bool:
    """Whether the factors are few, and have at least twice as many inputs."""
    return is_few(known) and 2 * known.space.n_factors <= known.space.n_columns


def is_unfit(known: Knowledge) -> bool:
    """Whether the factors are few, and moving each is cheaper than fitting it."""
    worst = known.worst
    few = has_few_groups(known) or (is_few(known) and known.stuck)
    return few and worst.level > _UNFIT and worst.noise < MOSTLY_NOISE and not worst.stepped


def n_unmoved(known: Knowledge) -> int:
    """Among few factors, those that have yet to be moved alone while much is unexplained."""
    if known.space.n_factors > FEW_FACTORS or known.worst.level < _POOR:
        return 0
    moved = {each.subsets.alone for each in known.runs.moves}
    return len(set(np.flatnonzero(~known.space.fixed).tolist()) - moved - set(known.found))


def keeps_seed(known: Knowledge) -> bool:
    """Whether one seed has been seen to give two runs much the same noise.

    A yes/no output is left out: most of its runs then equal their start, and teach nothing.
    """
    y = known.worst.y
    return len(np.unique(y[np.isfinite(y)])) > 2 and 0 < _SHARED * known.noise < known.worst.shared


def has_ties(y: Floats, known: Knowledge) -> bool:
    return 2 * len(np.unique(y[known.runs.fair])) < len(known.runs.fair)
