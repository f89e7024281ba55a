"""A cantilever with random fields. ``RPF_MODELS`` names the folder of its script, ``beam.py``."""

import importlib
import os
import sys
from functools import cache
from typing import Any

import numpy as np
import openturns as ot
from scipy import special

from . import events


@cache
def beam_case() -> tuple[events.Case, Any]:
    """The case in the beam's own units, and its distribution."""
    sys.path.append(os.environ["RPF_MODELS"])
    beam = importlib.import_module("beam")
    law, grid = beam.distribution(), np.linspace(-7, 7, 2801)
    tables = [np.ravel(law.getMarginal(k).computeQuantile(special.ndtr(grid))) for k in range(4)]

    def core(z: np.ndarray) -> np.ndarray:
        own = [np.interp(z[:, k], grid, table) for k, table in enumerate(tables)]
        return beam.margin(np.column_stack([*own, z[:, 4:]]))

    z = np.random.default_rng(0).normal(size=(100_000, len(beam.NAMES)))
    chance, truth = events.solved(core, z[core(z) < 0].mean(axis=0)[None])
    return events.Case({"names": beam.NAMES}, beam.margin, chance, truth), law


@cache
def plain_rows() -> np.ndarray:
    """Of two million, those that are anywhere near a failure of the beam."""
    (case, law), rows = beam_case(), []
    ot.RandomGenerator.SetSeed(0)
    for _ in range(20):
        X = np.array(law.getSample(100_000))
        y = case.model(X)
        rows.append(X[y < np.quantile(y, 0.04)])
    return np.vstack(rows)
