"""Pictures of results. Each function draws on ``ax``, or on a new figure, and returns the axes."""

from .comparison.picture import comparison
from .results.pictures.along import curve
from .results.pictures.curves import convergence, lasso_path
from .results.pictures.dependence import effects
from .results.pictures.failures import event
from .results.pictures.predictions import predictions
from .results.pictures.ranking import heatmap, indices

__all__ = [
    "comparison",
    "convergence",
    "curve",
    "effects",
    "event",
    "heatmap",
    "indices",
    "lasso_path",
    "predictions",
]
