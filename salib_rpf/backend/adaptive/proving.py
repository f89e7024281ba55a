"""Which suspects get moves of their own, how many, and from which base runs."""

import numpy as np

from ..core.arrays import Floats, Ints
from .knowledge import Knowledge
from .regimes import FEW_FACTORS, has_ties, is_few, is_unfit
from .starts import FAIR_ODDS

_SUSPECT = 1.5  # the squared t-statistic from which a factor is worth a move
_CLEAR_TRIP = 5.0  # from which it gets two moves, since another input may trip the same run
_LACKING = 0.01  # of the variance, if factors not found surely hold more


def evidence_of(known: Knowledge) -> Floats:
    """For each factor not found, about the squared t-statistic of its effect."""
    evidence = np.zeros(known.space.n_factors)
    for each in known.outlooks:
        evidence[each.suspects] = np.maximum(evidence[each.suspects], each.evidence)
    evidence[list(known.likely)] += _SUSPECT
    if known.space.n_factors <= FEW_FACTORS:
        # One move clears a factor, unless the output has plateaus, or a lone input may have.
        ties = any(has_ties(each.y, known) for each in known.outlooks)
        again = ties | (is_unfit(known) & (known.space.sizes == 1))
        evidence += (1 + again) * _SUSPECT * ~known.space.fixed
    evidence[list(known.found)] = 0
    return evidence


def likeliest_others(known: Knowledge, count: float) -> list[int]:
    return [k for k in known.worst.likeliest().tolist() if k not in known.found][: int(count)]


def suspects_to_move(known: Knowledge, n_runs: int) -> list[tuple[int, int]]:
    """Factors that may matter but are not found, each with a count of moves.

    One move that changes the output proves a factor, where regression needs many runs. A factor
    that its moves have not proved gets more, since the output may have plateaus.
    """
    evidence, tried = evidence_of(known), np.zeros(known.space.n_factors)
    for moves in known.runs.moves:
        tried[moves.subsets.alone] += len(moves.end) * (moves.subsets.alone >= 0)
    worth = evidence / (1 + tried)
    if lacking := is_few(known) and known.worst.level * known.worst.rest_low > _LACKING:
        worth = np.maximum(worth, _SUSPECT * (evidence > 0))  # it must be one of them
    suspects = _ranked(worth * (worth >= _SUSPECT))
    most = np.clip(n_runs // max(2 * len(suspects), 1), 1, 3)
    counts = np.clip(worth[suspects] // (3 * _SUSPECT), 1, most) * (1 + tried[suspects])
    counts = np.where(
        known.worst.stepped and not lacking, 1 + (worth[suspects] > _CLEAR_TRIP), counts
    )
    affordable = np.cumsum(counts) <= n_runs
    return list(zip(suspects[affordable].tolist(), map(int, counts[affordable]), strict=True))


def telling_odds(known: Knowledge, factor: int, usual: Floats) -> Floats:
    """Favour the base runs that make a factor suspect.

    An output with plateaus most likely depends on the factor there, so that a move proves it.
    It least likely does on a plateau, which shows as an output that many runs share.
    """
    outlook = max(known.outlooks, key=lambda each: each.evidence[each.suspects == factor].sum())
    runs = known.runs.star_run[known.runs.plain_stars]
    _, value, n_tied = np.unique(outlook.y[runs], return_inverse=True, return_counts=True)
    squares = np.maximum(outlook.support(factor)[runs], 0) ** 2
    squares = (squares if squares.any() else usual) / n_tied[value]
    floor = FAIR_ODDS / 3
    return np.asarray((usual > 0) * (floor + (1 - floor) * squares / squares.mean()))


def _ranked(values: Floats) -> Ints:
    """The places of those above 0, largest first."""
    places = np.flatnonzero(values > 0)
    return places[np.argsort(-values[places], kind="stable")]
