"""Play our methods and their rivals on the suite, and keep each trial's figures on disk.

A trial is named by its player, its setting and its model. The players are ``ours``, ``chaos`` and
``openturns`` (sparse chaos on a Latin hypercube), and ``release``: this project at an earlier
commit. Four models need data that the project may not ship. They join in if ``RPF_MODELS`` names a
folder with their scripts and reference indices.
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
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import qmc

import salib_rpf
from salib_rpf.models import ReferenceModel, grid

from ..models import hard_models, held_out, systems
from ..suite import ignition
from .trials import NOTABLE, Maker

ROOT = Path(__file__).parents[2]
RELEASE = "9d709b5"
MISS_PRICE = 40  # of the distance by which the truth lies outside a 95% interval, in its score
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


def _seeded(family: Callable[..., ReferenceModel], seed: int) -> ReferenceModel:
    return family(seed=seed)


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
    **{family.__name__: partial(_seeded, family) for family in systems.FAMILIES},
}
HELD_OUT: dict[str, Maker] = {f.__name__: partial(_seeded, f) for f in held_out.FAMILIES}

MODELS = TUNED | HELD_OUT
EXACT = ("lognormal",)  # a polynomial fits it exactly, which would flatter any mean of ratios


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
        name = f"{self.player} {self.way} {self.size} {self.model} {self.seed}.npz"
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
    return {trial: _scored(trial) for trial in trials}


def _play_all(trials: list[Trial], n_jobs: int) -> None:
    Parallel(n_jobs=n_jobs, batch_size=1)(delayed(_play)(trial, trial.path) for trial in trials)


def _play_release(trials: list[Trial], n_jobs: int) -> None:
    """In a process that finds the release's package first, beside today's benchmarks."""
    command = ["git", "archive", RELEASE, "salib_rpf", "docs/examples"]
    archive = subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    with (
        tempfile.TemporaryDirectory() as tree,
        tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files,
    ):
        files.extractall(tree, filter="data")
        shutil.copytree(ROOT / "benchmarks", Path(tree, "benchmarks"))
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
    kept = {"truth": [model.S1, model.ST], "index": [result["S1"], result["ST"]]}
    if "ST_conf" in result:
        kept |= {"limits": _limits(result), "active": result.active}
    np.savez_compressed(path, seconds=seconds, refused="refused" in result, **kept)


def _limits(result: salib_rpf.Result) -> Any:
    """By end, kind of index and input. An earlier release has only half-widths."""
    if hasattr(result, "interval"):
        return np.swapaxes([result.interval("S1"), result.interval("ST")], 0, 1)
    index, conf = (np.array([result[f"{k}{end}"] for k in ("S1", "ST")]) for end in ("", "_conf"))
    return np.clip([index - conf, index + conf], 0, 1)


def _result(trial: Trial, model: ReferenceModel, evaluate: Any) -> Any:
    if trial.way == "design":
        X = salib_rpf.sample(model.problem, trial.size, seed=trial.seed)
        return salib_rpf.analyze(model.problem, X, evaluate(X))
    if trial.way == "study" and trial.player in ("ours", "release"):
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
    X = space.transform(u.copy(), None)
    if trial.player == "openturns":
        from salib_rpf.comparison.lars_chaos import openturns_chaos

        return openturns_chaos(X, evaluate(X), space.factor_of, U=u)
    if trial.player == "chaos":
        return sparse_chaos(X, evaluate(X), space.factor_of)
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


def _scored(trial: Trial) -> dict[str, Any]:
    """Errors are as they stand. An interval holds if it comes within the reference's own error."""
    kept = dict(np.load(trial.path))
    truth = kept["truth"]
    first, total = np.abs(kept["index"] - truth).max(axis=1)
    scored = {"S1": first, "ST": total, "refused": kept["refused"], "seconds": kept["seconds"]}
    if "limits" not in kept:
        return scored
    estimated, slack = (*OUTSIDE, "ignition", *grid.OUTPUTS[1:]), 0.0
    if trial.model in OUTSIDE:
        slack = 1.96 * np.array([_reference(trial.model)[key] for key in ("S1_se", "ST_se")])
    elif trial.model in estimated:
        slack = 0.0002 if trial.model == "ignition" else 0.002
    low, high = kept["limits"]
    beyond, notable = np.maximum(low - truth, truth - high), truth > NOTABLE
    outside = np.maximum(beyond - slack, 0)
    scores = (high - low + MISS_PRICE * outside)[:, notable[1]].mean(axis=1)
    return scored | {
        "S1 score": scores[0],
        "ST score": scores[1],
        "notable": int(notable.sum()),
        "covered": int((outside == 0)[notable].sum()),
        "strictly": int((beyond <= 0)[notable].sum()),
        "wrong": bool((outside > high - low + 0.01).any()),
        "large": int((truth[1] > 0.05).sum()),
        "decided": int((low[1] > 0)[truth[1] > 0.05].sum()),
        # An estimated reference gives 0 also for a tiny index.
        "inert": bool((truth[1, kept["active"]] == 0).any()) and trial.model not in estimated,
    }
