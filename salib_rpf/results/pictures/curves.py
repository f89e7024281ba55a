"""How the indices move: with the Lasso's penalty, and with a study's runs."""

from __future__ import annotations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ..tabulation import n_initial
from ..view import ResultView
from . import canvas

HEIGHT_INCHES = 3.8
SMALLEST_DECADE = 1e-3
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
    Initial runs count among the runs.
    """
    estimate = canvas.only_estimate(result)
    if not result.history:
        raise ValueError("This result has no history: only studies have one.")
    shown = estimate.active[: canvas.rows_to_show(top, None, NAMED_CURVES, 0)].tolist()
    runs = [n_initial(result) + snapshot.n_runs for snapshot in result.history]
    total, conf = np.full((2, len(shown), len(runs)), np.nan)
    for step, snapshot in enumerate(result.history):
        row, column = np.nonzero(np.array(shown)[:, None] == snapshot.factors)
        total[row, step], conf[row, step] = (
            snapshot.total[0, column],
            snapshot.total_conf[0, column],
        )

    ax = canvas.axes_or_new(ax, HEIGHT_INCHES)
    entries: list[tuple[Artist, str]] = []
    for k, label in enumerate(canvas.labels_for(ax, result["names"], shown)):
        colour = canvas.COLOURS[k % NAMED_CURVES]
        low, high = np.clip([total[k] - conf[k], total[k] + conf[k]], 0, 1)
        ax.fill_between(runs, low, high, color=colour, alpha=0.13, linewidth=0)
        ax.vlines(runs, low, high, color=colour, alpha=0.5, linewidth=0.8)
        entries.append((ax.plot(runs, total[k], ".-", color=colour)[0], label))
    rest = [snapshot.rest[0] for snapshot in result.history]
    missed = [snapshot.missed[0] for snapshot in result.history]
    entries += [
        (ax.plot(runs, rest, ".-", color=canvas.GREY)[0], "rest"),
        (ax.plot(runs, missed, "k.--", linewidth=0.9)[0], "limit on any one left out"),
    ]
    # Logarithmic but for the last stretch to 0, since rest falls through several decades.
    ax.set_yscale("symlog", linthresh=SMALLEST_DECADE, linscale=0.4)
    ax.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.set(xscale="log", xlabel="Runs", ylabel="Total index ST", ylim=(-SMALLEST_DECADE / 5, 1.2))
    if runs[-1] >= 3 * runs[0]:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 3) if runs[-1] < 300 * runs[0] else (1,)))
    else:
        ax.set_xscale("linear")
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    canvas.side_legend(ax, entries)
    canvas.tidy(ax)
    return ax
