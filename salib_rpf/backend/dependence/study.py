"""A study's estimates for each factor, from the fits and moves that it made by block."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, Ints, Singles
from ..core.estimate import Estimate
from ..fit.forms import measure_forms
from ..inference.estimate import completed
from ..inference.study import StudyEstimates
from ..sample.sample import Laws, Sample, Scanner
from ..surrogates.protocol import scanned_functions
from .basis import split_blends
from .estimate import SplitFinding, split_estimate, with_costs
from .law import JointLaw
from .shares import BlockShares

_OF_THE_RUNS = ("stochastic", "heavy-tails")  # warnings that do not turn on the factors
_SCANNED_RUNS = 5000


def scanning_values(sample: Sample) -> Sample:
    """A study scans its uniforms, which for coupled columns are not the ranks of their values."""
    if (coupled := sample.space.coupled) is None:
        return sample
    columns, runs = np.flatnonzero(coupled.coupling_of >= 0), sample.drawn[:_SCANNED_RUNS]

    def functions(at: slice, count: int) -> Singles:
        return scanned_functions(np.ascontiguousarray(sample.values(columns[at], runs).T), count)

    scanner = Scanner(runs, len(columns), functions)

    def scan(pulls: Singles) -> Singles:
        scores = sample.scan(pulls)
        scores[:, columns] = np.maximum(scores[:, columns], scanner(pulls))
        return scores

    return replace(sample, scan=scan)


class SplitEstimates:
    """As ``blocks``, for the factors of ``law``. ``rough`` ones only show a study's progress."""

    def __init__(
        self, blocks: StudyEstimates, Y: Floats, law: JointLaw, laws: Laws, *, rough: bool
    ) -> None:
        self._blocks, self._Y, self._law = blocks, Y, law
        # The runs of the last fits, of which the fair moves count as plain draws.
        runs = next((blend.basis.sample for blend in blocks.fits.blends.values()), blocks.sample)
        self.sample = replace(runs, laws=laws, varied=~law.space.fixed, fair=runs.drawn, moves=())
        self._blends = split_blends(blocks.fits.blends, self.sample, law, rough=rough)
        self._findings: dict[int, SplitFinding] = {}

    def estimate(self, output: int) -> Estimate:
        """On the scale of the fit, and without effects or the costs of fixing."""
        return self._finding(output).estimate

    def complete(self, names: Sequence[str]) -> dict[int, Estimate]:
        fits, outputs = self._blocks.fits, list(self._blends)
        estimates = completed(
            self.sample,
            [self._scaled(k) for k in outputs],
            list(self._blends.values()),
            with_costs([self._finding(k) for k in outputs], self._law, names),
        )
        return {k: e.in_units(*fits.scales[k]) for k, e in zip(outputs, estimates, strict=True)}

    def _scaled(self, output: int) -> Floats:
        return self._blocks.fits.scaled(self._Y, output)[: len(self.sample.cluster)]

    def _finding(self, output: int) -> SplitFinding:
        if output not in self._findings:
            blocks, leads = self._blocks, self._blocks.fits.leads
            whole = blocks.finding(output)
            shares = BlockShares(self._law.space.block_of, whole.shares, whole.estimate.active)
            forms = measure_forms(self._scaled(output), self._blends[output], len(leads))
            shown = (
                forms.shown if output in leads else np.intersect1d(forms.shown, self._of_leads())
            )
            alone = np.flatnonzero(shares.alone & np.isin(shares.block_of, shares.active))
            found = split_estimate(
                "study",
                forms,
                shares,
                np.union1d(shown, alone),
                blocks.options,
                blocks.tuning,
                n_points=blocks.n_points,
            )
            doubts = tuple(c for c in whole.estimate.caveats if c.code in _OF_THE_RUNS)
            estimate = replace(found.estimate, caveats=found.estimate.caveats + doubts)
            self._findings[output] = replace(found, estimate=estimate)
        return self._findings[output]

    def _of_leads(self) -> Ints:
        return np.concatenate([self.estimate(k).active for k in self._blocks.fits.leads])
