"""One model, and SALib's functions and command line behind one interface."""

import re
import sys
import warnings
from unittest import mock

import numpy as np
from SALib.analyze.rpf import analyze
from SALib.sample.rpf import sample
from SALib.scripts import salib as salib_script

from salib_rpf import RPFWarning
from salib_rpf.models import analytic

MODEL = analytic.paper(100, seed=3)
PROBLEM, ACTIVE = MODEL.problem, np.argsort(-MODEL.ST)[:3]
NAMES = [PROBLEM["names"][i] for i in ACTIVE]
INERT = int(np.flatnonzero(MODEL.ST == 0)[40])


def salib(*words):
    """The exit status of the ``salib`` command."""
    with mock.patch.object(sys, "argv", ["salib", *map(str, words)]):
        try:
            salib_script.main()
        except SystemExit as stop:
            return stop.code
    return 0


def write_problem(problem):
    p = len(problem["names"])
    rows = zip(
        problem["names"],
        problem["bounds"],
        problem.get("groups", ["NA"] * p),
        problem.get("dists", ["unif"] * p),
        strict=True,
    )
    with open("p.txt", "w") as file:
        file.writelines(f"{n} {low} {high} {g} {d}\n" for n, (low, high), g, d in rows)


class Functions:
    """Gives X from `sample`, and from `analyze` the printed result and the warnings."""

    sample = staticmethod(sample)

    def analyze(self, problem, X, Y, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            printed = str(analyze(problem, X, Y, **options))
        assert all(warning.category is RPFWarning for warning in caught)
        return printed, " ".join(str(warning.message) for warning in caught)


class CommandLine:
    """The same through files. A refusal must be one line, which is raised as ValueError."""

    def __init__(self, capsys):
        self.capsys = capsys

    def call(self, action, problem, *words, **options):
        write_problem(problem)
        flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]
        status = salib(action, "rpf", "-p", "p.txt", *words, *flags)
        out, err = self.capsys.readouterr()
        if status:
            assert re.fullmatch(f"salib {action} rpf: error: .*\n", err)
            raise ValueError(err)
        return out, err

    def sample(self, problem, N, **options):
        self.call("sample", problem, "-n", N, "-o", "X.npy", **options)
        return np.load("X.npy")

    def analyze(self, problem, X, Y, **options):
        np.save("X.npy", X)
        np.savetxt("Y.txt", Y)
        return self.call("analyze", problem, "-X", "X.npy", "-Y", "Y.txt", **options)


def listed(printed, name=r"x\d+"):
    """The inputs in a printed table, in order."""
    return re.findall(rf"^\s*({name})\s+\d", printed, re.MULTILINE)


def changed(key, value, default=None):
    entries = list(PROBLEM.get(key, [default] * 100))
    entries[INERT] = value
    return {**PROBLEM, key: entries}
