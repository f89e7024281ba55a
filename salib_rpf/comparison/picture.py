"""Several methods' indices side by side."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ..backend.core.arrays import Floats, Ints
from ..results.pictures import canvas

MARKERS = "osD^vP*"
# Plain estimators stray far outside [0, 1] on a small budget; the axis follows them only so far.
LIMITS = (-0.1, 1.05)


class ComparisonView(Protocol):
    """A `Comparison`, which calls this module, as far as drawing it needs."""

    @property
    def names(self) -> tuple[str, ...]: ...
    @property
    def outcomes(self) -> Mapping[str, Any]: ...
    @property
    def reference(self) -> Mapping[str, Floats]: ...

    def leaders(self, top: int) -> Ints: ...


def comparison(
    result: ComparisonView, ax: Axes | None = None, *, index: str = "S1", top: int | None = None
) -> Axes:
    """Draw each method's ``index`` and interval for the ``top`` inputs, 8 by default.

    The last row has each method's largest estimate among all other inputs, which shows what it
    would have reported falsely. Morris is left out, since it estimates no Sobol' index. A cross
    at the edge marks an estimate beyond the axis.
    """
    outcomes = [o for o in result.outcomes.values() if index in ("S1", "ST") and index in o.indices]
    if not outcomes:
        raise ValueError(f"No method in this comparison gives the index {index!r}.")
    shown = result.leaders(canvas.rows_to_show(top, ax, 8, row_inches=0.1 * len(outcomes)))
    ax = canvas.axes_or_new(ax, 1.2 + (0.14 + 0.075 * len(outcomes)) * (len(shown) + 1))
    has_others = len(shown) < len(result.names)
    rows = np.arange(len(shown) + has_others)

    entries: list[tuple[Artist, str]] = []
    for k, outcome in enumerate(outcomes):
        at = _with_largest_other(outcome.indices[index], shown)
        values = outcome.indices[index][at]
        limits = np.array(outcome.interval(index))[:, at]
        y, colour = rows - 0.4 + 0.8 * (k + 0.5) / len(outcomes), canvas.COLOURS[k]
        ax.hlines(y, *np.clip(limits, *LIMITS), color=colour, linewidth=1)
        drawn = np.clip(values, *LIMITS)
        inside = drawn == values
        (dots,) = ax.plot(drawn[inside], y[inside], MARKERS[k], color=colour, markersize=4)
        ax.plot(drawn[~inside], y[~inside], "x", color=colour)
        entries.append((dots, f"{outcome.method} ({outcome.n_runs:,} runs)"))
    if index in result.reference:
        truth = result.reference[index][_with_largest_other(result.reference[index], shown)]
        entries.append((ax.vlines(truth, rows - 0.45, rows + 0.45, "k", lw=0.9), "reference"))

    for row in rows[::2]:
        ax.axhspan(row - 0.5, row + 0.5, color="#F3F5F8", zorder=0)
    labels = canvas.labels_for(ax, result.names, shown.tolist())
    canvas.name_rows(ax, labels + ["largest of the others"] * has_others)
    ax.set_xlabel(f"{index}, with 95% intervals")
    canvas.side_legend(ax, entries)
    canvas.tidy(ax, grid="x")
    return ax


def _with_largest_other(values: Floats, shown: Ints) -> Ints:
    others = np.delete(np.arange(len(values)), shown)
    return np.append(shown, others[np.argmax(values[others])]) if len(others) else shown
