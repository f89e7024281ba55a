"""Where the benchmarks write, and the model that the manual's example holds."""

import runpy
from pathlib import Path

from salib_rpf.models import ReferenceModel

DOCS = Path(__file__).parents[1] / "docs"


def ignition(seed: int) -> ReferenceModel:
    return runpy.run_path(str(DOCS / "examples/ignition_model.py"))["ignition"]()
