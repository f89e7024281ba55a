"""Shares of the residual in a single design, from how it follows the signs within each pair.

No run of a design moves one factor alone, but two facts bound a factor's total variance ``T``:

- The mean square of its linear term in the signs, ``L``, lies between its first-order variance and
  ``T``. Each is within ``J`` of it, where ``J`` is twice the variance of the even part.
- Among the runs of a pair that agree in the other leading factors, let ``G`` be half the mean
  squared difference where they differ in this one, and ``G0`` where they agree in it too. Then
  ``G - G0 <= T <= G``, and all factors but the leading ones together have at most ``2 G0``.

If the factors' parts overlap as by chance, as in `rates`, then ``T = 2 L / (1 - J + L)``.
"""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.ranges import Range
from ..designs.runs import Layout, Options, split_runs
from ..designs.signs import signs_of, unpack
from ..fit.forms import Forms
from ..sample.errors import half_widths, normal_quantile
from .shares import Shares, fitted_rates, guessed_rates, has_light_tails

_MAX_LEADERS = 10
_LEAST_MATCHES = 250  # couples of runs that agree in the leading factors, on average
_UNEVEN = 0.05  # the squared variation between pairs at which noise is no longer the likely cause
_MAX_PAIRS = 1024  # more would add next to nothing
_UNMET = 0.7  # of a pair; with none, rare trips are confidently wrong
# Overlap by chance is assumed only with so many pairs in effect, and a smaller ``J``.
_LEAST_PAIRS, _TANGLED, _LEAST_KEPT = 3, 0.85, 0.25
_JUMPS = 0.15  # of ``J``: near a jump, a small factor has more than its linear term shows


def sign_shares(layout: Layout, forms: Forms, r: Floats, active: Ints, conf_level: float) -> Shares:
    """``r`` is the residual, of shape ``(pairs, runs_per_pair)``, with NaN for failed runs."""
    signs = _Signs(layout, r[:_MAX_PAIRS], active, conf_level)
    linear, conf, joint = signs.linear, signs.linear_conf, signs.joint + signs.joint_conf
    own, (total, doubt) = np.maximum(linear, 0), signs.totals(forms, active)

    proven, high = np.isin(np.arange(len(own)), active), _upper(own, conf, signs.n_pairs)
    low = np.clip(linear - conf - joint, 0, 1)
    value = np.clip(np.minimum(linear, 2 * linear - total.value), low, high)
    first = Range(low * proven, value * proven, high)

    most = _upper(2 * signs.gap[:1], 2 * signs.gap_conf[:1], signs.n_pairs)
    least = np.clip(1 - 2 * joint - high[active].sum(), 0, most)
    rest = Range(least, np.clip(max(1 - total.value[active].sum(), signs.noise), least, most), most)
    return Shares(first, total, rest, (high - own) * (high < 1), doubt)


class _Signs:
    """The residual's statistics, as shares of it, each with its half-width.

    ``linear`` is ``L``, ``joint`` is ``J``, and ``gap`` has ``G0`` and then each leader's ``G``.
    The residual rests on ``n_pairs``, in effect.
    """

    def __init__(self, layout: Layout, r: Floats, active: Ints, conf_level: float) -> None:
        odd, even = split_runs(r)
        usable = np.isfinite(odd).sum(axis=1) > 1
        if usable.sum() < 2:
            raise ValueError(
                "Too many runs failed: no pair has two subsets left with both their runs."
            )
        blocks, r, odd = layout.block_of[: len(r)][usable], r[usable], odd[usable]
        self._level = level = 2 * np.nanmean(odd**2, axis=1) + 1e-300
        self._varied, self._conf_level = layout.varied, conf_level
        self._light_tails = has_light_tails(r[np.isfinite(r)])
        self.n_pairs = float(level.sum() ** 2 / (level @ level + 1e-300))

        self.linear, self.linear_conf = _linear_terms(layout, blocks, odd, level, conf_level)
        mixed = 2 * np.nanvar(even[usable], axis=1, ddof=1)
        (self.joint,), (self.joint_conf,) = self._ratio(mixed[:, None])
        # Noise is as loud in one pair as in another, which the residual of a rough model is not.
        uneven = mixed.var() / (mixed.mean() ** 2 + 1e-300) - 2 / (layout.n_subsets - 1)
        self.noise = min(float(self.joint * np.exp(-max(uneven, 0) / _UNEVEN)), 1.0)

        matches = len(r) * (r.shape[1] - 1) ** 2 / 2
        count = np.clip(np.log2(min(matches / _LEAST_MATCHES, matches / len(r))), 1, _MAX_LEADERS)
        ranks = np.argsort(-(self.linear + self.linear_conf)[active], kind="stable")
        self._leaders = active[ranks[: int(count)]]
        sums, counts = _matched(layout, blocks, r, self._leaders)
        self.gap, conf = self._ratio(sums, counts)
        self.gap_conf = np.where((counts > 0).sum(axis=0) > 1, conf, 1.0)

    def _ratio(self, sums: Floats, counts: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """Each column's sum over the pairs."""
        expected, options = counts * self._level[:, None], Options(conf_level=self._conf_level)
        value = sums.sum(axis=0) / (expected.sum(axis=0) + 1e-300)
        influence = (sums - value * expected) / (expected.sum(axis=0) + 1e-300)
        return value, half_widths(influence, np.arange(len(sums)), options)

    def _bounds(self) -> list[tuple[Floats, Floats]]:
        """Three that a total share does not pass, each with its half-width."""
        own, conf, joint = np.maximum(self.linear, 0), self.linear_conf, self.joint
        place = np.zeros(len(own), dtype=np.intp)
        place[self._leaders] = 1 + np.arange(len(self._leaders))
        twice = 1 + (place == 0)
        bounds = [
            (own + joint, np.hypot(conf, self.joint_conf)),
            (twice * self.gap[place], twice * self.gap_conf[place]),
        ]
        if self.n_pairs > _LEAST_PAIRS and joint < _TANGLED and not self._light_tails:
            usual = _by_chance(own, joint)
            moved = _by_chance(own + conf, joint), _by_chance(own, joint + self.joint_conf)
            bounds.append((usual, np.linalg.norm(moved - usual, axis=0)))
        return bounds

    def totals(self, forms: Forms, active: Ints) -> tuple[Range, Floats]:
        """With the sampling error in each upper limit."""
        bounds, leaders, gap = self._bounds(), self._leaders, self.gap
        highs = np.array([_upper(*each, self.n_pairs) for each in bounds])
        centre = np.choose(highs.argmin(axis=0), [share for share, _ in bounds])
        high, low = highs.min(axis=0) * self._varied, np.maximum(self.linear - self.linear_conf, 0)
        conf = np.hypot(self.gap_conf[1:], self.gap_conf[0])
        low[leaders] = np.maximum(low[leaders], gap[1:] - gap[0] - conf)
        low = np.minimum(low, high)

        # What the leaders' own signs leave open is taken to be shared as the remainder is.
        inside = max(1 - gap[0], 1e-3)
        seen, clean = (gap[1:] - gap[0]) / inside, max(1 - self.noise, 0.05)
        error = conf / normal_quantile(self._conf_level) / inside
        weights = (0.02 + 0.5 * np.clip(seen, 0, 1)) / (error**2 + (0.1 * gap[0]) ** 2 + 1e-9)
        listed, rates = np.union1d(active, forms.factors), np.zeros(len(high))
        held = 1.0 * (leaders[:, None] == listed)
        rates[listed] = fitted_rates(guessed_rates(forms, listed), held, seen / clean, weights)
        value = np.clip(clean * -np.expm1(-rates), low, high)
        return Range(low, value, high), np.maximum(high - np.maximum(centre, value), 0) * (high < 1)


def _upper(share: Floats, conf: Floats, n_pairs: float) -> Floats:
    """As in Wilson's limit, the pairs could differ more in a larger share than they have shown.

    So even a share that none has met may be most of a pair's worth.
    """
    step = _UNMET / 2 * np.clip(1 - share, 0, 1) / (n_pairs + _UNMET)
    return np.asarray(np.clip(share + step + np.hypot(step, conf), 0, 1))


def _by_chance(linear: Floats, joint: float) -> Floats:
    """A total share, if the factors' parts overlap as by chance; and more for a jump's."""
    return 2 * linear / (max(1 - joint, _LEAST_KEPT) + linear) + _JUMPS * joint


def _linear_terms(
    layout: Layout, blocks: Ints, odd: Floats, level: Floats, conf_level: float
) -> tuple[Floats, Floats]:
    """``L`` for every factor, from the products of different subsets' signed odd parts."""
    counts, odd = np.isfinite(odd).sum(axis=1), np.nan_to_num(odd)
    scaled = odd * np.sqrt(2 / (counts * (counts - 1)))[:, None] / np.sqrt(level.sum())
    weights = level / level.sum()
    sums = np.zeros((3, layout.n_factors))
    for block in np.unique(blocks):
        mine = blocks == block
        signs = 2 * unpack(layout.packed[block], 0, layout.n_factors).astype(np.float32) - 1
        terms = (scaled[mine].astype(np.float32) @ signs) ** 2 - (scaled[mine] ** 2).sum(axis=1)[
            :, None
        ]
        sums += [terms.sum(axis=0), (terms**2).sum(axis=0), weights[mine] @ terms]
    value = sums[0]
    variance = np.maximum(sums[1] - 2 * value * sums[2] + value**2 * (weights @ weights), 0)
    # Pairs of a block share their signs, so a factor lends to the same others throughout it.
    lent = (
        2
        / layout.n_subsets**2
        / len(np.unique(blocks))
        * min(float(np.clip(value, 0, 1) @ np.clip(value, 0, 1)), 1)
    )
    # The pairs sampled may all have been quiet ones for this factor: allow for one that is not.
    quiet = (np.clip(value, 0, 1) * (weights @ weights)) ** 2
    return value, normal_quantile(conf_level) * np.sqrt(variance + lent + quiet)


def _matched(layout: Layout, blocks: Ints, r: Floats, leaders: Ints) -> tuple[Floats, Floats]:
    """By pair, the sums behind ``G0`` and each leader's ``G``, and the couples of runs in them."""
    size = 2 ** len(leaders)
    codes = ((signs_of(layout.packed, leaders)[blocks] > 0) @ 2 ** np.arange(len(leaders))).astype(
        np.intp
    )
    codes = np.stack([codes, size - 1 - codes], axis=2).reshape(len(r), -1)
    ran = np.isfinite(r[:, 1:])
    cells, values = (codes + size * np.arange(len(r))[:, None])[ran], r[:, 1:][ran]
    n, total, squares = (
        np.bincount(cells, values**k, size * len(r)).reshape(-1, size) for k in range(3)
    )
    sums, counts = [(n * squares - total**2).sum(axis=1) / 2], [(n * (n - 1)).sum(axis=1) / 2]
    for bit in range(len(leaders)):
        other = np.arange(size) ^ (1 << bit)
        sums.append((n[:, other] * squares - total[:, other] * total).sum(axis=1) / 2)
        counts.append((n[:, other] * n).sum(axis=1) / 2)
    return np.maximum(np.transpose(sums), 0), np.transpose(counts)
