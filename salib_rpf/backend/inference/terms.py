"""An index from its three terms, with the limits that a share of the residual gives it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.ranges import Range
from ..core.tuning import Tuning
from ..designs.runs import Options
from ..fit.forms import Forms
from ..fit.measured import Measured
from .budget import ErrorBudget, budget_of

# A fit has already followed the runs that measure its cross terms, so these are mostly noise unless
# they pass their variance several times over. That lowers the errors at 200 runs by about 4%.
_CAUTION = 2.5


@dataclass(frozen=True, eq=False)
class Terms:
    """Adds a share of the residual to the first two terms of some partial variances."""

    forms: Forms
    options: Options
    tuning: Tuning

    def index(self, two: Measured, share: Floats | float) -> Measured:
        return two.plus(self.forms.left, share).over(self.forms.whole, self.forms.variance)

    def budget(
        self,
        index: Measured,
        share: Floats | float = 0.0,
        laws: Floats | float = 0.0,
        held: Floats | float = 1.0,
    ) -> ErrorBudget:
        return budget_of(index, self.forms, self.options, self.tuning, share, laws, held)

    def upper(self, two: Measured, share: Floats | float) -> Floats:
        index = self.index(two, share)
        return index.value + self.budget(index).margin()

    def limits(
        self, two: Measured, shares: Range, doubt: Floats | float = 0.0, laws: Floats | float = 0.0
    ) -> tuple[Range, ErrorBudget]:
        """With the upper limit's budget. ``doubt`` is the sampling error in the upper share."""
        doubt = np.clip(doubt, 0, shares.high - shares.low)
        low, high = self.index(two, shares.low), self.index(two, shares.high - doubt)
        below = self.budget(low, 0.0, laws, shares.low)
        above = self.budget(high, doubt, laws, shares.high)
        # By Cauchy and Schwarz, the third term is at least cross**2 / (4 own).
        own, variance = two.value - two.cross, self.forms.variance
        least = np.maximum(two.cross - variance * below.margin(), -2 * own)
        aligned = (own + least + least**2 / (4 * own + 1e-300)) / variance * (least < 0)
        lowest = np.maximum(low.value - below.margin(), aligned)
        return Range(
            lowest, self.index(two, shares.value).value, high.value + above.margin()
        ), above


def damped(indices: Sequence[Measured], proven: Bools) -> list[Floats]:
    """The indices, less the part of their cross terms that is put down to sampling.

    A correction ``d`` with the standard error ``s`` has the least squared error at the weight
    ``d**2 / (d**2 + s**2)``. One weight serves all indices, since each alone is too noisy. An
    unproven factor was picked for its likeness to the output, so its cross term can only lower it.
    """
    noise = _CAUTION * sum((each.influence[proven] ** 2).sum() for each in indices)
    signal = sum(each.cross[proven] @ each.cross[proven] for each in indices)
    doubt = noise / (noise + signal + 1e-300)
    return [
        each.value - np.where(proven | (each.cross < 0), doubt, 1) * each.cross for each in indices
    ]
