"""What a study costs beyond its model: time and memory against p, and the driver's time a batch."""

import multiprocessing
import os
import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from salib_rpf.models import analytic
from salib_rpf.study import Study

_UNCACHED_VALUES = 2**26  # 512 MiB, well beyond a processor's cache


def _copy_seconds(sizes: list[int], n_inputs: int, n_values: int) -> float:
    """The time to copy batches of these sizes, taken in turn from about ``n_values`` values."""
    n_batches = max(1, n_values // (max(sizes) * n_inputs))
    source = np.ones((n_batches, max(sizes), n_inputs))
    began = time.perf_counter()
    for i, size in enumerate(sizes):
        source[i % n_batches, :size].copy()
    return time.perf_counter() - began


def _streamed(n_inputs: int, max_runs: int) -> str:
    """One table row. It runs in a process of its own, so that the peak memory is its own."""
    small = analytic.ishigami(100, 0)
    Study(small.problem, seed=0).run(small.evaluate, progress=False)  # Imports are not timed.
    reference = analytic.ishigami(n_inputs, 0)
    sizes, in_model = [], 0.0

    def model(X: Any) -> Any:
        nonlocal in_model
        began = time.perf_counter()
        sizes.append(len(X))
        Y = reference.evaluate(X)
        in_model += time.perf_counter() - began
        return Y

    began = time.perf_counter()
    study = Study(reference.problem, max_runs=max_runs, tolerance=0, seed=0)
    study.run(model, progress=False)
    result = study.result()
    overhead = time.perf_counter() - began - in_model
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024

    copy, cached = (_copy_seconds(sizes, n_inputs, n) for n in (_UNCACHED_VALUES, 0))

    exact = set(result.active) == set(np.flatnonzero(reference.ST))
    error = max(abs(result["S1"] - reference.S1).max(), abs(result["ST"] - reference.ST).max())
    return (
        f"| {n_inputs:,} | {result.n_runs:,} | {overhead:.2f} | "
        f"{1e9 * overhead / (result.n_runs * n_inputs):.2f} | {copy:.2f} | {overhead / copy:.1f} | "
        f"{overhead / cached:.1f} | {peak / 1e6:,.0f} | {'yes' if exact else 'no'} | {error:.3f} |"
    )


@contextmanager
def _engine(name: str) -> Iterator[dict[str, Any]]:
    if name == "Dask":
        from distributed import Client

        local = {"host": "127.0.0.1", "dashboard_address": None}
        with Client(n_workers=2, threads_per_worker=1, **local) as client:
            yield {"executor": client}
    elif name == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield {"executor": pool}
    else:
        yield {"n_jobs": 2 if name == "joblib" else 1}


def _seconds_per_batch(options: dict[str, Any], path: Path | None, n_batches: int) -> float:
    reference = analytic.ishigami(100, 0)
    times: list[float] = []

    def tick() -> bool:
        times.append(time.perf_counter())
        return len(times) > n_batches

    with Study(reference.problem, tolerance=0, seed=0, checkpoint=path) as study:
        study.run(reference.evaluate, batch_size=1, progress=False, stop=tick, **options)
    # The median over stretches leaves out the workers' start and the planning between rounds.
    stretch = 25
    return float(np.median(np.diff(times[::stretch]))) / stretch


def measure(quick: bool) -> str:
    """The Markdown section."""
    max_runs = 1_000 if quick else 5_000
    streamed = []
    for n_inputs in (10**3, 10**4) if quick else (10**4, 10**5, 10**6):
        with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as fresh:
            streamed.append(fresh.submit(_streamed, n_inputs, max_runs).result())

    driven = []
    for name in ("serial", "threads", "joblib", "Dask"):
        # In the working folder, since the system's temporary one may be in memory.
        with _engine(name) as options, tempfile.TemporaryDirectory(dir=os.curdir) as folder:
            bare, durable = (
                _seconds_per_batch(options, path, 50 if quick else 500)
                for path in (None, Path(folder, "study.rpf"))
            )
        driven.append(
            f"| {name} | {1e3 * bare:.2f} | {1e3 * durable:.2f} | "
            + ("n/a |" if name == "serial" else f"{1 / durable:,.0f} |")
        )

    return "\n".join(
        [
            "## A study's overhead",
            "",
            "One whole study of the Ishigami function among `p` inputs, with `tolerance=0`.",
            "Overhead is all time outside the model: checking the problem, making rows, planning",
            "and the result. The copy is `X.copy()` for batches of the same shapes, read from",
            "memory; the second ratio is to copying one batch again and again, from the cache.",
            "Peak memory is the whole process's, and error the largest over S1 and ST.",
            "",
            "| Inputs | Runs | Overhead (s) | ns a value | Copy (s) | Ratio | Ratio, cached "
            "| Peak (MB) | Exact support | Error |",
            "|---:|---:|---:|---:|---:|---:|---:|---:|---|---:|",
            *streamed,
            "",
            "The time between replies, with batches of one run of an instant model, on two workers",
            "that share the driver's machine. It includes the workers' share, so it overstates the",
            "driver's. The last column is how many workers the driver would keep busy, with a",
            "checkpoint, if each batch took one second.",
            "",
            "| Engine | ms a batch | With a checkpoint | Workers fed |",
            "|---|---:|---:|---:|",
            *driven,
        ]
    )


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
