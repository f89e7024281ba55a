"""The largest indices: bars for one output, and a heat map for many."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm

from ...backend.core.arrays import Floats
from .. import wording
from ..view import ResultView
from . import canvas

# Beyond this many outputs, only every so many is named.
NAMED_OUTPUTS = 24
OUTPUT_NAME_WIDTH = 26


def indices(result: ResultView, ax: Axes | None = None, *, top: int | None = None) -> Axes:
    """Draw the largest S1 and ST of one output with their intervals, and then ``rest``.

    ``top`` is the number of inputs shown: by default 20, or as many as fit on ``ax``.
    """
    estimate = canvas.only_estimate(result)
    shown = estimate.active[: canvas.rows_to_show(top, ax, 20, row_inches=0.19)]
    ax = canvas.axes_or_new(ax, 1.5 + 0.3 * len(shown))
    series = [("S1", estimate.first, estimate.first_conf)]
    if estimate.total is not None and estimate.total_conf is not None:
        series.append(("ST", estimate.total, estimate.total_conf))
    height = 0.8 / len(series)
    for k, (label, values, conf) in enumerate(series):
        rows = np.arange(len(shown)) - 0.4 + (k + 0.5) * height
        middle, half = values[shown], conf[shown]
        _bars(ax, rows, middle, (middle - half, middle + half), height, canvas.COLOURS[k], label)
    rest, low, high = np.array([estimate.rest, *estimate.rest_interval])[:, None]
    _bars(ax, np.array([len(shown)]), rest, (low, high), 0.5, canvas.GREY, "_rest")

    labels = canvas.labels_for(ax, result["names"], shown.tolist())
    canvas.name_rows(ax, [*labels, f"rest ({len(estimate.first) - len(estimate.active):,})"])
    xlabel = f"Share of the variance, {100 * estimate.conf_level:g}% intervals"
    if len(shown) < len(estimate.active):
        xlabel += f"\n(the largest {len(shown)} of {len(estimate.active):,} selected)"
    ax.set_xlabel(xlabel, fontsize=canvas.FONT_SIZE)
    ax.set_xlim(left=0)
    if len(shown):
        rest_is_shorter = high[0] < series[-1][1].max()
        ax.legend(
            loc="lower right" if rest_is_shorter else "upper right", fontsize=canvas.FONT_SIZE
        )
    canvas.tidy(ax, grid="x")
    if not ax.get_title():  # ProblemSpec.plot goes on to put the output's name there.
        ax.title.set(**canvas.LITERAL)
    return ax


def _bars(
    ax: Axes,
    rows: Floats,
    values: Floats,
    limits: tuple[Floats, Floats],
    height: float,
    colour: str,
    label: str,
) -> None:
    # An unknown limit is drawn as the whole range, and not as no uncertainty.
    low, high = np.fmax(limits[0], 0), np.fmin(limits[1], 1)
    whiskers = np.maximum([values - low, high - values], 0).tolist() if len(rows) else None
    style = {"elinewidth": 0.9, "capsize": 1.5, "ecolor": "#1C2430"}
    ax.barh(rows, values, height, xerr=whiskers, color=colour, label=label, error_kw=style)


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
    order = np.argsort(-values[:, active].max(axis=0), kind="stable")
    shown = active[order][: canvas.rows_to_show(top, ax, 25, row_inches=0.17)]
    cells = np.vstack([values[:, shown].T, np.atleast_1d(result.rest)])

    ax = canvas.axes_or_new(ax, 2.6 + 0.24 * len(shown))
    # On a linear scale an index of 0.02 could not be told from 0.
    norm = PowerNorm(0.5, vmin=0, vmax=max(np.nanmax(cells, initial=0), 0.01))
    image = ax.imshow(cells, aspect="auto", cmap="Blues", norm=norm, interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label=index)
    ax.axhline(len(shown) - 0.5, color=canvas.GREY, linewidth=0.8)
    canvas.name_rows(ax, [*canvas.labels_for(ax, result["names"], shown.tolist()), "rest"])
    named = range(0, len(result.outputs), -(-len(result.outputs) // NAMED_OUTPUTS))
    along = result._coordinate
    ax.set_xticks(
        named,
        wording.short_names(result.outputs, named, OUTPUT_NAME_WIDTH)
        if along is None
        else [f"{along.values[k]:.3g}" for k in named],
        rotation=60,
        ha="right",
        rotation_mode="anchor",
        fontsize=canvas.FONT_SIZE - 1,
        **canvas.LITERAL,
    )
    lines = [wording.printable(along.name)] if along and along.name else []
    if len(shown) < len(active):
        lines.append(f"The largest {len(shown)} of {len(active):,} selected for any output")
    ax.set_xlabel("\n".join(lines), **canvas.LITERAL)
    return ax
