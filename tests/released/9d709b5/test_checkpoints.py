"""Checkpoints of release 9d709b5 keep their runs and settings, and go on."""

import numpy as np
import pytest

from salib_rpf.study import Study, read_result
from salib_rpf.study.state import State

pytestmark = pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")


@pytest.mark.parametrize("name", ["rough", "several", "curve", "fragile"])
def test_a_finished_study_opens_whole(name, unzipped, cases, figures):
    path, expected = unzipped(f"checkpoints/{name}.rpf"), figures[name]
    before, state = path.read_bytes(), State.load(path, read_only=True)
    found = cases.figures(state.result())
    for key in ("names", "outputs", "n_runs", "n_failed", "status", "failures", "coordinate"):
        assert found[key] == expected[key]
    assert found["settings"].items() >= expected["settings"].items()
    assert list(map(set, found["active"])) == list(map(set, expected["active"]))
    gap = np.abs(np.subtract(found["ST"], expected["ST"]))
    assert (gap <= np.add(found["ST_conf"], expected["ST_conf"])).all()
    assert path.read_bytes() == before

    runs = np.setdiff1d(np.arange(expected["n_runs"]), state.store.failed)
    Y = cases.STUDIES[name][1](np.concatenate([state.rows(run) for run in runs[:, None]]))
    np.testing.assert_allclose(state.store.values[runs], Y.reshape(len(runs), -1), atol=1e-12)


def test_a_converged_study_is_not_opened_again(unzipped, cases):
    with Study.open(unzipped("checkpoints/converged.rpf")) as study:
        assert (study.status, study.ask()) == ("converged", None)
        assert study.result().settings["round_size"] == 80
        np.testing.assert_allclose(study.result()["ST"], cases.ST[0], atol=0.01)


def test_a_study_with_initial_runs_and_failures_can_be_extended(unzipped, cases, figures):
    path = unzipped("checkpoints/fragile.rpf")
    with Study.open(path, max_runs=160) as study:
        study.run(cases.fragile)
    result = read_result(path)
    assert (result.n_runs, result.settings["n_initial"]) == (160, 60)
    assert result.failures.items() >= dict(figures["fragile"]["failures"]).items()
    np.testing.assert_allclose(result["ST"], cases.ST[0], atol=0.01)


def test_a_half_told_round_hands_out_the_same_rows_and_takes_an_old_batch(
    unzipped, unpickled, cases
):
    old = unpickled("checkpoints/batch")
    with Study.open(unzipped("checkpoints/half_told.rpf")) as study:
        batch = study.ask()
        assert batch.runs.tolist() == old.runs.tolist()
        np.testing.assert_allclose(batch.X, old.X, rtol=1e-10, atol=1e-12)
        study.tell(old, cases.rough(old.X))
        study.run(cases.rough)
    assert (study.status, study.n_runs) == ("budget spent", 300)
    assert set(study.result().active) == set(cases.ACTIVE)
