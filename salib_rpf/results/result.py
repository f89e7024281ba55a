"""The result that users hold: a SALib ``ResultDict`` with diagnostics, tables and pictures."""

from __future__ import annotations

import copy
import operator
import os
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from SALib.util.results import ResultDict

from ..backend.core.estimate import Estimate, Snapshot
from ..backend.core.shapley import index_range, shapley_of
from ..inputs.problem import Problem
from ..runs.log import NOT_KEPT, RunLog
from . import export, noise, page, prediction, reduction, risk, sobol, summation, tabulation
from .coordinate import Coordinate, output_names
from .records import INDEX_FIELDS

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Result(ResultDict):  # type: ignore[misc]
    """Sobol' indices, as `analyze`, `run` and `Study.result` return them.

    The keys are ``S1``, ``S1_conf``, ``ST``, ``ST_conf`` and ``names``, with one entry for each
    input or group. A method that yields no total indices omits ``ST`` and ``ST_conf``. A half-width
    is the distance from an index to its farther limit; `interval` gives both limits. An input that
    was not selected has a lower limit of 0, and an index of 0 unless there is weak evidence of its
    effect; `missed` is the largest of their upper limits.

    ``S2`` and ``S2_conf`` give SALib's matrices. They are made when asked for, and are not among
    the keys; `pairs` lists the same indices for any number of inputs. A pair that is not in `pairs`
    has index 0, and the largest index that it could have as its half-width.

    With several outputs the arrays have shape ``(outputs, inputs)``, each diagnostic from
    `active` to `path` has one entry for each output, and `output` takes one of them. `aggregated`
    takes them as one.

    A result can be copied and pickled with its attributes.

    Attributes
    ----------
    outputs : tuple of str
        The outputs' names.
    settings : dict
        What is needed to repeat the analysis. ``n_initial`` counts a study's initial runs, if any;
        ``n_initial_fair``, ``n_initial_training`` and ``n_initial_unused`` say what they were
        good for.
    status : str or None
        For a study, ``"converged"``, ``"budget spent"`` or ``"unfinished"``.
    history : tuple
        For a study, its indices after each round, and from its initial runs alone. Each entry has
        ``n_runs``, ``factors``, ``first``, ``total``, ``total_conf``, ``rest`` and ``missed``;
        its ``total_range`` has the limits ``low`` and ``high``.
        Among more than 48 outputs, some have those of a similar output in all rounds but the last.
    failures : dict
        For a study, the cause of each failed run, by its number.
    """

    # Older pickles lack these.
    _coordinate: Coordinate | None = None
    _runs: RunLog | None = None
    failures: Mapping[int, str] = MappingProxyType({})

    def __init__(
        self,
        estimates: Sequence[Estimate],
        names: Sequence[str],
        outputs: Sequence[str],
        *,
        problem: Problem | None = None,
        settings: Mapping[str, Any] | None = None,
        status: str | None = None,
        history: Sequence[Snapshot] = (),
        coordinate: Any = None,
        failures: Mapping[int, str] | None = None,
        runs: RunLog | None = None,
    ) -> None:
        super().__init__()
        self.estimates = tuple(estimates)
        self.outputs = tuple(outputs)
        self.problem = problem
        self.settings = dict(settings or {})
        self.status = status
        self.history = tuple(history)
        self.coordinate = coordinate
        self.failures = dict(failures or {})
        self._runs = runs
        for key, attribute in INDEX_FIELDS.items():
            arrays = [getattr(estimate, attribute) for estimate in self.estimates]
            if all(array is not None for array in arrays):
                self[key] = np.array(arrays if len(arrays) > 1 else arrays[0])
        self["names"] = list(names)

    def __missing__(self, key: str) -> Any:
        if key not in sobol.MATRIX_KEYS:
            raise KeyError(key)
        # Kept, since scripts ask for the matrix again for each of its entries.
        matrices = self.__dict__.setdefault("_matrices", {})
        if key not in matrices:
            matrices[key] = sobol.pair_matrix(self, key)
        return matrices[key]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_matrices"}

    def _each(self, attribute: str, gather: Callable[[list[Any]], Any] = np.array) -> Any:
        values = [getattr(estimate, attribute) for estimate in self.estimates]
        return gather(values) if len(values) > 1 else values[0]

    @property
    def coordinate(self) -> Any:
        """Where each output lies along a curve, as a named ``pandas.Index``; or ``None``.

        It may be set to what ``coordinate=`` of `run` takes.
        """
        along = self._coordinate
        return None if along is None else pd.Index(along.axis(), name=along.name or None)

    @coordinate.setter
    def coordinate(self, given: Any) -> None:
        self._coordinate = None if given is None else Coordinate.of(given, len(self.outputs))

    def interval(self, kind: str = "ST") -> tuple[Any, Any]:
        """The lower and the upper confidence limits of ``"S1"``, ``"ST"`` or ``"shapley"``.

        Each is shaped like the indices. They are seldom equally far from them.
        """
        ranges = [index_range(estimate, kind) for estimate in self.estimates]
        low, high = np.array([[each.low, each.high] for each in ranges]).swapaxes(0, 1)
        return (low, high) if len(ranges) > 1 else (low[0], high[0])

    @property
    def shapley(self) -> Any:
        """Shapley effects as shares of the variance, shaped like ``S1``.

        Each interaction is split equally among its inputs, so an effect lies between ``S1`` and
        ``ST``, unless inputs depend on each other. Those of the `active` inputs add up to 1 with
        `rest`. A method without ``ST`` raises ``ValueError``.
        """
        return self._shapley("value")

    @property
    def shapley_conf(self) -> Any:
        """The half-widths of `shapley`."""
        return self._shapley("conf")

    def _shapley(self, part: str) -> Any:
        arrays = [getattr(shapley_of(estimate), part) for estimate in self.estimates]
        return np.array(arrays if len(arrays) > 1 else arrays[0])

    @property
    def active(self) -> Any:
        """Positions of the selected inputs, largest index first."""
        return self._each("active", tuple)

    @property
    def rest(self) -> Any:
        """The total index of all other inputs, as one group with any `noise`."""
        return self._each("rest")

    @property
    def rest_interval(self) -> Any:
        """The lower and upper confidence limits of `rest`."""
        return self._each("rest_interval")

    @property
    def rest_conf(self) -> Any:
        """The distance from `rest` to the farther of its confidence limits."""
        low, high = np.transpose(self.rest_interval)
        return np.maximum(high - self.rest, self.rest - low)

    @property
    def noise(self) -> Any:
        """The share of a single run's variance that the inputs do not decide."""
        return self._noise(lambda each: each.share)

    @property
    def noise_interval(self) -> Any:
        """The lower and upper confidence limits of `noise`."""
        return self._noise(lambda each: (each.low, each.high))

    @property
    def noise_drivers(self) -> Any:
        """Positions of the inputs on which the size of the `noise` is shown to depend."""
        return self._noise(lambda each: np.array(each.drivers, dtype=np.intp), tuple)

    def _noise(self, part: Callable[[Any], Any], gather: Callable[[Any], Any] = np.array) -> Any:
        values = [part(noise.noise_of(estimate)) for estimate in self.estimates]
        return gather(values) if len(values) > 1 else values[0]

    @property
    def probability(self) -> float:
        """The probability of the ``event``."""
        return risk.risk_of(self.estimates).probability

    @property
    def probability_interval(self) -> tuple[float, float]:
        """The lower and upper confidence limits of `probability`."""
        found = risk.risk_of(self.estimates)
        return found.low, found.high

    @property
    def missed(self) -> Any:
        """The largest index that an input not selected could have."""
        return self._each("missed")

    @property
    def interaction(self) -> Any:
        """The share of the variance that is due to interactions."""
        return self._each("interaction")

    @property
    def variance(self) -> Any:
        """The output's variance, in its own units."""
        return self._each("variance")

    @property
    def surrogate(self) -> Any:
        """The name of the surrogate, the cheap function that was fitted to the runs.

        It is ``None`` for the Lasso and classical methods, and in a saved result that does not
        record it.
        """
        return self._each("surrogate", tuple)

    @property
    def unexplained(self) -> Any:
        """The share of the variance that the surrogate leaves, on runs that it has not seen.

        Without a surrogate it is ``None``, or NaN among several outputs.
        """
        return self._each("unexplained", lambda shares: np.array(shares, dtype=float))

    @property
    def n_failed(self) -> Any:
        """The number of failed runs that were dropped, a study's initial ones too."""
        return self._each("n_failed")

    @property
    def path(self) -> Any:
        """The Lasso path, or ``None`` for a method that has none."""
        return self._each("path", tuple)

    @property
    def n_runs(self) -> int:
        """The number of model runs spent, without a study's initial ones."""
        return max(estimate.n_runs for estimate in self.estimates)

    @property
    def method(self) -> str:
        """The solver's name, ``"given"`` or ``"study"``."""
        return self.estimates[0].method

    @property
    def conf_level(self) -> float:
        """The confidence level of every interval."""
        return self.estimates[0].conf_level

    @property
    def converged(self) -> bool | None:
        """Whether a study met its tolerance; ``None`` for any other result."""
        return None if self.status is None else self.status == "converged"

    @property
    def pairs(self) -> pd.DataFrame:
        """The interacting pairs by name, with their second-order indices, largest first.

        The columns are ``first``, ``second``, ``S2`` and ``S2_conf``, and ``output`` if there are
        several outputs.
        """
        return tabulation.pair_frame(self)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every doubt about this result, including those that a warning filter hid."""
        prefix = "Output {}: " if len(self.outputs) > 1 else ""
        return tuple(
            prefix.format(output) + caveat.message
            for output, estimate in zip(self.outputs, self.estimates, strict=True)
            for caveat in estimate.caveats
        )

    def predict(self, X: Any) -> Any:
        """The surrogate's output at each row of ``X``, in the model's units.

        ``X`` has all the problem's inputs: an array in their order, or a data frame by name. The
        shape is ``(rows,)``, or ``(rows, outputs)``; a single row drops the first axis. Rows
        outside the ranges that were studied draw an `RPFWarning`.
        """
        return prediction.predict(self, X, interval=False)

    def predict_interval(self, X: Any) -> tuple[Any, Any]:
        """Lower and upper limits, shaped like `predict`, that hold a new run at `conf_level`.

        That is so on average over the inputs' laws, and not at every single row.
        """
        return prediction.predict(self, X, interval=True)  # type: ignore[no-any-return]

    def runs(self) -> tuple[Any, Any]:
        """``X`` and ``Y`` of all runs in their order, a study's initial ones first.

        ``Y`` has a column for each of several outputs, and NaN where a run failed. A pickle or JSON
        keeps the runs of a study, but not a design or sample that you analysed.
        """
        if self._runs is None:
            raise ValueError(NOT_KEPT)
        X, Y = self._runs.arrays()
        return X, Y[:, 0] if Y.shape[1] == 1 else Y

    def output(self, which: str | int) -> Result:
        """The result for one output, given by name or position."""
        try:
            k = self.outputs.index(which) if isinstance(which, str) else operator.index(which)
            estimate = self.estimates[k]
        except (ValueError, IndexError, TypeError):
            known = ", ".join(map(repr, self.outputs[:10])) + (", ..." if self.outputs[10:] else "")
            raise ValueError(f"There is no output {which!r}; the outputs are {known}.") from None
        history = [snapshot.mapped(lambda part: part[[k]]) for snapshot in self.history]
        one = self._of([estimate], [self.outputs[k]], history)
        if self._runs is not None and len(self.outputs) > 1:
            one._runs = self._runs.of_output(k)
        return one

    def aggregated(self) -> Result:
        """One set of indices for all outputs, each weighted by its variance.

        The weights make sense only for outputs in the same unit, such as the points of a curve.
        """
        if len(self.outputs) == 1:
            return self.copy()
        return self._of(
            [summation.summed_estimate(self.estimates, self.outputs)],
            [summation.NAME],
            summation.summed_history(self.estimates, self.history),
        )

    def of_mean(self) -> Result:
        """The result for the mean response: the output, averaged over its `noise`.

        Its indices and `rest` are shares of the mean's variance. Where repeated runs agree, they
        are this result's own.
        """
        mean = self._of(
            [noise.mean_of(estimate) for estimate in self.estimates],
            self.outputs,
            [snapshot.mean or snapshot for snapshot in self.history],
        )
        mean._coordinate = self._coordinate
        return mean

    def _of(
        self, estimates: Sequence[Estimate], outputs: Sequence[str], history: Sequence[Snapshot]
    ) -> Result:
        return Result(
            estimates,
            self["names"],
            outputs,
            problem=self.problem,
            settings=self.settings,
            status=self.status,
            history=history,
            failures=self.failures,
            runs=self._runs,
        )

    def copy(self) -> Result:
        """A shallow copy that keeps the attributes, which ``dict.copy`` would drop."""
        return copy.copy(self)

    def as_sobol(self, *, calc_second_order: bool | None = None) -> ResultDict:
        """What SALib's ``sobol.analyze`` returns: its keys, ``problem``, ``to_df`` and ``plot``.

        It needs a result of one output. ``S2`` is included unless ``calc_second_order`` is false,
        here or else in `analyze`.
        """
        if calc_second_order is None:
            calc_second_order = self.settings.get("calc_second_order", True)
        return sobol.as_sobol(self, second_order=bool(calc_second_order))

    def to_df(self, *, limits: bool = False) -> pd.DataFrame:
        """All indices in the problem's order, by name; by output and name if there are several.

        ``limits`` adds ``S1_low``, ``S1_high``, ``ST_low``, ``ST_high`` and ``selected``.
        """
        if limits:
            return tabulation.index_frame(self, limits=True)
        return tabulation.IndexFrame.of(self)

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """Indices and limits as CSV, also written to ``path`` if given. No name is a formula."""
        return export.saved(export.csv_text(self), path, for_excel=True)

    def to_json(self, path: str | os.PathLike[str] | None = None) -> str:
        """The whole result as strict JSON, also written to ``path`` if given."""
        return export.saved(export.json_text(self), path)

    def to_html(self, path: str | os.PathLike[str] | None = None, *, title: str = "") -> str:
        """A self-contained report, also written to ``path`` if given."""
        return export.saved(page.report_page(self, title), path)

    @classmethod
    def read_json(cls, path: str | os.PathLike[str]) -> Result:
        """The result that `to_json` wrote to ``path``."""
        return cls(**export.read_json(path))

    def plot(self, ax: Axes | None = None, *, top: int | None = None) -> Axes:
        """Draw the ``top`` largest indices and `rest`.

        Several outputs give a heat map, or curves if they have a `coordinate`.
        """
        from .pictures import along, ranking  # Matplotlib is slow to import.

        if len(self.outputs) > 1 and self._coordinate is not None:
            return along.curve(self, ax, top=top)
        return (ranking.indices if len(self.outputs) == 1 else ranking.heatmap)(self, ax, top=top)

    def reduced_problem(
        self, *, rest: float | None = None, factor: float | None = None
    ) -> dict[str, Any]:
        """A SALib problem of the inputs that are active for any output, in the problem's order.

        With ``rest``, it has the fewest inputs that leave a total index of at most that to all
        others together, by its upper limit and for every output. If the runs cannot show this,
        a ``ValueError`` says what they do show.

        For an event, it has the fewest inputs without which the probability could be multiplied or
        divided by more than ``factor``, by default 1.5. If the runs cannot show that for any
        input, it has them all, with a warning.

        A seed is always kept. An active group keeps its inputs, but for those with equal bounds. If
        it is the only one, they are no longer grouped, as SALib cannot analyse a single group; a
        problem with distribution objects, which is not for SALib, keeps the group.
        """
        return reduction.reduced_problem(self, rest, factor)

    def reduced_model(
        self,
        model: Callable[..., Any],
        *,
        rest: float | None = None,
        factor: float | None = None,
        at: Mapping[str, float | str] | None = None,
    ) -> Callable[..., Any]:
        """``model`` as a function of `reduced_problem`'s inputs, the others at their medians.

        ``at`` gives other values or levels to fix inputs at, by name; those kept are not affected.
        The function takes an ``(m, inputs)`` array, or one row if ``model`` does, and can be
        pickled if ``model`` can.
        """
        return reduction.reduced_model(self, model, rest, factor, at)

    def __repr__(self) -> str:
        return tabulation.summary_text(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        return page.notebook_table(self)


def make_result(
    estimates: Sequence[Estimate],
    problem: Problem,
    *,
    outputs: Sequence[str] | None,
    settings: Mapping[str, Any],
    status: str | None = None,
    history: Sequence[Snapshot] = (),
    coordinate: Coordinate | None = None,
    failures: Mapping[int, str] | None = None,
    runs: RunLog | None = None,
) -> Result:
    """Put names on the backend's estimates."""
    count = len(estimates)
    outputs = output_names(outputs, coordinate, count)
    if len(outputs) != count:
        raise ValueError(f"The problem names {len(outputs)} outputs, but there are {count}.")
    return Result(
        estimates,
        problem.factor_names,
        outputs,
        problem=problem,
        settings=settings,
        status=status,
        history=history,
        coordinate=coordinate,
        failures=failures,
        runs=runs,
    )
