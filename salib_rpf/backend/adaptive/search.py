"""Decide whether a screen should look for factors that regression does not find."""

import math

import numpy as np

from ..designs.design import DEFAULT_SPARSITY
from ..designs.rounds import Screen
from ..designs.subsets import joint_subsets
from .knowledge import Knowledge
from .regimes import FEW_FACTORS, MOSTLY_NOISE
from .starts import start_odds

BLIND = 0.9  # a surrogate that leaves so much has found next to nothing

_SMALLEST_OPEN = 0.02  # a share of the variance below which the rest is not worth a screen
_LARGE_OPEN = 0.15
# Of the budget: for a screen on the off chance, and for all screens where regression is stuck.
_IDLE_SHARE, _STUCK_SHARE = 0.07, 0.5
_FIRST_PAIRS, _LEAST_PAIRS = 4, 2
_BLOCK_SIZE = 4
_MAX_SUBSETS = 160
_GROWTH_AFTER_FINDS, _GROWTH_AFTER_NONE = 1.25, 1.6  # of a screen's subsets, and of its pairs
_RARE = 0.08  # the rest is a rare event if a smaller share of the runs carries the residual


def next_screen(known: Knowledge, max_runs: int, least: int = 0) -> Screen | None:
    """The screen to run now, if one of at ``least`` so many runs is worth them."""
    n_open = known.n_open
    room = int(_room(known, max_runs)) if n_open else 0
    if n_open <= FEW_FACTORS or room < 2 * _LEAST_PAIRS * joint_subsets(n_open, 2):
        return None
    n_subsets, n_pairs = joint_subsets(n_open, min(DEFAULT_SPARSITY, n_open)), _FIRST_PAIRS
    if known.screens:
        last, fruitful = known.screens[-1], known.yields[-1] > 0
        if room < last.n_runs * (0.6 if fruitful else 1):
            return None
        growth = _GROWTH_AFTER_FINDS if fruitful else _GROWTH_AFTER_NONE
        # Subsets resolve a crowd of small effects; only more pairs meet rare or joint ones.
        wider = 1.0 if known.tangled else growth
        n_subsets = min(math.ceil(last.n_subsets * wider), _MAX_SUBSETS)
        n_pairs = math.ceil(last.n_pairs * growth**2 / wider)
    n_pairs = max(min(n_pairs, room // (2 * n_subsets)), _LEAST_PAIRS)
    n_blocks = max(math.ceil(n_pairs / _BLOCK_SIZE), 2 if n_pairs >= _FIRST_PAIRS else 1)
    block_size, n_subsets = n_pairs // n_blocks, min(n_subsets, room // (2 * n_pairs))
    if (needed := math.ceil(least / (2 * n_subsets * block_size))) > n_blocks:
        n_blocks = needed
        if 2 * n_subsets * block_size * n_blocks > room:
            return None
    return Screen(
        number=len(known.rounds),
        n_subsets=n_subsets,
        n_blocks=n_blocks,
        block_size=block_size,
        held=known.found,
        anchors=_anchors(known, n_blocks * block_size),
    )


def _room(known: Knowledge, max_runs: int) -> float:
    """The runs that a screen may take now.

    While plain runs keep turning up factors, they are the cheaper way. A screen takes over where
    they have stopped doing so, and moves show that factors not found still hold much variance.
    """
    if not known.outlooks or (isinstance(known.rounds[-1], Screen) and not known.yields[-1]):
        return 0
    share = 0.0
    for each in (each for each in known.outlooks if not each.stepped and each.noise < MOSTLY_NOISE):
        blind = each.level * (1 - each.noise) > BLIND * (1 - each.level * each.noise)
        open_ = each.level * ((1 if blind else each.rest_measured) - each.noise)
        stuck = each.stalled is not None and (each.stalled or blind)
        if open_ > _LARGE_OPEN and stuck:
            share = _STUCK_SHARE
        elif open_ > _SMALLEST_OPEN:
            share = max(share, _IDLE_SHARE * (1 + 2 * stuck))
    spent = sum(screen.n_runs for screen in known.screens)
    return min(share * max_runs - spent, 0.7 * (max_runs - known.n_runs))


def _anchors(known: Knowledge, count: int) -> tuple[int, ...]:
    """Where the residual is a rare event, the base runs that met it: fresh pairs would miss it."""
    odds = start_odds(known)
    if len(odds) < count or odds.sum() ** 2 >= max(_RARE * len(odds), 4) * (odds @ odds):
        return ()
    best = np.argsort(-odds, kind="stable")[:count]
    return tuple(
        np.resize(known.runs.plain_stars[best[odds[best] >= odds.max() / 10]], count).tolist()
    )
