"""What the accuracy benchmarks share: trials over seeds, their scores, and tables."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from joblib import Parallel, delayed

import salib_rpf
from salib_rpf.models import ReferenceModel

Maker = Callable[[int], ReferenceModel]
Method = Callable[[ReferenceModel, int], salib_rpf.Result]

FIRST_SEED = 2000  # the estimator was tuned on lower seeds
NOTABLE = 0.01  # coverage is counted over the indices above this


@dataclass(frozen=True)
class Score:
    """One trial against the reference. ``covered`` has an entry for each notable index."""

    name: str
    first_error: float
    total_error: float
    covered: list[bool]
    wrong: bool
    exact: bool
    ordered: bool
    largest_left_out: float
    bound: float
    n_runs: int
    converged: bool


def design(N: int, method: str = "auto", **options: Any) -> Method:
    def analyse(model: ReferenceModel, seed: int) -> salib_rpf.Result:
        X = salib_rpf.sample(model.problem, N, seed=seed, **options)
        return salib_rpf.analyze(model.problem, X, model.evaluate(X), method=method)

    return analyse


def study(max_runs: int, tolerance: float = 0.0) -> Method:
    return lambda model, seed: salib_rpf.run(
        model.problem, model.evaluate, max_runs=max_runs, tolerance=tolerance, seed=seed
    )


def beyond(result: salib_rpf.Result, key: str, truth: Any) -> tuple[Any, Any]:
    """The distance by which the truth lies outside each interval, and the interval's width."""
    low, high = result.interval(key)
    return np.maximum(np.maximum(low - truth, truth - high), 0), high - low


def score(model: ReferenceModel, result: salib_rpf.Result) -> Score:
    keys = [key for key in ("S1", "ST") if key in result]
    errors = {key: np.abs(result[key] - getattr(model, key)) for key in keys}
    misses = {key: beyond(result, key, getattr(model, key)) for key in keys}
    ranking = np.argsort(-model.ST, kind="stable")[: np.count_nonzero(model.ST)]
    return Score(
        name=model.name,
        first_error=errors["S1"].max(),
        total_error=errors["ST"].max() if "ST" in errors else np.nan,
        covered=[
            inside
            for key in keys
            for inside in (misses[key][0] <= 1e-12)[getattr(model, key) > NOTABLE]
        ],
        wrong=any((outside > width + 0.01).any() for outside, width in misses.values()),
        exact=set(result.active) == set(ranking),
        ordered=list(result.active) == list(ranking),
        largest_left_out=np.delete(model.ST, result.active).max(initial=0.0),
        bound=result.missed,
        n_runs=result.n_runs,
        converged=bool(result.converged),
    )


def over_seeds(trial: Callable[[int], Any], n_seeds: int) -> list[Any]:
    """``trial`` for so many seeds from `FIRST_SEED`, on all cores, without its warnings."""

    def quiet(seed: int) -> Any:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", salib_rpf.RPFWarning)
            return trial(seed)

    return Parallel(n_jobs=-1 if n_seeds > 2 else 1)(
        map(delayed(quiet), range(FIRST_SEED, FIRST_SEED + n_seeds))
    )


def trials(make: Maker, method: Method, n_seeds: int) -> list[Score]:
    """The seed draws both the model's active positions and the design."""

    def trial(seed: int) -> Score:
        model = make(seed)
        return score(model, method(model, seed))

    return over_seeds(trial, n_seeds)


def median(scores: Sequence[Score], field: str) -> float:
    return float(np.median([getattr(s, field) for s in scores]))


def count(scores: Sequence[Score], field: str) -> str:
    return f"{sum(getattr(s, field) for s in scores)} of {len(scores)}"


def coverage(scores: Sequence[Score]) -> str:
    return f"{np.mean([inside for s in scores for inside in s.covered]):.1%}"


def bound_held(scores: Sequence[Score]) -> str:
    return f"{sum(s.largest_left_out <= s.bound for s in scores)} of {len(scores)}"


def figure(value: float) -> str:
    return (
        "<0.00001"
        if value < 1e-5
        else np.format_float_positional(value, 2, fractional=False, trim="-")
    )


def errors(scores: Sequence[Score]) -> str:
    values = (median(scores, field) for field in ("first_error", "total_error"))
    return " / ".join(figure(value) for value in values if not np.isnan(value))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
