"""What a study refuses, so that its problem, budget and runs stay consistent."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..backend import MINIMUM_RUNS
from ..backend.core.arrays import Floats, Ints
from ..inputs.problem import Problem
from ..runs.initial import InitialRuns
from .engines.pacing import require_study_memory
from .settings import Settings
from .storage.checkpoint import Contents
from .store import RunStore


def check_problem(path: Path | None, contents: Contents, problem: Problem) -> None:
    if contents.fingerprint != problem.fingerprint():
        parts = _differing_parts(json.loads(contents.problem), problem.describe())
        raise ValueError(
            f"{path} holds a study of another problem{parts}. Pass the problem that it "
            "was started with; or name a new checkpoint, and give this one as initial (--initial) "
            "to keep its runs."
        )


def check_seed(path: Path | None, contents: Contents, seed: int | None) -> None:
    if seed not in (None, contents.settings.seed):
        raise ValueError(
            f"{path} holds a study with seed {contents.settings.seed}, not {seed}. "
            "Leave the seed out to go on with it, or name a new checkpoint."
        )


def check_initial(path: Path | None, contents: Contents, initial: InitialRuns | None) -> None:
    stored = contents.store.initial
    if initial is None or (stored is not None and stored.equals(initial)):
        return
    began = "without initial runs" if stored is None else f"with {len(stored):,} other ones"
    raise ValueError(
        f"These {len(initial):,} initial runs are not those of {path}, whose study began "
        f"{began}. Leave them out to go on with it, or name a new checkpoint."
    )


def check_start(store: RunStore, runs: Ints, Y: Floats) -> None:
    """Nothing can be planned from a first round in which every run failed."""
    if runs[0] >= store.starts[1] or not np.isnan(Y[runs < store.starts[1]]).all():
        return
    others = np.setdiff1d(np.arange(store.starts[1]), runs)
    if store.told[others].all() and np.isnan(store.values[others]).all():
        raise ValueError(
            f"All {store.starts[1]} runs of the first round would count as failed, so these "
            "were not stored. Check the model, and that the outputs were filled in."
        )


def check_budget(settings: Settings, store: RunStore, former: int) -> None:
    max_runs = settings.max_runs
    if settings.tolerance == 0:  # Any other may stop long before a generous budget.
        require_study_memory(max_runs)
    if max_runs < MINIMUM_RUNS:
        raise ValueError(
            f"max_runs={max_runs} is too few: a study needs at least {MINIMUM_RUNS} runs."
        )
    if max_runs < store.n_planned:
        raise ValueError(
            f"max_runs={max_runs} is below the {store.n_planned} runs that this study "
            f"has already planned or made; its budget is {former}."
        )


def _differing_parts(stored: Mapping[str, Any], given: Mapping[str, Any]) -> str:
    given = json.loads(json.dumps(given))
    keys = [key for key in {**stored, **given} if stored.get(key) != given.get(key)]
    return f" (it differs in {', '.join(keys)})" if keys else ""
