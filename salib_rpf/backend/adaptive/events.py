"""A study of an event: plain runs first, and then rounds that are aimed at it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.estimate import Estimate, Snapshot
from ..core.events import Event, refuse_outputs
from ..core.space import InputSpace
from ..designs.aimed import Aimed, Spread
from ..designs.rounds import Round
from ..events.aiming import aimed_round
from ..events.estimate import event_estimate
from ..events.margin import Margin
from ..events.probability import Weighted
from ..fit.threads import one_thread
from .allocation import plain_round
from .planner import MINIMUM_RUNS, Planner

_PLAIN_SHARE, _MOST_PLAIN = 0.17, 1000  # of the runs
_SPREAD_SHARE, _SCALE, _REACH = 0.2, 1.9, 4.75  # a chance of 1e-6 lies beyond that normal score
_COMMON = 0.03  # an event that plain runs meet so often needs no search
_FIRST_SHARE, _GROWTH = 0.1, 0.35  # an aimed round has so much of the runs, and of those aimed
_HORIZON = 5000  # a vaster budget is grown into


class EventPlanner(Planner):
    """Its fits are those of a study of the output, which can therefore go on as this one."""

    def __init__(self, event: Event, space: InputSpace, seed: int, **options: Any) -> None:
        super().__init__(space, seed, **options)
        self._event, self._space = event, space
        self._snapshots: list[Snapshot] = []
        self._latest: Estimate | None = None
        self._final: tuple[Estimate, ...] = ()
        self._record()

    def absorb(self, round_: Round, Y: Floats) -> None:
        refuse_outputs(Y.shape[-1])
        super().absorb(round_, Y)
        self._record()

    def _record(self) -> None:
        self._latest, self._final = None, ()
        if (margin := self._margin()) is not None:
            self._latest = self._of(self._known.rough_estimate(0), margin, rough=True)
            self._snapshots.append(self._snapshot(self._latest))

    def _snapshot(self, estimate: Estimate) -> Snapshot:
        return Snapshot.of([estimate], estimate.active, self.n_runs)

    def _margin(self) -> Margin | None:
        known = self._known
        if not known.outlooks:
            return None
        lesson, event = known.findings, self._event
        origin, deviation = lesson.fits.scales[0]
        y, threshold = lesson.fits.scaled(known.Y, 0), (event.threshold - origin) / deviation
        hits = event.hits(known.Y[:, 0])
        return Margin(event, lesson.sample, lesson.fits.blends[0], y, threshold, hits)

    def _aimed(self, event: Event) -> Sequence[Weighted]:
        """Rounds that were aimed at another event only train the surrogate."""
        runs = self._known.runs
        return [
            Weighted(
                start + np.arange(len(each.picks)),
                np.array(each.weights),
                start + np.arange(len(each.picks), each.n_runs),
                each.kept,
            )
            for each, start in zip(runs.rounds, runs.starts, strict=False)
            if isinstance(each, Aimed)
            and (each.event.side, each.event.threshold) == (event.side, event.threshold)
        ]

    def _of(self, of_output: Estimate, margin: Margin, *, rough: bool) -> Estimate:
        aimed, options = self._aimed(margin.rarer().event), self._known.findings.options
        return event_estimate(of_output, margin, aimed, self._space, options, rough=rough)

    @property
    def found(self) -> tuple[int, ...]:
        return tuple(self._latest.active.tolist()) if self._latest else ()

    @property
    def history(self) -> tuple[Snapshot, ...]:
        if self._latest is None:
            return tuple(self._snapshots)
        return *self._snapshots[:-1], self._snapshot(self.estimates()[0])

    def estimates(self, tolerance: float = 0.0) -> tuple[Estimate, ...]:
        if not self._final:
            [of_output], margin = self._known.estimates(self._names), self._margin()
            assert margin is not None  # An output that cannot be analysed has been refused.
            self._final = (self._of(of_output, margin, rough=False),)
        return self._final

    def meets(self, tolerance: float) -> bool:
        """The probability's half-width must be below that share of it, too."""

        def within(estimate: Estimate | None, most: float) -> bool:
            if estimate is None or (risk := estimate.risk) is None:
                return False
            reach = max(risk.high - risk.probability, risk.probability - risk.low)
            return estimate.widest < most and reach < most * risk.probability

        return within(self._latest, 2 * tolerance) and within(self.estimates()[0], tolerance)

    @one_thread
    def _next(self, max_runs: int, tolerance: float, least: int) -> Round:
        known, margin = self._known, self._margin()
        left, n_before = max_runs - self.n_runs, known.runs.starts[-1]
        n_all = min(n_before + left, max(_HORIZON, 2 * n_before))
        lacking = (
            int(np.clip(_PLAIN_SHARE * n_all, MINIMUM_RUNS, _MOST_PLAIN)) - known.runs.n_points
        )
        if margin is None:
            return plain_round(known, min(max(lacking, n_before, least), left))
        margin = margin.rarer()
        n_aimed = sum(len(each.runs) for each in self._aimed(margin.event))
        if not n_aimed and lacking > known.runs.n_points / 2:
            return plain_round(known, min(max(lacking, least), left))
        searched = n_aimed or any(isinstance(each, Spread) for each in known.rounds)
        rare = np.nanmean(margin.hits[known.runs.fair]) < _COMMON
        if rare and not searched and left >= MINIMUM_RUNS:
            size = min(max(int(min(_SPREAD_SHARE * n_all, 0.4 * left)), least), left)
            return Spread(number=len(known.rounds), n_runs=size, scale=_SCALE, reach=_REACH)
        size = max(
            int(_FIRST_SHARE * min(n_all, 3 * (left + n_aimed)) + _GROWTH * n_aimed), least, 20
        )
        size = left if left < 1.4 * size else size
        return aimed_round(
            margin, known.runs.points, len(known.rounds), size, known.seed, last=size == left
        )

    def _limited_by_law(self, tolerance: float) -> bool:
        return False
