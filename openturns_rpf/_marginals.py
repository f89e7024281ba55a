"""Quantiles of many marginals at once.

A call of ``computeQuantile`` costs tens of microseconds before its first value, and a fraction of
a microsecond for each. With thousands of inputs that would outweigh the whole analysis, so common
families are computed in NumPy and equal marginals share one call.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from salib_rpf.backend.core.arrays import Floats, Ints

from ._quantiles import class_name, misses_atoms, quantiles


def _triangular(u: Floats, a: Floats, m: Floats, b: Floats) -> Floats:
    below = a + np.sqrt(u * (b - a) * (m - a))
    above = b - np.sqrt((1 - u) * (b - a) * (b - m))
    return np.where(u * (b - a) < m - a, below, above)


# Each family's quantile function, with the parameters in the order of ``getParameter``.
CLOSED_FORMS: dict[str, Callable[..., Floats]] = {
    "Uniform": lambda u, a, b: a + u * (b - a),
    "Normal": lambda u, mu, sigma: mu + sigma * ndtri(u),
    "LogNormal": lambda u, mu, sigma, gamma: gamma + np.exp(mu + sigma * ndtri(u)),
    "LogUniform": lambda u, a, b: np.exp(a + u * (b - a)),
    "Exponential": lambda u, rate, gamma: gamma - np.log1p(-u) / rate,
    "Gumbel": lambda u, beta, gamma: gamma - beta * np.log(-np.log(u)),
    "WeibullMin": lambda u, beta, alpha, gamma: gamma + beta * (-np.log1p(-u)) ** (1 / alpha),
    "Triangular": _triangular,
}

# Equal parameters mean an equal law in these families. They do not in, say, TruncatedDistribution.
_KNOWN_BY_PARAMETERS = frozenset(
    {"Bernoulli", "Beta", "Binomial", "Dirac", "Gamma", "Logistic", "Poisson", "TruncatedNormal"}
)


def parameters_of(marginal: Any) -> list[float]:
    point = marginal.getParameter()
    return [point[k] for k in range(len(point))]  # Faster than iterating over a Point.


class MarginalQuantiles:
    """Maps uniforms to values, column by column. A marginal of ``None`` leaves its column alone.

    Attributes
    ----------
    fixed
        True for each column that has only one possible value.
    """

    def __init__(self, marginals: Sequence[Any]) -> None:
        self._laws: list[Any] = []  # For each group: a closed form's name, a marginal or None.
        self._group_of = np.empty(len(marginals), dtype=np.intp)
        self._rank = np.empty(len(marginals), dtype=np.intp)  # Of each column within its group.
        groups: dict[Hashable, int] = {}
        parameters: list[list[list[float]]] = []
        for column, marginal in enumerate(marginals):
            key, law, values = _classify(marginal, column)
            group = self._group_of[column] = groups.setdefault(key, len(groups))
            if group == len(self._laws):
                self._laws.append(law)
                parameters.append([])
            self._rank[column] = len(parameters[group])
            parameters[group].append(values)
        self._parameters = [np.array(rows).T.copy() for rows in parameters]
        self._all = self._batches(np.arange(len(marginals)))
        self.fixed = np.array([_is_fixed(law) for law in self._laws])[self._group_of]

    def apply(self, u: Floats, columns: Ints | None) -> Floats:
        for law, where, parameters in self._all if columns is None else self._batches(columns):
            if law is None:
                continue
            whole = len(where) == u.shape[1]
            part = u if whole else u[:, where]
            part = (
                CLOSED_FORMS[law](part, *parameters)
                if isinstance(law, str)
                else quantiles(law, part)
            )
            if whole:
                return np.require(part, requirements="W")
            u[:, where] = part
        return u

    def _batches(self, columns: Ints) -> list[tuple[Any, Ints, Floats]]:
        """For each group among ``columns``: its law, its positions there, and its parameters."""
        groups = self._group_of[columns]
        order = np.argsort(groups, kind="stable")
        present, starts = np.unique(groups[order], return_index=True)
        return [
            (self._laws[group], where, self._parameters[group][:, self._rank[columns[where]]])
            for group, where in zip(present, np.split(order, starts[1:]), strict=False)
        ]


def _classify(marginal: Any, column: int) -> tuple[Hashable, Any, list[float]]:
    """What the marginal's group is known by, the group's law, and the parameters."""
    if marginal is None:
        return None, None, []
    family = class_name(marginal)
    if family not in CLOSED_FORMS and family not in _KNOWN_BY_PARAMETERS:
        if misses_atoms(marginal):
            raise ValueError(
                f"Input {column} cannot be sampled: its law has atoms that OpenTURNS' quantiles "
                "miss. Give it as a table of values, or as an ot.Mixture of discrete and "
                "continuous laws, or compute it in the model."
            )
        return column, marginal, []
    values = parameters_of(marginal)
    if family in CLOSED_FORMS:
        return family, family, values
    return (family, *values), marginal, []


def _is_fixed(law: Any) -> bool:
    if law is None or isinstance(law, str):
        return False
    bounds = law.getRange()
    return bool(bounds.getLowerBound()[0] == bounds.getUpperBound()[0])
