"""A result as data frames, and as the short table that printing shows."""

from __future__ import annotations

import dis
import inspect
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..backend.core.aggregation import variance_weights
from ..backend.core.estimate import Estimate
from ..backend.core.messages import grouped_messages
from ..backend.core.shapley import index_range, shapley_of
from . import advice, noise, ranks, risk, wording
from .records import INDEX_FIELDS
from .view import ResultView

# A printed result should fit a terminal, however many inputs and outputs it has.
PRINTED_ROWS = 20
PRINTED_ROWS_OF_SEVERAL = 8
PRINTED_OUTPUTS = 4
PRINTED_NAME_WIDTH = 46
# More outputs than this are taken for a curve even without a coordinate, and get no table each.
SEPARATE_OUTPUTS = 12
LOCAL_LEADERS = 3
MINOR_INDEX = 0.05  # in the aggregate

_ONE_FRAME = "to_df() gives one data frame. For sobol's list of them, use Si.as_sobol().to_df()."

STATUS_WORDS = {
    "converged": "The study met its tolerance.",
    "budget spent": "The study spent its budget without meeting its tolerance.",
    "unfinished": "The study is unfinished, so these figures are provisional.",
}
_TOO_SOON = "The study spent its budget. Its intervals are narrow, but a rare event may be unseen."


@dataclass(frozen=True)
class Summary:
    """The largest indices of one output, as text. ``rows`` has one entry for each position."""

    title: str
    header: list[str]
    positions: list[int]
    rows: list[list[str]]
    rest: list[str]
    notes: list[str]


def limit_columns(result: ResultView) -> dict[str, Any]:
    """What follows SALib's columns in a full table, with a row for each output."""
    columns = {}
    for key in (key for key in ("S1", "ST") if key in result):
        ranges = [index_range(estimate, key) for estimate in result.estimates]
        columns[f"{key}_low"] = np.array([each.low for each in ranges])
        columns[f"{key}_high"] = np.array([each.high for each in ranges])
    if any(estimate.dependence for estimate in result.estimates):
        ranges = [shapley_of(estimate) for estimate in result.estimates]
        for key, part in (("shapley", "value"), ("shapley_low", "low"), ("shapley_high", "high")):
            columns[key] = np.array([getattr(each, part) for each in ranges])
    factors = np.arange(len(result["names"]))
    return columns | {"selected": np.array([np.isin(factors, e.active) for e in result.estimates])}


def index_frame(result: ResultView, *, limits: bool = False) -> pd.DataFrame:
    index = result["names"]
    if len(result.outputs) > 1:
        index = pd.MultiIndex.from_product([result.outputs, index], names=["output", "name"])
    columns = {key: result[key] for key in INDEX_FIELDS if key in result}
    columns |= limit_columns(result) if limits else {}
    return pd.DataFrame({key: column.ravel() for key, column in columns.items()}, index=index)


class IndexFrame(pd.DataFrame):  # type: ignore[misc]
    """A data frame that an f-string shows as its result's summary, until it is changed.

    Printing a ``ProblemSpec`` puts ``to_df()`` in an f-string, which would otherwise show the
    first and last five of thousands of zeros. Frames derived from this one are plain.
    """

    _metadata: ClassVar[list[str]] = ["_result"]
    _result: ResultView | None = None

    @classmethod
    def of(cls, result: ResultView) -> IndexFrame:
        frame = cls(index_frame(result))
        frame._result = result
        return frame

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, int) and key not in self.columns:
            raise KeyError(f"{key}: {_ONE_FRAME}")
        return super().__getitem__(key)

    def __iter__(self) -> Iterator[Any]:
        # Python's own "too many values to unpack" would not say what to do.
        if (count := _unpacked_count()) is not None and count != len(self.columns):
            raise ValueError(f"Cannot unpack {count} values: {_ONE_FRAME}")
        labels: Iterator[Any] = super().__iter__()
        return labels

    def __format__(self, spec: str) -> str:
        unchanged = self._result is not None and index_frame(self._result).equals(self)
        return format(repr(self._result if unchanged else self), spec)


def _unpacked_count() -> int | None:
    """Into how many names the caller's caller is unpacking a value, if that is what it does."""
    frame = inspect.currentframe()
    if frame is None or frame.f_back is None or (frame := frame.f_back.f_back) is None:
        return None
    operation, count = frame.f_code.co_code[frame.f_lasti : frame.f_lasti + 2]
    return count if dis.opname[operation] == "UNPACK_SEQUENCE" else None


def pair_frame(result: ResultView) -> pd.DataFrame:
    names = result["names"]
    rows = [
        (output, names[i], names[j], index, conf)
        for output, pairs in zip(result.outputs, (e.pairs for e in result.estimates), strict=True)
        for (i, j), index, conf in zip(pairs.factors, pairs.index, pairs.conf, strict=True)
    ]
    frame = pd.DataFrame(rows, columns=["output", "first", "second", "S2", "S2_conf"])
    return frame if len(result.outputs) > 1 else frame.drop(columns="output")


def factor_noun(result: ResultView) -> str:
    """What an index belongs to."""
    space = result.problem.space if result.problem else None
    return "group" if space and space.n_factors < space.n_columns else "input"


def n_initial(result: ResultView) -> int:
    """The runs with which a study began."""
    return int(result.settings.get("n_initial", 0))


def initial_words(result: ResultView) -> str:
    """What a study's initial runs were good for, unless all were fair draws."""
    settings = result.settings
    fair, training, unused = (
        int(settings.get(f"n_initial_{use}", 0)) for use in ("fair", "training", "unused")
    )
    if not training + unused:
        return ""
    counts = f"{fair:,} fair, {training:,} for training only, {unused:,} unused"
    return f"Initial runs: {counts}. {settings.get('initial_reasons', '')}".rstrip()


def leading(result: ResultView) -> tuple[ResultView, list[str]]:
    """What is shown of a result: with noise, its mean response, and a word on that."""
    if not any(estimate.mean for estimate in result.estimates):
        return result, []
    return result.of_mean(), ["This is Si.of_mean(). In Si itself, the noise is part of rest."]


def headline(result: ResultView) -> str:
    runs = wording.count(result.n_runs, "run")
    if initial := n_initial(result):
        runs = f"{initial:,} initial and {wording.count(result.n_runs, 'new run')}"
    whose = "The mean response's " * noise.is_mean(result.estimates)
    whose = "The event's " if result.estimates[0].risk else whose
    return (
        f"{whose}Sobol' indices of {wording.count(len(result['names']), factor_noun(result))} from "
        f"{runs} ({result.method}, {100 * result.conf_level:g}% intervals)"
    )


def summarize(
    title: str, estimate: Estimate, noun: str, top: int, *, shapley: bool = False
) -> Summary:
    columns = {"S1": estimate.range("first")}
    if estimate.total is not None:
        columns["ST"] = estimate.range("total")
        if shapley and estimate.risk is None:
            columns["Shapley"] = shapley_of(estimate)
    if estimate.dependence is not None:
        columns = {"Shapley": shapley_of(estimate), "S1": columns["S1"], "ST": columns["ST"]}
    shown = ranks.ranked(estimate)[:top]
    rows = [
        [wording.with_limits(each.low[i], each.value[i], each.high[i]) for each in columns.values()]
        for i in shown
    ]
    n_others, (low, high) = len(estimate.first) - len(estimate.active), estimate.rest_interval
    header, rest = [noun, *columns], [f"rest ({wording.count(n_others, noun)})"]
    before = [*columns].index("ST") if "ST" in columns else 0
    rest += [""] * before + [wording.with_limits(low, estimate.rest, high)]

    notes, selected = advice.on_dependence(estimate), np.isin(shown, estimate.active)
    if not selected.all():
        header.append("")
        for row, is_selected in zip(rows, selected, strict=True):
            row.append("" if is_selected else ranks.WEAK)
        notes.append(f"{ranks.WEAK.capitalize()}: not shown to matter, and still part of rest.")
    if hidden := len(estimate.active) - int(selected.sum()):
        notes.append(f"Selected but smaller, and not part of rest: {hidden:,} more.")
    if n_others:
        missed = wording.bound(estimate.missed, wording.supported(estimate.missed))
        notes.append(f"Largest index that could have been missed: {missed}.")
    if math.isfinite(estimate.interaction):
        # It is what the first-order indices leave, and so no surer than they are.
        first = columns["S1"][estimate.active]
        decimals = wording.supported((first.high - first.low).max() if len(first.low) else 1)
        notes.append(f"Interactions: {wording.index(estimate.interaction, decimals)}.")
    if estimate.surrogate is not None and estimate.unexplained is not None:
        which = f"Surrogate: {wording.printable(estimate.surrogate)}, which leaves"
        which = "The surrogates leave" if estimate.surrogate == "several" else which
        share = wording.index(estimate.unexplained, wording.supported(estimate.unexplained))
        whose = "the output's" if estimate.risk else "the"
        notes.append(f"{which} {share} of {whose} variance unexplained.")
    if estimate.risk is not None and len(estimate.active):
        notes.append(risk.ASSUMED)
    if estimate.n_failed:
        notes.append(f"Dropped: {wording.count(estimate.n_failed, 'failed run')}.")
    rest += [""] * (len(header) - len(rest))
    return Summary(title, header, shown.tolist(), rows, rest, notes)


def is_curve(result: ResultView) -> bool:
    count = len(result.outputs)
    return count > SEPARATE_OUTPUTS or (count > 1 and result._coordinate is not None)


def leads_with_aggregate(result: ResultView) -> bool:
    """A few outputs may well be in different units, so they do only if the user says so."""
    count, aimed = len(result.outputs), result.settings.get("aim") == "aggregate"
    return is_curve(result) or count > PRINTED_OUTPUTS or (count > 1 and aimed)


def summarize_aggregate(
    result: ResultView, whole: Estimate, top: int, *, shapley: bool = False
) -> Summary:
    """With a word on what the aggregate hides."""
    title = f"Aggregate of {len(result.outputs):,} outputs, weighted by their variances"
    summary, weights = (
        summarize(title, whole, factor_noun(result), top, shapley=shapley),
        variance_weights(result.estimates),
    )
    if weights.max() > 0.9:
        [name] = wording.short_names(result.outputs, [int(weights.argmax())], PRINTED_NAME_WIDTH)
        summary.notes.append(f"Output {name} alone has {weights.max():.0%} of the weight.")
    key, size = ranks.measure(whole).key, ranks.sizes(whole).value
    leaders = whole.active[size[whole.active] >= MINOR_INDEX]
    for factor, output in ranks.local_leaders(result.estimates, leaders)[:LOCAL_LEADERS]:
        [name] = wording.short_names(result["names"], [factor], PRINTED_NAME_WIDTH)
        [place] = wording.short_names(result.outputs, [output], PRINTED_NAME_WIDTH)
        there = ranks.sizes(result.estimates[output])
        index = wording.with_limits(there.low[factor], there.value[factor], there.high[factor])
        summary.notes.append(f"Large only in places: {name}, with {key} {index} at {place}.")
    return summary


def short_summaries(result: ResultView) -> tuple[list[Summary], list[str]]:
    """The tables that printing shows, and the lines that follow them."""
    top = PRINTED_ROWS if len(result.outputs) == 1 else PRINTED_ROWS_OF_SEVERAL
    shown = list(result.estimates[:PRINTED_OUTPUTS])
    named = zip(result.outputs, shown, strict=False)
    summaries = [summarize(f"Output {name}", e, factor_noun(result), top) for name, e in named]
    closing = []
    if is_curve(result):
        summaries, shown, top = [], [], PRINTED_ROWS
        closing.append("For a single output, see output(name); for all of them, plot().")
    elif hidden := len(result.outputs) - len(summaries):
        closing.append(f"Not shown: {wording.count(hidden, 'more output')}; see output(name).")
    if leads_with_aggregate(result):
        shown.insert(0, result.aggregated().estimates[0])
        summaries.insert(0, summarize_aggregate(result, shown[0], top))
    for summary, estimate in zip(summaries, shown, strict=True):
        summary.notes[:0] = noise.noise_words(estimate, result["names"])
        summary.notes.extend(advice.in_short(estimate, result["names"], result.status))
    if words := initial_words(result):
        closing.append(words)
    if result.status:
        closing.append(status_words(result))
    return summaries, closing + [f"Warning: {text}" for text in grouped_warnings(result)]


def spent_on_purpose(result: ResultView) -> bool:
    """Whether a study ran out of budget because it had no tolerance to meet."""
    return result.status == "budget spent" and result.settings.get("tolerance") == 0


def status_words(result: ResultView) -> str:
    if any(caveat.code == "law-limited" for caveat in result.estimates[0].caveats):
        return "The study made all the runs that could help."
    if spent_on_purpose(result):
        return "The study spent its whole budget, as asked."
    tolerance = result.settings.get("tolerance", 0)
    aimed = result.aggregated() if result.settings.get("aim") == "aggregate" else result
    if result.estimates[0].risk and result.status == "budget spent":
        return "The study spent its budget."
    if result.status == "budget spent" and all(
        e.of_mean().widest < tolerance for e in aimed.estimates
    ):
        return _TOO_SOON
    return STATUS_WORDS.get(result.status or "", "")


def grouped_warnings(result: ResultView) -> list[str]:
    """One line for each kind of doubt, so that hundreds of outputs give a short list."""
    if len(result.outputs) == 1:
        return list(result.warnings)
    return grouped_messages(result.estimates, result.outputs)


def summary_text(result: ResultView) -> str:
    result, which = leading(result)
    summaries, closing = short_summaries(result)
    lines, closing = [headline(result)], which + closing
    if found := result.estimates[0].risk:
        lines.insert(0, risk.probability_words(found))
    for summary in summaries:
        if len(result.outputs) > 1:
            lines += ["", wording.printable(summary.title)]
        lines += _table_lines(summary, result["names"])
    return "\n".join([*lines, *map(wording.printable, closing)])


def _table_lines(summary: Summary, names: Sequence[str]) -> list[str]:
    labels = wording.short_names(names, summary.positions, PRINTED_NAME_WIDTH)
    rows = [[label, *row] for label, row in zip(labels, summary.rows, strict=True)]
    return [*wording.aligned([summary.header, *rows, summary.rest]), *summary.notes]
