"""Indices from runs that exist already: any independent sample of the inputs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core import caveats
from ..core.arrays import Floats, Ints
from ..core.estimate import Estimate
from ..core.space import InputSpace
from ..designs.runs import Options
from ..fit.crossfit import cross_fit
from ..fit.forms import Forms
from ..fit.sharing import measured, share_fits
from ..fit.threads import one_thread
from ..residual.neighbours import measure_neighbours
from ..residual.shares import Range, Shares
from ..sample.observed import ObservedLaws
from ..sample.sample import Laws, Sample, Scanner
from ..screening.conformity import clusters_of
from ..surrogates.protocol import SurrogateKind, scanned_functions
from ..surrogates.whitening import Kinship
from .effects import with_effects
from .indices import above_threshold

_LEAST_RUNS = 20


def given_sample(X: Floats, space: InputSpace, *, trust_laws: bool) -> Sample:
    """Unless the laws of ``space`` are to be trusted, those of ``X`` itself stand in."""
    runs, cluster = np.arange(len(X)), clusters_of(X)
    firsts = np.unique(cluster, return_index=True)[1]
    if len(firsts) < _LEAST_RUNS:
        raise ValueError(
            f"method='given' needs {_LEAST_RUNS} independent runs, and X has {len(firsts)}."
        )
    laws = Laws(space) if trust_laws else ObservedLaws(space, lambda at: X[firsts[:, None], at])
    scanner = Scanner(
        runs,
        X.shape[1],
        lambda at, count: scanned_functions(np.ascontiguousarray(X[:, at].T), count),
    )
    return Sample(
        laws=laws,
        varied=~space.fixed,
        values=lambda columns, rows: X[rows[:, None], columns],
        cluster=cluster,
        kinship=replace(Kinship.none(len(X)), pair=cluster),
        fair=runs,
        scan=scanner,
        vast=scanner.vast,
    )


@one_thread
def estimate_given(
    sample: Sample, Y: Floats, options: Options, kinds: Sequence[SurrogateKind]
) -> list[Estimate]:
    """An estimate for each row of ``Y``.

    No run measures a share of the residual, so each index allows for all of it. Only the
    first-order index of a discrete input need not.
    """
    if options.penalty is not None:
        raise ValueError("method='given' has no penalty: omit it.")
    blends = share_fits(sample, Y, lambda k: cross_fit(sample, Y[k], np.empty(0, np.intp), kinds))
    total = Range.unknown(len(sample.varied))
    total.high[:] = sample.varied

    def estimate(forms: Forms, shown: Ints) -> Estimate:
        found = above_threshold(
            "given",
            forms,
            lambda active: Shares(
                total, measure_neighbours(forms, active, options.conf_level).shares()
            ),
            shown,
            options,
            n_points=int(sample.cluster.max()) + 1,
        )
        return replace(found, caveats=caveats.nothing_found(found) or caveats.poor_fit(found))

    estimates = [estimate(forms, shown) for _, forms, shown in measured(Y, blends, {})]
    return with_effects(sample, list(Y), blends, estimates)
