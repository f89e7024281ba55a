"""Very many inputs, very few, and more than memory holds."""

import re
import subprocess
import sys

import numpy as np
import pytest

from salib_rpf.models import analytic
from tests.adapter.ways import PROBLEM, listed, write_problem


def test_27005_inputs_work_and_print_briefly(way):
    model = analytic.paper(27_005, seed=1)
    X = way.sample(model.problem, 8, seed=0)
    printed, _ = way.analyze(model.problem, X, model.evaluate(X))
    assert set(listed(printed)) == {f"x{i}" for i in np.flatnonzero(model.ST)}
    assert "rest" in printed
    assert len(printed.splitlines()) < 30


def test_a_design_larger_than_memory_is_refused(way):
    with pytest.raises(ValueError, match=r"TB.*run"):
        way.sample(PROBLEM, 2**28)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce RLIMIT_AS")
def test_refusals_under_a_real_memory_cap():
    write_problem(PROBLEM)
    np.lib.format.open_memmap("big.npy", "w+", np.float32, (600_000, 100))
    code = """
import resource, psutil, sys
from SALib.analyze import rpf
from SALib.sample import rpf
from SALib.scripts.salib import main
cap = psutil.Process().memory_info().vms + 400_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for words in ("sample rpf -n 16384 -o X.npy", "analyze rpf -X big.npy -Y big.npy"):
    sys.argv[1:] = [*words.split(), "-p", "p.txt"]
    try:
        main()
    except SystemExit as stop:
        print(stop.code)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.split() == ["1", "1"]
    assert re.fullmatch(r"(salib \w+ rpf: error: .* needs .*B of memory.*run.*\n){2}", done.stderr)


@pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
@pytest.mark.parametrize("p", [1, 2, 3])
def test_very_few_inputs(way, p):
    problem = {"names": [f"x{i}" for i in range(p)], "bounds": [(0, 1)] * p}
    X = way.sample(problem, 64, seed=0)
    printed, _ = way.analyze(problem, X, X @ np.arange(1, p + 1))
    assert listed(printed) == problem["names"][::-1]
