"""An output against its leading inputs, in their own units."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from ...backend.core.arrays import Floats
from ...backend.core.estimate import Axis, Effects
from ...inputs.levels import Levels
from .. import wording
from ..view import ResultView
from . import canvas

COLUMNS = 3
ROW_INCHES = 2.4
NAME_WIDTH = 30
# An input is on a log scale if it spans this ratio, with its median in the lowest part of that.
LOG_RATIO, LOG_MEDIAN = 30, 0.2
MARKED_LEVELS = 8
# Named levels: the most that are marked, their width, and the characters that fit side by side.
NAMED_LEVELS, LEVEL_WIDTH, LEVEL_CHARACTERS = 16, 14, 24


def effects(
    result: ResultView,
    ax: Axes | Sequence[Axes] | None = None,
    *,
    output: str | int | None = None,
    top: int | None = None,
) -> Any:
    """Draw the output against each leading input, with the main effect and its band.

    The main effect is the output's mean at each value of the input. A last panel maps that mean
    over the pair that interacts most, or else over the two leaders. ``top`` is the number of
    inputs, 5 by default and 6 at most. Of several outputs, ``output`` picks one; by default that
    with the largest variance. ``ax`` holds an ``Axes`` for each panel, and an array of those that
    were drawn on comes back.
    """
    if output is None:
        output = int(np.argmax(np.nan_to_num([e.variance for e in result.estimates])))
    result = result.output(output)
    found = _effects_of(result)
    shown = found.axes[: canvas.rows_to_show(top, None, 5, 0)]
    mapped = found.pair is not None and top != 1
    if ax is None:
        axes = new_panels(len(shown) + mapped)
    else:
        axes = list(np.ravel(np.array(ax, dtype=object)))[: len(shown) + mapped]
    label = wording.short_names(result.outputs, [0], NAME_WIDTH)[0]
    for panel, axis, mean, conf in zip(axes, shown, found.means, found.confs, strict=False):
        _main_effect(panel, axis, found.y, mean, conf)
        label_axis(panel, "x", result, axis)
        if ax is None and panel is not axes[0]:
            panel.sharey(axes[0])
        if (cell := panel.get_subplotspec()) is None or cell.is_first_col():
            panel.set_ylabel(label, fontsize=canvas.FONT_SIZE, **canvas.LITERAL)
    axes[0].autoscale(axis="y")
    if len(axes) > len(shown):
        _map(axes[-1], result, found, label)
    return np.array(axes, dtype=object)


def _effects_of(result: ResultView) -> Effects:
    estimate = result.estimates[0]
    if len(estimate.active) == 0:
        raise ValueError(f"No input was selected for {result.outputs[0]!r}, so it has no effects.")
    if estimate.effects is None:
        raise ValueError(
            "This result holds no effects. Each single output of a study, a given sample or the "
            "method 'joint' has them, unless an earlier salib-rpf saved it: then analyse the runs "
            "again, or read the checkpoint."
        )
    return estimate.effects


def new_panels(count: int) -> list[Axes]:
    columns = 2 if count == 4 else min(count, COLUMNS)
    rows = -(-count // columns)
    figure = canvas.new_figure(0.4 + ROW_INCHES * rows)
    return [figure.add_subplot(rows, max(columns, 2), k + 1) for k in range(count)]


def _main_effect(ax: Axes, axis: Axis, y: Floats, mean: Floats, conf: Floats) -> None:
    colour = canvas.COLOURS[0]
    ax.plot(axis.values, y, ".", color=canvas.GREY, markersize=3, alpha=0.5, markeredgewidth=0)
    if axis.discrete:
        ax.errorbar(axis.grid, mean, conf, fmt="o", color=colour, capsize=3, markersize=4)
    else:
        ax.fill_between(axis.grid, mean - conf, mean + conf, color=colour, alpha=0.25, linewidth=0)
        ax.plot(axis.grid, mean, color=colour)
    canvas.tidy(ax)


def _map(ax: Axes, result: ResultView, found: Effects, label: str) -> None:
    assert found.pair is not None
    assert found.surface is not None
    one, other = (found.axes[place] for place in found.pair)
    label_axis(ax, "x", result, one)
    label_axis(ax, "y", result, other)
    if one.discrete or other.discrete:
        image: Any = ax.pcolormesh(one.coarse, other.coarse, found.surface.T, shading="nearest")
    else:
        image = ax.contourf(one.coarse, other.coarse, found.surface.T, levels=12)
    bar = ax.figure.colorbar(image, ax=ax)
    bar.set_label(f"Mean {label}", fontsize=canvas.FONT_SIZE, **canvas.LITERAL)
    bar.ax.tick_params(labelsize=canvas.FONT_SIZE - 1)


def label_axis(ax: Axes, side: str, result: ResultView, axis: Axis) -> None:
    """A group is shown by one of its inputs."""
    [name] = wording.short_names(result["names"], [axis.factor], NAME_WIDTH)
    if result.problem and result.problem.names[axis.column] != result["names"][axis.factor]:
        [member] = wording.short_names(result.problem.names, [axis.column], NAME_WIDTH)
        name = f"{member}\nin {name}"
    line, (low, middle, high) = getattr(ax, f"{side}axis"), np.quantile(axis.grid, [0, 0.5, 1])
    line.set_label_text(name, fontsize=canvas.FONT_SIZE, **canvas.LITERAL)
    ax.tick_params(labelsize=canvas.FONT_SIZE - 1)
    levels = result.problem.levels.get(axis.column) if result.problem else None
    if levels and not levels.numeric:
        _name_levels(line, levels, stacked=side == "y")
    elif 0 < LOG_RATIO * low < high and middle < LOG_MEDIAN * high:
        ax.set(**{f"{side}scale": "log"})
        line.set_minor_formatter(NullFormatter())
    elif axis.discrete and len(axis.grid) <= MARKED_LEVELS:
        line.set_ticks(axis.grid)
    else:
        ax.locator_params(axis=side, nbins=4)  # type: ignore[arg-type]
        line.get_major_formatter().set_powerlimits((-3, 4))


def _name_levels(line: Any, levels: Levels, *, stacked: bool) -> None:
    """Names that would overlap are slanted, unless they are ``stacked`` beside a vertical axis."""
    marked = range(0, len(levels.names), -(-len(levels.names) // NAMED_LEVELS))
    names = wording.short_names(levels.names, marked, LEVEL_WIDTH)
    fit = stacked or len(names) * (max(map(len, names)) + 1) <= LEVEL_CHARACTERS
    slant = {} if fit else {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    line.set_ticks(marked, names, **slant, **canvas.LITERAL)
