"""Pictures of results. Each function draws on ``ax``, or on a new figure, and returns the axes."""

from .comparison.picture import comparison
from .results.pictures.curves import convergence, lasso_path
from .results.pictures.ranking import heatmap, indices

__all__ = ["comparison", "convergence", "heatmap", "indices", "lasso_path"]
