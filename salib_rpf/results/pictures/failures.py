"""Each leading input's law among the runs that meet an event, beside its own."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...backend.core.estimate import Axis
from ..risk import risk_of
from ..view import ResultView
from . import canvas
from .dependence import label_axis, new_panels


def event(
    result: ResultView, ax: Axes | Sequence[Axes] | None = None, *, top: int | None = None
) -> Any:
    """Draw each leading input's law given the event, over its own law.

    ``top`` is the number of inputs, 6 at most. ``ax`` holds an ``Axes`` for each, and an array of
    those that were drawn on comes back.
    """
    risk = risk_of(result.estimates)
    if any(caveat.code == "unforeseen-hits" for caveat in result.estimates[0].caveats):
        raise ValueError(
            "The inputs' laws given the event are unknown: some runs met it where the surrogate "
            "sees none. Spend more runs."
        )
    if not (shown := risk.histograms[: canvas.rows_to_show(top, None, 6, 0)]):
        raise ValueError("No input was selected for this event, so there is no law to draw.")
    axes = new_panels(len(shown)) if ax is None else list(np.ravel(np.array(ax, dtype=object)))
    for panel, each in zip(axes, shown, strict=False):
        laws = (
            (each.own, canvas.GREY, "own law"),
            (each.given, canvas.COLOURS[4], "given the event"),
        )
        for k, (chances, colour, name) in enumerate(laws):
            style: dict[str, Any] = {"color": colour, "alpha": 0.6, "label": name}
            if len(each.places) > len(chances):
                panel.stairs(chances, each.places, fill=True, **style)
            else:
                width = 0.4 * np.diff(each.places).min(initial=1)
                panel.bar(each.places + (k - 0.5) * width, chances, width, **style)
        discrete = len(each.places) == len(each.own)
        label_axis(
            panel, "x", result, Axis(each.factor, each.column, each.places, each.places, discrete)
        )
        panel.set(yticks=[], ylim=(0, 1.25 * max(each.own.max(), each.given.max())))
    axes[0].legend(fontsize=canvas.FONT_SIZE - 1, frameon=False)
    return np.array(axes[: len(shown)], dtype=object)
