"""Joint laws of ranks. They work on *normal scores*, the ranks mapped to a standard normal law."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np
from scipy import linalg, special

from .arrays import Floats, Ints

_EDGE = 2.0**-53  # the nearest that a rank comes to 0 or 1


def ranks_of(scores: Floats) -> Floats:
    return np.asarray(np.clip(special.ndtr(scores), _EDGE, 1 - _EDGE))


def scores_of(ranks: Floats) -> Floats:
    return np.asarray(special.ndtri(np.clip(ranks, _EDGE, 1 - _EDGE)))


class Copula(Protocol):
    """Arrays have a row for each point, which must not depend on the other rows."""

    effort: ClassVar[float]  # of drawing one value, over that of looking one up in a table

    def marginal(self, places: Ints) -> "Copula":
        """That of these inputs alone, in this order."""

    def extend(self, known: Floats, noise: Floats) -> Floats:
        """The last inputs given the ``known`` first ones, from independent normal ``noise``."""

    def log_density(self, scores: Floats) -> Floats:
        """That of the ranks, up to a constant."""


def drawn(copula: Copula, noise: Floats) -> Floats:
    return copula.extend(noise[:, :0], noise)


@dataclass(frozen=True, eq=False)
class NormalCopula:
    """The scores are jointly normal."""

    effort: ClassVar[float] = 5

    correlation: Floats

    @cached_property
    def root(self) -> Floats:
        return np.asarray(np.linalg.cholesky(self.correlation), dtype=np.float64)

    def marginal(self, places: Ints) -> "NormalCopula":
        return NormalCopula(self.correlation[np.ix_(places, places)])

    def whitened(self, known: Floats) -> Floats:
        """The noise that gives these first inputs."""
        k = known.shape[1]
        return linalg.solve_triangular(self.root[:k, :k], known.T, lower=True).T if k else known

    def extend(self, known: Floats, noise: Floats) -> Floats:
        whole = np.ascontiguousarray(np.hstack([self.whitened(known), noise]))
        # Not BLAS, whose rounding depends on how many rows it is given.
        return np.asarray(np.einsum("ij,kj->ik", whole, self.root[known.shape[1] :]))

    def log_density(self, scores: Floats) -> Floats:
        return np.asarray((scores**2 - self.whitened(scores) ** 2).sum(axis=1) / 2)


@dataclass(frozen=True, eq=False)
class StudentCopula:
    """That of a normal vector over a common random scale, so that extremes come together."""

    effort: ClassVar[float] = 25

    shape: NormalCopula
    freedom: float

    def marginal(self, places: Ints) -> "StudentCopula":
        return StudentCopula(self.shape.marginal(places), self.freedom)

    def extend(self, known: Floats, noise: Floats) -> Floats:
        """Given ``k`` whitened values, the next has Student's law with ``k`` more degrees."""
        start = _student(known, self.freedom)
        squares = self.freedom + (self.shape.whitened(start) ** 2).sum(axis=1)
        steps = np.empty(noise.shape)
        for k, each in enumerate(noise.T):
            freedom = self.freedom + known.shape[1] + k
            steps[:, k] = _student(each, freedom) * np.sqrt(squares / freedom)
            squares = squares + steps[:, k] ** 2
        values = self.shape.extend(start, steps)
        return np.asarray(-np.sign(values) * scores_of(special.stdtr(self.freedom, -abs(values))))

    def log_density(self, scores: Floats) -> Floats:
        x, nu = _student(scores, self.freedom), self.freedom
        joint = (nu + x.shape[1]) * np.log1p((self.shape.whitened(x) ** 2).sum(axis=1) / nu)
        return np.asarray(((nu + 1) * np.log1p(x**2 / nu).sum(axis=1) - joint) / 2)


_KNOTS = np.linspace(-8.3, 8.3, 1661)
_TABLES: dict[float, Floats] = {}


def _student(scores: Floats, freedom: float) -> Floats:
    """Student's quantiles at these scores, from a table, since SciPy's are found by a search."""
    if freedom not in _TABLES:
        tails = special.stdtrit(freedom, special.ndtr(-np.abs(_KNOTS)))
        _TABLES[freedom] = np.arcsinh(-np.sign(_KNOTS) * tails)
    return np.asarray(np.sinh(np.interp(scores, _KNOTS, _TABLES[freedom])))
