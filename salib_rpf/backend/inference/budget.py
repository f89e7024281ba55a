"""The error budget: everything that sets a limit apart from its index, added up in one place."""

from dataclasses import dataclass, fields

import numpy as np
from scipy import special

from ..core.arrays import Floats
from ..core.tuning import Tuning
from ..designs.runs import Options
from ..fit.forms import Forms
from ..fit.measured import Measured
from ..sample.errors import half_widths, normal_quantile

_TABLE_ERROR = 1e-4  # of a tabulated law, relative to an index


@dataclass(frozen=True, eq=False)
class ErrorBudget:
    """Independent errors, as half-widths by their source.

    Attributes
    ----------
    residual
        A share of the residual is measured by few runs.
    sampling
        So are the cross terms, and the residual's variance.
    unseen
        No run may have entered some region, where the residual may be large.
    laws
        The inputs' laws are tabulated, and may have been taken from the runs.
    integration
        The surrogate's own variances may be sampled too.
    """

    residual: Floats
    sampling: Floats
    unseen: Floats
    laws: Floats
    integration: Floats

    def margin(self) -> Floats:
        return np.asarray(np.sqrt(sum(part**2 for part in self.parts.values())))

    @property
    def parts(self) -> dict[str, Floats]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


def budget_of(
    index: Measured,
    forms: Forms,
    options: Options,
    tuning: Tuning,
    share: Floats | float = 0.0,
    laws: Floats | float = 0.0,
    held: Floats | float = 1.0,
) -> ErrorBudget:
    """``share`` is a half-width, and ``laws`` a standard error.

    The index has ``held`` of the residual. A design's folds differ most at the outermost of a
    factor's few values, so what they leave unseen follows the index's own size and share.
    """
    z, each = normal_quantile(options.conf_level), np.ones(len(index.value))
    design = forms.sample.opposite is not None
    exposed = np.minimum(np.sqrt(np.abs(index.value)) + held, 1) if design else each
    student = special.stdtrit(index.integration.shape[1], 0.5 + options.conf_level / 2)
    return ErrorBudget(
        residual=each * share * forms.level / forms.variance,
        sampling=half_widths(index.influence.T, np.arange(index.influence.shape[1]), options),
        unseen=exposed * tuning.unseen * forms.unseen(options.conf_level) / forms.variance,
        laws=tuning.laws * np.hypot(z * laws, _TABLE_ERROR * index.value),
        integration=tuning.integration * student * np.linalg.norm(index.integration, axis=1),
    )
