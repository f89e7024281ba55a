"""The leading indices along a curve, under the output's own spread."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter

from ...backend.core.arrays import Floats, Ints
from ...backend.core.shapley import index_range
from .. import ranks, wording
from ..view import ResultView
from . import canvas

HEIGHT_INCHES = 5.0
NAMED_CURVES = len(canvas.COLOURS) - 1
MARKED_POINTS = 30
# Beyond this many points a band is drawn as an image, which keeps a report small.
VECTOR_POINTS = 400


def curve(
    result: ResultView, ax: Axes | None = None, *, index: str | None = None, top: int | None = None
) -> Axes:
    """Draw the leading indices, with their bands, against the outputs' coordinate or number.

    A panel above ``ax`` shows how far the output varies. ``index`` is ``"S1"`` or ``"ST"``; by
    default ST if the method gives it. Of the ``top`` inputs, 7 by default, most lead the aggregate,
    and the others are large only in places.
    """
    if len(result.outputs) == 1:
        raise ValueError("This picture shows several outputs, and the result has one.")
    index, along = canvas.chosen_index(result, index), result._coordinate
    x = np.arange(1.0, len(result.outputs) + 1) if along is None else along.axis()
    order = np.argsort(x, kind="stable")
    order = order[np.array([estimate.variance != 0 for estimate in result.estimates])[order]]
    whole = result.aggregated().estimates[0]
    count, leaders = canvas.rows_to_show(top, None, NAMED_CURVES, 0), ranks.ranked(whole)
    local = [k for k, _ in ranks.local_leaders(result.estimates, leaders[: count - count // 3])]
    shown = list(dict.fromkeys([*leaders[: count - count // 3], *local, *leaders]))[:count]

    if ax is None:
        above, ax = canvas.new_figure(HEIGHT_INCHES).subplots(2, sharex=True, height_ratios=[1, 2])
    else:
        above = ax.inset_axes((0, 1.06, 1, 0.4), sharex=ax)
    band: dict[str, Any] = {"linewidth": 0, "rasterized": len(x) > VECTOR_POINTS}
    style, x = ".-" if len(x) <= MARKED_POINTS else "-", x[order]
    entries: list[tuple[Artist, str]] = []
    ranges = [index_range(result.estimates[k], index)[np.array(shown, np.intp)] for k in order]
    labels = canvas.marked(canvas.labels_for(ax, result["names"], shown), shown, whole.active)
    for k, label in enumerate(labels):
        low, values, high = np.transpose([(r.low[k], r.value[k], r.high[k]) for r in ranges])
        colour = canvas.COLOURS[k % NAMED_CURVES]
        ax.fill_between(x, low, high, color=colour, alpha=0.18, **band)
        entries.append((ax.plot(x, values, style, color=colour, linewidth=1.3)[0], label))
    entries.append((ax.plot(x, result.rest[order], ":", color=canvas.GREY)[0], "rest"))
    ax.set(ylabel=f"{index}, {100 * result.conf_level:g}% bands", ylim=(0, None))
    label = "Output" if along is None else wording.printable(along.name) or "Coordinate"
    ax.set_xlabel(label, **canvas.LITERAL)
    if along is not None and along.dated:
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
    ax.margins(x=0)
    canvas.side_legend(ax, entries)
    canvas.tidy(ax)
    _spread(above, result, x, order, band)
    return ax


def _spread(ax: Axes, result: ResultView, x: Floats, order: Ints, band: dict[str, Any]) -> None:
    """From the runs that the effects keep; a result without them has only the variance."""
    estimates = [result.estimates[k] for k in order]
    runs = [estimate.effects.y for estimate in estimates if estimate.effects is not None]
    if len(runs) == len(estimates):
        low, middle, high = np.nanquantile(runs, [0.05, 0.5, 0.95], axis=1)
        entries: list[tuple[Artist, str]] = [
            (ax.plot(x, middle, "k", linewidth=1)[0], "median"),
            (ax.fill_between(x, low, high, color=canvas.GREY, alpha=0.35, **band), "90% of runs"),
        ]
    else:
        deviations = np.sqrt([estimate.variance for estimate in estimates])
        entries = [(ax.plot(x, deviations, "k", linewidth=1)[0], "standard deviation")]
    ax.set_ylabel("Output")
    ax.tick_params(labelbottom=False)
    ax.margins(x=0)
    canvas.side_legend(ax, entries)
    canvas.tidy(ax)
