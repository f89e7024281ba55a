import runpy
import shutil
from pathlib import Path

import numpy as np

from salib_rpf.study import Study, read_result
from salib_rpf.study.state import State


def test_a_file_of_format_1_still_means_the_same_and_goes_on(path):
    maker = runpy.run_path(str(Path(__file__).with_name("make_format_1.py")))
    shutil.copy(maker["PATH"], path)
    state = State.load(path, read_only=True)
    assert 1_500 < state.store.n_told < state.store.n_planned
    for run in np.flatnonzero(state.store.told):
        output = maker["model"](state.rows(np.array([run])))
        np.testing.assert_allclose(state.store.values[run], output, rtol=0, atol=1e-10)

    with Study(maker["PROBLEM"], max_runs=3_000, tolerance=0, checkpoint=path) as study:
        study.run(maker["model"])
    result = study.result()
    first, total = np.zeros(20), np.zeros(20)
    first[maker["ACTIVE"]], total[maker["ACTIVE"]] = (0.314, 0.442, 0), (0.558, 0.442, 0.244)
    np.testing.assert_allclose(result["S1"], first, atol=0.06)
    np.testing.assert_allclose(result["ST"], total, atol=0.06)


def format_of(path):
    return int.from_bytes(path.read_bytes()[60:64], "big")


def test_a_file_is_marked_anew_only_with_a_record_that_its_format_lacks(path):
    maker = runpy.run_path(str(Path(__file__).with_name("make_format_1.py")))
    shutil.copy(maker["PATH"], path)
    read_result(path)
    with Study.open(path) as study:
        assert path.read_bytes() == maker["PATH"].read_bytes()
        runs = study.missing[:1]
        study.tell(runs, maker["model"](study._state.rows(runs)))
        assert format_of(path) == 1
        study.extend(4_000)
    assert format_of(path) == 5
