"""Time and peak memory against the number of inputs, beside other libraries."""

import sys
import time
import timeit
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import salib_rpf
from salib_rpf.comparison.chaos import sparse_chaos
from salib_rpf.inputs.problem import check_problem
from salib_rpf.models import ReferenceModel, analytic

from ..models import hard_models

SIZES = (100, 1_000, 10_000, 100_000)
ROWS = 8_192

# A case does its imports and set-up, and returns the work to measure, which gives its runs.
Work = Callable[[], int]


def _pairs(p: int, rows: int) -> int:
    from salib_rpf.backend import make_design

    return 8 * max(1, round(rows / 8 / make_design(p, 8).runs_per_pair))


def _base_points(p: int, rows: int) -> int:
    """The power of two that brings Saltelli's design nearest to ``rows``; at least 2."""
    return 2 ** max(1, round(np.log2(rows / (p + 2))))


def plain_copy(model: ReferenceModel, rows: int) -> Work:
    source = np.ones((rows, len(model.S1)))
    return lambda: len(source.copy())


def our_design(model: ReferenceModel, rows: int) -> Work:
    sample, analyze, n_pairs = salib_rpf.sample, salib_rpf.analyze, _pairs(len(model.S1), rows)

    def work() -> int:
        X = sample(model.problem, n_pairs, seed=1)
        return analyze(model.problem, X, model.evaluate(X)).n_runs

    return work


def our_study(model: ReferenceModel, rows: int) -> Work:
    run, options = salib_rpf.run, {"max_runs": rows, "tolerance": 0, "seed": 1, "progress": False}
    return lambda: run(model.problem, model.evaluate, **options).n_runs


def salib_sobol(model: ReferenceModel, rows: int) -> Work:
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    def work() -> int:
        problem = dict(model.problem)
        X = sample(problem, _base_points(len(model.S1), rows), calc_second_order=False, seed=1)
        analyze(problem, model.evaluate(X), calc_second_order=False, seed=1)
        return len(X)

    return work


def scipy_sobol(model: ReferenceModel, rows: int) -> Work:
    from scipy import stats

    p = len(model.S1)
    dists, n = [stats.uniform()] * p, _base_points(p, rows)

    def work() -> int:
        stats.sobol_indices(func=lambda x: model.evaluate(x.T), n=n, dists=dists)
        return n * (p + 2)

    return work


def openturns_saltelli(model: ReferenceModel, rows: int) -> Work:
    import openturns as ot

    p = len(model.S1)
    law, n = ot.JointDistribution([ot.Uniform(0, 1)] * p), _base_points(p, rows)

    def work() -> int:
        X = ot.SobolIndicesExperiment(law, n).generate()
        Y = ot.Sample(model.evaluate(np.asarray(X))[:, None])
        algorithm = ot.SaltelliSensitivityAlgorithm(X, Y, n)
        algorithm.getFirstOrderIndices(), algorithm.getTotalOrderIndices()
        return X.getSize()

    return work


# Each case, and the most inputs that it is given.
CASES = {
    "plain copy": (plain_copy, 10_000),
    "`sample` and `analyze`": (our_design, 10_000),
    "`run`": (our_study, 100_000),
    "SALib `sobol`": (salib_sobol, 1_000),
    "SciPy `sobol_indices`": (scipy_sobol, 10_000),
    "OpenTURNS Saltelli": (openturns_saltelli, 1_000),
}


def _profile(label: str, p: int, rows: int) -> tuple[int, float, int]:
    """Runs, seconds and the peak growth of resident memory, in a process of its own."""
    warnings.simplefilter("ignore")
    case = CASES[label][0]
    case(analytic.paper(20), 1_000)()  # Lazy imports are not part of the work.
    work = case(analytic.paper(p), rows)
    before, start = _resident("VmRSS"), time.perf_counter()
    n_runs = work()
    return n_runs, time.perf_counter() - start, _resident("VmHWM") - before


def _resident(field: str) -> int:
    """Bytes, from Linux. Unlike tracemalloc it sees C++, and unlike polling it misses no peak."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(1024 * int(line.split()[1]) for line in lines if line.startswith(field))


def _cell(label: str, p: int, rows: int) -> str:
    if p > CASES[label][1]:
        return "-"
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        n_runs, seconds, peak = pool.submit(_profile, label, p, rows).result()
    runs = "" if abs(n_runs / rows - 1) < 0.1 else f" ({n_runs:,} runs)"
    return f"{seconds:.2g} s, {peak / 1e6:,.0f} MB{runs}"


def _best_time(work: Callable[[], object], repeats: int) -> float:
    return min(timeit.repeat(work, number=1, repeat=repeats))


def speed_table(p: int, rows: int) -> str:
    import openturns as ot
    from SALib.sample import sobol

    model, n_pairs, n_points = analytic.paper(p), _pairs(p, rows), _base_points(p, rows)
    X = salib_rpf.sample(model.problem, n_pairs, seed=1)
    hard = analytic.ishigami(p)
    Z = salib_rpf.sample(hard.problem, n_pairs, seed=1)
    U = np.random.default_rng(1).random(X.shape)
    given = ot.Sample(U), ot.Sample(hard.evaluate(np.pi * (2 * U - 1))[:, None])
    races = [
        (
            "`sample`",
            lambda: salib_rpf.sample(model.problem, n_pairs, seed=1),
            f"SALib `sobol.sample` ({n_points * (p + 2):,} rows)",
            lambda: sobol.sample(dict(model.problem), n_points, calc_second_order=False, seed=1),
        ),
        (
            "`analyze`, Ishigami's function",
            partial(salib_rpf.analyze, hard.problem, Z, hard.evaluate(Z)),
            "OpenTURNS `RankSobolSensitivityAlgorithm`",
            lambda: ot.RankSobolSensitivityAlgorithm(*given).getFirstOrderIndices(),
        ),
    ]
    lines = [
        f"| {p:,} inputs, {len(X):,} rows | Seconds | Peer | Seconds | Ratio |",
        "|---|---|---|---|---|",
    ]
    for name, ours, peer_name, peer in races:
        fast, slow = _best_time(ours, 3), _best_time(peer, 3)
        lines.append(f"| {name} | {fast:.3f} | {peer_name} | {slow:.2f} | {slow / fast:.0f} |")
    return "\n".join(lines)


def study_table(p: int, n_runs: int) -> str:
    lines = [
        f"| {p:,} inputs, {n_runs:,} runs | `run` (s) | Sparse chaos (s) | Ratio |",
        "|---|---|---|---|",
    ]
    for make in (analytic.g_function, analytic.tail, hard_models.cliff, hard_models.drawn):
        model = make(p, 1000)
        X = check_problem(model.problem).space.transform(
            np.random.default_rng(1).random((n_runs, p)), None
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", salib_rpf.RPFWarning)
            ours = _best_time(
                partial(
                    salib_rpf.run,
                    model.problem,
                    model.evaluate,
                    max_runs=n_runs,
                    tolerance=0,
                    seed=1,
                ),
                1,
            )
        theirs = _best_time(partial(sparse_chaos, X, model.evaluate(X)), 2)
        lines.append(f"| {model.name} | {ours:.1f} | {theirs:.2f} | {ours / theirs:.0f} |")
    return "\n".join(lines)


def measure(quick: bool) -> str:
    sizes, rows = (SIZES[:1], 2_000) if quick else (SIZES, ROWS)
    lines = ["| Inputs | " + " | ".join(f"{p:,}" for p in sizes) + " |"]
    lines.append("|---" * (1 + len(sizes)) + "|")
    for label in CASES:
        lines.append(f"| {label} | " + " | ".join(_cell(label, p, rows) for p in sizes) + " |")
    footprints = "\n".join(lines)
    return f"""## Time and memory

Each cell samples about {rows:,} runs, evaluates a model of three inputs that costs next to nothing,
and analyses it, once, in a fresh process. Memory is the peak growth of the resident set, on Linux.
Saltelli's design needs two base points at least, so it can take more runs, which are then stated.
A dash is a case left out for its time or memory; SciPy's Sobol' sequence also stops at
10,600 inputs.

{footprints}

The two hot paths beside their nearest peers, each as the best of three:

{speed_table(100 if quick else 1_000, rows)}

A polynomial fits that model exactly, so no other surrogate is tried; [rough outputs](#intervals)
take far longer. On harder models a whole study takes this long, beside one fit of sparse chaos:

{study_table(*((160, 100) if quick else (1_000, 1_000)))}
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
