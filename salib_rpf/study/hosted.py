"""A study as an adapter needs it, whose own object keeps the options and runs between calls."""

import copy
from collections.abc import Callable, Iterator
from typing import Any

from ..backend import Estimate, Snapshot
from ..inputs.problem import Problem
from ..runs.log import StudyLog
from .driver import drive
from .engines.evaluation import Model
from .engines.execution import Execution
from .planning import new_planner
from .progress import showing
from .settings import Settings
from .state import State
from .store import RunStore
from .study import Study


class HostedStudy(Study):
    """A `Study` that lasts for one call of its host, so that no checkpoint stays locked.

    The host keeps `store`, and hands it to the next one as ``earlier``. The options are those of
    `State.start`.
    """

    def __init__(self, problem: Problem, checkpoint: str | None, **options: Any) -> None:
        with showing(False):
            self._hold(State.start(problem, checkpoint, **options))

    def run_in_batches(self, model: Model, size: int, stop: Callable[[], bool]) -> None:
        """As `run`, but a batch is one call of the model also where failures are dropped."""
        how = Execution(model, True, 1, None, size, progress=False, whole_batches=True)
        drive(self._state, how, stop)

    @property
    def store(self) -> RunStore:
        """The rounds and outputs, which grow as the study runs. They can be pickled."""
        return self._state.store

    def log(self) -> StudyLog:
        return self._state.log()

    @property
    def own_settings(self) -> Settings:
        """Those in force, some of which may be the checkpoint's."""
        return self._state.settings

    @property
    def settings(self) -> dict[str, Any]:
        """As in `Result.settings`."""
        return self._state.stated_settings

    @property
    def history(self) -> tuple[Snapshot, ...]:
        """As in `Result.history`. It is empty while the study is too young to have indices."""
        return self._state.history


def replay(
    problem: Problem, settings: Settings, store: RunStore
) -> Iterator[tuple[int, tuple[Estimate, ...]]]:
    """The runs, initial ones included, and the estimates at each step of a study, at any level."""
    store = copy.copy(store)
    store.fits = dict(store.fits)  # Those at another level must not replace the study's.
    planner, n_steps = new_planner(problem, settings, store), 0
    for number in [None, *filter(store.is_complete, range(len(store.rounds)))]:
        if number is not None:
            planner.absorb(store.rounds[number], store.outputs_of(number))
        if len(planner.history) > n_steps:
            n_steps = len(planner.history)
            try:
                estimates = planner.estimates()
            except ValueError:  # No output had varied yet.
                continue
            yield store.n_initial + planner.n_runs, estimates
