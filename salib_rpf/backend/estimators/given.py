"""Indices from runs that exist already: any independent sample of the inputs."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..core import caveats
from ..core.arrays import Floats, Ints
from ..core.estimate import Estimate
from ..core.space import InputSpace
from ..designs.runs import Options
from ..screening.conformity import clusters_of
from ..surrogates.protocol import SurrogateKind, scanned_functions
from ..surrogates.whitening import Kinship
from .crossfit import cross_fit
from .forms import measure_forms
from .indices import combine
from .observed import ObservedLaws, law_errors
from .residual import Range, Shares, first_shares
from .sample import Laws, Sample, Scanner
from .threads import one_thread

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
    sample: Sample, y: Floats, options: Options, kinds: Sequence[SurrogateKind]
) -> Estimate:
    """No run measures a share of the residual, so each total index allows for all of it."""
    if options.penalty is not None:
        raise ValueError("method='given' has no penalty: omit it.")
    forms = measure_forms(sample, y, cross_fit(sample, y, np.empty(0, dtype=np.intp), kinds))
    total = Range.unknown(len(sample.varied))
    total.high[:] = sample.varied

    def estimate_with(active: Ints) -> Estimate:
        shares = Shares(total, first_shares(sample, forms, active, options.conf_level))
        n_points = int(sample.cluster.max()) + 1
        observed = isinstance(sample.laws, ObservedLaws)
        errors = partial(law_errors, sample, forms, active) if observed else None
        return combine(
            "given", forms, shares, active, options, n_points=n_points, law_errors=errors
        ).estimate

    estimate = estimate_with(forms.shown)
    assert estimate.total is not None
    if options.threshold is not None:
        estimate = estimate_with(np.flatnonzero(estimate.total > options.threshold))
    return replace(estimate, caveats=caveats.nothing_found(estimate) or caveats.poor_fit(estimate))
