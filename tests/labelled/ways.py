"""One table of runs, and each way in that takes a table. A refusal is raised as ValueError."""

import contextlib
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from salib_rpf import Study, analyze
from salib_rpf.cli.main import main
from salib_rpf.study import read_result
from tests.adapter.ways import salib

NAMES = ["kx", "sy", "rch", "riv", "wel", "et"]
OTHER_ORDER = ["et", "kx", "sy", "rch", "riv", "wel"]
PROBLEM = {"num_vars": 6, "names": NAMES, "bounds": [[0, 1]] * 6}
ST = np.array([16, 0, 4, 0, 1, 0]) / 21
STUDY = {"max_runs": 50, "tolerance": 0, "seed": 1}


def head(X):
    return np.asarray(X) @ [4, 0, 2, 0, 1, 0]


def table():
    frame = pd.DataFrame(np.random.default_rng(0).random((120, 6)), columns=NAMES)
    return frame.assign(head=head(frame))


def assert_right(total):
    np.testing.assert_allclose(total, ST, atol=0.01)


def write_problem():
    Path("p.txt").write_text("".join(f"{name} 0 1\n" for name in NAMES))


def _printed(command):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = command()
        except SystemExit as stop:
            status = stop.code
    if status:
        raise ValueError(err.getvalue())
    return out.getvalue(), err.getvalue()


def salib_rpf(line):
    """What the command prints, and its warnings."""
    return _printed(lambda: main(line.split()))


def salib_analyze(flags):
    """The total indices that the command prints, and its warnings."""
    words = f"analyze rpf -p p.txt --method given {flags}".split()
    out, err = _printed(lambda: salib(*words))
    rows = dict(re.findall(r"^(\w+) +\S+ \S+ \S+ +([\d.]+) ", out, re.MULTILINE))
    return [float(rows.get(name, 0)) for name in NAMES], err


def saved(X, Y):
    X.to_csv("X.csv")
    Y.to_csv("Y.csv")
    return "X.csv", "X.csv" if Y is X else "Y.csv"


def _of_head(result):
    heads = [k for k, name in enumerate(result.outputs) if name.lower() == "head"]
    assert not {name.lower() for name in result.outputs} & {*NAMES, "run", "id"}
    return np.atleast_2d(result["ST"])[heads[0] if heads else 0]


def by_analyze(X, Y):
    return _of_head(analyze(PROBLEM, X, Y, method="given"))


def by_command(X, Y):
    return salib_analyze("-X {} -Y {}".format(*saved(X, Y)))[0]


def by_initial(X, Y):
    return _of_head(Study(PROBLEM, initial=(X, Y), **STUDY).result())


def by_initial_files(X, Y):
    Path("s.rpf").unlink(missing_ok=True)
    salib_rpf("ask s.rpf -p p.txt -s 1 -o b.csv --initial {} {}".format(*saved(X, Y)))
    return _of_head(read_result("s.rpf"))


TABLE_WAYS = [by_analyze, by_command, by_initial, by_initial_files]
