"""Which runs a study has planned, and the outputs that have come back."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from functools import cached_property
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from ..backend import Round, RowMaker
from ..backend.core.arrays import Bools, Floats, Ints
from ..runs.initial import InitialRuns

# Enough run numbers to find the fault, few enough for one line.
_RUNS_SHOWN = 5
_NO_NUMBER = "The output is missing, NaN or infinite."


class RunStore:
    """Rounds laid end to end, so that every run has one number, counted from 0.

    A failed run is one that has been told, with NaN among its outputs. The ``initial`` runs have
    no numbers and are in no count, but they fix the number of outputs. ``causes`` says why runs
    failed, where that is known: also of an untold one that stopped the study.
    """

    # Older pickles lack these.
    initial: InitialRuns | None = None
    causes: Mapping[int, str] = MappingProxyType({})

    def __init__(self, initial: InitialRuns | None = None) -> None:
        self.initial = initial
        self.rounds: list[Round] = []
        self.starts = [0]
        self.told = np.zeros(0, dtype=bool)
        self.values: Floats = np.empty((0, 0 if initial is None else initial.Y.shape[1]))

    @property
    def n_initial(self) -> int:
        return 0 if self.initial is None else len(self.initial)

    @property
    def n_planned(self) -> int:
        return self.starts[-1]

    @property
    def n_told(self) -> int:
        return int(np.count_nonzero(self.told))

    @property
    def n_failed(self) -> int:
        return len(self.failed)

    @property
    def failed(self) -> Ints:
        return np.flatnonzero(self.told & np.isnan(self.values).any(axis=1))

    @property
    def failures(self) -> dict[int, str]:
        """The cause of each failed run, in their order."""
        return {run: self.causes.get(run, _NO_NUMBER) for run in self.failed.tolist()}

    @property
    def known_causes(self) -> dict[int, str]:
        """Those of the `failures` that did more than give NaN."""
        return {run: self.causes[run] for run in sorted(self.causes) if self.told[run]}

    @property
    def n_outputs(self) -> int:
        """0 until a run shows it."""
        return int(self.values.shape[1])

    @property
    def n_complete(self) -> int:
        """The rounds whose runs have all been told. Only the last can be open."""
        count = len(self.rounds)
        return count - (count > 0 and not self.is_complete(count - 1))

    @cached_property
    def fits(self) -> dict[str, bytes]:
        """What `StoredFits` keeps, by round and output."""
        return {}

    def add_round(self, round_: Round) -> None:
        extra = round_.n_runs
        values = np.concatenate([self.values, np.full((extra, self.n_outputs), np.nan)])
        told = np.concatenate([self.told, np.zeros(extra, dtype=bool)])
        rounds, starts = [*self.rounds, round_], [*self.starts, len(told)]
        self.values, self.told, self.rounds, self.starts = values, told, rounds, starts

    def round_of(self, run: int) -> int:
        return bisect_right(self.starts, run) - 1

    def rows(self, runs: Ints, maker: RowMaker, n_columns: int) -> Floats:
        """The inputs of sorted runs that lie in one round."""
        number = self.round_of(int(runs[0]))
        round_, ranges = self.rounds[number], spans(runs - self.starts[number])
        if len(ranges) == 1:
            return maker.rows(round_, *ranges[0])
        X, filled = np.empty((len(runs), n_columns)), 0
        for start, stop in ranges:
            X[filled : filled + stop - start] = maker.rows(round_, start, stop)
            filled += stop - start
        return X

    def is_complete(self, number: int) -> bool:
        return bool(self.told[self.starts[number] : self.starts[number + 1]].all())

    def outputs_of(self, number: int) -> Floats:
        return self.values[self.starts[number] : self.starts[number + 1]].copy()

    def missing(self, start: int = 0) -> Ints:
        return start + np.flatnonzero(~self.told[start:])

    def check_runs(self, given: ArrayLike) -> Ints:
        """A caller's run numbers, if each is one that this study has planned."""
        runs = np.atleast_1d(given)
        if runs.ndim != 1 or runs.dtype.kind not in "iuf":
            raise ValueError(
                "Expected a batch or a list of run numbers, not an array of "
                f"{runs.dtype.name} with shape {runs.shape}."
            )
        known = (runs >= 0) & (runs < self.n_planned) & (runs == np.floor(runs))
        if not known.all():
            raise ValueError(
                f"{runs[~known][0]:.15g} is not a run of this study, whose runs so far are "
                f"numbered 0 to {self.n_planned - 1}. Nothing was stored."
            )
        return runs.astype(np.intp)

    def news(self, runs: Ints, Y: Floats, *, replace: bool = False) -> tuple[Ints, Floats]:
        """The runs not yet told, once each and in order. Refuses values that conflict.

        With ``replace``, runs that were told with other values count as not yet told.
        """
        if self.n_outputs not in (0, Y.shape[1]):
            others = "earlier" if self.initial is None else "the initial"
            raise ValueError(
                f"These runs have {Y.shape[1]} outputs each, but {others} runs of this study had "
                f"{self.n_outputs}. That is so for {name_runs(runs)}."
            )
        unique, first, inverse = np.unique(runs, return_index=True, return_inverse=True)
        known, expected = self.told[unique], Y[first]
        if replace and known.any():
            known[known] = ~_differ(self.values[unique[known]], expected[known]).any(axis=1)
        if known.any():
            expected[known] = self.values[unique[known]]
        earlier = expected[inverse]
        differs = _differ(earlier, Y)
        if differs.any():
            row, output = np.argwhere(differs)[0]
            raise ValueError(
                f"Conflicting values for {name_runs(np.unique(runs[differs.any(axis=1)]))}: run "
                f"{runs[row]} was {float(earlier[row, output])!r} and is now "
                f"{float(Y[row, output])!r}. Nothing was stored. Give each run once; to correct "
                "a value that was told before, pass replace=True (--replace)."
            )
        return unique[~known], expected[~known]

    def explained(self, runs: Ints) -> list[int]:
        """Those of the runs that have a cause."""
        return [run for run in runs.tolist() if run in self.causes] if self.causes else []

    def explain(self, causes: Mapping[int, str], void: Iterable[int] = ()) -> None:
        """Forget the causes of the runs that are ``void``, and then add these."""
        known = vars(self).setdefault("causes", {})
        for run in void:
            del known[run]
        known.update(causes)

    def enter(self, runs: Ints, Y: Floats) -> None:
        if not self.n_outputs:
            self.values = np.full((self.n_planned, Y.shape[1]), np.nan)
        self.values[runs] = Y
        self.told[runs] = True


def _differ(a: Floats, b: Floats) -> Bools:
    differ: Bools = (a != b) & ~(np.isnan(a) & np.isnan(b))
    return differ


def name_runs(runs: Ints) -> str:
    """Such as ``"run 7"`` or ``"12 runs (0, 3, 4, 8, 9, ...)"``."""
    if len(runs) == 1:
        return f"run {runs[0]}"
    shown = ", ".join(str(run) for run in runs[:_RUNS_SHOWN])
    return f"{len(runs):,} runs ({shown}{', ...' if len(runs) > _RUNS_SHOWN else ''})"


def spans(runs: Ints) -> list[tuple[int, int]]:
    """Sorted run numbers as ``(start, stop)`` ranges."""
    pieces = np.split(runs, np.flatnonzero(np.diff(runs) != 1) + 1)
    return [(int(piece[0]), int(piece[-1]) + 1) for piece in pieces if len(piece)]
