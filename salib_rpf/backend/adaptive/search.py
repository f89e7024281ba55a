"""Decide how a study looks for more factors: by a screen, by a sweep, or not at all."""

import math

import numpy as np

from ..designs.design import DEFAULT_SPARSITY
from ..designs.rounds import Screen
from ..designs.subsets import joint_subsets
from ..screening import screens
from ..screening.evidence import NOISE_FLOOR
from .allocation import FIRST_MOVES, least_runs
from .knowledge import Knowledge

# The most of the budget that screens may take, by how much the factors left out matter: they are
# a large part of the variance, or all that bars stopping; they may hold the largest error; less.
SCREEN_SHARES = (0.6, 0.3, 0.12)

_LARGE_REST = 0.1
_FIRST_SHARE = 0.45  # of the budget, at most
_FIRST_PAIRS, _LEAST_PAIRS = 4, 2
_BLOCK_SIZE = 4
_MAX_SUBSETS = 160
_GROWTH_AFTER_FINDS, _GROWTH_AFTER_NONE = 1.25, 1.6  # of a screen's subsets, and of its pairs
_RARE = 0.08  # the rest is a rare event if a smaller share of its runs carries its variance
_RUNS_PER_FACTOR = 60  # of the budget; more factors than this allows are left in the rest
_LEDGER_VALUES = 25_000_000  # factors times runs, which the estimates hold several times over
_FIRST_HORIZON = 100_000
_SMALLEST_SWEPT = 1e-4  # a smaller index is not worth its moves
_LEAST_SWEPT_STARS = 128


def smallest_screen(n_factors: int) -> int:
    """The runs of a screen that can find a factor or two."""
    return 2 * _LEAST_PAIRS * joint_subsets(n_factors, 2)


def next_screen(known: Knowledge, max_runs: int, tolerance: float) -> Screen | None:
    """The screen to run now, if one is worth its runs."""
    n_open = int(known.open.sum())
    room = int(_room(known, max_runs, tolerance)) if n_open else 0
    if n_open == 0 or room < smallest_screen(n_open):
        return None
    n_subsets, n_pairs = joint_subsets(n_open, DEFAULT_SPARSITY), _FIRST_PAIRS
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
    block_size = n_pairs // n_blocks
    anchors = _anchors(known, n_blocks * block_size)
    return Screen(
        number=len(known.rounds),
        n_subsets=min(n_subsets, room // (2 * n_pairs)),
        n_blocks=n_blocks,
        block_size=block_size,
        held=known.found,
        anchors=anchors,
        n_anchored=len(known.found) if anchors else 0,
    )


def swept_factors(known: Knowledge, max_runs: int) -> tuple[int, ...]:
    """New factors that the base runs give away for free."""
    residuals = [
        result.base_residual
        for result in known.results
        if result.rest - result.noise > max(0.1 * result.residual, 10 * _SMALLEST_SWEPT)
    ]
    max_runs = _horizon(known, max_runs)
    affordable = (max_runs - known.n_runs - 2 * least_runs(0)) // (4 * FIRST_MOVES)
    room = min(_most_factors(max_runs) - len(known.found), affordable)
    if not residuals or room <= 0 or known.n_stars < _LEAST_SWEPT_STARS:
        return ()
    factors, explained = screens.sweep(known.points, np.array(residuals), known.open)
    return tuple(factors[explained > _SMALLEST_SWEPT][:room].tolist())


def _horizon(known: Knowledge, max_runs: int) -> int:
    """The budget to plan for. A vast one is only a ceiling, and is grown into step by step."""
    return min(max_runs, max(_FIRST_HORIZON, 4 * known.n_runs))


def _most_factors(max_runs: int) -> int:
    """The count of factors at which a study stops looking for more."""
    return max(min(max_runs // _RUNS_PER_FACTOR, _LEDGER_VALUES // max_runs), 5 * DEFAULT_SPARSITY)


def _room(known: Knowledge, max_runs: int, tolerance: float) -> float:
    """The runs that a screen may take now. A confirming round must be able to follow it."""
    max_runs = _horizon(known, max_runs)
    left = max_runs - known.n_runs
    if not known.rounds:
        wanted = max(_FIRST_SHARE * max_runs, smallest_screen(known.space.n_factors))
        return min(wanted, left - least_runs(2))
    rest, (widest, missed) = known.open_variance, known.widths
    settled = rest <= NOISE_FLOOR or max(missed, rest) < tolerance
    if settled or known.just_screened or len(known.found) > _most_factors(max_runs):
        return 0
    most, some, little = SCREEN_SHARES
    final_error = widest / 2 * math.sqrt(known.n_runs / max_runs)
    share = some if min(rest, missed) > final_error else little
    if min(rest, missed) > _LARGE_REST or widest < tolerance:
        share = most
    return min(share * max_runs - known.n_screened, left / 2, left - least_runs(4))


def _anchors(known: Knowledge, count: int) -> tuple[int, ...]:
    """Where the rest acts only rarely, the stars in which it did: fresh pairs would miss it."""
    ledger = known.ledger
    if ledger is None or len(ledger.rest.star) == 0:
        return ()
    stars = ledger.rest.star
    changes = np.array([f.y[ledger.rest.row] - f.y[ledger.base[stars]] for f in known.findings])
    squares = np.nan_to_num(changes**2)
    squares = squares[np.argmax(squares.sum(axis=1))]
    if squares.sum() ** 2 >= max(_RARE * len(stars), 4) * (squares @ squares):
        return ()
    best = np.argsort(-squares, kind="stable")[:count]
    return tuple(np.resize(stars[best[squares[best] > 0]], count).tolist())
