"""Each output's estimate from a study's runs and fits."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..core import caveats
from ..core.arrays import Floats, Ints
from ..core.estimate import Estimate
from ..core.tuning import Tuning
from ..designs.runs import Options
from ..fit.forms import Forms, measure_forms
from ..fit.outputs import Fits
from ..fit.sharing import with_trends
from ..residual.moves import MoveShares
from ..sample.errors import normal_quantile
from ..sample.sample import Sample
from .estimate import Finding, completed, estimate
from .proofs import is_noisy, proved


class StudyEstimates:
    """What the ``fits`` and all runs so far say of each output, worked out when first asked for.

    ``screened`` has, by output, the factors that screens have found.
    """

    def __init__(
        self,
        sample: Sample,
        Y: Floats,
        fits: Fits,
        screened: Mapping[int, Sequence[int]],
        options: Options,
        tuning: Tuning,
        n_points: int,
    ) -> None:
        self.sample, self.fits, self._Y = sample, fits, Y
        self.options, self.tuning, self.n_points = options, tuning, n_points
        self._screened = {k: np.array(found, dtype=np.intp) for k, found in screened.items()}
        self._estimates: dict[int, Estimate] = {}

    def estimate(self, output: int) -> Estimate:
        """On the scale of the fit, and without effects."""
        return self._estimates.get(output) or self.finding(output).estimate

    def retuned(self, tuning: Tuning) -> "StudyEstimates":
        """From the same fits, with other allowances."""
        other = copy.copy(self)
        other.tuning, other._estimates = tuning, {}
        return other

    def complete(self) -> dict[int, Estimate]:
        """Every usable output's estimate, with its effects and in its own units."""
        fits = self.fits
        estimates = completed(
            self.sample,
            [fits.scaled(self._Y, k) for k in fits.blends],
            list(fits.blends.values()),
            [self.estimate(k) for k in fits.blends],
        )
        return {k: e.in_units(*fits.scales[k]) for k, e in zip(fits.blends, estimates, strict=True)}

    def finding(self, output: int) -> Finding:
        sample, z = self.sample, normal_quantile(self.options.conf_level)
        y, blend = self.fits.scaled(self._Y, output), self.fits.blends[output]
        forms = self.fits.leads.get(output) or measure_forms(y, blend)
        noisy = is_noisy(sample.moves, y, forms.level)
        bounds = MoveShares(
            forms, sample.moves, blend.residual(sample, y), z, self.tuning, noisy=noisy
        )
        active = self._active(output, y, forms)
        finding = estimate(
            "study", forms, active, bounds, self.options, self.tuning, n_points=self.n_points
        )
        found, fair = finding.estimate, y[sample.fair][np.isfinite(y[sample.fair])]
        mean, seeded = found.of_mean(), len(sample.space.seeds.columns) > 0
        doubts = (
            caveats.nothing_found(mean)
            or caveats.unexplained(mean, None)
            or caveats.poor_fit(mean)
            or caveats.crowded(mean)
        )
        doubts += caveats.noisy(found.noise, seeded=seeded)
        doubts += caveats.heavy_tails((fair - fair.mean()) ** 2)
        self._estimates[output] = replace(found, caveats=found.caveats + doubts).with_fixed(
            sample.space.fixed
        )
        return replace(finding, estimate=self._estimates[output])

    def _active(self, output: int, y: Floats, forms: Forms) -> Ints:
        """As in `sharing.measured`, and those that a screen or a move has proved."""
        lead = output in self.fits.leads
        shown = forms.shown if lead else np.intersect1d(forms.shown, self._of_any_lead)
        active = np.union1d(
            np.append(shown, self._screened.get(output, shown)), proved(self.sample.moves, y)
        )
        return with_trends(forms, y, active, len(self.fits.leads)) if lead else active

    @cached_property
    def _of_any_lead(self) -> Ints:
        return np.concatenate([self.estimate(k).active for k in self.fits.leads])
