"""An output and its surrogate as a margin: how far they are from an event, which is below 0."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.events import Event
from ..designs.draws import Stream
from ..fit.basis import Blend
from ..sample.sample import Sample
from ..surrogates.protocol import Surrogate, swapped

_LEAST_NEAR, _NEAR_SHARE = 30, 0.2  # of the fair runs, if none were aimed
_EXTRAPOLATION = 1.3  # times their error
_LEAST_ERROR = 1e-6


@dataclass(frozen=True, eq=False)
class Margin:
    """``y`` and ``threshold`` are on the scale of the fit, which is of this output alone.

    ``hits`` has, for each run, 1 if the ``event`` held, or NaN if the run crashed.
    """

    event: Event
    sample: Sample
    blend: Blend
    y: Floats
    threshold: float
    hits: Floats

    def rarer(self) -> "Margin":
        """That of the opposite event, if this one holds more often than not."""
        fair = self.hits[self.sample.drawn]
        if np.nansum(fair) <= np.nansum(1 - fair):
            return self
        event, hits = self.event.opposite, 1 - self.hits
        return Margin(event, self.sample, self.blend, self.y, self.threshold, hits)

    def _of(self, y: Floats) -> Floats:
        return self.event.side * (y - self.threshold)

    @cached_property
    def values(self) -> Floats:
        return self._of(self.y)

    @cached_property
    def predicted(self) -> Floats:
        """For each run, by a fit that has not seen it."""
        return self._of(-self.blend.residual(self.sample, np.zeros(len(self.y))))

    @cached_property
    def near(self) -> Ints:
        """The runs that show the surrogate's error where the event is likeliest."""
        sample = self.sample
        runs = np.append(sample.drawn, sample.aimed)
        runs = runs[np.isfinite(self.y[runs])]
        count = max(_LEAST_NEAR, int(0.5 * len(sample.aimed)), int(_NEAR_SHARE * len(runs)))
        return runs[np.argsort(np.abs(self.predicted[runs]), kind="stable")[:count]]

    @cached_property
    def error(self) -> float:
        """The root mean square of that error."""
        size = np.sqrt(np.mean((self.values - self.predicted)[self.near] ** 2))
        return float(max(size * (1 if len(self.sample.aimed) else _EXTRAPOLATION), _LEAST_ERROR))

    @property
    def n_folds(self) -> int:
        return self.blend.basis.n_folds

    @cached_property
    def columns(self) -> Ints:
        """In rising order, those that any fit reads, with all that depend on them."""
        space, read = self.sample.space.merged, self.blend.basis.columns
        blocks = np.unique(space.factor_of[read])
        return np.union1d(read, space.columns_of(blocks[space.dependent[blocks]]))

    @cached_property
    def block_of(self) -> Ints:
        """For each of `columns`."""
        return self.sample.space.merged.factor_of[self.columns]

    @cached_property
    def effort(self) -> int:
        """About how many times dearer than a polynomial's its predictions are."""
        return 4 if "kriging" in self.blend.name else 1

    def draw(self, u: Floats, stream: Stream) -> Floats:
        """`columns` at these uniforms. In a study, as its rows are made."""
        laws, merged = self.sample.laws, self.sample.space.merged
        linked = merged.dependent[self.block_of]
        if not (linked.any() and self.sample.planned):
            return laws.draw(self.columns, u, stream)
        X = np.empty(u.shape, order="F")
        X[:, linked] = merged.transform(u[:, linked], self.columns[linked])
        X[:, ~linked] = laws.draw(self.columns[~linked], u[:, ~linked], stream)
        return X

    def fresh(self, count: int, stream: Stream) -> Floats:
        u = stream.uniforms(np.arange(count * len(self.columns))).reshape(count, -1)
        return self.draw(u, stream.child("linked"))

    def _fit(self, fold: int) -> tuple[Surrogate, Ints]:
        fit = self.blend.basis.fits[0].surrogates[fold % self.n_folds]
        return fit, np.searchsorted(self.columns, fit.columns)

    def at(self, X: Floats, fold: int) -> Floats:
        """By one fold's fit, at rows of `columns`."""
        fit, places = self._fit(fold)
        return self._of(fit.predict(X[:, places]))

    def swapped(self, A: Floats, B: Floats, sets: Sequence[Ints], fold: int) -> Floats:
        """For each set of blocks, at ``A`` with their values from ``B``."""
        fit, places = self._fit(fold)
        own = [np.flatnonzero(np.isin(self.block_of[places], blocks)) for blocks in sets]
        read, out = [len(each) > 0 for each in own], np.tile(self.at(A, fold), (len(sets), 1))
        if any(read):
            moved = swapped(fit, A[:, places], B[:, places], [each for each in own if len(each)])
            out[read] = self._of(moved)
        return out
