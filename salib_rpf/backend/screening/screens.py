"""Find factors in a study's screening runs."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..designs.rounds import Screen
from ..designs.stars import StudyPoints
from .evidence import Stack
from .selection import select

ScreenRuns = tuple[Screen, Floats]  # a round, and one output's standardised values

_TANGLED = 0.25  # of the even part to the odd: 0 if additive, 1/2 for pure pairs, 1 for noise


def _parts(screen: Screen, y: Floats) -> tuple[Floats, Floats]:
    """The odd and the even part, each of shape ``(blocks, subsets, pairs)``."""
    runs = y.reshape(screen.n_blocks, screen.block_size, screen.n_subsets, 2).transpose(3, 0, 2, 1)
    return (runs[0] - runs[1]) / 2, (runs[0] + runs[1]) / 2


def _stack(points: StudyPoints, screen: Screen, y: Floats) -> Stack:
    packed = np.array([points.subsets(screen, block) for block in range(screen.n_blocks)])
    return Stack(packed, _parts(screen, y)[0], np.array(screen.held, dtype=np.intp))


def find(points: StudyPoints, screens: Sequence[ScreenRuns], open_: Bools) -> Ints:
    """The new factors in the last screen, helped by earlier ones that held nearly the same."""
    known = screens[-1][0].held
    usable = [
        (s, y)
        for s, y in screens
        if len(known) - len(s.held) <= s.n_subsets // 3 and (s.held or not known)
    ]
    return select([_stack(points, *runs) for runs in usable], open_, known).members


def is_tangled(screen: Screen, y: Floats) -> bool:
    """Whether the factors screened mostly act together or rarely, so that many pairs miss them."""
    odd, even = (np.nan_to_num(part) for part in _parts(screen, y))
    spread = np.nan_to_num(even.var(axis=1)).sum()
    return bool(spread >= _TANGLED * (odd**2).mean(axis=1).sum())
