"""An OpenTURNS distribution as the `Problem` of a study.

The rows come from `Inputs`. The laws named here are what a checkpoint records, so that it can tell
one distribution from another, and be read without OpenTURNS.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import exp
from typing import Any

import numpy as np

from salib_rpf.backend.core.arrays import Floats
from salib_rpf.backend.core.couplings import Transform
from salib_rpf.backend.core.seeds import LARGEST_SEED
from salib_rpf.inputs.correlation import Correlations
from salib_rpf.inputs.entries import number_labels
from salib_rpf.inputs.families import MAX_PARAMETERS, SEED
from salib_rpf.inputs.problem import Problem, check_problem
from salib_rpf.inputs.scipy_laws import PROBES, DescribedLaw, by_name, by_quantiles, rebuild

from ._inputs import Inputs, factor_names
from ._marginals import MarginalQuantiles, parameters_of
from ._quantiles import class_name

# From the values of ``getParameter``: the family's name in SALib, and its bounds.
IN_SALIB: dict[str, Callable[..., tuple[Any, ...]]] = {
    "Uniform": lambda a, b: ("unif", a, b),
    "Dirac": lambda value: ("unif", value, value),
    "Normal": lambda mu, sigma: ("norm", mu, sigma),
}
# Likewise its name in SciPy, its shapes, its location and, unless it is discrete, its scale.
IN_SCIPY: dict[str, Callable[..., tuple[Any, ...]]] = {
    "Bernoulli": lambda p: ("bernoulli", p, 0),
    "Beta": lambda alpha, beta, a, b: ("beta", alpha, beta, a, b - a),
    "Binomial": lambda n, p: ("binom", n, p, 0),
    "ChiSquare": lambda nu: ("chi2", nu, 0, 1),
    "Exponential": lambda rate, gamma: ("expon", gamma, 1 / rate),
    "Gamma": lambda k, rate, gamma: ("gamma", k, gamma, 1 / rate),
    "Gumbel": lambda beta, gamma: ("gumbel_r", gamma, beta),
    "Laplace": lambda mu, rate: ("laplace", mu, 1 / rate),
    "Logistic": lambda mu, beta: ("logistic", mu, beta),
    "LogNormal": lambda mu, sigma, gamma: ("lognorm", sigma, gamma, exp(mu)),
    "LogUniform": lambda a, b: ("loguniform", exp(a), exp(b), 0, 1),
    "Poisson": lambda rate: ("poisson", rate, 0),
    "Rayleigh": lambda beta, gamma: ("rayleigh", gamma, beta),
    "Student": lambda nu, mu, sigma: ("t", nu, mu, sigma),
    "Triangular": lambda a, m, b: ("triang", (m - a) / (b - a), a, b - a),
    "TruncatedNormal": lambda mu, s, a, b: ("truncnorm", (a - mu) / s, (b - mu) / s, mu, s),
    "WeibullMax": lambda beta, alpha, gamma: ("weibull_max", alpha, gamma, beta),
    "WeibullMin": lambda beta, alpha, gamma: ("weibull_min", alpha, gamma, beta),
}


def problem_of(inputs: Inputs, outputs: Sequence[str]) -> Problem:
    bounds = np.full((len(inputs.names), MAX_PARAMETERS), np.nan)
    # For each column: SALib's name, SciPy's name and parameters, or else the column's number.
    keys: list[Any] = []
    for column, marginal in enumerate(marginals := inputs.lone_marginals()):
        family = "" if marginal is None else class_name(marginal)
        if column == inputs.seed:
            bounds[column, :2] = 0, LARGEST_SEED
            keys.append(SEED)
        elif family in IN_SALIB:
            name, *values = IN_SALIB[family](*parameters_of(marginal))
            bounds[column, : len(values)] = values
            keys.append(name)
        else:
            keys.append(
                IN_SCIPY[family](*parameters_of(marginal)) if family in IN_SCIPY else column
            )
    distinct, law_of = number_labels(keys)
    unnamed = [key for key in distinct if isinstance(key, int)]
    probed = _probed(inputs.space.transform, [k for k in unnamed if marginals[k] is None])
    probed |= _probed(inputs.space.marginals, [k for k in unnamed if marginals[k] is not None])
    laws = tuple(
        key if isinstance(key, str) else DescribedLaw(probed.get(key) or by_name(key[0], key[1:]))
        for key in distinct
    )
    names = _told_apart(inputs.names)
    factors = _told_apart(factor_names(names, inputs.space.factor_of))
    stated = [Correlations.of_normal(*each) for each in inputs.normal_couplings()]
    pairs = Correlations.joined(stated) if stated else None
    return Problem(names, factors, inputs.space, _told_apart(outputs), laws, law_of, bounds, pairs)


@dataclass(frozen=True)
class Marginal:
    """One of OpenTURNS' laws that SciPy lacks, in the form that a problem's ``dists`` take."""

    distribution: Any

    def ppf(self, u: Floats) -> Floats:
        column = np.array(u, dtype=float).reshape(-1, 1)
        return MarginalQuantiles([self.distribution]).apply(column, None).reshape(np.shape(u))


def standalone_problem(inputs: Inputs, outputs: Sequence[str]) -> Problem:
    """As `problem_of`, with laws that sample themselves, but for those of dependent blocks."""
    problem, marginals = problem_of(inputs, outputs), inputs.lone_marginals()
    firsts = np.unique(problem.law_of, return_index=True)[1]

    def usable(law: Any, marginal: Any) -> Any:
        if isinstance(law, str) or marginal is None:
            return law
        return rebuild(law.description) if "scipy" in law.description else Marginal(marginal)

    laws = (usable(law, marginals[i]) for law, i in zip(problem.laws, firsts, strict=True))
    problem = replace(problem, laws=tuple(laws))
    if any(isinstance(law, DescribedLaw | Marginal) for law in problem.laws):
        return problem
    # Made anew, it can be unpickled where OpenTURNS is not installed.
    return check_problem(problem.subset(np.arange(len(problem.names))))


def _probed(transform: Transform, columns: list[int]) -> dict[Any, dict[str, Any]]:
    """Each column gets the probes in another order, so that a block's values show its copula."""
    at = np.array(columns, dtype=np.intp)
    u = PROBES[np.add.outer(np.arange(len(PROBES)), at) % len(PROBES)]
    return dict(zip(columns, map(by_quantiles, transform(u, at).T), strict=True))


def _told_apart(names: Sequence[str]) -> tuple[str, ...]:
    """OpenTURNS allows a name twice, and a problem does not."""
    counts = Counter(names)
    return tuple(name if counts[name] == 1 else f"{name}[{i}]" for i, name in enumerate(names))
