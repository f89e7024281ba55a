"""Large batches in a checkpoint."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

from salib_rpf import Study
from salib_rpf.study.state import State
from salib_rpf.study.storage import checkpoint

pytestmark = pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")


def cube(p, bounds=(0.0, 1.0)):
    return {"num_vars": p, "names": [f"x{i}" for i in range(p)], "bounds": [list(bounds)] * p}


def test_a_large_batch_is_stored_in_pieces(path, monkeypatch):
    monkeypatch.setattr(checkpoint, "_PIECE_VALUES", 8)
    with Study(cube(3), checkpoint=path, seed=0) as study:
        batch = study.ask(10)
        study.tell(batch, batch.X)
    with closing(sqlite3.connect(path)) as file:
        assert file.execute("SELECT count(*) FROM batches").fetchone() == (5,)
    np.testing.assert_array_equal(State.load(path, read_only=True).store.values[:10], batch.X)
