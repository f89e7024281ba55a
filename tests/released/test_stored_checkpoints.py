"""Checkpoints of the release keep their runs, hand out the same rows, and go on."""

import shutil
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from salib_rpf.study import Study, read_result
from salib_rpf.study.state import State
from salib_rpf.study.storage.checkpoint import Checkpoint


def assert_right(result, cases):
    assert set(result.active) == set(cases.ACTIVE)
    np.testing.assert_allclose(result["S1"], cases.S1, atol=0.01)
    np.testing.assert_allclose(result["ST"], cases.ST, atol=0.01)


@pytest.mark.parametrize("name", ["finished.rpf", "half_told.rpf"])
def test_stored_outputs_belong_to_the_rows_of_their_runs(name, stored, cases, tmp_path):
    state = State.load(shutil.copy(stored / name, tmp_path), read_only=True)
    runs = np.flatnonzero(state.store.told)
    assert len(runs) > 500
    X = np.concatenate([state.rows(runs[[i]]) for i in range(len(runs))])
    np.testing.assert_allclose(state.store.values[runs, 0], cases.model(X), rtol=0, atol=1e-12)


def test_a_finished_study_opens_and_can_be_extended(stored, cases, tmp_path):
    path = shutil.copy(stored / "finished.rpf", tmp_path)
    result = read_result(path)
    assert (result.status, result.n_runs, result.settings["seed"]) == ("budget spent", 1200, 1)
    assert_right(result, cases)
    with Study(cases.PROBLEM, max_runs=2000, tolerance=0, checkpoint=path) as study:
        assert study.n_runs == 1200
        study.run(cases.model)
    assert 1200 < study.n_runs <= 2000
    assert_right(study.result(), cases)


def test_a_half_told_round_hands_out_the_same_rows_and_goes_on(stored, cases, tmp_path):
    with Study.open(shutil.copy(stored / "half_told.rpf", tmp_path)) as study:
        batch = study.ask()
        with np.load(stored / "half_told.npz") as expected:
            assert batch.runs.tolist() == expected["runs"].tolist()
            np.testing.assert_allclose(batch.X, expected["X"], rtol=1e-10, atol=1e-12)
        study.tell(batch, cases.model(batch.X))
        study.run(cases.model)
    assert study.status == "budget spent"
    assert_right(study.result(), cases)


@pytest.mark.parametrize(("tolerance", "status"), [(0.01, "converged"), (1e-6, "budget spent")])
def test_a_study_that_ended_below_its_budget_stays_finished(tolerance, status, stored, path):
    shutil.copy(stored / "converged.rpf", path)
    if status != "converged":  # As if the release had met a tolerance that today's intervals miss.
        with closing(Checkpoint(path, "write")) as file:
            file.save(replace(file.read().settings, tolerance=tolerance))
    before, result = path.read_bytes(), read_result(path)
    assert (result.status, result.n_runs) == (status, 820)
    assert any("Change max_runs" in text for text in result.warnings) == (not result.converged)
    with Study.open(path) as study:
        assert study.ask() is None
        assert path.read_bytes() == before
        study.extend(tolerance=0)
        assert study.ask() is not None
