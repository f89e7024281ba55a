"""The result for one output, whichever method made it."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .arrays import Floats, Ints


class RPFWarning(UserWarning):
    """A result is doubtful. The message gives the figure behind the doubt, and the remedy."""


@dataclass(frozen=True)
class Caveat:
    """A doubt about a result. ``code`` is its stable name in the docs."""

    code: str
    message: str


@dataclass(frozen=True, eq=False)
class LassoPath:
    """The LARS path: ``coefficients[k, j]`` belongs to ``factors[k]`` at ``penalties[j]``.

    Only factors that enter the path are listed. ``penalty`` and ``threshold`` are those used.
    """

    penalties: Floats
    factors: Ints
    coefficients: Floats
    penalty: float
    threshold: float


@dataclass(frozen=True, eq=False)
class PairIndices:
    """Second-order indices, largest first; ``factors`` has shape ``(pairs, 2)``."""

    factors: Ints = field(default_factory=lambda: np.empty((0, 2), dtype=np.intp))
    index: Floats = field(default_factory=lambda: np.empty(0))
    conf: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """Sobol' indices of one output. Arrays have one entry for each factor.

    Attributes
    ----------
    method
        The solver's name, or ``"study"``.
    first, total
        The indices, exactly 0 for factors not selected. ``total`` is ``None`` for a method
        that yields no total indices.
    first_conf, total_conf
        Half-widths; for a factor not selected, the largest index that could have been missed.
    active
        The selected factors, largest index first.
    rest, rest_interval
        The total index of all other factors as one group, and its interval.
    interaction
        The share of the variance that is due to interactions.
    variance
        The output's variance in its own units; 0 for a constant output.
    n_runs, n_failed
        The runs spent, and how many of them failed and were dropped.
    """

    method: str
    first: Floats
    first_conf: Floats
    total: Floats | None
    total_conf: Floats | None
    active: Ints
    rest: float
    rest_interval: tuple[float, float]
    interaction: float
    variance: float
    conf_level: float
    n_runs: int
    n_failed: int = 0
    pairs: PairIndices = field(default_factory=PairIndices)
    path: LassoPath | None = None
    caveats: tuple[Caveat, ...] = ()

    @property
    def missed(self) -> float:
        """The largest index (total where there is one) that a factor not selected could have."""
        conf = self.first_conf if self.total_conf is None else self.total_conf
        return float(np.delete(conf, self.active).max(initial=0.0))


def issue_warnings(
    estimates: Sequence[Estimate], outputs: Sequence[str], *, stacklevel: int = 2
) -> None:
    """Warn once for each kind of caveat, naming the outputs where there are several.

    ``stacklevel`` counts from the caller, as in `warnings.warn`.
    """
    by_code: dict[str, list[tuple[str, str]]] = {}
    for name, estimate in zip(outputs, estimates, strict=True):
        for caveat in estimate.caveats:
            by_code.setdefault(caveat.code, []).append((name, caveat.message))
    for (name, message), *others in by_code.values():
        if len(estimates) > 1:
            also = f" (and {len(others)} more)" if others else ""
            message = f"Output {name}{also}: {message}"
        warnings.warn(message, RPFWarning, stacklevel=stacklevel + 1)
