"""The largest indices: bars for one output, and a heat map for many."""

from __future__ import annotations

from itertools import compress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.container import BarContainer
from matplotlib.patches import Patch

from ...backend.core.arrays import Floats
from ...backend.core.ranges import Range
from .. import ranks, wording
from ..view import ResultView
from . import canvas

# Beyond this many outputs, only every so many is named.
NAMED_OUTPUTS = 24
OUTPUT_NAME_WIDTH = 26


def indices(result: ResultView, ax: Axes | None = None, *, top: int | None = None) -> Axes:
    """Draw the largest S1 and ST of one output with their intervals, and then ``rest``.

    ``top`` is the number of inputs shown: by default 20, or as many as fit on ``ax``. An input
    that is not shown to matter has hollow bars. Dependent inputs lead with their Shapley effects.
    """
    estimate = canvas.only_estimate(result)
    shown = ranks.ranked(estimate)[: canvas.rows_to_show(top, ax, 20, row_inches=0.19)]
    selected = np.isin(shown, estimate.active)
    ax = canvas.axes_or_new(ax, 1.5 + 0.3 * len(shown))
    series = {"S1": estimate.range("first")[shown]}
    if estimate.total is not None:
        series["ST"] = estimate.range("total")[shown]
    if estimate.dependence is not None:
        series = {"Shapley": estimate.range("shapley")[shown], **series}
    height, keys = 0.8 / len(series), []
    for k, (label, each) in enumerate(series.items()):
        rows = np.arange(len(shown)) - 0.4 + (k + 0.5) * height
        colour = canvas.COLOURS[("S1", "ST", "Shapley").index(label)]
        for bar in compress(_bars(ax, rows, each, height, colour, label), ~selected):
            bar.set(facecolor="white", edgecolor=colour)
        keys.append(Patch(color=colour, label=label))
    low, high = estimate.rest_interval
    rest = Range(*np.array([[low], [estimate.rest], [high]]))
    _bars(ax, np.array([len(shown)]), rest, 0.5, canvas.GREY, "_rest")

    labels = canvas.labels_for(ax, result["names"], shown.tolist())
    canvas.name_rows(ax, [*labels, f"rest ({len(estimate.first) - len(estimate.active):,})"])
    for name, is_selected in zip(ax.get_yticklabels(), selected, strict=False):
        name.set_fontstyle("normal" if is_selected else "italic")
    if not selected.all():
        keys.append(Patch(fill=False, label="not shown to matter;\npart of rest"))
    xlabel = f"Share of the variance, {100 * estimate.conf_level:g}% intervals"
    if selected.sum() < len(estimate.active):
        xlabel += f"\n(the largest {selected.sum()} of {len(estimate.active):,} selected)"
    ax.set_xlabel(xlabel, fontsize=canvas.FONT_SIZE)
    ax.set_xlim(left=0)
    if len(shown):
        rest_is_shorter = high < ranks.sizes(estimate).value.max()
        place: Any = "lower right" if rest_is_shorter else "center right"
        ax.legend(handles=keys, loc=place, fontsize=canvas.FONT_SIZE)
    canvas.tidy(ax, grid="x")
    if not ax.get_title():  # ProblemSpec.plot goes on to put the output's name there.
        ax.title.set(**canvas.LITERAL)
    return ax


def _bars(
    ax: Axes, rows: Floats, each: Range, height: float, colour: str, label: str
) -> BarContainer:
    # An unknown limit is drawn as the whole range, and not as no uncertainty.
    low, values, high = np.fmax(each.low, 0), each.value, np.fmin(each.high, 1)
    whiskers = np.maximum([values - low, high - values], 0).tolist() if len(rows) else None
    style = {"elinewidth": 0.9, "capsize": 1.5, "ecolor": "#1C2430"}
    return ax.barh(rows, values, height, xerr=whiskers, color=colour, label=label, error_kw=style)


def heatmap(
    result: ResultView, ax: Axes | None = None, *, index: str | None = None, top: int | None = None
) -> Axes:
    """Draw one column for each output and one row for each of the largest inputs, then ``rest``.

    ``index`` is ``"S1"`` or ``"ST"``; by default ST if the method gives it. ``top`` is the number
    of inputs shown, ranked by their largest index on any output: by default 25, or what fits.
    """
    index = canvas.chosen_index(result, index)
    values = np.atleast_2d(result[index])
    active = np.unique(np.concatenate([estimate.active for estimate in result.estimates]))
    weak = [ranks.weak(estimate) for estimate in result.estimates]
    known = np.union1d(active, np.concatenate(weak))
    order = np.argsort(-values[:, known].max(axis=0), kind="stable")
    shown = known[order][: canvas.rows_to_show(top, ax, 25, row_inches=0.17)]
    cells = np.vstack([values[:, shown].T, np.atleast_1d(result.rest)])

    ax = canvas.axes_or_new(ax, 2.6 + 0.24 * len(shown))
    # On a linear scale an index of 0.02 could not be told from 0.
    norm = PowerNorm(0.5, vmin=0, vmax=max(np.nanmax(cells, initial=0), 0.01))
    image = ax.imshow(cells, aspect="auto", cmap="Blues", norm=norm, interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label=index)
    ax.axhline(len(shown) - 0.5, color=canvas.GREY, linewidth=0.8)
    labels = canvas.labels_for(ax, result["names"], shown.tolist())
    canvas.name_rows(ax, [*canvas.marked(labels, shown.tolist(), active), "rest"])
    named = range(0, len(result.outputs), -(-len(result.outputs) // NAMED_OUTPUTS))
    along = result._coordinate
    ax.set_xticks(
        named,
        wording.short_names(result.outputs, named, OUTPUT_NAME_WIDTH)
        if along is None
        else [along.label(k, 3) for k in named],
        rotation=60,
        ha="right",
        rotation_mode="anchor",
        fontsize=canvas.FONT_SIZE - 1,
        **canvas.LITERAL,
    )
    lines = [wording.printable(along.name)] if along and along.name else []
    columns, rows = np.nonzero([np.isin(shown, each) for each in weak])
    if len(rows):
        ax.scatter(columns, rows, 12, "white", edgecolors="k", linewidths=0.5)
        lines.append("A ring marks an input that is not shown to matter to that output")
    if (n_selected := np.isin(shown, active).sum()) < len(active):
        lines.append(f"The largest {n_selected} of {len(active):,} selected for any output")
    ax.set_xlabel("\n".join(lines), **canvas.LITERAL)
    return ax
