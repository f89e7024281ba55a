"""Choose a round's moves: what each redraws, and the base runs from which it starts.

Most are random subsets. Where the factors found hold little of the residual, each subset has them
all, and freezes most of the others. Where they hold much, it has only a few at a time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..designs.draws import Stream
from ..designs.moves import SWEEP
from ..designs.rounds import SURE, Move, Redraw
from ..residual.moves import LEAST_RANDOM
from .knowledge import Knowledge

_FIRST_REPEATS = 2  # any two equal runs show whether a smooth model is stochastic
_PROBES = 10  # with a seed: repeats, and moves of all factors that keep it
_TIED_REPEATS = 4  # in each round: a yes/no output may repeat itself by chance
# The share of the moves that are repeats, by the noise's share of the residual.
_NOISES, _REPEAT_SHARES = (0, 0.5, 0.9), (0.05, 0.4, 0.8)
MOSTLY_NOISE = 0.5
_SHARED = 0.7  # of the noise: if unrelated runs with one seed share so much, moves keep theirs
_KEPT_REPEATS = 0.5  # times their usual share, since such moves are worth more
_HINT_SHARE = 0.1  # of the first round, at most
_SUSPECT = 1.5  # the squared t-statistic from which a factor is worth a move
_CLEAR_SUSPECT = 16.0
_LACKING = 0.01  # of the variance, if factors not found surely hold more
_PROOF_SHARE = 0.3
_CLEAR_TRIP = 5.0  # from which it gets two moves, since another input may trip the same run
FEW_FACTORS = 32  # among so few, moving each is cheaper than any search
_POOR = 0.1  # a surrogate that leaves more may lack a large factor
_UNFIT = 0.3  # among few factors, one that goes on leaving more is not worth more base runs
# Suspects that a search redraws for each of its moves, at first; found on `crowd` at 200 runs.
_WIDTH, _NARROWING, _WIDEST = 10, 5, 400
_LEAST_SEARCH = 30  # moves; and half of any more
_REST_SHARE, _LEAST_REST = 0.13, 4
_KEEP_SHARE, _NARROW_SHARE, _ALONE_SHARE = 0.3, 0.5, 0.9
# Fewer moves would hardly narrow a factor's limits; or say anything, where no random subsets do.
_MOVES_PER_FACTOR, _FEWEST_MOVES = 12, 3
# Of a last round with few moves, the share that proves the best of a search.
_SEARCH_PROOFS, _FEW_PROOFS = 0.18, 60
_NUDGES, _FEW_NUDGES = 0.4, 6  # times the root of the base runs; and the least that tell anything
_NUDGE_GAPS = (
    4  # a uniform step of up to so many mean gaps changes any wave that runs cannot resolve
)
_TOO_FINE = 0.15  # an unresolved share from which first-order shares need moves of their own
_FAIR_ODDS = 0.15  # the part of a start's chance that does not follow its residual
_CHANCE = 2 * SURE // SWEEP
VAST = 8  # open factors for each base run, from which a crowd is to be expected
_CROWD_RATE = 0.4  # if the factors found hold less of the residual, it is the others'
_CROWD_LEVEL = 0.65  # a surrogate that leaves more has yet to find the large factors


@dataclass(frozen=True)
class _Wish:
    """``count`` runs of a move that has no starts yet. ``odds`` are those of each plain star."""

    move: Move
    count: int
    odds: Floats | None = None


def _alone(factor: int) -> Move:
    return Move(factors=(factor,), chances=(SURE,))


def _all_but(factors: Sequence[int]) -> Move:
    return Move(factors=tuple(factors), chances=(0,) * len(factors), others=SURE)


def plain_round(known: Knowledge, n_runs: int) -> Redraw:
    """Base runs. The first such round repeats some, and moves named factors, or few groups."""
    wishes = []
    if not known.runs.moves and n_runs >= 10 * _FIRST_REPEATS:
        hinted = known.likely[: int(_HINT_SHARE * n_runs)]
        if has_few_groups(known) and known.space.n_factors <= n_runs / 2:
            hinted = tuple(np.flatnonzero(~known.space.fixed).tolist())
        wishes = [_Wish(Move(), _FIRST_REPEATS), *(_Wish(_alone(k), 1) for k in hinted)]
        if len(known.space.seed_factors):
            count = int(np.clip(n_runs // 12, _FIRST_REPEATS, _PROBES))
            wishes[:1] = _Wish(Move(), count), _Wish(_with_seed(_all_but(()), known), count)
    return _round(known, n_runs - sum(wish.count for wish in wishes), wishes)


def keeps_seed(known: Knowledge) -> bool:
    """Whether one seed has been seen to give two runs much the same noise.

    A yes/no output is left out: most of its runs then equal their start, and teach nothing.
    """
    y = known.worst.y
    return len(np.unique(y[np.isfinite(y)])) > 2 and 0 < _SHARED * known.noise < known.worst.shared


def _with_seed(move: Move, known: Knowledge) -> Move:
    seeds = known.space.seed_factors.tolist()
    return replace(
        move, factors=(*move.factors, *seeds), chances=(*move.chances, *[0] * len(seeds))
    )


def is_crowd(known: Knowledge) -> bool:
    """Whether the residual seems to be that of many small factors, and no misfit of large ones."""
    worst, vast = known.worst, is_vast(known)
    theirs = max(worst.shares.sum(), 1 - worst.rest) < _CROWD_RATE
    theirs &= known.n_open > FEW_FACTORS and not worst.stepped and worst.noise < MOSTLY_NOISE
    return bool(theirs and (vast or worst.level < _CROWD_LEVEL))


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


def is_vast(known: Knowledge) -> bool:
    """Whether the base runs are too few to tell the larger of the factors not found."""
    return known.n_open > VAST * known.runs.n_points


def _likeliest(known: Knowledge, count: float) -> list[int]:
    return [k for k in known.worst.likeliest().tolist() if k not in known.found][: int(count)]


def _search(known: Knowledge, n_moves: int) -> _Wish:
    """Look for the larger members of a crowd.

    Each move redraws the likeliest and freezes the others, whose noise would hide them. Every round
    narrows the list down.
    """
    count = min(n_moves, (n_moves + _LEAST_SEARCH) // 2)
    width = max(_WIDTH * count / _NARROWING ** (len(known.rounds) - 1), count)
    factors = (*known.found, *_likeliest(known, min(width, _WIDEST)))
    return _Wish(Move(factors=factors, chances=(SURE,) * len(factors)), count)


def moving_round(known: Knowledge, n_runs: int, n_moves: int) -> Redraw:
    """``n_moves`` of the runs are moves. A round of nothing else may be the last, so it nudges."""
    wishes, found, odds = list[_Wish](), known.found, start_odds(known)
    n_open, last, sizes = known.n_open, n_moves == n_runs, np.bincount(known.space.factor_of)
    vast, crowd, unfit = is_vast(known), is_crowd(known), is_unfit(known)
    aimed, need = None if crowd else odds, _needs(known)
    lone = bool((sizes[~known.space.fixed] == 1).any())  # nudges and heredity serve no group

    # Heredity needs some random subsets of all factors to test it.
    made = sum(len(each.end) for each in known.runs.moves if 0 < each.subsets.others < 1)
    kept = min(max(LEAST_RANDOM - made, 0), n_moves // 2) * (last and lone and not unfit)

    def spare() -> int:
        return n_moves - kept - sum(wish.count for wish in wishes)

    def wish(move: Move, count: float, odds: Floats | None = aimed) -> None:
        wishes.append(_Wish(move, min(int(count), spare()), odds))

    noise, keep = max(each.noise for each in known.outlooks), keeps_seed(known)
    if last and lone and known.noise < MOSTLY_NOISE:
        n_nudges = max(_NUDGES * known.runs.n_points**0.5, _FEW_NUDGES)
        wish(Move(others=SURE, nudge=_NUDGE_GAPS), min(n_nudges, n_moves / 4), odds)
    # Noise that few runs have is likeliest where the output is surprising.
    ties = any(_has_ties(each.y, known) for each in known.outlooks)
    n_repeats = min(_TIED_REPEATS if ties else 1 + last, n_moves / 4)
    if noise > 0:
        usual = float(np.interp(noise, _NOISES, _REPEAT_SHARES)) * n_moves
        wish(Move(), max(usual * (_KEPT_REPEATS if keep else 1), n_repeats), odds)
        wish(_all_but(()), keep * min(2 * _PROBES, n_moves / 4))  # to test that again
    else:
        if crowd and vast and not last:
            wishes.append(_search(known, n_moves))
        wish(Move(), n_repeats, odds)
        share = _PROOF_SHARE * (2.7 if known.worst.stepped else 0.5 if crowd else 1)
        proofs = max(share * (n_moves if last else spare()), n_unmoved(known))
        suspects = _suspects(known, min(int(proofs), spare(), 70 + n_moves // 8))
        if crowd and vast and last and n_moves < _FEW_PROOFS:
            suspects = [(factor, 1) for factor in _likeliest(known, _SEARCH_PROOFS * n_moves)]
        for factor, count in suspects:
            wish(_alone(factor), count, _telling_odds(known, factor, odds))
    if found and n_open:
        # A clear suspect is about to be proved, and would then spoil these moves.
        clear = np.flatnonzero(_evidence(known) > _CLEAR_SUSPECT).tolist()
        proving = [k for k in clear if any(w.move == _alone(k) and w.count for w in wishes)]
        wish(_all_but((*found, *proving)), max(_REST_SHARE * spare(), _LEAST_REST))

    ranked = np.array(found, dtype=np.intp)[np.argsort(-need, kind="stable")]
    need = -np.sort(-need)
    # Where no curve can show a factor's own part in the residual, a move of all others does.
    too_fine = unfit or any(each.unresolved > _TOO_FINE for each in known.outlooks)
    hidden, least = (sizes[ranked] > 1) | too_fine, _FEWEST_MOVES if unfit else _MOVES_PER_FACTOR
    for factor, count in _spread(ranked[hidden], need[hidden], _KEEP_SHARE * spare(), least):
        wish(_all_but([factor]), count)

    if not crowd:
        share = np.interp(spare(), (50, 1000), (0.25, 0.7)) if n_open else 0.8
        share = _ALONE_SHARE if unfit else share * (last or spare() > 100)
        for factor, count in _spread(ranked, need, share * spare(), least):
            wish(_alone(factor), count)
    elif found and last:
        wish(Move(factors=found, chances=(SURE,) * len(found)), _NARROW_SHARE * (spare() + kept))
    # With the crowd all but frozen, a run shows the larger factors with little noise.
    # It must not hold many that were picked for their likeness to the output: its start would then
    # be no fair draw of them, and every slope would come out too large.
    held = (*found, *(factor for factor, _ in _suspects(known, len(found)))) if crowd else ()
    others = _CHANCE // 2 if crowd and vast else _CHANCE
    random = Move(factors=held, chances=(SURE,) * len(held), others=others)
    wishes.append(_Wish(random, spare() + kept, aimed))
    if keep:  # A fair one also shows the surrogate a difference without noise.
        wishes = [
            w if w.move == Move() else _Wish(_with_seed(w.move, known), w.count) for w in wishes
        ]
    return _round(known, n_runs - n_moves, wishes)


def _spread(factors: Ints, need: Floats, n_runs: float, least: int) -> list[tuple[int, int]]:
    """Share runs among as many of the neediest factors as can have about the ``least``."""
    weights = need[: max(int(n_runs / least), 2)] ** 0.7
    ends = np.round(int(n_runs) * np.cumsum(weights) / (weights.sum() + 1e-300))
    return list(zip(factors.tolist(), np.diff(ends, prepend=0).astype(int).tolist(), strict=False))


def _needs(known: Knowledge) -> Floats:
    """For each factor found, how much its share's error matters."""
    need = np.zeros(known.space.n_factors)
    for each in known.outlooks:
        # The error of a share grows as its root, and the counts as the error's square.
        mine = each.level**2 * (np.minimum(each.shares, 0.5) + 0.03)
        need[each.active] = np.maximum(need[each.active], mine)
    return need[list(known.found)]


def _has_ties(y: Floats, known: Knowledge) -> bool:
    return 2 * len(np.unique(y[known.runs.fair])) < len(known.runs.fair)


def _evidence(known: Knowledge) -> Floats:
    """For each factor not found, about the squared t-statistic of its effect."""
    evidence = np.zeros(known.space.n_factors)
    for each in known.outlooks:
        evidence[each.suspects] = np.maximum(evidence[each.suspects], each.evidence)
    evidence[list(known.likely)] += _SUSPECT
    if known.space.n_factors <= FEW_FACTORS:
        # One move clears a factor, unless the output has plateaus, or a lone input may have.
        ties = any(_has_ties(each.y, known) for each in known.outlooks)
        again = ties | (is_unfit(known) & (np.bincount(known.space.factor_of) == 1))
        evidence += (1 + again) * _SUSPECT * ~known.space.fixed
    evidence[list(known.found)] = 0
    return evidence


def _ranked(values: Floats) -> Ints:
    """The places of those above 0, largest first."""
    places = np.flatnonzero(values > 0)
    return places[np.argsort(-values[places], kind="stable")]


def _suspects(known: Knowledge, n_runs: int) -> list[tuple[int, int]]:
    """Factors that may matter but are not found, each with a count of moves.

    One move that changes the output proves a factor, where regression needs many runs. A factor
    that its moves have not proved gets more, since the output may have plateaus.
    """
    evidence, tried = _evidence(known), np.zeros(known.space.n_factors)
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


def _round(known: Knowledge, n_stars: int, wishes: Sequence[_Wish]) -> Redraw:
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


def _telling_odds(known: Knowledge, factor: int, usual: Floats) -> Floats:
    """Favour the base runs that make a factor suspect.

    An output with plateaus most likely depends on the factor there, so that a move proves it.
    It least likely does on a plateau, which shows as an output that many runs share.
    """
    outlook = max(known.outlooks, key=lambda each: each.evidence[each.suspects == factor].sum())
    runs = known.runs.star_run[known.runs.plain_stars]
    _, value, n_tied = np.unique(outlook.y[runs], return_inverse=True, return_counts=True)
    squares = np.maximum(outlook.support(factor)[runs], 0) ** 2
    squares = (squares if squares.any() else usual) / n_tied[value]
    floor = _FAIR_ODDS / 3
    return np.asarray((usual > 0) * (floor + (1 - floor) * squares / squares.mean()))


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
    return np.asarray(ran[runs] * (_FAIR_ODDS + (1 - _FAIR_ODDS) * squares[runs] / mean))
