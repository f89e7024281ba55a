import gzip
import json
import pickle
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

HERE = Path(__file__).parent


@pytest.fixture(scope="session")
def stored():
    """The folder of the files that make.py wrote with release 5897369."""
    return HERE / "stored"


@pytest.fixture(scope="session")
def cases():
    return SimpleNamespace(**runpy.run_path(str(HERE / "cases.py")))


@pytest.fixture(scope="session")
def figures(stored):
    """What the release itself read from each stored object."""
    return json.loads((stored / "figures.json").read_text())


@pytest.fixture(scope="session")
def unpickled(stored):
    return lambda name: pickle.loads(gzip.decompress((stored / f"{name}.pickle.gz").read_bytes()))
