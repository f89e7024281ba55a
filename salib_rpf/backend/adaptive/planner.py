"""Decide what a study runs next, and when it may stop.

Base runs come first, in rounds that grow. Screens join in where regression is stuck. The last
round moves inputs, to share out what the surrogate leaves.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.checks import fraction, non_negative, one_of, whole_number
from ..core.estimate import Estimate, Snapshot
from ..core.space import InputSpace
from ..core.tuning import TUNED, Tuning
from ..designs.rounds import Probe, Round, Screen
from ..fit.crossfit import FitStore
from ..sample.study import InitialSample
from ..surrogates.builtins import BUILT_IN_SURROGATES
from ..surrogates.protocol import SurrogateKind
from .allocation import measuring_round, plain_round
from .knowledge import Knowledge
from .search import BLIND, next_screen

MINIMUM_RUNS = 50
AIMS = ("each", "aggregate")

# Base runs before a study may stop early: an event of probability 1% has then almost surely shown.
_LEAST_POINTS = 512
_FIRST_ROUND = 128
_GROWTH = (3.0, 2.0)  # of the base runs by round, without and with a tolerance; each costs a fit
_EXACT = 1e-5  # a surrogate that leaves less has nothing more to learn
_FIRST_HORIZON = 100_000  # a vaster budget is only a ceiling, and is grown into step by step
_MOST_MOVES = 20_000
# The share of a budget that goes to moves, by its size. A small one is better spent on the fit.
_BUDGETS, _MOVE_SHARES = (200, 500, 1000, 5000), (0.05, 0.1, 0.16, 0.28)
_LEAST_MOVES = 96  # in a round that is meant to meet the tolerance
_LAST_SHARE = 0.16  # of the budget: so few base runs more would not be worth a round
_STRETCH = 1.4  # times the runs kept for moves: if no more are left, the moves take them all
_FIRST_LOOK = 0.3  # of those runs, for the first of their two rounds
_NEGLIGIBLE = 0.001  # a residual so small that it need not be shared out
_REST_SHARE, _MOST_REST = 0.04, 48  # of a round of base runs: moves that watch the rest


class Planner:
    """The statistics of a study: it proposes rounds, and learns from their outputs.

    All that it knows follows from the seed, the ``initial`` runs and the rounds
    absorbed, so absorbing stored rounds in their order resumes a study. Its ``aim`` is the indices
    of each output, or those of their aggregate.
    """

    def __init__(
        self,
        space: InputSpace,
        seed: int,
        *,
        names: Sequence[str],
        conf_level: float = 0.95,
        initial: InitialSample | None = None,
        surrogates: Sequence[SurrogateKind] = BUILT_IN_SURROGATES,
        aim: str = "each",
        likely: Sequence[int] = (),
        store: FitStore | None = None,
        tuning: Tuning = TUNED,
    ) -> None:
        if space.fixed.all():
            raise ValueError("Every input is fixed, so there is nothing to rank.")
        self._names = names
        one_of("aim", aim, AIMS)
        level = fraction("conf_level", conf_level)
        self._known = Knowledge(
            space,
            seed,
            level,
            surrogates,
            initial,
            as_one=aim == "aggregate",
            store=store,
            likely=likely,
            tuning=tuning,
        )

    @property
    def n_runs(self) -> int:
        return self._known.n_runs

    @property
    def found(self) -> tuple[int, ...]:
        """The factors that matter, as far as is known."""
        return self._known.found

    @property
    def history(self) -> tuple[Snapshot, ...]:
        return self._known.history

    def estimates(self) -> tuple[Estimate, ...]:
        """One estimate for each output, as of the last round."""
        return self._known.estimates(self._names)

    def absorb(self, round_: Round, Y: Floats) -> None:
        """Learn from a round's outputs, of shape ``(runs, outputs)``; NaN marks a failed run."""
        known, n_stars = self._known, len(self._known.runs.star_run)
        factors = round_.held if isinstance(round_, Screen) else round_.factors
        follows = max(factors, default=0) < known.space.n_factors
        if isinstance(round_, Screen):
            follows &= max(round_.anchors, default=-1) < n_stars
        else:
            follows &= round_.first_star == n_stars
        if not follows or Y.shape != (round_.n_runs, known.Y.shape[1] or Y.shape[-1]):
            raise ValueError("This round, or the shape of its outputs, does not fit the study.")
        known.absorb(round_, Y)

    def meets(self, tolerance: float) -> bool:
        """Whether every half-width, and the bound on any factor left out, is below it."""
        return self._trusted and self._known.narrower_than(tolerance)

    @property
    def _trusted(self) -> bool:
        known = self._known
        heavy_tails = any(each.heavy_tails for each in known.outlooks)
        enough = known.runs.n_points >= _LEAST_POINTS
        return enough and not heavy_tails and not known.failures_mislead

    @property
    def _just_moved(self) -> bool:
        last = self._known.rounds[-1]
        return isinstance(last, Probe) and last.n_stars == 0

    def propose(self, max_runs: int, tolerance: float, least: int = 0) -> Round | None:
        """The next round, or None once the tolerance is met or the budget spent.

        It has at ``least`` so many runs, unless it spends the budget.
        """
        known = self._known
        max_runs = whole_number("max_runs", max_runs)
        tolerance = non_negative("tolerance", tolerance)
        if not known.rounds and max_runs < MINIMUM_RUNS:
            raise ValueError(f"max_runs={max_runs} is too few: a study needs {MINIMUM_RUNS}.")
        hopeless = tolerance > 0 and known.runs.n_points >= 2 * _LEAST_POINTS and known.never_varied
        if max_runs <= self.n_runs or hopeless or self.meets(tolerance):
            return None
        horizon = min(max_runs, max(_FIRST_HORIZON, 4 * self.n_runs, self.n_runs + least))
        left = horizon - self.n_runs
        can_move = bool(known.outlooks) and len(known.runs.plain_stars) > 0
        reserve = self._moves_wanted(horizon)
        if can_move and left > reserve and (screen := next_screen(known, horizon, least)):
            return screen
        if (
            can_move
            and reserve
            and left <= min(max(_STRETCH * reserve, _LAST_SHARE * horizon), _MOST_MOVES)
        ):
            # A first look at the shares, and proofs of the suspects, tell where the others go.
            looks = left >= 2 * _LEAST_MOVES and not self._just_moved
            looks = looks and _FIRST_LOOK * left >= least
            return measuring_round(known, int(_FIRST_LOOK * left) if looks else left)
        if can_move and (count := self._moves_to_converge(tolerance)):
            return measuring_round(known, min(max(count, least), left))
        room = left - reserve if left > _STRETCH * reserve else max(left // 2, 1)
        return self._plain(max(room, min(least, left)), tolerance, can_move, least)

    def _moves_wanted(self, budget: int) -> int:
        """The runs to keep for the last round."""
        known = self._known
        n_runs = budget + known.runs.starts[0]
        level = max((each.level for each in known.outlooks), default=0.0 if known.rounds else 1.0)
        share = np.interp(math.log(n_runs), np.log(_BUDGETS), _MOVE_SHARES)
        if known.outlooks and n_runs < _BUDGETS[-1]:  # a crowd of small factors needs fewer
            share *= np.clip(
                max(2 * level, *(each.shares.sum() for each in known.outlooks)), 0.5, 1
            )
        count = int(min(share * n_runs, budget / 2, _MOST_MOVES))
        return count * (level > _NEGLIGIBLE and count > 4)

    def _moves_to_converge(self, tolerance: float) -> int:
        """The moves that would probably bring every interval within the tolerance, if any would."""
        known = self._known
        if not self._trusted or self._just_moved:
            return 0
        count = 0.0
        for each in known.outlooks:
            room = tolerance - each.sampling
            if room <= 0.2 * tolerance:
                return 0
            # Each factor's limits are about 1.5 sqrt(share / moves) + 4 / moves from its value.
            ratio, shares = each.level / room, np.append(each.shares, each.rest)
            count = max(
                count, 2 * float((2.3 * ratio**2 * shares[shares * ratio > 0.3]).sum() + 30 * ratio)
            )
        return (
            int(max(count, _LEAST_MOVES)) if count <= min(known.runs.n_points, _MOST_MOVES) else 0
        )

    def _plain(self, left: int, tolerance: float, can_move: bool, least: int) -> Probe:
        known = self._known
        n_points = known.runs.n_points
        level = max((each.level for each in known.outlooks), default=1.0)
        size = max((_GROWTH[tolerance > 0] - 1) * n_points, _FIRST_ROUND)
        if level > BLIND and len(known.rounds) == 1:  # leave room for a screen
            size = _FIRST_ROUND
        if level < _EXACT:
            size = max(_LEAST_POINTS - n_points, n_points) if tolerance > 0 else left
        if (
            tolerance > 0
            and n_points < _LEAST_POINTS <= n_points + 1.5 * size
            and level < 3 * tolerance
        ):
            size = max(1.05 * (_LEAST_POINTS - n_points) + 4, _FIRST_ROUND / 2)
        size = max(size, least)
        n_runs = left if left < max(1.5 * size, size + least) else int(size)
        watched = (
            can_move
            and level > _NEGLIGIBLE
            and n_runs < left
            and len(known.found) < np.count_nonzero(~known.space.fixed)
        )
        return plain_round(
            known, n_runs, int(np.clip(_REST_SHARE * n_runs, 8, _MOST_REST)) * bool(watched)
        )
