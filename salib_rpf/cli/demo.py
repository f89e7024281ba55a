"""Find the loads that drive a power grid's largest line loading, and check against a reference."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

from ..files import atomic_write
from ..models.grid import grid
from ..results.wording import with_limits
from ..study import run
from .common.destination import PICTURES, check_destination

_TOP = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--max-runs", type=int, default=2_000, help="the budget (default: %(default)s)")
    add("-s", "--seed", type=int, default=0, help="the random seed (default: %(default)s)")
    add("-o", "--output", default="salib-rpf-demo.png", help="the plot (default: %(default)s)")


def execute(args: argparse.Namespace) -> None:
    check_destination(Path(args.output), suffixes=(*PICTURES, ".jpg", ".jpeg", ""))
    model = grid("max_loading")
    n_loads = len(model.ST)
    print(f"Which of {n_loads:,} loads drive the largest line loading of a 2,869-bus grid?\n")
    result = run(model.problem, model.evaluate, max_runs=args.max_runs, seed=args.seed)
    print(model.beside(result, _TOP))
    low, high = result.rest_interval
    print(
        f"{len(result.active)} loads were selected. All others together have a total index of "
        f"{with_limits(low, result.rest, high, 3)}.\n"
        f"{result.n_runs:,} runs spent ({result.status}). Saltelli's design takes "
        f"{n_loads + 2:,} runs for each base sample."
    )
    # A bare Figure needs no display, whichever backend is configured.
    figure = Figure(figsize=(8, 5), layout="constrained")
    result.plot(figure.subplots(), top=_TOP).set_title("Largest line loading of the grid")
    with atomic_write(args.output) as stream:
        figure.savefig(stream, format=Path(args.output).suffix[1:] or "png", dpi=150)
    print(f"The plot is in {args.output}.")
