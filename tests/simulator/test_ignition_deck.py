import os
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

import salib_rpf
from benchmarks.suite import DOCS
from benchmarks.systems.simulators import documented_command
from salib_rpf.cli.main import main

pytest.importorskip("cantera")


def test_the_documented_command_gives_what_the_python_model_gives(tmp_path, monkeypatch, capsys):
    log_delay = runpy.run_path(str(DOCS / "examples/ignition_model.py"))["log_delay"]
    monkeypatch.chdir(DOCS / "examples/ignition_deck")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    # Other bounds, so that the medians differ from each other and from the nominal rates.
    x = np.random.default_rng(0).uniform(-1, 1, 325)
    names = salib_rpf.read_problem("params.csv")["names"]
    lines = (f"{name} {value - 1} {value + 1}\n" for name, value in zip(names, x, strict=True))
    (tmp_path / "params.txt").write_text("".join(lines))
    elsewhere = ["-p", str(tmp_path / "params.txt"), "--workdir", str(tmp_path)]
    main([*documented_command()[1:], *elsewhere, "--dry-run"])
    assert float(capsys.readouterr().out.split()[-1]) == pytest.approx(log_delay(x), abs=1e-3)
