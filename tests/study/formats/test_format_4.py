import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from salib_rpf.study import Study
from salib_rpf.study.state import State


@pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
def test_a_file_of_format_4_still_means_the_same_and_goes_on(path):
    maker = runpy.run_path(str(Path(__file__).with_name("make_format_4.py")))
    shutil.copy(maker["PATH"], path)
    state = State.load(path, read_only=True)
    last = state.store.rounds[-1]
    assert last.nudge in last.variants
    outputs = [maker["model"](state.rows(np.array([run])))[0] for run in range(maker["N_RUNS"])]
    np.testing.assert_allclose(state.store.values[:, 0], outputs, rtol=0, atol=1e-10)

    with Study.open(path, max_runs=302) as study:
        study.run(maker["model"])
    result, variance = study.result(), (0.25 ** np.arange(8)).sum() / 12 + 0.005
    assert result.n_runs == 302
    assert abs(result["S1"][0] - (1 / 12 + 0.005) / variance) < result["S1_conf"][0] < 0.2
