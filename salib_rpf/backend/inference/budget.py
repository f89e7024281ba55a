"""The error budget: everything that sets a limit apart from its index, added up in one place."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.tuning import Tuning
from ..designs.runs import Options
from ..fit.forms import Forms
from ..fit.measured import Measured
from ..sample.errors import half_widths, normal_quantile

_TABLE_ERROR = 1e-4  # of a tabulated law, relative to an index


@dataclass(frozen=True, eq=False)
class ErrorBudget:
    """Half-widths, by their source.

    Attributes
    ----------
    sampling
        The runs are a random sample.
    integration
        The surrogate's own variances are sampled too.
    tables
        The inputs' laws are tabulated.
    unseen, unseen_cross
        No run may have entered some region. That adds to the residual, and to the cross term.
    laws
        The inputs' laws may have been taken from the runs.
    """

    sampling: Floats
    integration: Floats
    tables: Floats
    unseen: float
    unseen_cross: float
    laws: Floats | float

    def margin(self) -> Floats:
        own = np.sqrt(self.sampling**2 + self.integration**2 + self.unseen**2) + self.tables
        return np.asarray(np.sqrt(own**2 + self.laws**2 + self.unseen_cross**2))


def budget_of(
    index: Measured, forms: Forms, options: Options, tuning: Tuning, laws: Floats | None = None
) -> ErrorBudget:
    """``laws`` are standard errors; they come with an index that has a cross term of its own."""
    z, unseen = normal_quantile(options.conf_level), tuning.unseen * forms.unseen / forms.variance
    return ErrorBudget(
        sampling=half_widths(index.influence.T, np.arange(index.influence.shape[1]), options),
        integration=tuning.integration * z * np.linalg.norm(index.integration, axis=1),
        tables=_TABLE_ERROR * np.abs(index.value),
        unseen=unseen,
        unseen_cross=0.0 if laws is None else 2 * unseen,
        laws=0.0 if laws is None else tuning.laws * z * laws,
    )
