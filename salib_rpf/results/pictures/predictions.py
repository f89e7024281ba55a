"""The surrogate's predictions against runs that it has not seen."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from .. import wording
from ..prediction import result_models
from ..view import ResultView
from . import canvas

NAME_WIDTH = 40
HEIGHT_INCHES = 4.2


def predictions(
    result: ResultView, ax: Axes | None = None, *, output: str | int | None = None
) -> Axes:
    """Draw runs against their predictions by fits that had not seen them.

    A perfect surrogate puts every run on the diagonal. The band is the least that
    ``predict_interval`` gives. Of several outputs, ``output`` picks one; by default that with the
    largest variance.
    """
    if output is None:
        output = int(np.argmax(np.nan_to_num([e.variance for e in result.estimates])))
    result = result.output(output)
    [model], [estimate] = result_models(result), result.estimates
    [name] = wording.short_names(result.outputs, [0], NAME_WIDTH)
    runs, predicted = model.shown
    if len(runs) == 0:
        raise ValueError(f"No surrogate was fitted to {name!r}, as it could not be analysed.")
    ax, colour = canvas.axes_or_new(ax, HEIGHT_INCHES), canvas.COLOURS[0]
    grid = np.linspace(predicted.min(), predicted.max(), 200)
    widths = model.half_widths(grid)
    band = ax.fill_between(grid, grid - widths, grid + widths, color=colour, alpha=0.2, linewidth=0)
    [line] = ax.plot(grid, grid, color=colour, linewidth=1)
    [dots] = ax.plot(predicted, runs, ".", color="#525C6B", markersize=5, markeredgewidth=0)
    font = {"fontsize": canvas.FONT_SIZE, **canvas.LITERAL}
    ax.set_xlabel(f"{name}, predicted without the run", **font)
    ax.set_ylabel(f"{name}, from the run", **font)
    left = wording.index(estimate.unexplained or 0.0)
    ax.set_title(f"The surrogate leaves {left} of the variance unexplained", loc="left", **font)
    ax.tick_params(labelsize=canvas.FONT_SIZE - 1)
    canvas.side_legend(
        ax,
        [
            (dots, wording.count(len(runs), "run")),
            (line, "no error"),
            (band, f"{100 * estimate.conf_level:g}% interval"),
        ],
    )
    canvas.tidy(ax)
    return ax
