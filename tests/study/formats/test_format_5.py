import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from salib_rpf.study import Study
from salib_rpf.study.state import State


@pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
@pytest.mark.usefixtures("polynomial_only")
def test_a_file_of_format_5_still_means_the_same_and_goes_on(path):
    maker = runpy.run_path(str(Path(__file__).with_name("make_format_5.py")))
    shutil.copy(maker["PATH"], path)
    state = State.load(path, read_only=True)
    moves = [move for round_ in state.store.rounds for move in round_.moves]
    assert any(move.nudge for move in moves)
    assert any(0 < move.others < 1000 for move in moves)
    outputs = [maker["model"](state.rows(np.array([run])))[0] for run in range(maker["N_RUNS"])]
    np.testing.assert_allclose(state.store.values[:, 0], outputs, rtol=0, atol=1e-10)

    with Study.open(path, max_runs=122) as study:
        study.run(maker["model"])
    result, variance = study.result(), (maker["SLOPES"] ** 2).sum() / 12 + 0.02
    low, high = result.interval("ST")
    assert (result.n_runs, list(result.settings["likely"])) == (122, ["x2"])
    assert 0.2 < low[0] < (1 / 12 + 0.02) / variance < high[0]
