import runpy
import shutil
from pathlib import Path

import numpy as np

from salib_rpf.study import Study
from salib_rpf.study.state import State


def format_of(path):
    return int.from_bytes(path.read_bytes()[60:64], "big")


def test_a_file_of_format_6_still_means_the_same_and_takes_more_runs(path):
    maker = runpy.run_path(str(Path(__file__).with_name("make_format_6.py")))
    shutil.copy(maker["PATH"], path)
    X, Y = State.load(path, read_only=True).log().arrays()
    np.testing.assert_allclose(Y[:, 0], maker["model"](X), rtol=0, atol=1e-10)
    with Study(maker["PROBLEM"], checkpoint=path, max_runs=152) as study:
        assert len(study.ask(5).X) == 2
    assert (len(X), format_of(path)) == (maker["N_RUNS"], 6)


def test_a_study_of_independent_inputs_keeps_the_older_format(case, path):
    Study(case.problem, checkpoint=path).close()
    assert format_of(path) == 5
