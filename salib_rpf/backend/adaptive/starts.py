"""Give each of a round's moves the base runs from which it starts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats
from ..designs.draws import Stream
from ..designs.rounds import SURE, Move, Redraw
from .knowledge import Knowledge

FAIR_ODDS = 0.15  # the part of a start's chance that does not follow its residual


@dataclass(frozen=True)
class Wish:
    """``count`` runs of a move that has no starts yet. ``odds`` are those of each plain star."""

    move: Move
    count: int
    odds: Floats | None = None


def started(known: Knowledge, n_stars: int, wishes: Sequence[Wish]) -> Redraw:
    """Fair moves start from the base runs that have had the fewest."""
    number, first, plain = len(known.rounds), len(known.runs.star_run), known.runs.plain_stars
    uses = np.zeros(first + n_stars)
    for each in known.runs.moves:
        np.add.at(uses, each.subsets.anchors, each.subsets.fair)
    ran = np.append(plain[start_odds(known) > 0], first + np.arange(n_stars))
    queue, moves = ran[np.argsort(uses[ran], kind="stable")], []
    for k, wish in enumerate(each for each in wishes if each.count > 0):
        if wish.odds is None:
            starts, queue = np.resize(queue, wish.count), np.roll(queue, -wish.count)
            moves.append(replace(wish.move, anchors=tuple(starts.tolist())))
            continue
        # Spread evenly over the odds.
        offsets = Stream(known.seed).child("starts", number, k).uniforms(np.arange(wish.count))
        ends = np.cumsum(wish.odds)
        u = (np.argsort(offsets) + offsets) / wish.count
        picked = np.searchsorted(ends[:-1], u * ends[-1], "right")
        odds = tuple(np.ceil(SURE * wish.odds[picked]).astype(int).tolist())
        moves.append(replace(wish.move, anchors=tuple(plain[picked].tolist()), odds=odds))
    return Redraw(number=number, first_star=first, n_stars=n_stars, moves=tuple(moves))


def start_odds(known: Knowledge) -> Floats:
    """For each plain star, about its squared residual over the mean; 0 where the run failed."""
    runs = known.runs.star_run[known.runs.plain_stars]
    squares = np.zeros(known.runs.starts[-1])
    ran = np.zeros(len(squares), dtype=bool)
    for each in known.outlooks:
        squares += each.level * np.nan_to_num(each.residual) ** 2
        ran |= np.isfinite(each.residual)
    if not ran[runs].any():
        return np.ones(len(runs))
    mean = squares[runs][ran[runs]].mean() + 1e-300
    return np.asarray(ran[runs] * (FAIR_ODDS + (1 - FAIR_ODDS) * squares[runs] / mean))
