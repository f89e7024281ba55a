"""Time and memory to check problems and read files, at a usual size and at ten times that."""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from salib_rpf.files import read_problem, read_table, write_table
from salib_rpf.inputs.problem import check_problem

Task = Callable[[], object]
DISTS = ("unif", "norm", "logunif", "lognorm")
COLUMNS = 1000

METHOD = """## Checking problems and reading files

Each task runs at one size and at ten times that, so a ratio
near 10 is linear growth. Time is the best of three; memory is the peak that `tracemalloc` sees in a
further run. Problems mix four distributions. Sample files have 1,000 columns.

| Task | Size | Seconds | Peak MB | Seconds at 10x | Peak MB at 10x | Time ratio | Memory ratio |
|---|--:|--:|--:|--:|--:|--:|--:|
"""


def problem_check(path: Path, p: int) -> Task:
    names = [f"x{i}" for i in range(p)]
    dists = [DISTS[i % len(DISTS)] for i in range(p)]
    return partial(check_problem, {"names": names, "bounds": [[1, 2]] * p, "dists": dists})


def parameter_file(path: Path, p: int) -> Task:
    path.write_text("".join(f"x{i},0.5,1.5,g{i // 3},{DISTS[i % len(DISTS)]}\n" for i in range(p)))
    return partial(read_problem, path)


def sample_file(suffix: str, path: Path, n_rows: int) -> Task:
    path = path.with_suffix(suffix)
    write_table(path, np.random.default_rng(0).random((n_rows, COLUMNS)))
    return partial(read_table, path)


def output_file(path: Path, n_rows: int) -> Task:
    values = np.random.default_rng(0).random(n_rows)
    path.write_text("".join(f"{i};{y:.8f}\n".replace(".", ",") for i, y in enumerate(values)))
    return partial(read_table, path)


CASES = (
    ("Check a problem", "inputs", 100_000, problem_check),
    ("Read a parameter file", "inputs", 30_000, parameter_file),
    ("Read a sample, text", "rows", 8_000, partial(sample_file, ".txt")),
    ("Read a sample, `.npy`", "rows", 8_000, partial(sample_file, ".npy")),
    ("Read outputs with decimal commas", "rows", 10_000, output_file),
)


def cost(task: Task) -> tuple[float, float]:
    """Seconds and megabytes."""
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        task()
        seconds.append(time.perf_counter() - start)
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak / 1e6


def measure(quick: bool) -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, unit, usual, prepare in CASES:
            size = usual // 100 if quick else usual
            (t, m), (T, M) = (cost(prepare(Path(folder, "file"), n)) for n in (size, 10 * size))
            rows.append(
                f"| {name} | {size:,} {unit} | {t:.3f} | {m:.1f} | {T:.3f} | {M:.1f} "
                f"| {T / t:.1f} | {M / m:.1f} |\n"
            )
    return METHOD + "".join(rows)


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
