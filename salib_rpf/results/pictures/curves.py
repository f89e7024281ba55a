"""How the indices move: with the Lasso's penalty, and with a study's runs."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation
from scipy.interpolate import make_interp_spline

from ...backend.core.arrays import Floats, Ints
from .. import ranks
from ..tabulation import n_initial
from ..view import ResultView
from . import canvas

HEIGHT_INCHES = 3.8
MARKED_ROUNDS = 8  # of more, only so many get their intervals
GAP_INCHES = 0.1  # between the intervals of one round
SHARE_TICKS = (0, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.6, 0.8, 1)
NAMED_CURVES = len(canvas.COLOURS) - 1  # The last colour, black, is kept for guides.


def lasso_path(result: ResultView, ax: Axes | None = None, *, top: int | None = None) -> Axes:
    """Draw each coefficient as the penalty falls, with the penalty and threshold that were used.

    The ``top`` largest selected inputs are named, 7 by default; the others are grey.
    """
    estimate = canvas.only_estimate(result)
    path = estimate.path
    if path is None:
        raise ValueError(
            f"The method {estimate.method!r} has no Lasso path. Analyze with method='lasso'."
        )
    row_of = {factor: row for row, factor in enumerate(path.factors.tolist())}
    named = [factor for factor in estimate.active.tolist() if factor in row_of]
    named = named[: canvas.rows_to_show(top, None, NAMED_CURVES, 0)]
    ax = canvas.axes_or_new(ax, HEIGHT_INCHES)

    entries: list[tuple[Artist, str]] = []
    for k, label in enumerate(canvas.labels_for(ax, result["names"], named)):
        curve = path.coefficients[row_of[named[k]]]
        colour = canvas.COLOURS[k % NAMED_CURVES]
        entries.append((ax.plot(path.penalties, curve, color=colour, zorder=3)[0], label))
    others = path.coefficients[~np.isin(path.factors, named)]
    if len(others):
        lines = ax.plot(path.penalties, others.T, color=canvas.GREY, linewidth=0.6)
        entries.append((lines[0], f"{len(others):,} more"))
    entries += [
        (ax.axvline(path.penalty, color="k", ls="--", lw=0.9), f"penalty {path.penalty:.2g}"),
        (ax.axhline(path.threshold, color="k", ls=":", lw=0.9), f"threshold {path.threshold:.2g}"),
    ]
    # A linear axis, on which the straight lines between the path's knots are exact.
    ax.xaxis.set_inverted(True)
    ax.set(xlabel="Penalty", ylabel="Lasso coefficient")
    canvas.side_legend(ax, entries)
    canvas.tidy(ax)
    return ax


def convergence(result: ResultView, ax: Axes | None = None, *, top: int | None = None) -> Axes:
    """Draw a study's total indices and intervals against its runs, with what it left out.

    The ``top`` largest inputs are shown, 7 by default. A curve starts when its input is found.
    Initial runs count among the runs. Rounds are evenly spaced, and their intervals stand side by
    side, so that none hides another.
    """
    estimate = canvas.only_estimate(result)
    if not result.history:
        raise ValueError("This result has no history: only studies have one.")
    shown = ranks.ranked(estimate)[: canvas.rows_to_show(top, None, NAMED_CURVES, 0)]
    runs = np.array([n_initial(result) + snapshot.n_runs for snapshot in result.history])
    low, total, high = table = np.full((3, len(shown), len(runs)), np.nan)
    for step, snapshot in enumerate(result.history):
        row, column = np.nonzero(shown[:, None] == snapshot.factors)
        each = snapshot.total_range
        table[:, row, step] = each.low[0, column], each.value[0, column], each.high[0, column]
    # The history follows the inputs that were found; of any other, only the end is known.
    last, lacking = estimate.range("total")[shown], np.isnan(total[:, -1])
    table[:, lacking, -1] = last.low[lacking], last.value[lacking], last.high[lacking]

    ax = canvas.axes_or_new(ax, HEIGHT_INCHES)
    marked = np.unique(np.linspace(0, len(runs) - 1, MARKED_ROUNDS).round().astype(np.intp))
    _space_evenly(ax, runs, marked)
    labels = canvas.labels_for(ax, result["names"], shown.tolist())
    entries: list[tuple[Artist, str]] = []
    gap = min(GAP_INCHES, 0.55 * ax.bbox.width / ax.figure.dpi / len(marked) / max(len(shown), 1))
    for k, label in enumerate(canvas.marked(labels, shown.tolist(), estimate.active)):
        shift = ScaledTranslation(gap * (k - (len(shown) - 1) / 2), 0, ax.figure.dpi_scale_trans)
        style: dict[str, Any] = {"color": canvas.COLOURS[k % NAMED_CURVES]}
        style["transform"] = ax.transData + shift
        face = style["color"] if shown[k] in estimate.active else "white"
        [line] = ax.plot(runs, total[k], "o-", lw=0.9, ms=3.5, mfc=face, markevery=marked, **style)
        ax.vlines(runs[marked], low[k, marked], high[k, marked], lw=2, alpha=0.55, **style)
        entries.append((line, label))
    rest = [snapshot.rest[0] for snapshot in result.history]
    missed = [snapshot.missed[0] for snapshot in result.history]
    guide: dict[str, Any] = {"linewidth": 0.9, "markevery": marked, "zorder": 1.5}
    entries += [
        (ax.plot(runs, rest, ".:", color=canvas.GREY, **guide)[0], "rest"),
        (ax.plot(runs, missed, "k.--", **guide)[0], "limit on any one left out"),
    ]
    # On a linear scale, small indices could not be told apart; on a logarithmic one, every
    # interval that reaches 0 would fill the picture.
    ax.set_yscale("function", functions=(partial(_power, 0.5), partial(_power, 2)))
    ceiling = max(np.nanmax([*high[:, marked].ravel(), *rest, *missed]), SHARE_TICKS[1])
    ax.set_yticks(SHARE_TICKS, [f"{share:g}" for share in SHARE_TICKS])
    ax.set(xlabel="Runs", ylim=(-2e-4 * ceiling, 1.06 * ceiling))
    ax.set_ylabel(f"Total index ST, {100 * estimate.conf_level:g}% intervals")
    canvas.side_legend(ax, entries)
    canvas.tidy(ax, grid="y")
    return ax


def _space_evenly(ax: Axes, runs: Ints, marked: Ints) -> None:
    """Give each round the same room along the axis, however many runs it had."""
    knots = np.concatenate([[runs[0] - 1], np.unique(runs), [runs[-1] + 1]]).astype(float)
    places = np.arange(len(knots), dtype=float)
    margin = max(len(runs) / len(marked), 1) / 2
    places[[0, -1]] = 1 - margin, places[-2] + margin
    scale = make_interp_spline(knots, places, k=1), make_interp_spline(places, knots, k=1)
    ax.set_xscale("function", functions=scale)
    ax.set_xticks(runs[marked], [f"{count:,}" for count in runs[marked]])
    ax.set_xlim(knots[0], knots[-1])


def _power(exponent: float, x: Floats) -> Floats:
    return np.asarray(np.sign(x) * np.abs(x) ** exponent)
