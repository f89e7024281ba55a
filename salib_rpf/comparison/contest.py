"""Size every method to the budget, state the cost, and run them in turn."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from time import perf_counter
from typing import Any

import numpy as np

from ..backend import resolve_seed
from ..backend.core.arrays import Floats
from ..backend.core.checks import whole_number
from ..inputs.problem import Problem, check_problem
from . import own, peers
from .outcome import Comparison, Outcome
from .trial import CannotRun, Contest, Meter, Trial, choose_output

SIZERS: dict[str, Callable[[Contest], Trial]] = {
    "study": own.study,
    "design": own.design,
    "paper": own.paper,
    "classical": own.classical,
    "sobol": peers.sobol,
    "morris": peers.morris,
    "rbd_fast": peers.rbd_fast,
    "chaos": peers.chaos,
    "openturns": peers.openturns,
}
METHODS = tuple(SIZERS)


def compare(
    problem: Mapping[str, Any],
    model: Callable[..., Any],
    *,
    max_runs: int = 10_000,
    seed: int | np.random.Generator | None = None,
    methods: Sequence[str] | None = None,
    reference: Any = None,
    output: str | int | None = None,
    vectorized: bool = True,
    verbose: bool = True,
) -> Comparison:
    """Run several sensitivity methods on one model, each with the same budget.

    Parameters
    ----------
    problem
        A SALib problem.
    model
        Maps an ``(m, inputs)`` array to ``m`` results; with ``vectorized=False``, one row to one.
    max_runs
        The budget of *each* method. None exceeds it.
    seed
        Decides every method's draws. A method's result does not depend on which others run.
    methods
        Some of ``"study"``, ``"design"``, ``"paper"``, ``"classical"``, ``"sobol"``, ``"morris"``,
        ``"rbd_fast"``, ``"chaos"`` and ``"openturns"``. By default, all.
    reference
        The true indices, from which errors are worked out: a mapping or data frame with ``S1``,
        ``ST`` or both, or just the array ``S1``. Each has one entry for each input or group.
    output
        The name or position of the output to compare on, if the model has several.
    verbose
        Whether to print the total cost before the first run.

    Returns
    -------
    Comparison
        It lists a method that could not run, or that failed, with the reason. If every method
        that started failed, the first exception is raised instead.
    """
    contest = make_contest(problem, max_runs, seed)
    if not callable(model):
        raise ValueError(f"The model must be callable; got {type(model).__name__}.")
    truth = _reference(reference, contest.problem.factor_names)
    column = _column(contest.problem, output)
    trials = size_methods(contest, methods)
    if verbose:
        print(cost_statement(trials), flush=True)

    outcomes = {}
    for name, trial in trials.items():
        if isinstance(trial, CannotRun):
            outcomes[name] = Outcome(name, "skipped", str(trial), runs_needed=trial.runs_needed)
        else:
            names = contest.problem.names, contest.problem.outputs
            meter = Meter(model, trial.n_runs, column, vectorized, *names)
            outcomes[name] = _attempt(name, trial, meter)
    errors = [outcome.error for outcome in outcomes.values() if outcome.error]
    if errors and not any(outcome.indices for outcome in outcomes.values()):
        raise errors[0]
    return Comparison(
        tuple(contest.problem.factor_names), outcomes, truth, contest.max_runs, contest.seed
    )


def make_contest(problem: Mapping[str, Any], max_runs: object, seed: Any) -> Contest:
    budget = whole_number("max_runs", max_runs)
    checked = check_problem(problem)
    if checked.space.couplings:
        raise ValueError(
            "The other methods need independent inputs, so there is nothing to compare under "
            "'rank_correlation' or 'ensemble'. salib_rpf.run ranks such inputs."
        )
    return Contest(problem, checked, budget, resolve_seed(seed))


def size_methods(contest: Contest, methods: Sequence[str] | None) -> dict[str, Trial | CannotRun]:
    """Each method ready to run, or the reason why it cannot. This runs no model."""
    chosen = METHODS if methods is None else [methods] if isinstance(methods, str) else methods
    unknown = [name for name in chosen if name not in SIZERS]
    if unknown or not len(chosen):
        fault = f"There is no method {unknown[0]!r}" if unknown else "No method was chosen"
        raise ValueError(f"{fault}; the methods are {', '.join(METHODS)}.")
    trials: dict[str, Trial | CannotRun] = {}
    for name in chosen:
        try:
            trials[name] = SIZERS[name](contest)
        except CannotRun as reason:
            trials[name] = reason
        except ValueError as refusal:
            trials[name] = CannotRun(str(refusal), None)
    return trials


def cost_statement(trials: Mapping[str, Trial | CannotRun]) -> str:
    costs = {name: trial.n_runs for name, trial in trials.items() if isinstance(trial, Trial)}
    parts = ", ".join(f"{name} {runs:,}" for name, runs in costs.items())
    text = f"The comparison takes at most {sum(costs.values()):,} runs: {parts or 'none'}."
    skipped = [name for name in trials if name not in costs]
    return f"{text} Cannot run: {', '.join(skipped)}." if skipped else text


def _attempt(name: str, trial: Trial, meter: Meter) -> Outcome:
    start = perf_counter()
    try:
        findings = trial.run(meter)
    except Exception as error:  # The user's model may raise anything, and other runs are paid for.
        if meter.ambiguity:
            raise ValueError(meter.ambiguity) from None
        details: dict[str, Any] = {
            "status": "failed",
            "reason": f"{type(error).__name__}: {error}",
            "error": error,
        }
    else:
        details = {"status": "ran", **vars(findings)}
    seconds = perf_counter() - start
    return Outcome(
        name, n_runs=meter.n_runs, seconds=seconds, model_seconds=meter.seconds, **details
    )


def _column(problem: Problem, output: str | int | None) -> int | None:
    names = problem.outputs or ()
    if output is None and len(names) <= 1:
        return None
    if output in names:
        return names.index(output)
    if isinstance(output, Integral) and 0 <= int(output) < (len(names) or np.inf):
        return int(output)
    if not names:
        raise ValueError(
            f"The problem names no outputs, so output must be a position from 0; got {output!r}."
        )
    raise ValueError(choose_output(len(names)))


def _reference(reference: Any, names: Sequence[str]) -> dict[str, Floats]:
    if reference is None:
        return {}
    if not hasattr(reference, "keys") or getattr(reference, "ndim", 2) == 1:
        reference = {"S1": reference}
    truth = {}
    for key in ("S1", "ST"):
        if key not in reference or reference[key] is None:
            continue
        values = np.array(reference[key], dtype=float)
        if values.shape != (len(names),) or not np.isfinite(values).all():
            raise ValueError(
                f"The reference's {key} must be {len(names):,} finite numbers, one for each input "
                f"or group; its shape is {values.shape}."
            )
        truth[key] = values[_order(reference, key, names)]
    if not truth:
        raise ValueError("The reference has neither S1 nor ST.")
    return truth


def _order(reference: Any, key: str, names: Sequence[str]) -> list[int] | slice:
    """Where the problem's inputs are in a reference that carries names, such as a sorted frame."""
    labels = reference["names"] if "names" in reference else getattr(reference[key], "index", None)
    if labels is None or callable(labels) or not any(isinstance(name, str) for name in labels):
        return slice(None)
    position = {label: k for k, label in enumerate(labels)}
    if missing := [name for name in names if name not in position]:
        raise ValueError(f"The reference names its inputs, and lacks {missing[0]!r}.")
    return [position[name] for name in names]
