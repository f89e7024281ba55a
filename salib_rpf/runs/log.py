"""The runs behind a result, in the least room, and what a pickle or JSON keeps of them."""

import warnings
import weakref
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeAlias

import numpy as np

from ..backend import Round, RowMaker, RPFWarning, require_memory, round_from_dict
from ..backend.core.arrays import Floats, Ints
from ..inputs.problem import Problem
from .initial import Admission, InitialRuns

_BLOCK_VALUES = 2**21  # of rows that are made at a time
_COPIED_VALUES = 2**21  # A larger sample is only referred to, so that results stay light.
SAVED_VALUES = 500_000  # 4 MB in a pickle, and 10 MB as JSON

_FROM_CHECKPOINT = "A checkpoint has every run: see salib-rpf export, or read_result."
NO_PROBLEM = (
    "The runs cannot be made again from the file, which cannot hold a custom distribution. Open "
    "the checkpoint with its own problem, as Study(problem, checkpoint=...), and use that result."
)
NOT_KEPT = (
    "This result does not hold its runs. A pickle or JSON file keeps only those of a study, up to "
    f"{SAVED_VALUES:,} outputs, and none if an earlier salib-rpf wrote it. {_FROM_CHECKPOINT}"
)


@dataclass(frozen=True, eq=False)
class StudyLog:
    """A study's runs. Its own rows are not held, since the rounds and the ``row_seed`` give them.

    Attributes
    ----------
    problem
        ``None`` where a file could not rebuild it.
    numbers, Y
        The study's own runs that have been told, in order, and their outputs.
    outputs
        The outputs' names, if they were given any.
    n_lost
        The initial runs that were too large to be saved.
    """

    problem: Problem | None
    row_seed: int
    rounds: tuple[Round, ...]
    numbers: Ints
    Y: Floats
    outputs: tuple[str, ...] | None
    initial: InitialRuns | None = None
    n_lost: int = 0

    @property
    def n_initial(self) -> int:
        return 0 if self.initial is None else len(self.initial)

    def __len__(self) -> int:
        return self.n_initial + len(self.numbers)

    def require_problem(self) -> Problem:
        if self.problem is None:
            raise ValueError(NO_PROBLEM)
        return self.problem

    def blocks(self) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Numbers, rows and outputs of a few runs at a time. Initial runs count up to -1."""
        space = self.require_problem().space
        step = max(_BLOCK_VALUES // (space.n_columns + self.Y.shape[1]), 1)
        if self.n_lost:
            warnings.warn(
                f"The study's {self.n_lost:,} initial runs were too large to be saved with its "
                f"result, so these are its new runs alone. {_FROM_CHECKPOINT}",
                RPFWarning,
                stacklevel=4,
            )
        if (initial := self.initial) is not None:
            numbers = np.arange(-len(initial), 0)
            for at in (slice(start, start + step) for start in range(0, len(initial), step)):
                yield numbers[at], initial.X[at], initial.Y[at]
        maker, first = RowMaker(space, self.row_seed), 0
        for round_ in self.rounds:
            for start in range(0, round_.n_runs, step):
                stop = min(start + step, round_.n_runs)
                at = slice(*np.searchsorted(self.numbers, [first + start, first + stop]))
                if len(numbers := self.numbers[at]):
                    rows = maker.rows(round_, start, stop)
                    yield numbers, rows[numbers - first - start], self.Y[at]
            first += round_.n_runs

    def arrays(self) -> tuple[Floats, Floats]:
        n_columns, n_outputs = self.require_problem().space.n_columns, self.Y.shape[1]
        require_memory(
            8.0 * len(self) * (n_columns + n_outputs),
            f"Holding {len(self):,} runs of {n_columns:,} inputs",
            "salib-rpf export writes them to a file, a few at a time.",
        )
        X, Y, filled = np.empty((len(self), n_columns)), np.empty((len(self), n_outputs)), 0
        for numbers, rows, outputs in self.blocks():
            at = slice(filled, filled + len(numbers))
            X[at], Y[at], filled = rows, outputs, at.stop
        return X, Y

    def outputs_in_order(self) -> Floats:
        return self.Y.copy() if self.initial is None else np.vstack([self.initial.Y, self.Y])

    def of_output(self, k: int) -> "StudyLog":
        at, initial = slice(k, k + 1 or None), self.initial
        if initial is not None:
            initial = replace(initial, Y=initial.Y[:, at], outputs=None)
        return replace(
            self, Y=self.Y[:, at], outputs=self.outputs and self.outputs[at], initial=initial
        )

    def saved(self) -> "StudyLog | None":
        """As much as `SAVED_VALUES` allows."""
        if (room := SAVED_VALUES - self.Y.size) < 0:
            return None
        if self.initial is None or self.initial.X.size + self.initial.Y.size <= room:
            return self
        return replace(self, initial=None, n_lost=self.n_initial)

    def __reduce__(self) -> tuple[Any, ...]:
        if (saved := self.saved()) is None:
            return type(None), ()
        return StudyLog, tuple(getattr(saved, field.name) for field in fields(saved))

    def __deepcopy__(self, memo: object) -> "StudyLog":
        return self


@dataclass(frozen=True, eq=False)
class SampleLog:
    """The design or sample that the user brought. It is the user's to save."""

    problem: Problem | None
    rows: "Floats | _Borrowed"
    Y: Floats
    outputs: tuple[str, ...] | None

    @classmethod
    def of(
        cls, problem: Problem, X: Floats, Y: Floats, outputs: Sequence[str] | None
    ) -> "SampleLog":
        """For arrays that the user may go on to change."""
        rows = X.copy() if X.size <= _COPIED_VALUES else _Borrowed(weakref.ref(X), _checksum(X))
        return cls(problem, rows, Y.copy(), tuple(outputs) if outputs else None)

    def arrays(self) -> tuple[Floats, Floats]:
        X = self.rows.array() if isinstance(self.rows, _Borrowed) else self.rows
        require_memory(X.nbytes, "A copy of the sample", "Use the X that was analysed.")
        return np.array(X, order="C").reshape(len(X), -1), self.outputs_in_order()

    def outputs_in_order(self) -> Floats:
        return np.where(np.isfinite(self.Y), self.Y, np.nan)

    def of_output(self, k: int) -> "SampleLog":
        at = slice(k, k + 1 or None)
        return replace(self, Y=self.Y[:, at], outputs=self.outputs and self.outputs[at])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()

    def __deepcopy__(self, memo: object) -> "SampleLog":
        return self


RunLog: TypeAlias = StudyLog | SampleLog


@dataclass(frozen=True, eq=False)
class _Borrowed:
    reference: "weakref.ref[Floats]"
    checksum: int

    def array(self) -> Floats:
        if (X := self.reference()) is None or _checksum(X) != self.checksum:
            raise ValueError(
                f"A result keeps no copy of a sample of over {_COPIED_VALUES:,} values, and the "
                "array that was analysed has been changed or freed. Use your own X and Y."
            )
        return X


def _checksum(X: Floats) -> int:
    with np.errstate(all="ignore"):
        return zlib.crc32(X.reshape(len(X), -1).sum(axis=1).tobytes() + X[0].tobytes())


def log_record(log: RunLog | None) -> dict[str, Any] | None:
    """What JSON keeps: arrays, with NaN among them, in lists and dictionaries."""
    if not isinstance(log, StudyLog) or (log := log.saved()) is None:
        return None
    initial = log.initial and {
        "X": log.initial.X,
        "Y": log.initial.Y,
        "admission": log.initial.admission and log.initial.admission.to_dict(),
    }
    n_planned = sum(round_.n_runs for round_ in log.rounds)
    return {
        "row_seed": str(log.row_seed),  # Many readers of JSON would round so large a number.
        "rounds": [round_.to_dict() for round_ in log.rounds],
        "missing": np.setdiff1d(np.arange(n_planned), log.numbers),
        "Y": log.Y.T,
        "outputs": log.outputs,
        "initial": initial,
        "n_lost": log.n_lost,
    }


def log_from_record(record: Mapping[str, Any] | None, problem: Problem | None) -> StudyLog | None:
    if record is None:
        return None
    rounds = tuple(map(round_from_dict, record["rounds"]))
    Y = np.array(record["Y"], dtype=float, ndmin=2).T
    missing = np.array(record["missing"], dtype=np.intp)
    if len(Y) + len(missing) != sum(round_.n_runs for round_ in rounds):
        raise ValueError("its outputs do not match its rounds")
    numbers, initial = np.delete(np.arange(len(Y) + len(missing)), missing), None
    if (stored := record["initial"]) is not None:
        first_y = np.array(stored["Y"], dtype=float).reshape(-1, Y.shape[1])
        width = -1 if problem is None else len(problem.names)
        X = np.array(stored["X"], dtype=float).reshape(len(first_y), width)
        initial = InitialRuns(X, first_y, None, Admission.from_dict(stored["admission"], len(X)))
    outputs = tuple(map(str, record["outputs"] or ())) or None
    if outputs is not None and len(outputs) != Y.shape[1]:
        raise ValueError("its runs have another number of outputs than it names")
    seed, n_lost = int(record["row_seed"]), int(record["n_lost"])
    return StudyLog(problem, seed, rounds, numbers, Y, outputs, initial, n_lost)
