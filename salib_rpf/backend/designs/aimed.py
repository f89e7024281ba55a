"""The rounds of a study of an event: far-flung runs, and importance sampling."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from ..core.arrays import Floats, Ints
from ..core.events import Event
from .older import as_record

_EDGE = 2.0**-53


@dataclass(frozen=True, kw_only=True)
class Mixture:
    """Normal laws for the normal scores of some ``columns`` of the unit cube.

    The first ``counts[0]`` candidates follow the inputs' own law. The next ``counts[1]`` have the
    means ``shifts[0]`` and the deviations ``scales``, and so on.
    """

    columns: tuple[int, ...]
    shifts: tuple[tuple[float, ...], ...]
    scales: tuple[float, ...]
    counts: tuple[int, ...]

    def shifted(self, u: Floats, candidates: Ints, columns: Ints) -> Floats:
        """These candidates in some columns, from uniforms, which are overwritten."""
        _, at, own = np.intersect1d(columns, self.columns, return_indices=True)
        part = np.searchsorted(np.cumsum(self.counts), candidates, "right")
        means, scales = (each[:, own][part] for each in self._moments)
        u[:, at] = np.clip(special.ndtr(means + scales * special.ndtri(u[:, at])), _EDGE, 1 - _EDGE)
        return u

    def weights(self, u: Floats, columns: Ints) -> Floats:
        """The inputs' density over the mixture's. ``columns`` rise, and include its own."""
        z = special.ndtri(u[:, np.searchsorted(columns, self.columns)])
        logs = [
            (z**2 - ((z - mean) / scale) ** 2).sum(axis=1) / 2 - np.log(scale).sum()
            for mean, scale in zip(*self._moments, strict=True)
        ]
        shares = np.divide(self.counts, sum(self.counts))[:, None]
        return np.asarray(np.exp(-special.logsumexp(logs, axis=0, b=shares)))

    @property
    def _moments(self) -> tuple[Floats, Floats]:
        means = np.array([[0.0] * len(self.columns), *self.shifts])
        return means, np.array([[1.0] * len(self.columns), *[self.scales] * len(self.shifts)])

    def is_sound(self) -> bool:
        lengths = [len(each) for each in (self.scales, *self.shifts)]
        return lengths == [len(self.columns)] * len(self.counts) and min(self.scales, default=1) > 0


@dataclass(frozen=True, kw_only=True)
class Spread:
    """Runs whose normal scores are all ``scale`` times as far out, but within ``reach``.

    They only train the surrogate, and show it ways to fail that plain runs seldom meet.
    """

    kind: ClassVar[str] = "spread"

    number: int
    n_runs: int
    scale: float
    reach: float

    def widened(self, u: Floats) -> Floats:
        # From a truncated law, and not clipped, so that no two runs share a value.
        tail = special.ndtr(-self.reach / self.scale)
        return np.asarray(special.ndtr(self.scale * special.ndtri(tail + (1 - 2 * tail) * u)))

    def to_dict(self) -> dict[str, Any]:
        return as_record(self)

    def is_sound(self) -> bool:
        return min(self.n_runs, self.scale, self.reach) > 0


@dataclass(frozen=True, kw_only=True)
class Aimed:
    """The candidates of a ``mixture`` that a surrogate has picked as likely to meet an ``event``.

    The sum of ``weights`` times any function of the runs estimates its mean under the inputs' law,
    without bias. Last come ``n_twins`` runs that repeat the first ones, with all columns but those
    ``kept`` at their medians.
    """

    kind: ClassVar[str] = "aimed"

    number: int
    event: Event
    mixture: Mixture
    picks: tuple[int, ...]
    weights: tuple[float, ...]
    kept: tuple[int, ...] = ()
    n_twins: int = 0

    @property
    def n_runs(self) -> int:
        return len(self.picks) + self.n_twins

    def to_dict(self) -> dict[str, Any]:
        return as_record(self)

    def is_sound(self) -> bool:
        return (
            0 < len(self.picks) == len(self.weights)
            and max(self.picks) < sum(self.mixture.counts)
            and self.mixture.is_sound()
            and self.n_twins <= len(self.picks)
            and Event.of(self.event) == self.event
        )
