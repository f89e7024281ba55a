"""A study's rounds and outputs, kept so that it can stop after any batch and go on."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from salib_rpf.backend import Planner, Round, RowMaker, as_outputs, refuse_failures
from salib_rpf.backend.core.arrays import Floats

from ._inputs import Inputs, factor_names
from ._messages import glossed_refusals


@dataclass(eq=False)
class Runs:
    """Every run made so far. Only the last round can be incomplete.

    Attributes
    ----------
    Y
        One array for each round, filled up to run ``n_done`` of the study.
    first_error
        The first exception that was counted as a failure, as text.
    """

    inputs: Inputs
    model: Any
    seed: int
    rounds: list[Round] = field(default_factory=list)
    Y: list[Floats] = field(default_factory=list)
    n_done: int = 0
    first_error: str | None = None

    @property
    def n_planned(self) -> int:
        return sum(round_.n_runs for round_ in self.rounds)

    def planner(self, conf_level: float) -> Planner:
        """A planner that has absorbed nothing yet."""
        names = factor_names(self.inputs.names, self.inputs.space.factor_of)
        return Planner(self.inputs.space, self.seed, names=names, conf_level=conf_level)

    def complete(self) -> list[tuple[Round, Floats]]:
        """The rounds whose runs have all been made, with their outputs."""
        count = len(self.rounds) - (self.n_done < self.n_planned)
        return list(zip(self.rounds[:count], self.Y, strict=False))

    def open(self, round_: Round) -> None:
        self.Y.append(np.full((round_.n_runs, self.model.getOutputDimension()), np.nan))
        self.rounds.append(round_)

    def refuse_failures(self) -> None:
        if self.n_done:
            with glossed_refusals():
                refuse_failures(np.concatenate(self.Y)[: self.n_done])

    def fill(self, maker: RowMaker, batch_size: int, *, drop: bool) -> Iterator[None]:
        """Make the last round's missing runs, and yield after each batch is stored."""
        round_, Y = self.rounds[-1], self.Y[-1]
        first = self.n_planned - round_.n_runs
        for start in range(self.n_done - first, round_.n_runs, batch_size):
            stop = min(start + batch_size, round_.n_runs)
            X = self.inputs.sample(maker.rows(round_, start, stop))
            try:
                outputs = self.model(X)
            except Exception as error:
                if not drop:
                    raise
                self.first_error = self.first_error or f"{type(error).__name__}: {error}"
            else:
                Y[start:stop] = as_outputs(outputs, stop - start)
            self.n_done = first + stop
            if not (drop or np.isfinite(Y[start:stop]).all()):
                self.refuse_failures()
            yield
