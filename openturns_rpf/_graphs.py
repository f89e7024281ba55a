"""Estimates as ``ot.Graph`` objects that stay readable whatever the number of inputs."""

from collections.abc import Sequence
from dataclasses import replace
from math import log1p
from typing import Any

import numpy as np
import openturns as ot
from scipy import special

from salib_rpf.backend import Estimate, LassoPath
from salib_rpf.backend.core.arrays import Floats
from salib_rpf.backend.core.ranges import Range
from salib_rpf.results import ranks, wording

# Told apart under the common kinds of colour blindness.
FIRST, TOTAL, OTHERS, RULE = "#0072b2", "#d55e00", "#999999", "#dddddd"
SHAPLEY = "#009e73"
# Characters that fit the viewer's default figure: across it, and in a legend.
NAME_WIDTH, LEGEND_WIDTH = 56, 24
WEAK = " (not shown to matter)"
# Inputs that only enter a Lasso path late are background, and each curve takes time to draw.
MAX_BACKGROUND_CURVES = 200


def ranking(estimate: Estimate, names: Sequence[str], title: str, top: int) -> Any:
    """One row for each of the ``top`` largest indices, and one for ``rest``.

    A graph cannot have named ticks, so each name stands above its row.
    """
    shown = ranks.ranked(estimate)[:top]
    selected = np.isin(shown, estimate.active)
    counts = f"{len(estimate.active):,} selected among {len(names):,}"
    if selected.sum() < len(estimate.active):
        counts = f"the {selected.sum()} largest of {counts}"
    graph = _graph(
        f"{_literal(title)}\n{counts}",
        f"share of variance, with {100 * estimate.conf_level:g}% interval",
        "",
    )
    rows = -np.arange(len(shown) + 1.0)
    right = estimate.rest_interval[1]
    series = [("First order", FIRST, "fcircle", estimate.range("first")[shown], 0.0)]
    if estimate.total is not None:
        series.append(("Total order", TOTAL, "fsquare", estimate.range("total")[shown], -0.2))
    if estimate.dependence is not None:
        series = [(*each[:4], each[4] / 2 - 0.15) for each in series]
        series.insert(0, ("Shapley", SHAPLEY, "ftriangleup", estimate.range("shapley")[shown], 0.0))
    for legend, color, style, each, offset in series if len(shown) else ():
        x, y, (low, high) = each.value, rows[:-1] + offset, limits(each)
        graph.add(_cloud(x, y, color, style, legend))
        for *ends, height, is_selected in zip(low, high, y, selected, strict=True):
            graph.add(_curve(ends, [height] * 2, color, style="solid" if is_selected else "dotted"))
        right = max(right, high.max())

    labels = [_literal(name) for name in wording.short_names(names, shown, NAME_WIDTH)]
    for row in np.flatnonzero(~selected):
        [name] = wording.short_names(names, [shown[row]], NAME_WIDTH - len(WEAK))
        labels[row] = _literal(name) + WEAK
    labels.append(f"rest: the other {len(names) - len(estimate.active):,} together")
    if np.isfinite([estimate.rest, *estimate.rest_interval]).all():
        graph.add(_cloud([estimate.rest], rows[-1:], OTHERS, "fsquare", ""))
        graph.add(_curve(estimate.rest_interval, [rows[-1]] * 2, OTHERS))
    text = ot.Text([[0.0, row + 0.32] for row in rows], labels, "right")
    text.setColor("black")
    text.setTextSize(0.85)
    graph.add(text)

    right = float(np.clip(np.nan_to_num(right, nan=1.0), 0.05, 1.0))
    across = [-0.02 * right, 1.05 * right]
    for row in rows[1:]:
        graph.add(_curve(across, [row + 0.6] * 2, RULE, width=0.6))
    graph.setBoundingBox(ot.Interval([across[0], rows[-1] - 0.5], [across[1], 0.65]))
    graph.setTickLocation(ot.GraphImplementation.TICKX)
    graph.setGrid(False)
    graph.setLegendPosition("right" if estimate.rest_interval[1] > 0.6 * right else "lower right")
    return graph


def lasso_path(path: LassoPath, estimate: Estimate, names: Sequence[str], top: int) -> Any:
    """Each coefficient against the penalty, with the penalty and the threshold that were used."""
    graph = _graph("Lasso path", "penalty", "coefficient")
    row_of = {factor: row for row, factor in enumerate(path.factors.tolist())}
    named = [factor for factor in estimate.active.tolist() if factor in row_of][:top]
    largest_first = path.factors[np.argsort(-np.abs(path.coefficients).max(axis=1, initial=0.0))]
    others = [factor for factor in largest_first.tolist() if factor not in named]
    for k, factor in enumerate(others[:MAX_BACKGROUND_CURVES]):
        legend = "" if k else "other inputs"
        graph.add(_curve(path.penalties, path.coefficients[row_of[factor]], OTHERS, legend, 0.7))
    colors = ot.Drawable.BuildDefaultPalette(max(len(named), 1))
    for k, label in enumerate(wording.short_names(names, named, LEGEND_WIDTH)):
        # The leading space keeps Matplotlib from hiding a name that starts with an underscore.
        legend = f" {_literal(label)}"
        graph.add(_curve(path.penalties, path.coefficients[row_of[named[k]]], colors[k], legend))
    height = [path.coefficients.min(initial=0.0), path.coefficients.max(initial=path.threshold)]
    width = [0.0, path.penalties.max(initial=path.penalty)]
    graph.add(_curve([path.penalty] * 2, height, "black", "penalty used", 1.0, "dashed"))
    graph.add(_curve(width, [path.threshold] * 2, "black", "threshold", 1.0, "dotted"))
    return graph


def convergence(runs: Sequence[int], index: Range, title: str, level: float) -> Any:
    """One index and its interval against the runs spent."""
    graph = _graph(_literal(title), "model runs", "share of variance")
    values, (low, high) = index.value, limits(index)
    graph.add(_curve(runs, values, FIRST, "estimate"))
    graph.add(_curve(runs, low, OTHERS, f"{100 * level:g}% interval", 1.0, "dashed"))
    graph.add(_curve(runs, high, OTHERS, "", 1.0, "dashed"))
    graph.add(_cloud(runs, values, FIRST, "fcircle", ""))
    return graph


def at_level(estimate: Estimate, level: float) -> Estimate:
    """The intervals at another level, scaled as a normal law's are, and as OpenTURNS draws them.

    A limit on what was not found grows with the logarithm of the risk instead, if that is more.
    A limit of 0 or 1 stays, since it may have been cut there.
    """
    own = estimate.conf_level
    ratio = float(special.ndtri(0.5 + level / 2) / special.ndtri(0.5 + own / 2))
    unseen = max(ratio, log1p(-level) / log1p(-own))

    def scaled(each: Range, upwards: Floats | float) -> Range:
        low = np.where(each.low > 0, each.value - ratio * (each.value - each.low), 0)
        high = np.where(each.high < 1, each.value + upwards * (each.high - each.value), 1)
        return Range(np.maximum(low, 0), each.value, np.minimum(high, 1))

    scale = np.full(len(estimate.first), unseen)
    scale[estimate.active] = ratio
    kinds = ["first"] if estimate.total is None else ["first", "total"]
    kinds += ["shapley"] * (estimate.dependence is not None)
    low, high = estimate.rest_interval
    rest = scaled(Range(*np.array([[low], [estimate.rest], [high]])), unseen)
    return replace(
        estimate.with_ranges(**{kind: scaled(estimate.range(kind), scale) for kind in kinds}),
        conf_level=level,
        rest_interval=(float(rest.low[0]), float(rest.high[0])),
    )


def limits(each: Range) -> tuple[Floats, Floats]:
    """An unknown limit is the farthest that an index can be."""
    return np.fmax(each.low, 0.0), np.fmin(each.high, 1.0)


def _literal(text: str) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def _graph(title: str, x_title: str, y_title: str) -> Any:
    graph = ot.Graph(title)  # The longer constructors differ between OpenTURNS versions.
    graph.setXTitle(x_title)
    graph.setYTitle(y_title)
    graph.setAxes(True)
    graph.setGrid(True)
    graph.setLegendPosition("upper right")
    return graph


def _points(x: Any, y: Any) -> Any:
    return ot.Sample(np.column_stack([x, y]).astype(float))


def _curve(
    x: Any, y: Any, color: str, legend: str = "", width: float = 1.5, style: str = "solid"
) -> Any:
    curve = ot.Curve(_points(x, y))
    curve.setColor(color)
    curve.setLegend(legend)
    curve.setLineWidth(width)
    curve.setLineStyle(style)
    return curve


def _cloud(x: Any, y: Any, color: str, style: str, legend: str) -> Any:
    cloud = ot.Cloud(_points(x, y))
    cloud.setColor(color)
    cloud.setPointStyle(style)
    cloud.setLegend(legend)
    return cloud
