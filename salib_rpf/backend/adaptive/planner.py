"""Decide what a study runs next, and when it may stop."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.checks import fraction, non_negative, whole_number
from ..core.estimate import Estimate, Snapshot
from ..core.space import InputSpace
from ..designs.rounds import Confirm, Round, Screen
from ..screening.evidence import NOISE_FLOOR
from . import search
from .allocation import FIRST_MOVES, allocate, least_runs
from .knowledge import Knowledge

# Base runs before a study may stop early: an event of probability 1% has then almost surely shown.
_LEAST_STARS = 512
_LEAST_ROUND = 160  # runs; every round costs a refit
_DENSE_REST = 0.1
_MOST_AT_ONCE = 400  # factors taken in without a screen
_EXACT = 1e-6  # a surrogate with a smaller residual has nothing left to learn


def minimum_runs(n_factors: int) -> int:
    """The smallest budget with which a study can find a few inputs and size them."""
    return min(least_runs(n_factors), search.smallest_screen(n_factors) + least_runs(2))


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
            follows &= round_.first_star == known.n_stars and factors[: len(before)] == before
        n_outputs = known.rounds[0][1].shape[1] if known.rounds else Y.shape[-1]
        if not follows or Y.shape != (round_.n_runs, n_outputs):
            raise ValueError("This round, or the shape of its outputs, does not fit the study.")
        known.absorb(round_, Y)

    def meets(self, tolerance: float) -> bool:
        """Whether every half-width, and the bound on any factor left out, is below it."""
        known = self._known
        doubts = {caveat.code for f in known.findings for caveat in f.estimate.caveats}
        trusted = known.n_stars >= _LEAST_STARS and "heavy-tails" not in doubts
        current = bool(known.results) and not known.just_screened
        return trusted and current and max(known.widths) < tolerance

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
        constant = not known.results and known.open_variance == 0
        hopeless = constant and tolerance > 0 and known.n_stars >= 2 * _LEAST_STARS
        if left <= 0 or hopeless or self.meets(tolerance):
            return None
        screen = search.next_screen(known, max_runs, tolerance)
        if self._takes_all(screen, n_open, left):
            new = tuple(np.flatnonzero(known.open).tolist())
        elif screen is not None:
            return screen
        else:
            new = search.swept_factors(known, max_runs)
        factors = known.found + new
        space = known.space
        return allocate(
            self._round_size(len(factors), left, tolerance),
            known.n_stars,
            factors,
            np.bincount(space.factor_of)[list(factors)] > 1,
            known.results,
            has_rest=len(factors) < int(np.count_nonzero(~space.fixed)),
        )

    def _takes_all(self, screen: Screen | None, n_open: int, left: int) -> bool:
        """Whether to move every factor left, which misses none, in place of screening them."""
        known = self._known
        if screen is None and not known.rounds:
            return True
        cheap = screen is not None and FIRST_MOVES * n_open <= screen.n_runs
        dense = known.open_variance > _DENSE_REST and len(known.screens) > 1
        affordable = least_runs(n_open) <= (left if cheap else left / 2)
        return (cheap or dense) and affordable and n_open <= _MOST_AT_ONCE

    def _round_size(self, n_factors: int, left: int, tolerance: float) -> int:
        """Confirming rounds grow geometrically, and stop short near the tolerance."""
        known = self._known
        n_new = n_factors - (0 if known.ledger is None else len(known.ledger.factors))
        spent = self.n_runs - known.n_screened
        # While factors are still turning up, a large round would be shared out badly.
        growth = 0.5 if known.just_screened else 1.0
        if known.results and n_new == 0:
            if all(result.residual < _EXACT for result in known.results):
                growth = 8.0
            elif known.open_variance <= NOISE_FLOOR:
                growth = 2.0
        size = spent * growth
        if tolerance > 0 and known.results:
            # Widths fall as the root of the runs; a margin makes one more round enough.
            needed = spent * (1.2 * (max(known.widths) / tolerance) ** 2 - 1)
            size = min(size, max(needed, spent / 4, 1.3 * (_LEAST_STARS - known.n_stars)))
        n_runs = max(int(size), least_runs(n_new), _LEAST_ROUND)
        return left if left < 1.5 * n_runs else n_runs
