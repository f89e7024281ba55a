"""SALib's ``analyze`` for randomized pick-freeze."""

from collections.abc import Mapping
from typing import Any

from . import backend
from .backend.core.events import Event
from .backend.designs.draws import Seed
from .inputs.problem import check_problem
from .labelled import read_runs
from .results.coordinate import Coordinate
from .results.result import Result, make_result
from .runs.log import SampleLog


def analyze(
    problem: Mapping[str, Any],
    X: Any,
    Y: Any,
    calc_second_order: bool = True,
    num_resamples: int | None = None,
    conf_level: float = 0.95,
    print_to_console: bool = False,
    parallel: bool = False,
    n_processors: int | None = None,
    keep_resamples: bool = False,
    seed: Seed = None,
    *,
    method: str = "auto",
    penalty: float | None = None,
    threshold: float | None = None,
    on_failure: str = "raise",
    coordinate: Any = None,
    event: tuple[str, float] | None = None,
) -> Result:
    """Estimate Sobol' indices from the runs that `sample` made, or from any others.

    Parameters
    ----------
    problem
        The problem that was sampled.
    X
        The sample, of shape ``(runs, inputs)``. The design is read from it. With
        ``method="given"`` it is any independent sample of the problem's inputs, in any order. If it
        holds every row several times, their outputs are averaged. The columns of a frame, a dict or
        an OpenTURNS sample are matched by name, and others are left out. A column of words holds
        the names of levels, or else categories.
    Y
        The outputs, of shape ``(runs,)`` or ``(runs, outputs)``, or a frame or a dict that names
        them. It may be the same table as ``X``. Rows are joined on their labels if both have some,
        and a run that ``Y`` lacks has failed. Otherwise they are in the order of ``X``.
    method
        ``"joint"`` (first-order and total indices, for the Rademacher design), ``"lasso"`` (the
        paper's procedure), ``"classical"``, or a plugin's name. ``"auto"`` suits the design.
        ``"given"`` needs no design: it fits a surrogate, and each total index's interval allows
        for all that this leaves unexplained.
    penalty
        The Lasso's ``r``, which is scikit-learn's ``alpha``. By default it is chosen from the data.
    threshold
        Inputs whose index is not above this are left out. By default it is chosen from the data.
    conf_level
        The level of every interval.
    on_failure
        ``"raise"`` refuses outputs that are NaN or infinite; ``"drop"`` analyses the others.
    coordinate
        Where each output lies along a curve: numbers or dates. ``{"time": numbers}`` names them.
    event
        Such as ``("<", 0.0)``: give the probability and the indices of the event that the output is
        below 0. Only the runs that met it tell of those, so a rare one needs `run`.
    num_resamples
        Bootstrap the intervals with this many resamples, in place of the closed form.
    print_to_console
        Print the largest indices.
    seed
        Seeds the bootstrap. Nothing else in the analysis is random.
    calc_second_order
        Whether `Result.as_sobol` includes ``S2``. The analysis is the same either way.
    parallel, n_processors, keep_resamples
        Taken so that a script for ``sobol`` runs. They do nothing.

    Returns
    -------
    Result

    Raises
    ------
    ValueError
        If ``X`` is not a design of `sample` and the method is not ``"given"``, or if ``Y`` does
        not match it, has failed runs, or is constant.

    Warns
    -----
    RPFWarning
        Where the result is doubtful, with the figure and the remedy. That includes a given sample
        whose columns depend on each other, or do not follow the problem's distributions. The
        indices are then those of the law that the sample shows.
    """
    checked, wanted = check_problem(problem), None if event is None else Event.of(event)
    table = read_runs(X, Y, checked)
    n_outputs = table.outputs.values.shape[1]
    seed = None if num_resamples is None else backend.resolve_seed(seed)
    if coordinate is not None:
        coordinate = Coordinate.of(coordinate, n_outputs)
    estimates = backend.analyze(
        table.X,
        table.outputs.values,
        labels=table.categories,
        names=checked.factor_names,
        space=checked.space,
        method=method,
        penalty=penalty,
        threshold=threshold,
        conf_level=conf_level,
        on_failure=on_failure,
        n_resamples=num_resamples,
        seed=seed,
        event=wanted,
        # ProblemSpec names all its outputs, but passes one at a time.
        one_of_several=len(checked.outputs or ()) > 1 and n_outputs == 1,
    )
    labels = table.outputs.headings
    outputs = next((o for o in (checked.outputs, labels) if o and len(o) == len(estimates)), None)
    settings: dict[str, Any] = {
        **estimates[0].design,
        "method": estimates[0].method,
        "penalty": None if penalty is None else float(penalty),
        "threshold": None if threshold is None else float(threshold),
        "conf_level": float(conf_level),
        "on_failure": on_failure,
    }
    if num_resamples is not None:
        settings.update(num_resamples=int(num_resamples), seed=seed)
    if wanted is not None:
        settings["event"] = [wanted.operator, wanted.threshold]
    if not calc_second_order:
        settings["calc_second_order"] = False
    runs = SampleLog.of(checked, table.X, table.outputs.values, outputs)
    result = make_result(
        estimates, checked, outputs=outputs, settings=settings, coordinate=coordinate, runs=runs
    )
    backend.issue_warnings(estimates, result.outputs)
    if print_to_console:
        print(result)
    return result
