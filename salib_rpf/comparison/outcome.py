"""What each method found, and how the methods measure up."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..backend.core.arrays import Floats, Ints
from ..results import page, wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Agreement is judged on at most this many inputs, and only on those whose index is large enough
# that their order is not noise.
TOP_INPUTS = 10
TOP_INDEX = 0.01
PRINTED_INPUTS = 6
PRINTED_NAME_WIDTH = 30
DECIMALS = 3


@dataclass(frozen=True, eq=False)
class Outcome:
    """One method's part in a comparison.

    Attributes
    ----------
    status, reason
        ``"ran"``, or else ``"skipped"`` or ``"failed"`` and why.
    indices
        Arrays under SALib's keys: ``S1``, ``ST`` or, for Morris, ``mu_star``, each with its
        ``_conf`` if the method gives intervals. It is empty unless the method ran.
    n_runs, runs_needed
        The runs spent; for a skipped method, the least budget with which it could start.
    seconds, model_seconds
        The time taken, and the part of it that was spent in the model.
    error
        The exception that ended a failed method.
    limits
        By index, the lower and upper limits, if they are not a half-width to either side.
    """

    method: str
    status: str
    reason: str = ""
    indices: dict[str, Floats] = field(default_factory=dict, repr=False)
    warnings: tuple[str, ...] = ()
    n_runs: int = 0
    runs_needed: int | None = None
    seconds: float = 0.0
    model_seconds: float = 0.0
    error: Exception | None = None
    limits: dict[str, tuple[Floats, Floats]] | None = field(default=None, repr=False)

    def interval(self, kind: str = "ST") -> tuple[Floats, Floats]:
        """The lower and the upper limits of an index; NaN where the method gives none."""
        if kind not in self.indices or kind.endswith("_conf"):
            raise ValueError(f"The method {self.method!r} gave no index {kind!r}.")
        if self.limits and kind in self.limits:
            return self.limits[kind]
        values, conf = self.indices[kind], self.indices.get(f"{kind}_conf", np.nan)
        return values - conf, values + conf


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` returns. ``comparison["sobol"]`` is one method's `Outcome`."""

    names: tuple[str, ...]
    outcomes: dict[str, Outcome]
    reference: dict[str, Floats]
    max_runs: int
    seed: int

    def __getitem__(self, method: str) -> Outcome:
        return self.outcomes[method]

    def __contains__(self, method: str) -> bool:
        return method in self.outcomes

    @property
    def baseline(self) -> str | None:
        """What agreement is measured against: the reference, or the first method with indices."""
        return next((name for name, found in self._sources().items() if _has_sobol(found)), None)

    def leaders(self, top: int) -> Ints:
        """Positions of the baseline's largest inputs: at most ``top``, and none with index 0."""
        sources = self._sources()
        if not sources:
            return np.empty(0, dtype=np.intp)
        return _largest(sources[self.baseline or next(iter(sources))], top)

    def to_df(self) -> pd.DataFrame:
        """One row for each method: its status, runs, time, agreement and largest errors.

        The columns are ``status``, ``runs``, ``runs_needed``, ``seconds``, ``model_seconds``,
        ``agreement``, ``S1_error``, ``ST_error`` and ``reason``.

        ``agreement`` is the share of the baseline's top inputs (up to 10, with an index of at least
        0.01) that are also the method's top inputs. A method ranks by ST if it has it, and
        otherwise by S1 or by Morris' mu*. An error is the largest over all inputs.
        """
        top = self._top()
        rows = [
            {
                "status": outcome.status,
                "runs": outcome.n_runs,
                "runs_needed": outcome.runs_needed,
                "seconds": outcome.seconds,
                "model_seconds": outcome.model_seconds,
                "agreement": _agreement(outcome, top),
                **{
                    f"{key}_error": np.abs(outcome.indices.get(key, np.nan) - truth).max()
                    for key, truth in self.reference.items()
                },
                "reason": outcome.reason,
            }
            for outcome in self.outcomes.values()
        ]
        frame = pd.DataFrame(rows, index=pd.Index(list(self.outcomes), name="method"))
        return frame.astype({"runs_needed": "Int64"})

    def indices(self, *, limits: bool = False) -> pd.DataFrame:
        """Every index and half-width side by side: inputs down, ``(method, key)`` across.

        With ``limits``, columns such as ``ST_low`` and ``ST_high`` follow all the others.
        """
        columns = {
            (name, key): values
            for name, found in self._sources().items()
            for key, values in found.items()
        }
        for name, outcome in self.outcomes.items() if limits else ():
            for key in (key for key in ("S1", "ST") if f"{key}_conf" in outcome.indices):
                columns[name, f"{key}_low"], columns[name, f"{key}_high"] = outcome.interval(key)
        return pd.DataFrame(columns, index=list(self.names))

    def plot(self, ax: Axes | None = None, *, index: str = "S1", top: int | None = None) -> Axes:
        """Draw the methods' indices side by side; see `salib_rpf.plots.comparison`."""
        from . import picture  # Matplotlib is slow to import.

        return picture.comparison(self, ax, index=index, top=top)

    def __repr__(self) -> str:
        tables = ["\n".join(wording.aligned(rows)) for rows in self._tables()]
        notes = "\n".join(map(wording.printable, self._notes()))
        return "\n\n".join(filter(None, [self._title(), *tables, notes]))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        return page.render(
            "comparison.html", title=self._title(), tables=self._tables(), notes=self._notes()
        )

    def _sources(self) -> dict[str, dict[str, Floats]]:
        sources = {"reference": self.reference} | {k: o.indices for k, o in self.outcomes.items()}
        return {name: found for name, found in sources.items() if found}

    def _top(self) -> Ints:
        if self.baseline is None:
            return np.empty(0, dtype=np.intp)
        top = self.leaders(TOP_INPUTS)
        return top[_scores(self._sources()[self.baseline])[top] >= TOP_INDEX]

    def _title(self) -> str:
        return f"Comparison with at most {self.max_runs:,} runs for each method (seed {self.seed})"

    def _tables(self) -> list[list[list[str]]]:
        errors, n_top = [f"{key}_error" for key in self.reference], len(self._top())
        costs = [
            ["method", "runs", "seconds", "top inputs", *(e.replace("_", " ") for e in errors)]
        ]
        for name, row in self.to_df().iterrows():
            if row["status"] != "ran":
                costs.append([name, row["status"], "-", "-", *["-"] * len(errors)])
                continue
            agreed = f"{round(row['agreement'] * n_top)} of {n_top}" if n_top else "-"
            scores = ["-" if math.isnan(row[e]) else wording.bound(row[e]) for e in errors]
            costs.append([name, f"{row['runs']:,}", f"{row['seconds']:.2f}", agreed, *scores])
        return [costs, *filter(None, map(self._side_by_side, ("S1", "ST")))]

    def _side_by_side(self, key: str) -> list[list[str]]:
        sources = {name: found for name, found in self._sources().items() if key in found}
        shown = self.leaders(PRINTED_INPUTS).tolist()
        labels = wording.short_names(self.names, shown, PRINTED_NAME_WIDTH)
        columns = [
            _cells(found[key], self[name].interval(key) if name in self else None, shown)
            for name, found in sources.items()
        ]
        rows = [list(row) for row in zip(labels, *columns, strict=True)]
        return [[key, *sources], *rows] if sources and rows else []

    def _notes(self) -> list[str]:
        notes = []
        if len(self._top()):
            notes.append(f"Top inputs are those of: {self.baseline}.")
        if "mu_star" in self._sources().get("morris", {}):
            notes.append("Morris' mu* is not a Sobol' index, so only its ranking is compared.")
        for name, outcome in self.outcomes.items():
            if outcome.status != "ran":
                needs = outcome.runs_needed
                least = f" It needs at least {needs:,} runs." if needs else ""
                notes.append(f"{name} {outcome.status}. {outcome.reason}{least}")
            notes += [f"Warning from {name}: {warning}" for warning in outcome.warnings]
        return notes


def _has_sobol(found: dict[str, Floats]) -> bool:
    return "S1" in found or "ST" in found


def _scores(found: dict[str, Floats]) -> Floats:
    return next(found[key] for key in ("ST", "S1", "mu_star") if key in found)


def _largest(found: dict[str, Floats], top: int) -> Ints:
    scores = _scores(found)
    order = np.argsort(-scores, kind="stable")[:top]
    # Zeros tie, and would agree with the baseline by their position alone.
    return order[scores[order] > 0]


def _agreement(outcome: Outcome, top: Ints) -> float:
    if not outcome.indices or not len(top):
        return math.nan
    return float(np.isin(top, _largest(outcome.indices, len(top))).mean())


def _cells(values: Floats, limits: tuple[Floats, Floats] | None, shown: list[int]) -> list[str]:
    return [
        wording.with_limits(limits[0][i], values[i], limits[1][i], DECIMALS)
        if limits is not None and math.isfinite(limits[1][i])
        else f"{values[i]:.{DECIMALS}f}"
        for i in shown
    ]
