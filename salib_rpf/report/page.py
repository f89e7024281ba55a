"""A result as HTML: a short table for notebooks, and a page to hand on."""

from __future__ import annotations

import base64
import io
import json
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from typing import TYPE_CHECKING, Any

from . import tables, wording
from .verdict import NAME_WIDTH, Verdict, verdict

if TYPE_CHECKING:
    from jinja2 import Environment

    from ..result import Result

# Every output gets its verdict, but only so many get tables and figures, which take about a
# second and 100 kB each.
DETAILED_OUTPUTS = 6
TABLE_ROWS = 50
PAIR_ROWS = 10


@dataclass(frozen=True)
class Picture:
    uri: str
    caption: str


@dataclass(frozen=True)
class Section:
    summary: tables.Summary
    pairs: list[tuple[str, str, str]]
    ranking: Picture
    diagnostics: list[Picture]


def notebook_table(result: Result) -> str:
    summaries, closing = tables.short_summaries(result)
    return render("notebook.html", result=result, summaries=summaries, closing=closing)


def report_page(result: Result, title: str) -> str:
    from .. import plots  # Matplotlib is slow to import.

    noun = tables.factor_noun(result)
    status = None if tables.spent_on_purpose(result) else result.status
    verdicts: list[tuple[str, Verdict]] = [
        (output, verdict(estimate, result["names"], noun, status))
        for output, estimate in zip(result.outputs, result.estimates, strict=True)
    ]
    overview = None
    if len(result.outputs) > 1:
        overview = _picture(plots.heatmap, result, "The largest indices over all outputs.")
    detailed = range(min(DETAILED_OUTPUTS, len(result.outputs)))
    return render(
        "report.html",
        title=title or "Sensitivity analysis",
        result=result,
        status=tables.status_words(result),
        verdicts=verdicts,
        warnings=tables.grouped_warnings(result),
        overview=overview,
        sections=[_section(result.output(k), noun) for k in detailed],
        settings=_settings(result),
    )


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(headline=tables.headline, **values)


@cache
def _environment() -> Environment:
    import jinja2

    return jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def _section(result: Result, noun: str) -> Section:
    from .. import plots

    diagnostics = []
    if len(result.history) > 1:
        caption = (
            "How the largest indices, and the limit on any left out, moved as runs were added."
        )
        diagnostics.append(_picture(plots.convergence, result, caption))
    if result.path is not None and len(result.path.factors):
        caption = "The Lasso path. Those that matter leave zero early, at the left, and stay away."
        diagnostics.append(_picture(plots.lasso_path, result, caption))
    pairs = result.estimates[0].pairs
    labels = wording.short_names(result["names"], pairs.factors[:PAIR_ROWS].ravel(), NAME_WIDTH)
    strengths = map(wording.with_interval, pairs.index, pairs.conf)
    return Section(
        tables.summarize(result.outputs[0], result.estimates[0], noun, TABLE_ROWS),
        list(zip(labels[::2], labels[1::2], strengths, strict=False)),
        _picture(plots.indices, result, "The largest indices, with their confidence intervals."),
        diagnostics,
    )


def _picture(draw: Callable[..., Any], result: Result, caption: str) -> Picture:
    from matplotlib import rc_context

    from ..plots.canvas import detached_figures

    svg = io.BytesIO()
    # Text stays text, so the browser supplies any script that Matplotlib's font lacks. The salt
    # and the missing date make the page the same every time.
    style = rc_context({"svg.fonttype": "none", "svg.hashsalt": "salib-rpf"})
    with style, detached_figures(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        draw(result).figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return Picture(
        "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode(), caption
    )


def _settings(result: Result) -> dict[str, str]:
    settings = {"method": result.method, "conf_level": result.conf_level, **result.settings}
    if result.problem:
        settings["problem fingerprint"] = result.problem.fingerprint()
    settings["report made by"] = f"salib-rpf {metadata.version('salib-rpf')}"
    return {
        key: value if isinstance(value, str) else json.dumps(value, default=str)
        for key, value in settings.items()
        if value is not None
    }
