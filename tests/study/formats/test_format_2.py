import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from salib_rpf.study import Study
from salib_rpf.study.state import State


@pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
def test_a_file_of_format_2_still_means_the_same_and_goes_on(path):
    maker = runpy.run_path(str(Path(__file__).with_name("make_format_2.py")))
    model = maker["model"]
    shutil.copy(maker["PATH"], path)
    state = State.load(path, read_only=True)
    store = state.store
    assert store.n_initial == 100
    assert store.starts[-2] < store.n_told < store.n_planned
    np.testing.assert_allclose(store.initial.Y[:, 0], model(store.initial.X), rtol=0, atol=1e-10)
    for run in np.flatnonzero(store.told):
        output = model(state.rows(np.array([run])))
        np.testing.assert_allclose(store.values[run], output, rtol=0, atol=1e-10)

    with Study(maker["PROBLEM"], checkpoint=path, **maker["OPTIONS"]) as study:
        study.run(model)
    result = study.result()
    assert (result.n_runs, result.settings["n_initial"]) == (600, 100)
    assert result["ST"][0] == pytest.approx(4 / 12 / result.variance, abs=0.05)
    assert result.active[0] == 0
