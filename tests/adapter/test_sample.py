"""The rows that `sample` gives, and the files that its command writes."""

import re
import subprocess
import sys

import numpy as np
import pytest
from SALib.analyze.rpf import analyze
from SALib.sample.rpf import sample

from tests.adapter.ways import (
    ACTIVE,
    MODEL,
    PROBLEM,
    write_problem,
)


def test_the_number_of_runs_is_known_beforehand(way):
    assert way.sample(PROBLEM, 16, n_subsets=20).shape == (41 * 16, 100)


def test_seeds(way):
    first, again, other = (way.sample(PROBLEM, 8, seed=seed) for seed in (0, 0, 1))
    assert (first == again).all()
    assert (first != other).any()


def test_a_larger_design_starts_with_the_smaller(way):
    small, large = (way.sample(PROBLEM, N, seed=0) for N in (16, 32))
    assert (large[: len(small)] == small).all()


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_FSIZE")
def test_a_write_that_fails_midway_leaves_the_old_file(tmp_path):
    write_problem(PROBLEM)
    (tmp_path / "X.txt").write_text("good")
    code = """
import resource
from SALib.scripts.salib import main
resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))
main()
"""
    words = ["sample", "rpf", "-p", "p.txt", "-n", "32", "-o", "X.txt"]
    done = subprocess.run([sys.executable, "-c", code, *words], capture_output=True, text=True)
    assert done.returncode == 1
    assert re.fullmatch(r"salib sample rpf: error: X\.txt: .*\n", done.stderr)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["X.txt", "p.txt"]
    assert (tmp_path / "X.txt").read_text() == "good"


@pytest.mark.parametrize(
    "flags", ["-n 0", "-n many", "-n 8 --design none", "-n 8 -s -1", "-n 8 -p none", "-n 8 -o a/X"]
)
def test_a_mistake_leaves_the_old_file(command_line, tmp_path, flags):
    (tmp_path / "X.txt").write_text("good")
    with pytest.raises(ValueError, match="error"):
        command_line.call("sample", PROBLEM, "-o", "X.txt", *flags.split())
    assert (tmp_path / "X.txt").read_text() == "good"


def test_a_sobol_scripts_second_order_option_can_stay():
    X = sample(PROBLEM, 64, calc_second_order=False, seed=0)
    np.testing.assert_array_equal(X, sample(PROBLEM, 64, seed=0))
    result = analyze(PROBLEM, X, MODEL.evaluate(X), calc_second_order=False)
    assert result.active.tolist() == ACTIVE.tolist()
