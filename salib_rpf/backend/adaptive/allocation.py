"""Choose what a round's moves redraw, and how many runs each gets.

Most are random subsets. Where the factors found hold little of the residual, each subset has them
all, and freezes most of the others. Where they hold much, it has only a few at a time.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..designs.moves import SWEEP
from ..designs.rounds import SURE, Move, Redraw
from ..residual.moves import LEAST_RANDOM
from .knowledge import Knowledge
from .proving import evidence_of, likeliest_others, suspects_to_move, telling_odds
from .regimes import (
    MOSTLY_NOISE,
    has_few_groups,
    has_ties,
    is_crowd,
    is_unfit,
    is_vast,
    keeps_seed,
    n_unmoved,
)
from .starts import Wish, start_odds, started

_FIRST_REPEATS = 2  # any two equal runs show whether a smooth model is stochastic
_PROBES = 10  # with a seed: repeats, and moves of all factors that keep it
_TIED_REPEATS = 4  # in each round: a yes/no output may repeat itself by chance
# The share of the moves that are repeats, by the noise's share of the residual.
_NOISES, _REPEAT_SHARES = (0, 0.5, 0.9), (0.05, 0.4, 0.8)
_KEPT_REPEATS = 0.5  # times their usual share, since such moves are worth more
_HINT_SHARE = 0.1  # of the first round, at most
_PROOF_SHARE = 0.3
_CLEAR_SUSPECT = 16.0  # a squared t-statistic
# Suspects that a search redraws for each of its moves, at first; found on `crowd` at 200 runs.
_WIDTH, _NARROWING, _WIDEST = 10, 5, 400
_LEAST_SEARCH = 30  # moves; and half of any more
# Of a last round with few moves, the share that proves the best of a search.
_SEARCH_PROOFS, _FEW_PROOFS = 0.18, 60
_REST_SHARE, _LEAST_REST = 0.13, 4
_KEEP_SHARE, _NARROW_SHARE, _ALONE_SHARE = 0.3, 0.5, 0.9
# Fewer moves would hardly narrow a factor's limits; or say anything, where no random subsets do.
_MOVES_PER_FACTOR, _FEWEST_MOVES = 12, 3
_NUDGES, _FEW_NUDGES = 0.4, 6  # times the root of the base runs; and the least that tell anything
_NUDGE_GAPS = 4  # a step of up to so many mean gaps changes any wave that runs cannot resolve
_TOO_FINE = 0.15  # an unresolved share from which first-order shares need moves of their own
_CHANCE = 2 * SURE // SWEEP


def plain_round(known: Knowledge, n_runs: int) -> Redraw:
    """Base runs. The first such round repeats some, and moves named factors, or few groups."""
    wishes = []
    if not known.runs.moves and n_runs >= 10 * _FIRST_REPEATS:
        hinted = known.likely[: int(_HINT_SHARE * n_runs)]
        if has_few_groups(known) and known.space.n_factors <= n_runs / 2:
            hinted = tuple(np.flatnonzero(~known.space.fixed).tolist())
        wishes = [Wish(Move(), _FIRST_REPEATS), *(Wish(_only([k]), 1) for k in hinted)]
        if len(known.space.seed_factors):
            count = int(np.clip(n_runs // 12, _FIRST_REPEATS, _PROBES))
            wishes[:1] = Wish(Move(), count), Wish(_with_seed(_all_but(()), known), count)
    return started(known, n_runs - sum(wish.count for wish in wishes), wishes)


def moving_round(known: Knowledge, n_runs: int, n_moves: int) -> Redraw:
    """``n_moves`` of the runs are moves. A round of nothing else may be the last, so it nudges."""
    plan = _Plan(known, n_moves, last=n_moves == n_runs)
    plan.nudges()
    if (noise := max(each.noise for each in known.outlooks)) > 0:
        plan.noise(noise)
    else:
        plan.search()
        plan.repeats()
        plan.proofs()
    plan.rest()
    plan.shares()
    plan.random_subsets()
    wishes = plan.wishes
    if keeps_seed(known):  # A fair one also shows the surrogate a difference without noise.
        wishes = [
            w if w.move == Move() else Wish(_with_seed(w.move, known), w.count) for w in wishes
        ]
    return started(known, n_runs - n_moves, wishes)


class _Plan:
    """Each method wishes for one kind of move, out of what the earlier ones have left."""

    def __init__(self, known: Knowledge, n_moves: int, *, last: bool) -> None:
        self.wishes: list[Wish] = []
        self._known, self._n_moves, self._last = known, n_moves, last
        self._crowd, self._unfit = is_crowd(known), is_unfit(known)
        self._searching = self._crowd and is_vast(known)
        self._odds = start_odds(known)
        self._aimed = None if self._crowd else self._odds
        # Nudges and heredity serve no group. Heredity needs some random subsets to test it.
        self._testing = last and bool((known.space.sizes[~known.space.fixed] == 1).any())
        made = sum(len(each.end) for each in known.runs.moves if 0 < each.subsets.others < 1)
        lacking = min(max(LEAST_RANDOM - made, 0), n_moves // 2)
        self._reserved = lacking * (self._testing and not self._unfit)

    @property
    def _spare(self) -> int:
        return self._n_moves - self._reserved - sum(wish.count for wish in self.wishes)

    def _wish(self, move: Move, count: float, odds: Floats | None) -> None:
        self.wishes.append(Wish(move, min(int(count), self._spare), odds))

    def nudges(self) -> None:
        if self._testing and self._known.noise < MOSTLY_NOISE:
            count = max(_NUDGES * self._known.runs.n_points**0.5, _FEW_NUDGES)
            nudge = Move(others=SURE, nudge=_NUDGE_GAPS)
            self._wish(nudge, min(count, self._n_moves / 4), self._odds)

    def repeats(self, wanted: float = 0.0) -> None:
        """Noise that few runs have is likeliest where the output is surprising."""
        ties = any(has_ties(each.y, self._known) for each in self._known.outlooks)
        least = min(_TIED_REPEATS if ties else 1 + self._last, self._n_moves / 4)
        self._wish(Move(), max(wanted, least), self._odds)

    def noise(self, share: float) -> None:
        """Repeats measure it. Moves of all factors test again whether a seed is worth keeping."""
        usual = float(np.interp(share, _NOISES, _REPEAT_SHARES)) * self._n_moves
        keep = keeps_seed(self._known)
        self.repeats(usual * (_KEPT_REPEATS if keep else 1))
        self._wish(_all_but(()), keep * min(2 * _PROBES, self._n_moves / 4), self._aimed)

    def search(self) -> None:
        """Look for the larger members of a crowd.

        Each move redraws the likeliest and freezes the others, whose noise would hide them. Every
        round narrows the list down.
        """
        if self._searching and not self._last:
            known, count = self._known, min(self._n_moves, (self._n_moves + _LEAST_SEARCH) // 2)
            width = max(_WIDTH * count / _NARROWING ** (len(known.rounds) - 1), count)
            likeliest = likeliest_others(known, min(width, _WIDEST))
            self._wish(_only((*known.found, *likeliest)), count, None)

    def proofs(self) -> None:
        known, n_moves = self._known, self._n_moves
        if self._searching and self._last and n_moves < _FEW_PROOFS:
            suspects = [(k, 1) for k in likeliest_others(known, _SEARCH_PROOFS * n_moves)]
        else:
            share = _PROOF_SHARE * (2.7 if known.worst.stepped else 0.5 if self._crowd else 1)
            count = max(share * (n_moves if self._last else self._spare), n_unmoved(known))
            suspects = suspects_to_move(known, min(int(count), self._spare, 70 + n_moves // 8))
        for factor, count in suspects:
            self._wish(_only([factor]), count, telling_odds(known, factor, self._odds))

    def rest(self) -> None:
        """A clear suspect stays frozen: it is about to be proved, and would spoil these moves."""
        known = self._known
        if known.found and known.n_open:
            moved = [wish.move for wish in self.wishes if wish.count]
            clear = np.flatnonzero(evidence_of(known) > _CLEAR_SUSPECT).tolist()
            move = _all_but((*known.found, *(k for k in clear if _only([k]) in moved)))
            self._wish(move, max(_REST_SHARE * self._spare, _LEAST_REST), self._aimed)

    def shares(self) -> None:
        """Those of the factors found. Among a crowd, one move of them all bounds each."""
        known, need = self._known, _needs(self._known)
        ranked = np.array(known.found, dtype=np.intp)[np.argsort(-need, kind="stable")]
        need, least = -np.sort(-need), _FEWEST_MOVES if self._unfit else _MOVES_PER_FACTOR
        # Where no curve can show a factor's own part in the residual, a move of all others does.
        too_fine = self._unfit or any(each.unresolved > _TOO_FINE for each in known.outlooks)
        hidden = (known.space.sizes[ranked] > 1) | too_fine
        for k, count in _spread(ranked[hidden], need[hidden], _KEEP_SHARE * self._spare, least):
            self._wish(_all_but([k]), count, self._aimed)
        if not self._crowd:
            share = np.interp(self._spare, (50, 1000), (0.25, 0.7)) if known.n_open else 0.8
            share = _ALONE_SHARE if self._unfit else share * (self._last or self._spare > 100)
            for k, count in _spread(ranked, need, share * self._spare, least):
                self._wish(_only([k]), count, self._aimed)
        elif known.found and self._last:
            self._wish(_only(known.found), _NARROW_SHARE * (self._spare + self._reserved), None)

    def random_subsets(self) -> None:
        """With a crowd all but frozen, a run shows the larger factors with little noise.

        It must not hold many that were picked for their likeness to the output: its start would
        then be no fair draw of them, and every slope would come out too large.
        """
        known, held = self._known, list[int]()
        if self._crowd:
            held = [*known.found, *(k for k, _ in suspects_to_move(known, len(known.found)))]
        move = replace(_only(held), others=_CHANCE // 2 if self._searching else _CHANCE)
        self.wishes.append(Wish(move, self._spare + self._reserved, self._aimed))


def _only(factors: Sequence[int]) -> Move:
    return Move(factors=tuple(factors), chances=(SURE,) * len(factors))


def _all_but(factors: Sequence[int]) -> Move:
    return Move(factors=tuple(factors), chances=(0,) * len(factors), others=SURE)


def _with_seed(move: Move, known: Knowledge) -> Move:
    seeds = known.space.seed_factors.tolist()
    return replace(
        move, factors=(*move.factors, *seeds), chances=(*move.chances, *[0] * len(seeds))
    )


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
