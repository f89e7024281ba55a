import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from salib_rpf import Result
from salib_rpf.study import Study, read_result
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


def test_a_stored_event_with_a_seed_still_means_the_same(path):
    maker = runpy.run_path(str(Path(__file__).with_name("make_format_6_event.py")))
    shutil.copy(maker["PATH"], path)
    stored = Result.read_json(maker["RESULT"])
    for X, Y in (State.load(path, read_only=True).log().arrays(), stored.runs()):
        np.testing.assert_allclose(Y.ravel(), maker["model"](X), rtol=0, atol=1e-8)
        assert len(X) == maker["N_RUNS"]
    assert read_result(path).probability == pytest.approx(stored.probability, rel=0.1)
    assert stored.reduced_problem()["names"] == ["a", "b", "seed"]
