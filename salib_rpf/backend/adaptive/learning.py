"""A study's fits, from round to round, and each output's estimate from them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..core import caveats, degenerate
from ..core.arrays import Floats, Ints
from ..core.estimate import Caveat, Estimate
from ..core.outputs import origin_of, standardize
from ..core.tuning import Tuning
from ..designs.runs import Options
from ..fit.basis import Blend
from ..fit.crossfit import CrossFit
from ..fit.forms import Forms, measure_forms
from ..fit.sharing import measure_leads, share_fits, with_trends
from ..inference.estimate import completed, estimate
from ..residual.moves import move_shares
from ..residual.neighbours import measure_neighbours
from ..residual.shares import Shares
from ..sample.moves import Moves
from ..sample.sample import Sample
from ..sample.study import StudyRuns
from ..screening.evidence import NOISE_FLOOR
from .outlook import Outlook

Screened = Mapping[int, Sequence[int]]  # by output, the factors that screens have found


class Fits:
    """A surrogate for each output that can be analysed, and a reason for each of the others.

    An output less its origin, over its deviation, is the scale of its fit. Only the fair runs set
    that. It stays while it can, so that each fit starts from the ``earlier`` one.
    """

    def __init__(
        self,
        sample: Sample,
        Y: Floats,
        fit_output: Callable[[int, Floats, CrossFit | None], CrossFit],
        earlier: "Fits | None",
    ) -> None:
        self.reasons: dict[int, Caveat] = {}
        self.scales: dict[int, tuple[float, float]] = {}
        self.variances = np.zeros(Y.shape[1])  # as shares of the largest
        starts: dict[int, CrossFit] = {}
        for k, raw in enumerate(Y.T):
            fair = raw[sample.fair]
            if (reason := degenerate.unusable(fair)) is not None:
                self.reasons[k] = degenerate.unusable(raw) or reason
                continue
            scaled, self.variances[k] = standardize(fair)
            deviation = float(self.variances[k])
            self.scales[k] = origin_of(fair, scaled, deviation), deviation
            if earlier and k in earlier.scales and 0.7 < deviation / earlier.scales[k][1] < 1.4:
                self.scales[k] = earlier.scales[k]
                if k in earlier.leads:
                    starts[k] = earlier.blends[k].basis.fits[0]
        self.variances = (self.variances / max(self.variances.max(), 1e-300)) ** 2
        outputs = list(self.scales)
        rows = np.array([self.scaled(Y, k) for k in outputs]).reshape(-1, len(Y))

        def fit(row: int) -> CrossFit:
            return fit_output(outputs[row], rows[row], starts.get(outputs[row]))

        leads = np.flatnonzero(np.isin(outputs, list(earlier.leads if earlier else ()))).tolist()
        blends = share_fits(sample, rows, fit, leads)
        self.blends: dict[int, Blend] = dict(zip(outputs, blends, strict=True))
        self.leads: dict[int, Forms] = {
            outputs[row]: forms for row, forms in measure_leads(rows, blends).items()
        }

    def scaled(self, Y: Floats, output: int) -> Floats:
        origin, deviation = self.scales[output]
        return np.asarray((Y[:, output] - origin) / deviation)


class Lesson:
    """What the ``fits`` and all runs so far say of each output, worked out when first asked for.

    ``counts`` has, for some outputs, how many factors were active under the fits before these.
    """

    def __init__(
        self,
        runs: StudyRuns,
        sample: Sample,
        Y: Floats,
        fits: Fits,
        screened: Screened,
        options: Options,
        tuning: Tuning,
        counts: Mapping[int, int],
    ) -> None:
        self.fits, self.counts, self._tuning = fits, counts, tuning
        self._sample, self._Y, self._options = sample, Y, options
        self._moves, self._n_points = tuple(runs.moves), runs.n_points
        self._screened = {k: np.array(found, dtype=np.intp) for k, found in screened.items()}
        self._estimates: dict[int, Estimate] = {}

    def estimate(self, output: int) -> Estimate:
        """On the scale of the fit, and without effects."""
        if output not in self._estimates:
            self.outlook(output)
        return self._estimates[output]

    def complete(self) -> dict[int, Estimate]:
        """Every usable output's estimate, with its effects and in its own units."""
        fits = self.fits
        estimates = completed(
            self._sample,
            [fits.scaled(self._Y, k) for k in fits.blends],
            list(fits.blends.values()),
            [self.estimate(k) for k in fits.blends],
        )
        return {k: e.in_units(*fits.scales[k]) for k, e in zip(fits.blends, estimates, strict=True)}

    def outlook(self, output: int) -> Outlook:
        sample, level = self._sample, self._options.conf_level
        y, blend = self.fits.scaled(self._Y, output), self.fits.blends[output]
        forms = self.fits.leads.get(output) or measure_forms(y, blend)
        active, r = self._active(output, y, forms), blend.residual(sample, y)

        def bounds(active: Ints) -> Shares:
            return move_shares(
                [(m, r[m.start], r[m.end]) for m in self._moves],
                active,
                sample.varied,
                forms.level,
                measure_neighbours(forms, active, level),
                level,
                noisy=_is_noisy(self._moves, y),
                n_events=forms.n_events,
            )

        finding = estimate(
            "study", forms, active, bounds, self._options, self._tuning, n_points=self._n_points
        )
        indices, shares, fair = finding.estimate, finding.bounded, y[sample.fair]
        unexplained, fair = indices.unexplained or 0.0, fair[np.isfinite(fair)]
        heavy_tails = caveats.heavy_tails((fair - fair.mean()) ** 2)
        found = (
            caveats.noisy(shares.noise * unexplained)
            or caveats.nothing_found(indices)
            or caveats.unexplained(indices, None)
            or caveats.poor_fit(indices)
            or caveats.crowded(indices)
        ) + heavy_tails
        self._estimates[output] = replace(indices, caveats=found).with_fixed(sample.space.fixed)
        residual = np.full(len(y), np.nan)
        residual[forms.runs] = forms.residual
        rest = shares.rest
        return Outlook(
            level=unexplained,
            sampling=finding.sampling,
            active=indices.active,
            shares=finding.shares,
            rest=float(rest.value[0]),
            rest_high=float(rest.high[0]),
            rest_measured=float(rest.value[0]) * bool(rest.weight[0] > 0),
            noise=shares.noise,
            unresolved=shares.unresolved,
            used=forms.factors,
            sizes=forms.own_total / (unexplained + 1e-4) * (shares.noise == 0),
            y=y,
            residual=residual,
            stalled=len(active) <= self.counts[output] if output in self.counts else None,
            heavy_tails=bool(heavy_tails),
        )

    def _active(self, output: int, y: Floats, forms: Forms) -> Ints:
        """As in `sharing.measured`, and those that a screen or a move has proved."""
        lead = output in self.fits.leads
        shown = forms.shown if lead else np.intersect1d(forms.shown, self._of_any_lead)
        active = np.union1d(
            np.append(shown, self._screened.get(output, shown)), _proved(self._moves, y)
        )
        return with_trends(forms, y, active, len(self.fits.leads)) if lead else active

    @cached_property
    def _of_any_lead(self) -> Ints:
        return np.concatenate([self.estimate(k).active for k in self.fits.leads])


def _is_noisy(rounds: Sequence[Moves], y: Floats) -> bool:
    """Whether a repeated run gave another output."""
    return any(((y[m.end] - y[m.start])[m.variant == 0] ** 2 > NOISE_FLOOR).any() for m in rounds)


def _proved(rounds: Sequence[Moves], y: Floats) -> Ints:
    """Without noise, any change at all from a factor's own move proves that it matters."""
    moved = [m.alone[(y[m.end] - y[m.start]) ** 2 > NOISE_FLOOR] for m in rounds]
    factors = np.concatenate([np.empty(0, dtype=np.intp), *moved])
    return factors[(factors >= 0) & (not _is_noisy(rounds, y))]
