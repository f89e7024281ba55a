"""The options that say how a model is run, checked once."""

from dataclasses import dataclass, replace
from typing import Any

from ...backend.core.checks import whole_number
from ...inputs.problem import Problem
from ...processes.supervisor import check_timeout
from ...simulator import Command
from ...simulator.runner import Runner
from .engine import check_engine, count_jobs
from .evaluation import Model, Rules


@dataclass(frozen=True)
class Execution:
    """How a model is run. None of this changes which runs are made.

    Under ``on_failure="drop"`` the model gets one run a call, so that an exception costs one run.
    With ``whole_batches`` it gets batches, and an exception fails all the runs of one. A
    ``portable`` model works as well in any process as in this one.
    """

    model: Model
    vectorized: bool | str
    n_jobs: int | None
    executor: Any
    batch_size: int | None
    progress: bool | str
    timeout: float | None = None
    retries: int = 0
    whole_batches: bool = False
    portable: bool = False

    def __post_init__(self) -> None:
        if not callable(self.model):
            raise ValueError(f"The model must be callable, not {type(self.model).__name__}.")
        if self.vectorized not in (True, False, "always"):
            raise ValueError(
                f"vectorized must be True, False or 'always', not {self.vectorized!r}."
            )
        if self.progress not in (True, False, None, "auto"):
            raise ValueError(f"progress must be True, False or 'auto', not {self.progress!r}.")
        if self.batch_size is not None:
            whole_number("batch_size", self.batch_size)
        check_engine(self.n_jobs, self.executor)
        object.__setattr__(self, "timeout", check_timeout(self.timeout))
        object.__setattr__(self, "retries", whole_number("retries", self.retries, least=0))
        if isinstance(self.model, Command | Runner):
            object.__setattr__(self, "vectorized", False)
        if self.vectorized == "always" and (self.timeout or self.retries):
            raise ValueError(
                "timeout and retries apply to single runs, and vectorized='always' keeps batches "
                "whole. Leave out one or the other."
            )

    def bound(self, problem: Problem) -> "Execution":
        """With a command's templates checked against the problem."""
        if isinstance(self.model, Command):
            return replace(self, model=self.model.bind(problem))
        if isinstance(self.model, Runner) and self.model.names != problem.names:
            raise ValueError("This command was bound to other inputs than the study's.")
        return self

    def rules(self, on_failure: str) -> Rules:
        dropping = on_failure == "drop"
        forgiving = dropping and self.vectorized != "always"
        singly = (forgiving and not self.whole_batches) or not self.vectorized
        singly = singly or bool(self.timeout or self.retries)
        return Rules(bool(self.vectorized), singly, forgiving, dropping, self.timeout, self.retries)

    def isolates(self, rules: Rules) -> bool:
        """Whether a Python model runs in sandboxes from the start.

        Without a time-out, only where that cannot change what the model sees. Elsewhere the
        engine turns to sandboxes once a worker has died.
        """
        if isinstance(self.model, Runner):
            return False
        own = self.executor is None and (self.portable or count_jobs(self.n_jobs) > 1)
        return self.timeout is not None or (own and (rules.forgiving or rules.retries > 0))
