"""A study's fits to all its outputs, from round to round."""

from collections.abc import Callable

import numpy as np

from ..core import degenerate
from ..core.arrays import Floats
from ..core.estimate import Caveat
from ..core.outputs import origin_of, standardize
from ..sample.sample import Sample
from .basis import Blend
from .crossfit import CrossFit
from .forms import Forms
from .sharing import measure_leads, share_fits

# A quarter of some new runs that miss by so many times a fit's error cannot be a rare event.
_LEAST_NEW, _SURPRISE, _ROUNDING = 20, 10.0, 1e-3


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


def contradicted(fits: Fits, sample: Sample, Y: Floats) -> dict[int, int]:
    """The outputs whose runs since these fits belie them, each with the first such run."""
    found = {}
    for k, forms in fits.leads.items():
        first = len(forms.sample.cluster)
        r = forms.blend.residual(sample, fits.scaled(Y, k))[sample.drawn[sample.drawn >= first]]
        r, limit = np.abs(r[np.isfinite(r)]), _SURPRISE * np.sqrt(forms.level) + _ROUNDING
        if len(r) >= _LEAST_NEW and np.quantile(r, 0.75) > limit:
            found[k] = first
    return found
