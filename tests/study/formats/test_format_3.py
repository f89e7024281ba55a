import os
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from salib_rpf.study import Study
from salib_rpf.study.state import State


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")
@pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
def test_a_file_of_format_3_still_means_the_same_and_goes_on(path, monkeypatch):
    maker = runpy.run_path(str(Path(__file__).with_name("make_format_3.py")))
    monkeypatch.chdir(path.parent)
    shutil.copy(maker["PATH"], path)
    state = State.load(path, read_only=True)
    assert list(state.store.failures) == [maker["FAILED"]]
    assert "exit status 3. It last said 'diverged'" in state.store.failures[maker["FAILED"]]
    for run in set(range(60)) - {maker["FAILED"]}:
        output = maker["model"](state.rows(np.array([run])))[0]
        np.testing.assert_allclose(state.store.values[run], output, rtol=0, atol=1e-10)

    with Study.open(path, max_runs=62) as study:
        study.run(maker["command"]())  # It is refused unless the stored record is read as its own.
    result = study.result()
    assert (result.n_runs, result.coordinate.tolist()) == (62, [0.5, 2.0])
    assert (result.settings["round_size"], result.settings["aim"]) == (50, "aggregate")
    assert result["ST"][0, 0] == pytest.approx(0.75, abs=0.01)
