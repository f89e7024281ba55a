"""Play our methods and their rivals on the suite, and keep each trial's figures on disk.

A trial is named by its player, its setting and its model. The players are ``ours``, ``chaos``
(sparse chaos on a Latin hypercube) and ``release``, which is this project at an earlier commit.
Four models need data that the project may not ship. They join in if ``RPF_MODELS`` names a folder
with their scripts and reference indices.
"""

import hashlib
import importlib
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import qmc

import salib_rpf
from salib_rpf.models import ReferenceModel, grid

from . import hard_models, held_out
from .suite import ignition
from .trials import NOTABLE, Maker, confidently_wrong

ROOT = Path(__file__).parents[1]
RELEASE = "5897369"
KEPT = Path(os.environ.get("RPF_TRIALS", ROOT / "build/trials"))


def _outside(script: str, function: str, reference: str, seed: int) -> ReferenceModel:
    folder = os.environ["RPF_MODELS"]
    if folder not in sys.path:
        sys.path.append(folder)
    module, known = importlib.import_module(script), _reference(reference)
    return ReferenceModel(
        reference, module.problem(), getattr(module, function), known["S1"], known["ST"]
    )


@cache
def _reference(name: str) -> dict[str, Any]:
    known = json.loads((Path(os.environ["RPF_MODELS"]) / f"{name}.json").read_text())
    return {key: np.array(known[key]) for key in ("S1", "ST", "S1_se", "ST_se")}


OUTSIDE = {
    "useeio": ("useeio", "evaluate"),
    "project": ("project", "evaluate"),
    "earm": ("earm", "evaluate"),
    "earm_hours": ("earm", "hours"),
}
TUNED: dict[str, Maker] = {
    "ignition": ignition,
    **{name: partial(lambda output, seed: grid.grid(output), name) for name in grid.OUTPUTS},
    **{
        name: partial(_outside, *at, name)
        for name, at in OUTSIDE.items()
        if "RPF_MODELS" in os.environ
    },
    "cliff": partial(hard_models.cliff, 160),
    "yes/no 20%": partial(hard_models.yes_no, 200),
    "yes/no 2%": partial(hard_models.yes_no, 200, chance=0.02),
    "lognormal": partial(hard_models.lognormal, 200),
    "drawn": partial(hard_models.drawn, 200),
}
HELD_OUT: dict[str, Maker] = {f.__name__: partial(f, 200) for f in held_out.FAMILIES}
MODELS = TUNED | HELD_OUT
SMOOTH = ("ignition", "line_flow", "useeio")


@dataclass(frozen=True)
class Trial:
    """``way`` is ``"study"`` or ``"given"`` with ``size`` runs, or ``"design"`` with that N."""

    player: str
    way: str
    size: int
    model: str
    seed: int

    @property
    def path(self) -> Path:
        version = _code_digest() if self.player == "ours" else "fixed"
        name = f"{self.player} {self.way} {self.size} {self.model} {self.seed}.json"
        return KEPT / version / name.replace("/", "-")


@cache
def _code_digest() -> str:
    sources = sorted((ROOT / "salib_rpf/backend").rglob("*.py"))
    return (
        os.environ.get("RPF_VERSION")
        or hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()[:12]
    )


def figures(trials: Iterable[Trial], n_jobs: int = -1) -> dict[Trial, dict[str, Any]]:
    """Each trial's figures; those that are not on disk are played now."""
    trials = list(trials)
    wanted = [trial for trial in trials if not trial.path.exists()]
    if earlier := [trial for trial in wanted if trial.player == "release"]:
        _play_release(earlier, n_jobs)
    _play_all([trial for trial in wanted if trial.player != "release"], n_jobs)
    return {trial: json.loads(trial.path.read_text()) for trial in trials}


def _play_all(trials: list[Trial], n_jobs: int) -> None:
    Parallel(n_jobs=n_jobs, batch_size=1)(delayed(_play)(trial, trial.path) for trial in trials)


def _play_release(trials: list[Trial], n_jobs: int) -> None:
    """In a process that finds the release's package first, beside today's benchmarks."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True)
    with (
        tempfile.TemporaryDirectory() as tree,
        tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files,
    ):
        files.extractall(tree, filter="data")
        shutil.copytree(ROOT / "benchmarks", Path(tree, "benchmarks"), dirs_exist_ok=True)
        subprocess.run(
            # Not with -m: joblib's workers cannot find the cached functions of a main module.
            [sys.executable, "-c", f"import {__name__} as m; m.play_standard_input({n_jobs})"],
            input=json.dumps([vars(trial) for trial in trials]).encode(),
            env=os.environ | {"PYTHONPATH": tree, "RPF_TRIALS": str(KEPT.absolute())},
            cwd=tree,
            check=True,
        )


def play_standard_input(n_jobs: int) -> None:
    _play_all([Trial(**fields) for fields in json.load(sys.stdin)], n_jobs)


def _play(trial: Trial, path: Path) -> None:
    model, spent = MODELS[trial.model](trial.seed), [0.0]

    def evaluate(X: Any) -> Any:
        began = time.process_time()
        Y = model.evaluate(X) if trial.way == "study" else _remembered(trial, model, X)
        spent[0] += time.process_time() - began
        return Y

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", salib_rpf.RPFWarning)
        began = time.process_time()
        try:
            result = _result(trial, model, evaluate)
        except ValueError as error:  # such as an output that never varied
            result = {"S1": 0 * model.S1, "ST": 0 * model.ST, "refused": str(error)}
        seconds = time.process_time() - began - spent[0]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(_scored(trial, model, result) | {"seconds": seconds}))


def _result(trial: Trial, model: ReferenceModel, evaluate: Any) -> Any:
    if trial.way == "design":
        X = salib_rpf.sample(model.problem, trial.size, seed=trial.seed)
        return salib_rpf.analyze(model.problem, X, evaluate(X))
    if trial.way == "study" and trial.player != "chaos":
        return salib_rpf.run(
            model.problem,
            evaluate,
            max_runs=trial.size,
            tolerance=0,
            seed=trial.seed,
            batch_size=256,
        )
    from salib_rpf.comparison.chaos import sparse_chaos
    from salib_rpf.inputs.problem import check_problem

    space, rng = check_problem(model.problem).space, np.random.default_rng([trial.seed, 3])
    shape = trial.size, space.n_columns
    u = (
        rng.random(shape)
        if trial.way == "given"
        else qmc.LatinHypercube(shape[1], seed=rng).random(shape[0])
    )
    X = space.transform(u, None)
    if trial.player == "chaos":
        return sparse_chaos(X, evaluate(X))
    return salib_rpf.analyze(model.problem, X, evaluate(X), method="given")


def _remembered(trial: Trial, model: ReferenceModel, X: Any) -> Any:
    """Rivals get the same rows, so a slow model need run them only once."""
    key = hashlib.sha256(
        f"{trial.model} {trial.seed} {X.shape}".encode() + X[::7].tobytes()
    ).hexdigest()
    path = KEPT / "outputs" / f"{key[:24]}.npy"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(draft := path.with_name(f"{os.getpid()}.npy"), model.evaluate(X))
        draft.replace(path)
    return np.load(path)


def _scored(trial: Trial, model: ReferenceModel, result: Any) -> dict[str, Any]:
    """Errors are as they stand. An interval holds if it comes within the reference's own error."""
    truth = np.array([model.S1, model.ST])
    errors = np.abs([result["S1"], result["ST"]] - truth)
    scored: dict[str, Any] = {
        "S1": errors[0].max(),
        "ST": errors[1].max(),
        "refused": "refused" in result,
    }
    if "ST_conf" not in result:
        return scored
    estimated = *OUTSIDE, "ignition", *grid.OUTPUTS[1:]
    conf = np.array([result["S1_conf"], result["ST_conf"]])
    known = (
        _reference(trial.model)
        if trial.model in OUTSIDE
        else {"S1_se": 0 * model.S1, "ST_se": 0 * model.ST}
    )
    allowed = np.hypot(conf, 1.96 * np.array([known["S1_se"], known["ST_se"]]))
    if trial.model in ("ignition", *grid.OUTPUTS[1:]):
        allowed = np.hypot(conf, 0.0002 if trial.model == "ignition" else 0.002)
    return scored | {
        "notable": int((truth > NOTABLE).sum()),
        "covered": int((errors <= allowed)[truth > NOTABLE].sum()),
        "strictly": int((errors <= conf)[truth > NOTABLE].sum()),
        "wrong": confidently_wrong(errors, conf),
        "widest": conf.max(),
        # An estimated reference gives 0 also for a tiny index.
        "inert": bool((model.ST[result.active] == 0).any()) and trial.model not in estimated,
        "surrogate": getattr(result.estimates[0], "surrogate", None),
    }
