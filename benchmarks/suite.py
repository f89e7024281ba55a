"""The nine models on which methods are compared."""

import runpy
from functools import partial
from pathlib import Path

from salib_rpf.models import ReferenceModel, analytic, grid

from .trials import Maker

DOCS = Path(__file__).parents[1] / "docs"


def analytic_models() -> list[Maker]:
    """Five functions among 1,000 inputs; the seed places their active inputs."""
    makers = [partial(f, 1000) for f in (analytic.paper, analytic.ishigami, analytic.g_function)]
    return [*makers, *(partial(analytic.tail, 1000, exponent=power) for power in (2.0, 1.3))]


def real_models() -> list[tuple[Maker, int]]:
    """The grid's outputs and the ignition, each with the factor by which to cut its seeds."""
    return [*((partial(_grid, output), 2) for output in grid.OUTPUTS), (ignition, 25)]


def _grid(output: str, seed: int) -> ReferenceModel:
    return grid.grid(output)


def ignition(seed: int) -> ReferenceModel:
    return runpy.run_path(str(DOCS / "examples/ignition_model.py"))["ignition"]()
