"""Indices from runs that exist already, where some factors depend on each other."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.couplings import Coupling
from ..core.estimate import Estimate
from ..core.space import InputSpace
from ..core.tuning import TUNED
from ..designs.repeats import Replicates
from ..designs.runs import Options
from ..fit.crossfit import cross_fit
from ..fit.forms import measure_forms
from ..fit.sharing import share_fits
from ..fit.threads import one_thread
from ..inference.estimate import Finish
from ..inference.noise import with_replicates
from ..sample.sample import Sample
from ..surrogates.protocol import SurrogateKind
from .basis import split_blends
from .estimate import SplitFinding, split_estimate, with_costs
from .fitting import fit_rows
from .law import JointLaw
from .shares import BlockShares


def _quantiles(ordered: Floats, u: Floats, columns: Ints | None) -> Floats:
    rows = np.minimum(u * len(ordered), len(ordered) - 1).astype(np.intp)
    return ordered[rows, np.arange(u.shape[1]) if columns is None else columns]


@one_thread
def law_of_sample(X: Floats, space: InputSpace, *links: Ints) -> JointLaw:
    """From independent rows, and any ``links`` between their columns that are known.

    No column keeps its stated law. Beside the links that a sample shows there may well be some that
    it cannot, and only limits that rest on the rows allow for those.
    """
    blocks, rows = fit_rows(np.arange(X.shape[1]), X, *links)
    faint = rows.unfit.copy()
    for block in blocks:
        faint[block.columns] = False
    sets = [block.columns for block in blocks] + [np.flatnonzero(faint)] * bool(faint.any())
    marginals = partial(_quantiles, np.sort(X, axis=0))
    alone = InputSpace(marginals, space.factor_of, space.fixed, np.zeros_like(space.fixed))
    couplings = [Coupling(columns, rows=X[:, columns]) for columns in sets]
    return JointLaw(alone.with_couplings(couplings), blocks, rows)


@one_thread
def estimate_split(
    sample: Sample,
    Y: Floats,
    law: JointLaw,
    names: Sequence[str],
    options: Options,
    kinds: Sequence[SurrogateKind],
    replicates: Sequence[Replicates],
    finish: Finish,
) -> list[Estimate]:
    """As `estimate_given`."""
    if options.penalty is not None:
        raise ValueError("method='given' has no penalty: omit it.")
    fitted = share_fits(sample, Y, lambda k: cross_fit(sample, Y[k], np.empty(0, np.intp), kinds))
    blends = split_blends(dict(enumerate(fitted)), sample, law)
    leads = [k for k, blend in blends.items() if not blend.basis.shared]
    findings: dict[int, SplitFinding] = {}
    of_leads, n_points = np.empty(0, dtype=np.intp), int(sample.cluster.max()) + 1
    for k in dict.fromkeys([*leads, *blends]):
        forms = measure_forms(Y[k], blends[k], len(leads))
        shown = forms.shown if k in leads else np.intersect1d(forms.shown, of_leads)
        shares = BlockShares.unmeasured(law.space.block_of, forms)
        noisy = with_replicates(shares.shares, forms, Y[k], replicates[k], options)
        shares = replace(shares, shares=noisy)
        findings[k] = split_estimate(
            "given", forms, shares, shown, options, TUNED, n_points=n_points
        )
        of_leads = np.union1d(of_leads, findings[k].estimate.active)
    estimates = with_costs([findings[k] for k in blends], law, names)
    if law.observed.all():  # The law is the sample's, and so is the variance.
        estimates = [
            replace(each, variance=float(np.nanvar(y[sample.fair])))
            for each, y in zip(estimates, Y, strict=True)
        ]
    return finish(sample, list(Y), list(blends.values()), estimates, replicates)
