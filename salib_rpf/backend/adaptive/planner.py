"""Decide what a study runs next, and when it may stop."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..checks import fraction, non_negative, whole_number
from ..design import DEFAULT_SPARSITY
from ..estimate import Estimate
from ..evidence import NOISE_FLOOR
from ..space import InputSpace
from ..subsets import joint_subsets
from . import screening
from .allocation import FIRST_MOVES, allocate, least_runs
from .knowledge import Knowledge
from .rounds import Confirm, Round, Screen
from .summary import Snapshot

# Base runs before a study may stop early: an event of probability 1% has then almost surely shown.
_LEAST_STARS = 512
_FIRST_PAIRS = 4
_BLOCK_SIZE = 4
_MAX_SUBSETS = 160
# The most of the budget that screens may take, where the rest is: most of the variance; large
# enough to hold the largest error; small.
_SCREEN_SHARES = (0.6, 0.3, 0.12)
_RUNS_PER_FACTOR = 60  # of the budget; more factors than this allows are left in the rest
_LEDGER_VALUES = 25_000_000  # factors times runs, which the estimates hold several times over
_SMALLEST_SWEPT = 1e-4  # a smaller index is not worth its moves
_RARE = 0.08  # the rest is a rare event if a smaller share of its runs carries its variance


def minimum_runs(n_factors: int) -> int:
    """The smallest budget with which a study can find a few inputs and size them."""
    return min(least_runs(n_factors), 4 * _least_subsets(n_factors) + least_runs(2))


def _most_factors(max_runs: int) -> int:
    """The count of factors at which a study stops looking for more."""
    return max(min(max_runs // _RUNS_PER_FACTOR, _LEDGER_VALUES // max_runs), 5 * DEFAULT_SPARSITY)


def _least_subsets(n_factors: int) -> int:
    return joint_subsets(n_factors, 2)


class Planner:
    """The statistics of a study: it proposes rounds, and learns from their outputs.

    All that it knows follows from the seed and the rounds absorbed, so absorbing stored rounds in
    their order resumes a study.
    """

    def __init__(
        self, space: InputSpace, seed: int, *, names: Sequence[str], conf_level: float = 0.95
    ) -> None:
        if space.fixed.all():
            raise ValueError("Every input is fixed, so there is nothing to rank.")
        self._names = names
        self._known = Knowledge(space, seed, fraction("conf_level", conf_level))

    @property
    def n_runs(self) -> int:
        return self._known.n_runs

    @property
    def found(self) -> tuple[int, ...]:
        """The factors that matter, as far as is known."""
        known = self._known
        if known.ledger is None or not known.results:
            return known.found if known.screens else ()
        matters = np.any([result.matters for result in known.results], axis=0)
        return (*known.ledger.factors[matters].tolist(), *known.found[len(matters) :])

    @property
    def history(self) -> tuple[Snapshot, ...]:
        return tuple(self._known.history)

    def estimates(self) -> tuple[Estimate, ...]:
        """One estimate for each output, as of the last confirming round."""
        return self._known.estimates(self._names)

    def absorb(self, round_: Round, Y: Floats) -> None:
        """Learn from a round's outputs, of shape ``(runs, outputs)``; NaN marks a failed run."""
        known = self._known
        factors = round_.held if isinstance(round_, Screen) else round_.factors
        follows = max(factors, default=0) < known.space.n_factors
        if isinstance(round_, Confirm):
            before = () if known.ledger is None else tuple(known.ledger.factors.tolist())
            follows &= round_.first_star == self._n_stars and factors[: len(before)] == before
        n_outputs = known.rounds[0][1].shape[1] if known.rounds else Y.shape[-1]
        if not follows or Y.shape != (round_.n_runs, n_outputs):
            raise ValueError("This round, or the shape of its outputs, does not fit the study.")
        known.absorb(round_, Y)

    def meets(self, tolerance: float) -> bool:
        """Whether every half-width, and the bound on any factor left out, is below it."""
        known = self._known
        doubts = {caveat.code for f in known.findings for caveat in f.estimate.caveats}
        settled = bool(known.results) and isinstance(known.rounds[-1][0], Confirm)
        enough = self._n_stars >= _LEAST_STARS and "heavy-tails" not in doubts
        return settled and enough and max(self._widths()) < tolerance

    def propose(self, max_runs: int, tolerance: float) -> Round | None:
        """The next round, or None once the tolerance is met or the budget spent."""
        known = self._known
        max_runs = whole_number("max_runs", max_runs)
        tolerance = non_negative("tolerance", tolerance)
        n_open = int(known.open.sum())
        if not known.rounds and max_runs < (least := minimum_runs(n_open)):
            raise ValueError(
                f"max_runs={max_runs} is too few: a study of {n_open:,} inputs needs {least}."
            )
        left = max_runs - self.n_runs
        hopeless = tolerance > 0 and not known.results and self._n_stars >= 2 * _LEAST_STARS
        if left <= 0 or self.meets(tolerance) or (hopeless and self._is_constant()):
            return None
        screen = self._next_screen(max_runs, tolerance)
        new: tuple[int, ...] = ()
        # Moving each of a few inputs costs less than screening them, and misses none.
        cheap = screen is not None and FIRST_MOVES * n_open <= screen.n_runs
        dense = self._rest() > 0.1 and len(known.screens) > 1 and least_runs(n_open) < left / 2
        if (cheap or dense or not (screen or known.rounds)) and least_runs(n_open) <= left:
            new = tuple(np.flatnonzero(known.open).tolist())
        elif screen is not None:
            return screen
        else:
            new = self._swept(max_runs)
        return self._next_confirm(known.found + new, max_runs, tolerance)

    @property
    def _n_stars(self) -> int:
        return 0 if self._known.ledger is None else self._known.ledger.n_stars

    def _is_constant(self) -> bool:
        return all(finding.estimate.rest == 0 for finding in self._known.findings)

    def _widths(self) -> tuple[float, float]:
        """The widest interval of a factor that matters, and the bound on any other."""
        widest = missed = 0.0
        for estimate in (finding.estimate for finding in self._known.findings):
            assert estimate.total_conf is not None
            both = np.maximum(
                estimate.first_conf[estimate.active], estimate.total_conf[estimate.active]
            )
            widest, missed = max(widest, both.max(initial=0.0)), max(missed, estimate.missed)
        return widest, missed

    def _rest(self) -> float:
        """The largest share of any output's variance that factors not yet found account for."""
        return max(
            (
                f.estimate.rest if f.confirmed is None else f.confirmed.rest - f.confirmed.noise
                for f in self._known.findings
            ),
            default=0.0,
        )

    def _next_screen(self, max_runs: int, tolerance: float) -> Screen | None:
        known = self._known
        left, n_open = max_runs - self.n_runs, int(known.open.sum())
        n_subsets, n_pairs = joint_subsets(max(n_open, 1), DEFAULT_SPARSITY), _FIRST_PAIRS
        room = min(0.45 * max_runs, left - least_runs(2))
        if not known.rounds:
            room = max(
                room,
                4
                * _least_subsets(n_open)
                * (left >= minimum_runs(10**9) or least_runs(n_open) > left),
            )
        else:
            rest, (widest, missed) = self._rest(), self._widths()
            if isinstance(known.rounds[-1][0], Screen) or n_open == 0 or rest <= NOISE_FLOOR:
                return None
            if (missed < tolerance and rest < tolerance) or len(known.found) > _most_factors(
                max_runs
            ):
                return None
            final_error = widest / 2 * math.sqrt(self.n_runs / max_runs)
            share = _SCREEN_SHARES[
                0
                if min(rest, missed) > 0.1 or widest < tolerance
                else 1
                if min(rest, missed) > final_error
                else 2
            ]
            room = min(
                share * max_runs - sum(s.n_runs for s in known.screens),
                left / 2,
                left - least_runs(4),
            )
            if known.screens:
                last = known.screens[-1]
                growth = 1.25 if known.yields[-1] else 1.6
                wider = 1.0 if known.tangled else growth
                n_subsets = min(math.ceil(last.n_subsets * wider), _MAX_SUBSETS)
                n_pairs = math.ceil(last.n_pairs * growth**2 / wider)
                if room < last.n_runs * (0.6 if known.yields[-1] else 1):
                    return None
        n_pairs = max(min(n_pairs, int(room) // (2 * n_subsets)), 2)
        n_subsets = min(n_subsets, int(room) // (2 * n_pairs))
        if n_subsets < _least_subsets(n_open):
            return None
        n_blocks = max(math.ceil(n_pairs / _BLOCK_SIZE), 2 if n_pairs >= 4 else 1)
        block_size = n_pairs // n_blocks
        anchors = self._anchors(n_blocks * block_size)
        return Screen(
            number=len(known.rounds),
            n_subsets=n_subsets,
            n_blocks=n_blocks,
            block_size=block_size,
            held=known.found,
            anchors=anchors,
            n_anchored=len(known.found) if anchors else 0,
        )

    def _anchors(self, count: int) -> tuple[int, ...]:
        """Where the rest acts only rarely, the stars in which it did: fresh pairs would miss it."""
        known, ledger = self._known, self._known.ledger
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

    def _swept(self, max_runs: int) -> tuple[int, ...]:
        known = self._known
        residuals = [
            result.base_residual
            for result in known.results
            if result.rest - result.noise > max(0.1 * result.residual, 10 * _SMALLEST_SWEPT)
        ]
        left = max_runs - self.n_runs
        room = min(_most_factors(max_runs) - len(known.found), left // (4 * FIRST_MOVES) - 4)
        if not residuals or room <= 0 or self._n_stars < _LEAST_STARS // 4:
            return ()
        factors, explained = screening.sweep(known.points, np.array(residuals), known.open)
        return tuple(factors[explained > _SMALLEST_SWEPT][:room].tolist())

    def _next_confirm(self, factors: tuple[int, ...], max_runs: int, tolerance: float) -> Confirm:
        known = self._known
        left = max_runs - self.n_runs
        n_new = len(factors) - (0 if known.ledger is None else len(known.ledger.factors))
        spent = self.n_runs - sum(screen.n_runs for screen in known.screens)
        # While inputs are still turning up, much of what a large round measures would go stale.
        growth = 0.5 if known.rounds and isinstance(known.rounds[-1][0], Screen) else 1.0
        exact = all(result.residual < 1e-6 for result in known.results)
        if known.results and n_new == 0 and (exact or self._rest() <= NOISE_FLOOR):
            growth = 8.0 if exact else 2.0
        size = spent * growth
        if tolerance > 0 and known.results:
            needed = spent * (1.2 * (max(self._widths()) / tolerance) ** 2 - 1)
            size = min(size, max(needed, spent / 4, (_LEAST_STARS - self._n_stars) * 1.3))
        n_runs = max(int(size), least_runs(n_new), 160)
        space = known.space
        grouped = np.bincount(space.factor_of)[list(factors)] > 1
        has_rest = len(factors) < np.count_nonzero(~space.fixed)
        n_runs = left if left < 1.5 * n_runs else n_runs
        return allocate(n_runs, self._n_stars, factors, grouped, known.results, has_rest)
