"""The moves of any kind of round, and the factors that each of their runs changes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from .draws import Stream
from .older import BASE, OTHER, REPEAT, REST, Confirm, Probe
from .rounds import SURE, Redraw

# In each sweep of so many runs a factor is changed in its share of them, as nearly as can be. The
# number is prime, so that the runs of any two factors are unrelated.
SWEEP = 7
_PROBE_GAPS = 3  # of a probe's nudge


@dataclass(frozen=True, eq=False, kw_only=True)
class Subsets:
    """Like moves: the ``runs`` of their round, which start from the base runs ``anchors``.

    The attributes are those of `Move`, with chances and odds as plain numbers and ``factors`` in
    rising order. Odds are 0 for a start that was left to chance. ``fair`` runs are draws from the
    inputs' law, and ``step`` is a nudge's reach in the unit cube. A run gets a new seed, if
    the model takes one, unless it ``keeps_seed``.
    """

    runs: Ints
    anchors: Ints
    odds: Floats
    factors: Ints
    chances: Floats
    others: float
    step: float = 0.0
    fair: bool = False
    keeps_seed: bool = False
    stream: Stream = Stream(0)  # noqa: RUF009 (it is frozen)

    def chance(self, factors: Ints) -> Floats:
        places = np.searchsorted(self.factors, factors)
        listed = np.append(self.factors, -1)[places] == factors
        return np.where(listed, np.append(self.chances, 0)[places], self.others)

    def moved(self, factors: Ints, which: Ints | None = None) -> Bools:
        """By run, of all or of those at the places ``which``, and by factor."""
        which = np.arange(len(self.runs)) if which is None else which
        if not self.is_random:
            return np.broadcast_to(self.chance(factors) > 0, (len(which), len(factors)))
        moved, chance = np.empty((len(which), len(factors)), dtype=bool), self.chance(factors)
        for sweep in np.unique(which // SWEEP).tolist():
            # Each factor goes round the sweep's places, from its own start and in its own stride.
            start, stride = np.modf(self.stream.child(sweep).uniforms(factors) * (SWEEP - 1))
            for row in np.flatnonzero(which // SWEEP == sweep).tolist():
                place = start + (stride + 1) * (which[row] % SWEEP / SWEEP)
                moved[row] = place - np.floor(place) < chance
        return moved

    @cached_property
    def is_random(self) -> bool:
        return bool((np.append(self.chances, self.others) % 1).any())

    @cached_property
    def alone(self) -> int:
        """The one factor that it draws anew, or -1."""
        single = self.others == self.step == 0 and self.chances.tolist() == [1]
        return int(self.factors[0]) if single else -1

    @cached_property
    def repeats(self) -> bool:
        """Whether it changes nothing."""
        return self.others == 0 and not self.chances.any()


def subsets_of(
    round_: Redraw | Probe | Confirm, stream: Stream, n_factors: int, seeds: Ints
) -> list[Subsets]:
    """``stream`` is the study's, and ``seeds`` are the factors that seed the model."""
    if isinstance(round_, Confirm):
        return _of_confirm(round_)
    if isinstance(round_, Probe):
        return _of_probe(round_, stream, n_factors)
    found, start = [], round_.n_stars
    for k, move in enumerate(round_.moves):
        order, count = np.argsort(move.factors), len(move.anchors)
        order = order[~np.isin(np.take(move.factors, order), seeds)]
        found.append(
            Subsets(
                runs=np.arange(start, start + count),
                anchors=np.array(move.anchors, dtype=np.intp),
                odds=np.array(move.odds or [0] * count) / SURE,
                factors=np.array(move.factors, dtype=np.intp)[order],
                chances=np.array(move.chances)[order] / SURE,
                others=move.others / SURE,
                step=min(move.nudge / (round_.first_star + round_.n_stars), 1),
                fair=not (move.odds or move.nudge) and any((move.others, *move.chances)),
                keeps_seed=len(order) < len(move.factors),
                stream=stream.child("redraw", round_.number, k),
            )
        )
        start += count
    return found


def _sure(
    runs: Ints, anchors: Ints, odds: Floats, listed: object, *, but: bool, step: float = 0.0
) -> Subsets:
    """Moves of the ``listed`` factors, or of all ``but`` them."""
    factors = np.sort(np.array(listed, dtype=np.intp, ndmin=1))
    chances = np.full(len(factors), float(not but))
    return Subsets(
        runs=runs,
        anchors=anchors,
        odds=odds,
        factors=factors,
        chances=chances,
        others=float(but),
        step=step,
    )


def _of_probe(probe: Probe, stream: Stream, n_factors: int) -> list[Subsets]:
    found, variants, count = [], np.array(probe.variants), len(probe.factors)
    for variant in sorted(set(probe.variants)):
        k, step, listed = variant - 2 - probe.n_parts, 0.0, object()
        if variant < 2:
            listed, but = probe.factors[: probe.n_held * variant], variant == 1
        elif k < 0:
            words = stream.child("parts", probe.number).words(np.arange(n_factors))
            part = np.flatnonzero(
                (words >> np.uint64(32)) % np.uint64(probe.n_parts) == variant - 2
            )
            listed, but = np.setdiff1d(part, probe.factors[: probe.n_alone]), False
        elif variant == probe.nudge:
            listed, but = probe.factors, False
            step = min(_PROBE_GAPS / (probe.first_star + probe.n_stars), 1)
        else:
            listed, but = probe.factors[k % count], k >= count
        at = np.flatnonzero(variants == variant)
        anchors, odds = np.array(probe.anchors)[at], np.array(probe.odds)[at] / SURE
        found.append(_sure(probe.n_stars + at, anchors, odds, listed, but=but, step=step))
    return found


def _of_confirm(round_: Confirm) -> list[Subsets]:
    found, (stars, variants), count = [], round_.layout(), len(round_.factors)
    for variant in np.setdiff1d(variants, [BASE, OTHER]).tolist():
        listed: object = {REPEAT: (), REST: round_.factors}.get(variant)
        listed = round_.factors[variant % count] if listed is None else listed
        runs, but = np.flatnonzero(variants == variant), variant == REST or variant >= count
        anchors = round_.first_star + stars[runs]
        found.append(_sure(runs, anchors, np.zeros(len(runs)), listed, but=but))
    return found
