"""The runs that a checkpoint, a result or its JSON holds. Reading them makes no fit."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from ..backend import Estimate
from ..inputs.problem import Problem, problem_from_description
from ..results.coordinate import Coordinate
from ..results.result import Result
from ..runs.log import NO_PROBLEM, NOT_KEPT, RunLog, StudyLog
from .state import State, study_in
from .storage.checkpoint import Checkpoint

_SQLITE_MARK = b"SQLite format 3"
_BEFORE_JSON = b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n"  # byte-order marks, and white space


@dataclass(frozen=True, eq=False)
class Source:
    """``estimates()`` may have to fit, and gives none for a study that has no indices yet."""

    log: RunLog
    failures: Mapping[int, str]
    coordinate: Coordinate | None
    estimates: Callable[[], Sequence[Estimate]]


def source_of(result: Result) -> Source:
    if result._runs is None:
        raise ValueError(NOT_KEPT)
    return Source(result._runs, result.failures, result._coordinate, lambda: result.estimates)


def kind_of(path: Path) -> str:
    """``"checkpoint"``, ``"json"`` or ``"other"``."""
    with path.open("rb") as file:
        start = file.read(len(_SQLITE_MARK))
    if start == _SQLITE_MARK:
        return "checkpoint"
    if start.lstrip(_BEFORE_JSON).startswith(b"{"):
        return "json"
    return {".json": "json", ".rpf": "checkpoint"}.get(path.suffix.lower(), "other")


def stored_problem(path: Path) -> Problem:
    with closing(Checkpoint(path.expanduser(), "read")) as file:
        return problem_from_description(json.loads(study_in(file).problem))


def stored_source(path: Path) -> Source:
    """The study may be running."""
    if kind_of(path) == "json":
        source = source_of(Result.read_json(path))
        if isinstance(source.log, StudyLog) and not len(source.log):
            raise ValueError(NOT_KEPT)
        return source
    with closing(Checkpoint(path, "read")) as file:
        contents = study_in(file)
    try:
        state = State(problem_from_description(json.loads(contents.problem)), contents.settings)
    except ValueError as error:
        custom = "custom distribution" in str(error)
        raise ValueError(f"{path}: {NO_PROBLEM if custom else error}") from None
    state.store, state.notes = contents.store, contents.notes
    if not len(log := state.log()):
        raise ValueError(f"{path} holds no runs yet.")

    def estimates() -> Sequence[Estimate]:
        try:
            return State.load(path, read_only=True).estimates()
        except ValueError:
            return ()

    along = state.notes.coordinate
    coordinate = None if along is None else Coordinate.of(along, state.store.n_outputs)
    return Source(log, state.store.failures, coordinate, estimates)
