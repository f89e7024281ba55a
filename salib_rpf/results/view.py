"""What tables, files and pictures read from a `Result`, which stands above them and calls them."""

from collections.abc import Mapping
from typing import Any, Protocol

from ..backend.core.estimate import Estimate, Snapshot
from ..inputs.problem import Problem
from ..runs.log import RunLog
from .coordinate import Coordinate


class ResultView(Protocol):
    """A `salib_rpf.Result`, as far as showing it needs."""

    estimates: tuple[Estimate, ...]
    outputs: tuple[str, ...]
    problem: Problem | None
    settings: dict[str, Any]
    status: str | None
    history: tuple[Snapshot, ...]
    failures: Mapping[int, str]
    _coordinate: Coordinate | None
    _runs: RunLog | None

    @property
    def active(self) -> Any: ...
    @property
    def rest(self) -> Any: ...
    @property
    def path(self) -> Any: ...
    @property
    def n_runs(self) -> int: ...
    @property
    def method(self) -> str: ...
    @property
    def conf_level(self) -> float: ...
    @property
    def warnings(self) -> tuple[str, ...]: ...

    def output(self, which: str | int) -> "ResultView": ...
    def of_mean(self) -> "ResultView": ...
    def aggregated(self) -> "ResultView": ...
    def __getitem__(self, key: str) -> Any: ...
    def __contains__(self, key: object) -> bool: ...
