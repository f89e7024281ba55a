"""The runs with which a study begins, and what each is good for."""

import hashlib
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from ..backend import InitialSample, Stream, require_memory
from ..backend.core.arrays import Floats, Ints
from ..backend.screening.conformity import clusters_of

# Rows that are made again from a seed may round differently on another machine.
_ROUNDING = 1e-9


class Use(IntEnum):
    """Checkpoints store these numbers."""

    NONE = 0  # It would mislead the surrogate.
    TRAINING = 1
    FAIR = 2  # A draw from the problem's laws, which also measures the surrogate.


@dataclass(frozen=True, eq=False)
class Standing:
    """What some runs are good for, under one problem.

    Attributes
    ----------
    use, cluster
        For each run. Runs of different clusters are independent.
    reasons
        Sentences on why some runs are not fair draws.
    doubts
        Those of the reasons that may point to a mistake of the user's.
    """

    use: Ints
    cluster: Ints
    reasons: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Admission:
    """What a study has made of its initial runs. It is decided once, and stored with them.

    The ``salt`` enters the seed of the study's own rows. Those are then independent of the initial
    runs, also where the same seed made these.
    """

    standing: Standing
    salt: int

    def to_dict(self) -> dict[str, Any]:
        standing = self.standing
        lists = {"use": standing.use.tolist(), "cluster": standing.cluster.tolist()}
        return lists | {"reasons": list(standing.reasons), "salt": str(self.salt)}

    @classmethod
    def from_dict(cls, stored: dict[str, Any] | None, n_runs: int) -> "Admission | None":
        if stored is None:
            return None
        use, cluster = (np.array(stored[k], np.intp).reshape(n_runs) for k in ("use", "cluster"))
        return cls(Standing(use, cluster, tuple(map(str, stored["reasons"]))), int(stored["salt"]))


@dataclass(frozen=True, eq=False)
class InitialRuns:
    """``Y`` has a column for each output, and NaN for a failure. ``outputs`` are its headings.

    A stored study without an ``admission`` is of a release that took only fair draws.
    """

    X: Floats
    Y: Floats
    outputs: tuple[str, ...] | None = None
    admission: Admission | None = None

    def __len__(self) -> int:
        return len(self.X)

    def equals(self, other: "InitialRuns") -> bool:
        if self.X.shape != other.X.shape or not np.array_equal(self.Y, other.Y, equal_nan=True):
            return False
        return np.array_equal(self.X, other.X) or all(
            np.allclose(mine, theirs, rtol=_ROUNDING, atol=0)
            for mine, theirs in zip(self.X, other.X, strict=True)
        )

    @property
    def standing(self) -> Standing:
        if self.admission is None:
            return Standing(np.full(len(self), Use.FAIR), clusters_of(self.X))
        return self.admission.standing

    def sample(self) -> InitialSample:
        """Those that are of any use, for the planner."""
        standing = self.standing
        at = slice(None) if standing.use.all() else np.flatnonzero(standing.use)
        cluster = np.unique(standing.cluster[at], return_inverse=True)[1]
        return InitialSample(self.X[at], self.Y[at], standing.use[at] == Use.FAIR, cluster)

    def stated(self) -> dict[str, Any]:
        """As in `Result.settings`."""
        standing = self.standing
        counts = np.bincount(standing.use, minlength=len(Use)).tolist()
        stated: dict[str, Any] = {
            "n_initial": len(self),
            "n_initial_fair": counts[Use.FAIR],
            "n_initial_training": counts[Use.TRAINING],
            "n_initial_unused": counts[Use.NONE],
        }
        return stated | (
            {"initial_reasons": " ".join(standing.reasons)} if standing.reasons else {}
        )


def row_seed(seed: int, initial: InitialRuns | None) -> int:
    """The seed from which a study makes its rows."""
    if initial is None or initial.admission is None:
        return seed
    return Stream(seed).child("after", initial.admission.salt).key >> 1


def digest(X: Floats) -> int:
    """Of values in single precision, so that rows from another library give the same."""
    sha = hashlib.sha256()
    with np.errstate(over="ignore"):
        for rows in np.array_split(X, max(min(X.size >> 20, len(X)), 1)):
            sha.update(rows.astype("<f4").tobytes())
    return int.from_bytes(sha.digest()[:8], "little")


def require_initial_memory(n_values: int) -> None:
    require_memory(8 * n_values, "Holding the initial runs", "Begin with fewer of them.")
