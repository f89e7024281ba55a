"""Shares of the residual from moves: runs that redraw some factors of an earlier run.

With ``r`` and ``s`` the residuals before and after, the moved factors' total variance is
``E[(r - s)**2] / 2``. The two runs are exchangeable, so that is ``Var r`` times the mean of

    w = (r - s)**2 / (r**2 + s**2)

over starting points drawn in proportion to ``r**2``. This ``w`` lies between 0 and 2 whatever the
model's tails, and a jump that no move has met would make it about 1. So limits on its mean hold
even for a factor that acts rarely, and a move of many factors bounds each of them.

Random subsets say more of single factors: see `rates`.

A *nudge* shifts every factor by about the gap between neighbouring runs. By Jensen's inequality, it
changes the residual at least as much as it does any one main effect. So its share bounds what the
`spectrum` leaves unresolved, for all factors at once.

A *repeat* changes no factor, so its share is the noise's, which every other move holds as well. A
move that keeps its seed holds only the noise that it stirs up. So it gives upper limits alone.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from ..core.arrays import Floats, Ints
from ..core.ranges import Range
from ..core.tuning import Tuning
from ..fit.forms import Forms
from ..sample.moves import Moves
from .rates import Evidence, Rates, Seen
from .shares import Shares, guessed_rates, has_light_tails, has_surely_light_tails, mostly
from .spectrum import measure_spectrum

_FITTED = 48  # factors with a rate of their own; the others share one
_SPECTRA = 300  # factors beyond those in use, whose first-order shares are bounded apart
_BELIEVED = 30_000  # among more factors, heredity is applied only to those in use
_REST_GUESS, _FIRST_GUESS = 8.0, 6.0  # moves that a guess at such a share counts as
# So many moves of a subset with so small a share cap the sum of its factors' estimates.
_TELLING, _SMALL = 5.0, 0.15
_REFUTED = 2.7  # standard errors
_NUDGE_ERROR = 0.75  # relative, of the mean of a few nudges
# Heredity needs so many nudges and random subsets, and a residual that nudges hardly change.
_LEAST_NUDGES, LEAST_RANDOM, _FINE = 4, 14, 0.3
# The odds against heredity; and for a factor not selected, unless the residual is roughness.
_FEW_EXCEPTIONS, _MANY_EXCEPTIONS = 0.01, 0.12
_HELD_RATE = 0.4  # it is not, if the factors selected hold less of it
_BINS, _QUIET = 5, 0.45
_UNSEEN_RUNS = 3.0  # a variance of so many times the residual's over the runs would not show


class MoveShares:
    """The `Bounds` of a study. ``r`` has the residual of every run, with their ``moves``."""

    def __init__(
        self,
        forms: Forms,
        moves: Sequence[Moves],
        r: Floats,
        z: float,
        tuning: Tuning,
        *,
        noisy: bool,
    ) -> None:
        self._forms, self._z, self._tuning = forms, z, tuning
        self._varied, seen = forms.sample.varied, _seen(moves, r, forms.level)
        repeats = [each for each in seen if each.subsets.repeats]
        self._repeats = self._mean(repeats) if repeats else None
        self._noise = mostly(self._mean(repeats)) if noisy else Range(*np.zeros((3, 1)))
        self._kept = None
        if noisy and (kept := [each for each in moves if each.subsets.keeps_seed]):
            self._kept = MoveShares(forms, kept, r, z, tuning, noisy=False)
        seen = [each for each in seen if not (noisy and each.subsets.keeps_seed)]
        self._redraws = [e for e in seen if not (e.subsets.step or e.subsets.repeats)]
        nudges = [each for each in seen if each.subsets.step]
        self._nudges = nudges if sum(len(each.u) for each in nudges) >= _LEAST_NUDGES else []

    def __call__(self, active: Ints) -> Shares:
        total, centre = self._totals(active)
        rest, doubt = self._rest(active, total), np.maximum(total.high - centre, 0)
        noise, quiet_rest = self._noise, 1.0
        # In a product of signs each factor masks the others by far more than chance, so random
        # subsets understate it, and any one of them may hold all of the rest.
        if rest.low[0] > noise.high[0] and has_surely_light_tails(self._forms.residual):
            others = np.setdiff1d(np.arange(len(self._varied)), active)
            total.high[others] = np.maximum(total.high[others], rest.high)
        if noise.high[0] > 0:
            most = np.minimum(total.high, 1 - noise.low)
            if self._kept is not None:
                kept = self._kept._totals(active)[0]
                most, quiet_rest = (
                    np.minimum(most, kept.high),
                    self._kept._rest(active, kept).high[0],
                )
            total, doubt = (
                total.within(0, most),
                np.maximum(most - centre, 0) * (most == total.high),
            )
            rest = rest.within(noise.low, noise.high + quiet_rest)
        elif self._repeats is not None:  # they agreed, but others might not
            noise = replace(noise, high=self._repeats.high)
        else:
            noise = replace(noise, high=rest.high.copy())
        # Where fewer runs carry the residual than if it were normal, one more like them could be
        # any factor's.
        rare = max(1 / self._forms.n_events - 3 / len(self._forms.residual), 0) * self._tuning.unmet
        total.high[:] = np.minimum(total.high + rare, 1) * self._varied
        rest.high[:] = np.minimum(rest.high + rare * (len(active) < self._varied.sum()), 1)
        # By Efron and Stein, the total shares add up to 1 at least.
        scale = max((1 - rest.value[0]) / (total.value[active].sum() + 1e-9), 1)
        total.value[active] = np.minimum(scale * total.value[active], total.high[active])
        first, first_doubt = self._firsts(active, total, rest)
        repeated = self._repeats is not None
        return Shares(
            first, total, rest, first_doubt, doubt, self._unresolved, noise, repeated, quiet_rest
        )

    @property
    def _unresolved(self) -> float:
        return max(float(self._mean(self._nudges).low[0] - self._noise.high[0]), 0)

    def _mean(self, seen: Sequence[Seen], among: int = 1) -> Range:
        """The share that these moves change. The least of ``among`` such upper limits holds."""
        return Evidence.of_mean(seen).limits(-special.ndtri(special.ndtr(-self._z) / among))

    @property
    def _hereditary(self) -> bool:
        """Whether nothing says that factors which leave no trace hold much of the residual."""
        n_random = sum(len(e.u) * (0 < e.subsets.others < 1) for e in self._redraws)
        tested = self._tuning.heredity and self._nudges and n_random >= LEAST_RANDOM
        fine = self._mean(self._nudges).value[0] - self._noise.value[0] > _FINE
        r = self._forms.residual
        return bool(tested and not (fine or has_light_tails(r) or has_surely_light_tails(r)))

    def _totals(self, active: Ints) -> tuple[Range, Floats]:
        """Each factor's total share, and where its upper limit would be without sampling error."""
        forms, noise, everyone = self._forms, self._noise, np.arange(len(self._varied))
        listed = np.union1d(active, forms.factors)
        sizes = np.append(forms.own_total, 0)[forms.places(listed)]
        listed = listed[np.lexsort((-sizes, ~np.isin(listed, active)))]
        own, guess, clean = listed[:_FITTED], guessed_rates(forms, listed), 1 - noise.value[0]
        # Where all factors but one move, their parts overlap most, and least as by chance.
        seen = [e for e in self._redraws if not (_keeps_one(e) and len(active) > 1)]
        model = Rates(seen, own, guess[:_FITTED], float(noise.value[0]))
        evidence = model.evidence(listed, len(everyone))
        # A fit that starts from a guess near 0 stays there, however clearly the moves refute it.
        clear = evidence.discounted().limits(_REFUTED)[own]
        if (refuted := clear.low > -np.expm1(-model.rates[:-1])).any():
            guess[: len(own)][refuted] = -np.log1p(-np.minimum(clear.value[refuted], 0.9))
            model = Rates(seen, own, guess[:_FITTED], float(noise.value[0]))
            evidence = model.evidence(listed, len(everyone))
        value = np.zeros(len(everyone))
        value[listed], value[own] = guess * model.scale, model.rates[:-1]

        found = evidence.limits(self._z)
        centre = np.where(found.high < 1, found.value, 1)
        if self._hereditary:
            some = everyone if len(everyone) <= _BELIEVED else listed
            usual = guessed_rates(forms, some, _UNSEEN_RUNS * forms.level / len(forms.runs))
            theirs = model.rates[:-1][np.isin(own, active)].sum() > _HELD_RATE
            sure = np.isin(some, active) | (theirs and _is_roughness(forms))
            odds = np.where(sure, _FEW_EXCEPTIONS, _MANY_EXCEPTIONS)
            believed = evidence.believed(some, usual * model.scale, odds, self._z)
            # A surrogate often misses what a group's members do together. And if only some folds
            # took a factor up, its main effect still shows in the residual.
            showing = active[measure_spectrum(forms, active, self._z).resolved.low > 0]
            heirs = (forms.sample.space.sizes[some] == 1) & ~np.isin(some, showing)
            better = heirs & (believed.high < found.high[some])
            found.high[some[better]] = believed.high[better]
            centre[some[better]] = believed.value[better]
        low = clean * evidence.discounted().limits(self._z).low - (noise.high - noise.value)
        high, centre = (clean * x + noise.value - noise.low for x in (found.high, centre))

        # A factor's share is at most that of any subsets that always hold it.
        groups = _alike([each for each in self._redraws if each.subsets.alone < 0])
        holds = [alike[0].subsets.chance(everyone) == 1 for alike in groups]
        among = np.sum(holds, axis=0)
        for alike, sure in zip(groups, holds, strict=True):
            mean = self._mean(alike, int(among[sure].max(initial=1)))
            better = sure & (mean.high - noise.low < high)
            high[better], centre[better] = mean.high - noise.low, mean.value - noise.low
            if _count(alike) >= _TELLING and mean.value[0] < _SMALL:
                value[sure] *= min(mean.value[0] / (value[sure].sum() + 1e-300), 1)
        high = np.clip(high, 0, 1)
        low = np.clip(low, 0, high) * np.isin(everyone, active)
        total = Range(low, np.clip(clean * -np.expm1(-value), low, high), high)
        return total, np.maximum(centre, 0)

    def _rest(self, active: Ints, total: Range) -> Range:
        """From moves of all factors but some. Those that moved an active one only bound it."""
        if len(active) == self._varied.sum():
            return self._noise[np.arange(1)]
        wide = [e for e in self._redraws if e.subsets.others == 1 and not e.subsets.is_random]
        rates = 1e-9 - np.log1p(-np.minimum(total.value[active], 0.999))
        moved = {e: rates @ e.subsets.chance(active) for e in wide}
        near = [e for e in wide if moved[e] <= rates.sum() / 2] or wide[-1:]
        bounding = [e for e in wide if np.isin(e.subsets.factors, active).all()]
        # Held for the sake of another output, say: part of the rest, but in no move of it.
        spared = np.setdiff1d(np.concatenate([active, *(e.subsets.factors for e in near)]), active)
        mean, noise = self._mean(near), self._noise.value
        high = np.minimum(
            self._mean([e for e in bounding if e in near] or bounding).high,
            mean.high + total.high[spared].sum(),
        )
        exact = [e for e in near if moved[e] == 0]
        low = np.minimum(self._mean(exact).low, high)
        left = 1 - np.prod(1 - total.value[active])
        if near := exact or near:
            mean = self._mean(near)
            extra = np.average([moved[e] for e in near], weights=[e.u.sum() + 1e-300 for e in near])
            # The guess counts for less where the moves change next to nothing.
            count = _count(near) * np.exp(-2 * extra)
            weights = count + 1e-9, _REST_GUESS * min(4 * mean.value[0], 1)
            left = np.average([(1 - mean.value[0]) * np.exp(extra), left], weights=weights)
        return Range(low, np.clip(np.maximum(1 - left, noise), low, high), high)

    def _firsts(self, active: Ints, total: Range, rest: Range) -> tuple[Range, Floats]:
        """With the sampling error in each upper limit."""
        forms, some = self._forms, np.union1d(active, self._forms.factors)
        if not forms.blend.basis.shared:
            some = np.union1d(some, np.argsort(-total.high, kind="stable")[:_SPECTRA])
        spectrum, first = measure_spectrum(forms, some, self._z), Range.unknown(len(total.high))
        first.put(some, spectrum.resolved)
        doubt = (first.high - first.value) * (first.high < 1)
        mean, unresolved = self._mean(self._nudges), np.ones(len(some))
        if self._nudges:
            # Most nudges meet a fine curve, unlike a rare jump, so none is allowed for if none did.
            seen = max(mean.value[0] - self._noise.low[0], 0) * (1 + _NUDGE_ERROR * self._z)
            nudged = np.all([each.subsets.chance(some) for each in self._nudges], axis=0)
            unresolved[nudged] = min(seen, mean.high[0])
        unresolved *= self._tuning.unresolved * ~spectrum.whole
        first.high[some] = np.minimum(first.high[some] + unresolved, 1)

        # What moves of all factors but one leave unchanged is that one's alone. Without them, a
        # group has only the guess.
        usual = total.value / max(total.value[active].sum(), 1)
        groups = active[forms.sample.space.sizes[active] > 1]
        first.value[groups] = usual[groups]
        for alike in _alike([*filter(_keeps_one, self._redraws)]):
            kept, mean = alike[0].subsets.factors, self._mean(alike)
            if (mean.high - mean.low < (first.high - first.low)[kept]).all():
                trust = _count(alike) / (_count(alike) + _FIRST_GUESS)
                value = usual[kept] + trust * (1 - mean.value - usual[kept])
                low, high = 1 - mean.high, 1 - mean.low
                first.put(kept, Range(low, np.clip(value, low, high), high))
                doubt[kept] = mean.value - mean.low
        # So is what no other factor can have a part in, even if no curve shows it.
        implied = 1 - rest.high - (total.high[active].sum() - total.high[active])
        likely = 1 - rest.value - (total.value[active].sum() - total.value[active])
        hidden = implied > first.value[active]
        first.put(active[hidden], Range(implied, likely, np.ones(len(active)))[hidden])
        if self._unresolved > _FINE / 2:  # then the curves are known to show too little
            first.value[active] = np.clip(likely, first.value[active], first.high[active])
        return first, doubt


def _count(seen: Sequence[Seen]) -> float:
    """How many usual moves these are worth."""
    return float(sum(each.u.sum() for each in seen))


def _keeps_one(seen: Seen) -> bool:
    return (
        seen.subsets.others == 1 and len(seen.subsets.factors) == 1 and not seen.subsets.is_random
    )


def _is_roughness(forms: Forms) -> bool:
    """Whether the residual all but vanishes at some predictions. A factor apart would not."""
    squares = forms.residual[np.argsort(forms.prediction, kind="stable")] ** 2
    return bool(min(part.mean() for part in np.array_split(squares, _BINS)) < _QUIET * forms.level)


def _seen(moves: Sequence[Moves], r: Floats, level: float) -> list[Seen]:
    found = []
    for each in moves:
        ran = np.flatnonzero(np.isfinite(r[each.start] + r[each.end]))
        before, after, odds = r[each.start[ran]], r[each.end[ran]], each.subsets.odds[ran]
        squares = before**2 + after**2 + 1e-300
        u = np.where(odds > 0, before**2 / np.maximum(odds, 1e-300), squares / 2)
        found += [Seen(each, ran, (before - after) ** 2 / squares, u)] * bool(len(ran))
    # Scaled so that a usual weight is 1. Each round's starts followed another surrogate.
    rounds: dict[tuple[int, bool], list[Floats]] = {}
    for seen in found:
        rounds.setdefault((seen.moves.round, bool(seen.subsets.odds.any())), []).append(seen.u)
    for some in rounds.values():
        usual = max((u := np.concatenate(some)) @ u / (u.sum() + 1e-300), level, 1e-300)
        for weights in some:
            weights /= usual
    return found


def _alike(seen: Sequence[Seen]) -> list[list[Seen]]:
    """Gathered by their chances."""
    found: dict[object, list[Seen]] = {}
    for each in seen:
        s = each.subsets
        found.setdefault((s.factors.tobytes(), s.chances.tobytes(), s.others), []).append(each)
    return list(found.values())
