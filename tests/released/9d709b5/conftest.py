import gzip
import json
import pickle
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

HERE = Path(__file__).parent


def read(name):
    return gzip.decompress((HERE / f"{name}.gz").read_bytes())


@pytest.fixture(scope="session")
def cases():
    return SimpleNamespace(**runpy.run_path(str(HERE / "cases.py")))


@pytest.fixture(scope="session")
def figures():
    """What the release itself read from each stored object."""
    figures = json.loads(read("figures.json"))
    for each in (each for each in figures.values() if isinstance(each, dict)):
        for key in ("shapley", "shapley_conf"):  # They are worked out when asked for.
            each[key] = pytest.approx(np.array(each[key]), abs=1e-12)
    return figures


@pytest.fixture(scope="session")
def unpickled():
    return lambda name: pickle.loads(read(f"{name}.pickle"))


@pytest.fixture
def unzipped(tmp_path):
    """Gives the path of a copy of a stored file."""

    def copy(name):
        path = tmp_path / Path(name).name
        path.write_bytes(read(name))
        return path

    return copy
