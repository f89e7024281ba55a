"""Decide what a study runs next, and when it may stop.

The first round has base runs. Later ones, which grow, add moves of them: these train the surrogate
too, and share out what it leaves. Screens join in where regression is stuck.
"""

import math
import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core import caveats
from ..core.aggregation import aggregate
from ..core.arrays import Floats
from ..core.checks import fraction, non_negative, one_of, whole_number
from ..core.estimate import Estimate, Forecast, Snapshot
from ..core.space import InputSpace
from ..core.tuning import TUNED, Tuning
from ..designs.aimed import Aimed, Spread
from ..designs.rounds import Round, Screen
from ..fit.crossfit import FitStore
from ..inference.study import StudyEstimates
from ..sample.study import InitialSample
from ..surrogates.builtins import BUILT_IN_SURROGATES
from ..surrogates.protocol import SurrogateKind
from .allocation import moving_round, plain_round
from .forecast import forecast, learning_power
from .knowledge import Knowledge
from .regimes import (
    MOSTLY_NOISE,
    has_few_groups,
    is_crowd,
    is_unfit,
    is_vast,
    keeps_seed,
    n_unmoved,
)
from .search import BLIND, next_screen

MINIMUM_RUNS = 50
AIMS = ("each", "aggregate")

# Base runs before a study may stop early: an event of probability 1% has then almost surely shown.
_LEAST_POINTS = 512
_FIRST_ROUND = 128
_GROWTH = (2.3, 2.0)  # of the runs by round, without and with a tolerance; each costs a fit
_EXACT = 1e-5  # a surrogate that leaves less has nothing more to learn
_FIRST_HORIZON = 100_000  # a vaster budget is only a ceiling, and is grown into step by step
_MOST_MOVES = 20_000
# The share of a budget that goes to moves, by its size: where the residual is misfit, which base
# runs mend best, and where it is a crowd's or has stopped falling. On misfit, twice the first share
# makes the errors at 200 runs a sixth larger, and the intervals no narrower.
_BUDGETS, _MOVE_SHARES = (200, 500, 2000), ((0.22, 0.22, 0.3), (0.4, 0.5, 0.45))
_LEAST_SHARE, _PROVING = 0.08, 0.25  # of a round with base runs; and where steps need proofs
_KEPT_SHARE = 0.4  # where moves that keep their seed are all but free of noise
_LEAST_MOVES = 96  # in a round that is meant to meet the tolerance
_FIRST_SHARE, _LAST_SHARE = 0.6, 0.17  # of the budget: the first round at most, and the last
# Among few factors: the first round's share for groups, and the moves' where the fit fails.
_GROUPS_SHARE, _UNFIT_SHARE = 0.4, 0.9
_NEGLIGIBLE = 0.001  # a residual so small that it need not be shared out
_SLIGHT = 0.01  # of the tolerance: such a residual adds next to nothing to an interval
_REPEATS = 2  # of base runs in the first round, which show any noise
_ROUNDS = 6  # at most, for up to 500 runs; and two more for each doubling


def _useful_runs(space: InputSpace) -> int:
    """If all inputs come from an ensemble, more runs would only repeat its rows."""
    for each in space.couplings:
        others = np.delete(space.factor_of, each.columns)
        if each.rows is not None and space.split and space.fixed[others].all():
            return len(each.rows) + _REPEATS
    return sys.maxsize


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
        # Its only move would be a new base run.
        self._one_block = space.split and np.count_nonzero(~space.merged.fixed) == 1
        self._useful_runs = _useful_runs(space)
        self._names, self._aim = names, one_of("aim", aim, AIMS)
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
        return self._known.selected

    @property
    def history(self) -> tuple[Snapshot, ...]:
        return self._known.history

    @property
    def findings(self) -> StudyEstimates:
        """For a benchmark that tries other allowances."""
        return self._known.findings

    def estimates(self, tolerance: float = 0.0) -> tuple[Estimate, ...]:
        """One estimate for each output, as of the last round, with a forecast for ``tolerance``."""
        known, estimates = self._known, self._known.estimates(self._names)
        n_runs, power = known.runs.starts[-1], learning_power(known)
        lacking = max(_LEAST_POINTS - known.runs.n_points, 0)

        if self._limited_by_law(tolerance):
            hopeless = Forecast(math.inf if tolerance > 0 else math.nan, math.inf)
            doubt = caveats.law_limited(known.n_runs)
            return tuple(
                replace(e, forecast=hopeless, caveats=e.caveats + doubt) for e in estimates
            )

        def of(estimate: Estimate) -> Forecast:
            return forecast(estimate, n_runs, power, tolerance, least=lacking)

        shared = of(aggregate(estimates)) if self._aim == "aggregate" else None
        return tuple(replace(e, forecast=shared or of(e)) if e.variance else e for e in estimates)

    def absorb(self, round_: Round, Y: Floats) -> None:
        """Learn from a round's outputs, of shape ``(runs, outputs)``; NaN marks a failed run."""
        known, n_stars = self._known, len(self._known.runs.star_run)
        if isinstance(round_, Spread):
            follows = True
        elif isinstance(round_, Aimed):
            follows = max(round_.mixture.columns, default=0) < known.space.n_columns
        elif isinstance(round_, Screen):
            follows = max(round_.held, default=0) < known.space.n_factors
            follows &= max(round_.anchors, default=-1) < n_stars
        else:
            follows = max(round_.factors, default=0) < known.space.n_factors
            follows &= round_.first_star == n_stars
        if not follows or Y.shape != (round_.n_runs, known.Y.shape[1] or Y.shape[-1]):
            raise ValueError("This round, or the shape of its outputs, does not fit the study.")
        known.absorb(round_, Y)

    def meets(self, tolerance: float) -> bool:
        """Whether every half-width, and the bound on any factor left out, is below it."""
        return self._trusted and self._known.narrower_than(tolerance)

    def _limited_by_law(self, tolerance: float) -> bool:
        """Whether the intervals of dependent factors are too wide, and no run would narrow them."""
        known = self._known
        if not known.split or not known.outlooks:
            return False
        fitted = self._trusted and known.worst.level < _SLIGHT * tolerance
        return (fitted or self.n_runs >= self._useful_runs) and not self.meets(tolerance)

    @property
    def _trusted(self) -> bool:
        known = self._known
        heavy_tails = any(each.heavy_tails for each in known.outlooks)
        enough = known.runs.n_points >= _LEAST_POINTS
        return enough and not heavy_tails and not known.runs_mislead

    @property
    def _just_moved(self) -> bool:
        last = self._known.rounds[-1]
        return not isinstance(last, Screen | Spread | Aimed) and last.n_stars == 0

    def propose(self, max_runs: int, tolerance: float, least: int = 0) -> Round | None:
        """The next round, or None once the tolerance is met or the budget spent.

        It has at ``least`` so many runs, unless it spends the budget.
        """
        known = self._known
        max_runs = whole_number("max_runs", max_runs)
        tolerance = non_negative("tolerance", tolerance)
        if not known.rounds and max_runs < MINIMUM_RUNS:
            raise ValueError(f"max_runs={max_runs} is too few: a study needs {MINIMUM_RUNS}.")
        max_runs = min(max_runs, self._useful_runs)
        hopeless = tolerance > 0 and known.runs.n_points >= 2 * _LEAST_POINTS and known.never_varied
        if max_runs <= self.n_runs or hopeless or self.meets(tolerance):
            return None
        if self._limited_by_law(tolerance):
            return None
        return self._next(max_runs, tolerance, least)

    def _next(self, max_runs: int, tolerance: float, least: int) -> Round:
        known = self._known
        horizon = min(max_runs, max(_FIRST_HORIZON, 4 * self.n_runs, self.n_runs + least))
        left = horizon - self.n_runs
        level = max((each.level for each in known.outlooks), default=1.0)
        can_move = bool(known.outlooks) and len(known.runs.plain_stars) > 0 and level > _NEGLIGIBLE
        can_move &= not self._one_block
        last = max(int(min(_LAST_SHARE * horizon, _MOST_MOVES)), least)
        rounds_left = _ROUNDS + 2 * max(math.log2(horizon / 500), 0) - len(known.rounds)
        if left <= 1.4 * last or (rounds_left < 2 and horizon == max_runs):
            n_moves = min(left, int(1.4 * last))
            if known.noise > MOSTLY_NOISE and not keeps_seed(known):
                n_moves = max(n_moves // 2, 1)  # only base runs average it away
            return moving_round(known, left, n_moves) if can_move else plain_round(known, left)
        if can_move and rounds_left >= 3 and (screen := next_screen(known, horizon, least)):
            return screen
        if can_move and (count := self._moves_to_converge(tolerance)):
            return moving_round(known, *[min(max(count, least), left)] * 2)
        room = left - last if level > _NEGLIGIBLE else left
        n_runs = min(max(self._size(level, horizon, tolerance), least), left)
        if room < 1.5 * n_runs and (known.rounds or level <= _NEGLIGIBLE):
            n_runs = max(room, min(least, left))
        if not can_move:
            return plain_round(known, n_runs)
        share = self._move_share(horizon, last, room)
        if is_crowd(known) and is_vast(known) and n_runs == room and len(known.rounds) == 1:
            n_runs = max(n_runs // 2, min(least, n_runs))  # a search narrows down in two rounds
        n_moves = min(max(int(share * n_runs), n_unmoved(known)), n_runs - 1)
        return moving_round(known, n_runs, n_moves)

    def _move_share(self, horizon: int, last: int, room: int) -> float:
        """Of the ``room`` before the ``last`` round, which has only moves."""
        known = self._known
        if known.noise > MOSTLY_NOISE:
            return _KEPT_SHARE if keeps_seed(known) else _LEAST_SHARE
        if known.worst.stepped:  # only new base runs meet new rare steps
            return _PROVING
        if is_unfit(known):
            return _UNFIT_SHARE
        if not (crowd := is_crowd(known)) and known.worst.level > BLIND and not known.found:
            return _LEAST_SHARE
        n_all = horizon + known.runs.starts[0]
        share = np.interp(math.log(n_all), np.log(_BUDGETS), _MOVE_SHARES[crowd or known.stuck])
        wanted = (
            min(share * n_all, 2 * _MOST_MOVES) - last - known.n_runs + len(known.runs.star_run)
        )
        return float(np.clip(wanted / room, _LEAST_SHARE, 0.95))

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

    def _size(self, level: float, horizon: int, tolerance: float) -> int:
        """The runs of a round that is not the last."""
        known = self._known
        n_points, n_runs = known.runs.n_points, known.runs.starts[-1]
        if not known.rounds and not n_points:
            share = _GROUPS_SHARE if has_few_groups(known) else _FIRST_SHARE
            return min(_FIRST_ROUND, max(int(share * horizon), MINIMUM_RUNS))
        if (
            not known.rounds and level > _NEGLIGIBLE
        ):  # only base runs of its own can start a study's moves
            return min(max(n_points, _FIRST_ROUND), int(_FIRST_SHARE * horizon))
        size = max((_GROWTH[tolerance > 0] - 1) * n_runs, _FIRST_ROUND)
        if level > BLIND and len(known.rounds) == 1:  # leave room for a screen
            size = _FIRST_ROUND
        if level < _EXACT:
            size = max(_LEAST_POINTS - n_points, n_points) if tolerance > 0 else horizon
        if n_points < _LEAST_POINTS <= n_points + 1.5 * size and level < 3 * tolerance:
            gap = 1.05 * (_LEAST_POINTS - n_points) + 4
            size = max(gap if level <= _NEGLIGIBLE else 1.3 * gap, _FIRST_ROUND / 2)
        return int(size)
