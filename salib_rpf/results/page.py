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

import numpy as np

from ..backend.core.aggregation import variance_weights
from ..backend.core.ranges import Range
from ..backend.fit.model import model_of
from ..inputs.description import laws_and_ranges
from . import tabulation, wording
from .noise import is_mean
from .risk import probability_words
from .verdict import NAME_WIDTH, Verdict, decision, verdict
from .view import ResultView

if TYPE_CHECKING:
    from jinja2 import Environment

# Unless they are a curve, every output gets its verdict. Only so many get tables and figures,
# which take about two seconds and 300 kB each.
DETAILED_OUTPUTS = 6
TABLE_ROWS = 50
PAIR_ROWS = 10
FAILURE_ROWS = 200
INPUT_ROWS = 2000


@dataclass(frozen=True)
class Picture:
    uri: str
    caption: str


@dataclass(frozen=True)
class Section:
    summary: tabulation.Summary
    pairs: list[tuple[str, str, str]]
    ranking: Picture
    effects: Picture | None
    diagnostics: list[Picture]


def notebook_table(result: ResultView) -> str:
    result, which = tabulation.leading(result)
    summaries, closing = tabulation.short_summaries(result)
    if found := result.estimates[0].risk:
        which.append(probability_words(found))
    return render("notebook.html", result=result, summaries=summaries, closing=which + closing)


def report_page(result: ResultView, title: str) -> str:
    from .pictures import along, ranking  # Matplotlib is slow to import.

    result = tabulation.leading(result)[0]
    noun, names, curve = (
        tabulation.factor_noun(result),
        result["names"],
        tabulation.is_curve(result),
    )
    status = None if tabulation.spent_on_purpose(result) else result.status
    verdicts: list[tuple[str, Verdict]] = []
    sections, overview, for_all = [], [], ""
    if not curve:
        verdicts = [
            (f"Output {output}", verdict(estimate, names, noun, status))
            for output, estimate in zip(result.outputs, result.estimates, strict=True)
        ]
        for one in map(result.output, range(min(DETAILED_OUTPUTS, len(result.outputs)))):
            heading = f"Output {one.outputs[0]}" if len(verdicts) > 1 else "Indices"
            summary = tabulation.summarize(
                heading, one.estimates[0], noun, TABLE_ROWS, shapley=True
            )
            sections.append(_section(one, summary, one))
        if len(verdicts) > 1 and all(each.fixable for _, each in verdicts):
            for_all = decision(result.estimates, names, noun)
    if tabulation.leads_with_aggregate(result):
        whole = result.aggregated()
        summary = tabulation.summarize_aggregate(
            result, whole.estimates[0], TABLE_ROWS, shapley=True
        )
        verdicts.insert(0, (summary.title, verdict(whole.estimates[0], names, noun, status)))
        widest = int(np.argmax(variance_weights(result.estimates)))
        sections.insert(0, _section(whole, summary, result.output(widest) if curve else whole))
    if curve:
        caption = "The leading indices along the outputs, under the outputs' own spread."
        overview.append(_picture(along.curve, result, caption))
    if len(result.outputs) > 1:
        overview.append(_picture(ranking.heatmap, result, "The largest indices over all outputs."))
    return render(
        "report.html",
        title=title or "Sensitivity analysis",
        result=result,
        status=tabulation.status_words(result),
        initial=tabulation.initial_words(result),
        verdicts=verdicts,
        for_all=for_all,
        of_mean=is_mean(result.estimates),
        warnings=tabulation.grouped_warnings(result),
        overview=overview,
        sections=sections,
        failures=list(result.failures.items())[:FAILURE_ROWS],
        inputs=_inputs(result),
        settings=_settings(result),
    )


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(headline=tabulation.headline, **values)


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


def _section(result: ResultView, summary: tabulation.Summary, shown: ResultView) -> Section:
    """With the effects of the output ``shown``, if it has any."""
    from .pictures import curves, dependence, failures, predictions, ranking

    diagnostics, effects = [], None
    if (
        (found := shown.estimates[0].effects) is not None
        and len(shown.estimates[0].active)
        and found.axes
    ):
        caption = (
            f"{'The output' if shown is result else 'The output that varies most'} against its "
            "leading inputs. Dots are runs; the line is the mean at each value, with its band."
        ) + " The map shows that mean over two inputs." * (found.pair is not None)
        effects = _picture(lambda one: dependence.effects(one)[0], shown, caption)
    if (risk := shown.estimates[0].risk) is not None and risk.histograms:
        caption = "Each leading input's law where the event holds, over its own law."
        diagnostics.append(_picture(lambda one: failures.event(one)[0], shown, caption))
    if (model := model_of(shown.estimates[0])) is not None and model.held_out.size:
        caption = (
            "Runs against the surrogate's predictions, each made without that run. The closer "
            "they lie to the line, the better the surrogate, and the narrower the intervals."
        )
        diagnostics.append(_picture(predictions.predictions, shown, caption))
    if len(result.history) > 1:
        caption = (
            "How the largest indices, and the limit on any left out, moved as runs were added."
        )
        diagnostics.append(_picture(curves.convergence, result, caption))
    if result.path is not None and len(result.path.factors):
        caption = "The Lasso path. Those that matter leave zero early, at the left, and stay away."
        diagnostics.append(_picture(curves.lasso_path, result, caption))
    pairs = result.estimates[0].pairs
    labels = wording.short_names(result["names"], pairs.factors[:PAIR_ROWS].ravel(), NAME_WIDTH)
    second = Range.around(pairs.index, pairs.conf)
    strengths = map(wording.with_limits, second.low, second.value, second.high)
    return Section(
        summary,
        list(zip(labels[::2], labels[1::2], strengths, strict=False)),
        _picture(ranking.indices, result, "The largest indices, with their confidence intervals."),
        effects,
        diagnostics,
    )


def _picture(draw: Callable[..., Any], result: ResultView, caption: str) -> Picture:
    from matplotlib import rc_context

    from .pictures.canvas import detached_figures

    svg = io.BytesIO()
    # Text stays text, so the browser supplies any script that Matplotlib's font lacks. The salt
    # and the missing date make the page the same every time.
    style = rc_context({"svg.fonttype": "none", "svg.hashsalt": "salib-rpf"})
    with style, detached_figures(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        draw(result).figure.savefig(
            svg, format="svg", dpi=150, metadata={"Date": None, "Creator": None}
        )
    return Picture(
        "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode(), caption
    )


def _inputs(result: ResultView) -> list[tuple[str, ...]]:
    """A heading, and a row for each input. Of too many, the selected ones are kept."""
    if (problem := result.problem) is None:
        return []
    factor_of, grouped = problem.space.factor_of, problem.factor_names != problem.names
    selected = np.isin(factor_of, np.concatenate([e.active for e in result.estimates]))
    columns = np.sort(np.argsort(~selected, kind="stable")[:INPUT_ROWS])
    rows = [("input", *["group"] * grouped, "law", "range")]
    for i, words in zip(columns.tolist(), laws_and_ranges(problem, columns), strict=True):
        cells = problem.names[i], *[problem.factor_names[factor_of[i]]] * grouped, *words
        rows.append(tuple(map(wording.printable, cells)))
    return rows


def _settings(result: ResultView) -> dict[str, str]:
    settings = {"method": result.method, "conf_level": result.conf_level, **result.settings}
    if result.problem:
        settings["problem fingerprint"] = result.problem.fingerprint()
    settings["report made by"] = f"salib-rpf {metadata.version('salib-rpf')}"
    return {
        key: value if isinstance(value, str) else json.dumps(value, default=str)
        for key, value in settings.items()
        if value is not None and key != "initial_reasons"
    }
