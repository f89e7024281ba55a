"""Pictures of results. Each function draws on ``ax``, or on a new figure, and returns the axes."""

from .curves import convergence, lasso_path
from .methods import comparison
from .ranking import heatmap, indices

__all__ = ["comparison", "convergence", "heatmap", "indices", "lasso_path"]
