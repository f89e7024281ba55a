"""Indices from runs that exist already: any independent sample of the inputs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core import caveats
from ..core.arrays import Floats, Ints
from ..core.estimate import Estimate
from ..core.ranges import Range
from ..core.tuning import TUNED, Tuning
from ..designs.repeats import Replicates
from ..designs.runs import Options
from ..fit.crossfit import cross_fit
from ..fit.forms import Forms
from ..fit.sharing import measured, share_fits
from ..fit.threads import one_thread
from ..residual.shares import Shares, guessed_rates
from ..residual.spectrum import measure_spectrum
from ..sample.errors import normal_quantile
from ..sample.sample import Sample
from ..surrogates.protocol import SurrogateKind
from .estimate import Finish, completed, estimate
from .noise import with_replicates


@one_thread
def estimate_given(
    sample: Sample,
    Y: Floats,
    options: Options,
    kinds: Sequence[SurrogateKind],
    tuning: Tuning = TUNED,
    replicates: Sequence[Replicates] = (),
    finish: Finish = completed,
) -> list[Estimate]:
    """An estimate for each row of ``Y``.

    No run measures a share of the residual, so each index allows for all of it. Only the
    first-order index of a discrete input need not.
    """
    if options.penalty is not None:
        raise ValueError("method='given' has no penalty: omit it.")
    blends = share_fits(sample, Y, lambda k: cross_fit(sample, Y[k], np.empty(0, np.intp), kinds))
    z, replicates = normal_quantile(options.conf_level), replicates or [*map(Replicates.none, Y)]

    def of_output(k: int, forms: Forms, shown: Ints) -> Estimate:
        def bounds(active: Ints) -> Shares:
            listed = np.union1d(active, forms.factors)
            first, total, rest = (Range.unknown(n) for n in (*[len(sample.varied)] * 2, 1))
            spectrum = measure_spectrum(forms, listed, z)
            first.put(listed, spectrum.resolved)
            first.high[listed[~spectrum.whole]] = 1
            own = first.value[listed]
            total.value[listed] = 1 - (1 - own) * np.exp(-guessed_rates(forms, listed))
            total.high[:], rest.value[:] = sample.varied, max(1 - total.value[active].sum(), 0)
            return with_replicates(Shares(first, total, rest), forms, Y[k], replicates[k], options)

        n_points = int(sample.cluster.max()) + 1
        found = estimate("given", forms, shown, bounds, options, tuning, n_points=n_points).estimate
        mean = found.of_mean()
        return replace(found, caveats=caveats.nothing_found(mean) or caveats.poor_fit(mean))

    estimates = [of_output(*each) for each in measured(Y, blends, {})]
    return finish(sample, list(Y), blends, estimates, replicates)
