"""A study's planner, run store and checkpoint, kept in step.

Every change goes to the file first and to memory second, so an error or a Ctrl-C at any point
leaves a state from which the study can go on.
"""

import json
import os
import weakref
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from ..backend import Estimate, Planner, RowMaker, Snapshot, resolve_seed
from ..backend.core.arrays import Floats, Ints
from ..backend.core.events import refuse_outputs
from ..backend.core.limits import require_outputs
from ..inputs.problem import Problem, problem_from_description
from ..results.coordinate import Coordinate
from ..results.result import Result, make_result
from ..runs.admission import admit
from ..runs.initial import InitialRuns, row_seed
from ..runs.log import StudyLog
from . import refusals
from .early_end import ended_early, with_advice
from .engines.pacing import require_study_memory
from .failures import odd_values, with_first_cause
from .planning import new_planner
from .progress import analysing
from .settings import Notes, Settings, likely_factors, planner_settings
from .storage.answer import Answer
from .storage.checkpoint import Checkpoint, Contents, holds_a_study
from .storage.keeper import Keeper
from .store import RunStore


class State:
    """What `Study`, the driver and the commands share. Make one with `start` or `load`."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem = problem
        self.settings = settings
        self.notes = Notes()
        self.store = RunStore()
        self.path: Path | None = None
        self._file: Checkpoint | None = None
        self._planner: Planner | None = None
        self._keeper = Keeper()
        self._n_absorbed = 0
        self._finished = False
        self._ended_early = False
        self._closed = False

    @classmethod
    def start(
        cls,
        problem: Problem,
        path: str | os.PathLike[str] | None,
        *,
        seed: Any,
        defaults: Mapping[str, Any] | None = None,
        earlier: RunStore | None = None,
        initial: InitialRuns | None = None,
        coordinate: Any = None,
        **choices: Any,
    ) -> "State":
        """Begin a study, or resume the one in ``path``.

        A seed or a choice of ``None`` means the file's own, or else that of ``defaults`` or of
        `Settings`. The study goes on from the ``earlier`` runs of the same seed, and a new file
        begins with them. A study that is resumed has its own initial runs, which ``initial`` may
        only repeat.
        """
        choices = {name: value for name, value in choices.items() if value is not None}
        values = {**(defaults or {}), **choices}
        default_seed = values.pop("seed", None)
        settings = Settings(resolve_seed(default_seed if seed is None else seed), **values)
        choices = {name: getattr(settings, name) for name in choices}  # An iterator is now spent.
        likely_factors(problem, settings.likely)
        state = cls(problem, settings)
        coordinate = state._checked_coordinate(coordinate)
        path = None if path is None else Path(path).expanduser()
        stored = path is not None and holds_a_study(path)
        if initial is not None and earlier is None and not stored:
            initial = admit(initial, problem, settings.on_failure)
        state.store = earlier = earlier or RunStore(initial)
        state._check_event(settings)
        if "max_runs" in choices or not stored:
            refusals.check_budget(settings, earlier, settings.max_runs)
        if path is None:
            state.change(coordinate=coordinate)
            return state
        file = state._attach(Checkpoint(path, "create"))
        try:
            contents = file.read()
            if contents is None:
                file.create(problem, settings, earlier)
            else:
                refusals.check_problem(state.path, contents, problem)
                refusals.check_initial(state.path, contents, earlier.initial)
                state._adopt(contents, seed=None if seed is None else settings.seed)
                if state.store.n_told < earlier.n_told:
                    raise ValueError(
                        f"{state.path} holds {state.store.n_told} runs, and this study has already "
                        f"made {earlier.n_told}. Name a new checkpoint to keep them all."
                    )
            state.change(coordinate=coordinate, **choices)
        except BaseException:
            file.close()
            raise
        return state

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        read_only: bool,
        seed: Any = None,
        initial: Callable[[Problem], InitialRuns | None] = lambda problem: None,
        **changes: Any,
    ) -> "State":
        """Open a checkpoint with its own problem and settings, but for ``changes``.

        ``initial`` reads, for that problem, the initial runs that the caller expects it to hold.
        """
        file = Checkpoint(Path(path).expanduser(), "read" if read_only else "write")
        try:
            contents = study_in(file)
            state = cls(problem_from_description(json.loads(contents.problem)), contents.settings)
            state._attach(file)
            refusals.check_initial(state.path, contents, initial(state.problem))
            state._adopt(contents, seed=None if seed is None else resolve_seed(seed))
            if read_only:
                state._detach()
            state.change(**changes)
        except BaseException:
            file.close()
            raise
        return state

    def change(self, *, coordinate: Any = None, **changes: Any) -> None:
        """Take new settings, skipping those that are ``None``, and go on under them."""
        self.require_open()
        settings = replace(self.settings, **{k: v for k, v in changes.items() if v is not None})
        if (along := self._checked_coordinate(coordinate)) is not None:
            self.note(coordinate={along.name: list(along.values)})
        if settings != self.settings:
            likely_factors(self.problem, settings.likely)
            self._check_event(settings)
            if self.path is not None and self._file is None:
                self._reattach(self.path)
            refusals.check_budget(settings, self.store, self.settings.max_runs)
            if self._file is not None:
                self._file.save(settings)
            if replans := planner_settings(settings) != planner_settings(self.settings):
                self._planner = None
            complete = self.store.n_complete == len(self.store.rounds)
            self._keeper.note_change(outdates=replans or complete)
            self.settings, self._finished, self._ended_early = settings, False, False
        self.advance()

    def note(self, **changes: Any) -> None:
        notes = replace(self.notes, **changes)
        if notes != self.notes and self._file is not None:
            self._file.save(notes)
        self.notes = notes

    def advance(self) -> bool:
        """Open the next round if the last is complete. Return whether any run is wanted."""
        number, settings = len(self.store.rounds), self.settings
        if self.store.n_complete < number:
            self._keep_answer()
            return True
        if not self._finished:
            round_ = self.planner.propose(
                settings.max_runs, settings.tolerance, settings.round_size
            )
            if round_ is not None:
                if self._file is not None:
                    self._file.add_round(number, round_)
                self.store.add_round(round_)
                self._keeper.note_change()
                self._keep_answer()
                return True
            self._finished = True
            self._keep_answer()
        self._detach()  # A finished study writes no more, so it must not keep others out.
        return False

    def record(
        self,
        runs: Ints,
        Y: Floats,
        causes: Mapping[int, str] | None = None,
        *,
        correcting: bool = False,
    ) -> Ints:
        """Store the outputs that are new. Return the failed runs that ``on_failure`` refuses."""
        self.require_open()
        if correcting and self.path is not None and self._file is None:
            self._reattach(self.path)
        if not self.store.n_outputs:
            require_outputs(Y.shape[1], self.store.n_planned, self.problem.space.n_factors)
        self._check_event(self.settings, Y.shape[1])
        named = self.problem.outputs
        if named is not None and len(named) != Y.shape[1]:
            raise ValueError(
                f"The problem names {len(named)} outputs, but these runs have {Y.shape[1]} each."
            )
        runs, Y = self.store.news(runs, np.where(np.isfinite(Y), Y, np.nan), replace=correcting)
        refused = np.isnan(Y).any(axis=1) & (self.settings.on_failure == "raise")
        if not refused.all():
            refusals.check_start(self.store, runs, Y)
            self._enter(runs[~refused], Y[~refused], causes or {})
            self._drop_wrong_coordinate()
        return runs[refused]

    def explain(self, causes: Mapping[int, str]) -> None:
        """Keep the causes of runs that stop the study, and stay untold."""
        if causes and self._file is not None:
            self._file.add_causes(causes)
        self.store.explain(causes)

    def _enter(self, runs: Ints, Y: Floats, causes: Mapping[int, str]) -> None:
        store, void = self.store, self.store.explained(runs)
        causes = {run: causes[run] for run in runs.tolist() if run in causes} if causes else {}
        if corrects := bool(runs.min() < store.starts[store.n_complete]):
            self._planner = None  # What a correction changes is learnt again.
            self._finished = self._ended_early = False
        completes = store.n_told + np.count_nonzero(~store.told[runs]) == store.n_planned
        self._keeper.note_change(outdates=corrects or bool(completes))
        if self._file is not None:
            self._file.add_batch(runs, Y, causes, void)
        store.enter(runs, Y)
        store.explain(causes, void)

    def rows(self, runs: Ints) -> Floats:
        """The rows of sorted runs that lie in one round."""
        return self.store.rows(runs, self._maker, self.problem.space.n_columns)

    def next_runs(self, size: int) -> Ints:
        """Up to ``size`` missing runs: those not yet handed out, or else the others again."""
        self.require_room()
        runs = self.store.missing(self.notes.cursor)
        return (runs if len(runs) else self.store.missing())[:size]

    @property
    def planner(self) -> Planner:
        """The planner, having absorbed every complete round."""
        if self._planner is not None and self._n_absorbed == self.store.n_complete:
            return self._planner
        # Held aside meanwhile: one interrupted halfway through a round is rebuilt, not reused.
        planner, self._planner = self._planner, None
        store = self.store
        with analysing(store):
            if planner is None:
                # Weakly, since a study that is dropped must let go of its file at once.
                self._n_absorbed, keep_fits = 0, partial(State._keep_fits, weakref.proxy(self))
                planner = new_planner(self.problem, self.settings, store, keep_fits)
            for number in range(self._n_absorbed, store.n_complete):
                planner.absorb(store.rounds[number], store.outputs_of(number))
                self._n_absorbed += 1
        self._planner = planner
        return planner

    @property
    def status(self) -> str:
        if (self._closed and not self._finished) or self.advance():
            return "unfinished"
        answer = self._keeper.answer
        met = answer.converged if answer else self.planner.meets(self.settings.tolerance)
        return "converged" if met else "budget spent"

    @property
    def found(self) -> tuple[str, ...]:
        return tuple(
            str(self.problem.factor_names[i]) for i in (self._keeper.answer or self.planner).found
        )

    @property
    def history(self) -> tuple[Snapshot, ...]:
        return (self._keeper.answer or self.planner).history

    @property
    def output_names(self) -> tuple[str, ...] | None:
        initial = self.store.initial
        headings = self.notes.outputs or (None if initial is None else initial.outputs)
        return self.problem.outputs or tuple(headings or ()) or None

    @property
    def stated_settings(self) -> dict[str, Any]:
        """As in `Result.settings`."""
        initial = self.store.initial
        return self.settings.stated() | ({} if initial is None else initial.stated())

    @property
    def row_seed(self) -> int:
        return row_seed(self.settings.seed, self.store.initial)

    def log(self) -> StudyLog:
        """The runs so far."""
        store, told = self.store, np.flatnonzero(self.store.told)
        runs = tuple(store.rounds), told, store.values[told]
        return StudyLog(self.problem, self.row_seed, *runs, self.output_names, store.initial)

    def estimates(self, *, predicting: bool = True) -> tuple[Estimate, ...]:
        """Only for ``predicting`` is a surrogate that could not be stored fitted again."""
        answer = self._keeper.answer
        serves = answer is not None and (answer.predicts or not predicting)
        with analysing(self.store):
            estimates = (
                answer.estimates
                if answer and serves
                else self.planner.estimates(self.settings.tolerance)
            )
        estimates = tuple(
            replace(each, caveats=(*odd, *each.caveats)) if (odd := odd_values(y)) else each
            for each, y in zip(estimates, self.store.values.T, strict=True)
        )
        if self._ended_early and self.status != "converged":
            return with_advice(estimates, self.settings)
        return estimates

    def result(self, *, predicting: bool = True) -> Result:
        status = self.status
        return make_result(
            with_first_cause(self.estimates(predicting=predicting), self.store.known_causes),
            self.problem,
            outputs=self.output_names,
            settings=self.stated_settings,
            status=status,
            history=self.history,
            failures=self.store.failures,
            runs=self.log(),
            coordinate=self._checked_coordinate(self.notes.coordinate),
        )

    def close(self) -> None:
        self._closed = True
        self._detach()

    def require_open(self) -> None:
        if self._closed:
            raise ValueError("This study is closed. Study.open goes on from its checkpoint.")

    def require_room(self) -> None:
        """Refuse to hand out the open round if the study could not hold its outputs."""
        require_study_memory(self.store.n_planned + self.store.n_initial)
        require_outputs(self.store.n_outputs, self.store.n_planned, self.problem.space.n_factors)

    @cached_property
    def _maker(self) -> RowMaker:
        return RowMaker(self.problem.space, self.row_seed)

    def _keep_answer(self) -> None:
        def answer() -> Answer:
            return Answer.of(self.planner, self.settings.tolerance)

        self._keeper.keep_answer(
            self._file, self.settings, self.store, answer, final=self._finished
        )

    def _keep_fits(self) -> None:
        self._keeper.keep_fits(self._file, self.store)

    def _check_event(self, settings: Settings, n_outputs: int = 0) -> None:
        if settings.event is not None:
            refuse_outputs(n_outputs or self.store.n_outputs or len(self.problem.outputs or ()))

    def _checked_coordinate(self, given: Any) -> Coordinate | None:
        n_outputs = self.store.n_outputs or len(self.problem.outputs or ())
        return None if given is None else Coordinate.of(given, n_outputs)

    def _drop_wrong_coordinate(self) -> None:
        """The first runs show the number of outputs. They are kept, and the mistake is not."""
        given = self.notes.coordinate
        if given and len(next(iter(given.values()))) != self.store.n_outputs:
            self.note(coordinate=None)
            self._checked_coordinate(given)

    def _attach(self, file: Checkpoint) -> Checkpoint:
        self._file, self.path = file, file.path.absolute()
        return file

    def _detach(self) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None

    def _reattach(self, path: Path) -> None:
        """Take the file back. Another study may have added to it since this one finished."""
        file = Checkpoint(path, "write")
        try:
            contents = file.read()
            if contents is None:
                raise ValueError(f"{path} has been emptied since this study finished.")
            refusals.check_problem(path, contents, self.problem)
            self._adopt(contents, seed=self.settings.seed)
        except BaseException:
            file.close()
            raise
        self._attach(file)

    def _adopt(self, contents: Contents, *, seed: int | None) -> None:
        refusals.check_seed(self.path, contents, seed)
        self.settings, self.notes, self.store = contents.settings, contents.notes, contents.store
        self._planner = None
        self._keeper.read(contents, self.problem.space.n_factors)
        self._ended_early = ended_early(self.store, self.settings)
        complete = self.store.n_complete == len(self.store.rounds)
        self._finished = self._ended_early or (complete and self._keeper.answer is not None)


def study_in(file: Checkpoint) -> Contents:
    if (contents := file.read()) is None:
        raise ValueError(f"{file.path} is empty: it holds no study.")
    return contents
