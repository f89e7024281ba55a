"""Axes to draw on, and users' names as literal labels."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral
from typing import Any, NoReturn

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Ticker
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, NullLocator

from ...backend.core.arrays import Ints
from ...backend.core.estimate import Estimate
from .. import ranks, wording
from ..view import ResultView

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#6A3D9A", "#000000")
GREY = "#8A929E"
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
FONT_SIZE = 9
WIDTH_INCHES = 8.5
# Names may take about 40% of a figure's width.
CHARACTERS_PER_INCH = 5.2

_detached = ContextVar("detached", default=False)


@contextmanager
def detached_figures() -> Iterator[None]:
    """Keep new figures out of pyplot, so that they open no window and need no closing."""
    token = _detached.set(True)
    try:
        yield
    finally:
        _detached.reset(token)


class _LoneAxes(Axes):
    """Tells a script that expects ``sobol``'s row of axes where to get it."""

    __iter__ = None  # or `__getitem__` would make it pass for a sequence

    def __getitem__(self, key: object) -> NoReturn:
        raise TypeError("plot() gives one Axes. For sobol's row of them, use Si.as_sobol().plot().")


def new_figure(height: float) -> Figure:
    options: dict[str, Any] = {"figsize": (WIDTH_INCHES, height), "layout": "constrained"}
    if _detached.get():
        return Figure(**options)
    import matplotlib.pyplot as plt

    return plt.figure(**options)


def axes_or_new(ax: Axes | None, height: float) -> Axes:
    return new_figure(height).add_subplot(axes_class=_LoneAxes) if ax is None else ax


def chosen_index(result: ResultView, index: str | None) -> str:
    index = index or ("ST" if "ST" in result else "S1")
    if index not in ("S1", "ST") or index not in result:
        raise ValueError(f"This result has no index {index!r}.")
    return index


def rows_to_show(top: int | None, ax: Axes | None, default: int, row_inches: float) -> int:
    """``top`` if given; otherwise the default, or what fits on the caller's axes."""
    if top is None:
        fit = default if ax is None else int(ax.bbox.height / ax.figure.dpi / row_inches) - 1
        return max(3, min(default, fit))
    if not isinstance(top, Integral) or top < 1:
        raise ValueError(f"top must be a whole number of at least 1; got {top!r}.")
    return top


def labels_for(ax: Axes, names: Sequence[str], positions: Sequence[int]) -> list[str]:
    cell = ax.get_subplotspec()
    inches = ax.figure.bbox.width / ax.figure.dpi / (cell.get_geometry()[1] if cell else 1)
    return wording.short_names(names, positions, max(24, int(CHARACTERS_PER_INCH * inches)))


def marked(labels: Sequence[str], positions: Sequence[int], selected: Ints) -> list[str]:
    """With a word after those that are not shown to matter."""
    pairs = zip(labels, np.isin(positions, selected), strict=True)
    return [label if is_selected else f"{label} ({ranks.WEAK})" for label, is_selected in pairs]


def name_rows(ax: Axes, labels: Sequence[str]) -> None:
    """Label the rows 0, 1, ... from the top."""
    siblings = ax.get_shared_y_axes().get_siblings(ax)
    bottom = len(labels) - 0.5
    if len(siblings) > 1:
        # ProblemSpec.plot shares this axis between outputs. With shared ticks every panel would
        # bear the last output's names.
        ax.yaxis.major = Ticker()
        ax.yaxis.set_major_locator(NullLocator())
        ax.yaxis.set_major_formatter(NullFormatter())
        ax.tick_params(labelleft=True)
        bottom = max(bottom, ax.get_ylim()[0])
    ax.set_yticks(range(len(labels)), labels, fontsize=FONT_SIZE, **LITERAL)
    ax.set_ylim(bottom, -0.5)
    ax.tick_params(axis="y", length=0)


def side_legend(ax: Axes, entries: Sequence[tuple[Artist, str]]) -> None:
    # The labels are set afterwards, because a legend skips those that begin with an underscore.
    legend = ax.legend(
        [handle for handle, _ in entries],
        ["-"] * len(entries),
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        fontsize=FONT_SIZE - 1,
        frameon=False,
    )
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, **LITERAL)


def tidy(ax: Axes, grid: Any = "both") -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis=grid, color="#E4E7EC", linewidth=0.6)
    ax.set_axisbelow(True)


def only_estimate(result: ResultView) -> Estimate:
    if len(result.estimates) > 1:
        raise ValueError(
            f"This picture shows one output, and the result has {len(result.estimates)}. "
            "Pass result.output(name), or result.aggregated()."
        )
    return result.estimates[0]
