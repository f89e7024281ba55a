"""Distribution objects in a problem's ``dists``: recognise, evaluate, describe and rebuild them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from ..backend.core.arrays import Floats

# Quantiles that stand for a distribution that cannot be described by name. Not round, so that
# they miss the steps of discrete distributions.
PROBES = np.linspace(0.0137, 0.9871, 15)
# Few enough digits that a library's rounding does not change a description.
_PROBE_FORMAT = ".6g"

# By how much a law's cdf may miss the probability of its own quantile: far more than a numerical
# inversion does.
_CDF_ERROR = 0.01
_JUST_BELOW = 1e-9  # as a share of the law's spread

_JOINT_NORMAL = type(stats.multivariate_normal([0.0, 0.0]))


@dataclass(frozen=True, eq=False)
class DescribedLaw:
    """Stands for a law that an adapter samples itself, with what `describe` is to say of it."""

    description: dict[str, Any]


def is_joint_normal(law: object) -> bool:
    return isinstance(law, _JOINT_NORMAL)


def scipy_parameters(law: Any) -> tuple[str, list[float]] | None:
    """The name and the positional parameters, if ``law`` is one of SciPy's own, frozen."""
    family = getattr(law, "dist", None)
    name = str(getattr(family, "name", ""))
    if family is None or type(getattr(stats, name, None)) is not type(family):
        return None
    keys = [*(law.dist.shapes or "").replace(",", " ").split(), "loc"]
    if isinstance(family, stats.rv_continuous):
        keys.append("scale")
    given = {"loc": 0, "scale": 1, **dict(zip(keys, law.args, strict=False)), **law.kwds}
    if any(np.ndim(given[key]) for key in keys):
        return None
    return name, [float(given[key]) for key in keys]


def scipy_quantile(name: str, u: Floats, *parameters: Floats) -> Floats:
    return np.asarray(getattr(stats, name).ppf(u, *parameters), dtype=np.float64)


def object_quantile(law: Any, u: Floats) -> Floats:
    quantile: Callable[[Floats], Any] = law.ppf if hasattr(law, "ppf") else law.icdf
    values = np.asarray(quantile(u.ravel()), dtype=np.float64).reshape(u.shape)
    return np.round(values) + 0.0 if _is_smeared(law) else values  # adding 0 turns -0 into 0


def _is_smeared(law: Any) -> bool:
    """chaospy spreads each whole number over a unit interval, and rounds only in ``sample``."""
    return bool(getattr(law, "interpret_as_integer", False))


def _has_smeared_part(law: Any) -> bool:
    """Whether a chaospy law is computed from a discrete one, which it then never rounds."""
    parts = list(getattr(law, "__dict__", {}).values())
    for part in parts:  # grows as containers are opened
        if isinstance(part, dict | list | tuple):
            parts.extend(part.values() if isinstance(part, dict) else part)
    laws = (part for part in parts if hasattr(part, "interpret_as_integer"))
    return any(_is_smeared(part) or _has_smeared_part(part) for part in laws)


def _misses_its_cdf(law: Any, quantiles: Floats) -> bool:
    """A quantile ``x`` of probability ``u`` has ``P(X < x) <= u <= P(X <= x)``."""
    whole = (quantiles == np.round(quantiles)).all()
    step = _JUST_BELOW * max(np.ptp(quantiles), np.abs(quantiles).max(), np.finfo(float).tiny)
    try:
        below, up_to = (
            np.asarray(law.cdf(x), dtype=np.float64).reshape(PROBES.shape)
            for x in (quantiles - (1.0 if whole else step), quantiles)
        )
    except (AttributeError, NotImplementedError, RecursionError, TypeError, ValueError):
        return False  # the quantile function is then all that defines the law
    return bool((np.maximum(below - PROBES, PROBES - up_to) > _CDF_ERROR).any())


def joint_normal_quantile(mean: Floats, root: Floats, u: Floats) -> Floats:
    """Map independent uniforms to a normal vector with covariance ``root @ root.T``."""
    values = np.tile(mean, (len(u), 1))
    # Not a matrix product, whose rounding would depend on the number of rows.
    for normal, weights in zip(special.ndtri(u).T, root.T, strict=True):
        values += normal[:, None] * weights
    return values


def fault_of(law: Any) -> str | None:
    """Why ``law`` cannot be the distribution of one input, if so."""
    if not (hasattr(law, "ppf") or hasattr(law, "icdf")):
        return (
            f"a {type(law).__name__} is not a distribution: give one of SALib's names, an object "
            "with a ppf or icdf method, or a multivariate_normal (for OpenTURNS distributions, "
            "use openturns_rpf)"
        )
    name = str(getattr(law, "name", ""))
    if getattr(stats, name, None) is law:
        return f"scipy.stats.{name} is not frozen: give its parameters, as in {name}(...)"
    if hasattr(law, "interpret_as_integer") and not _is_smeared(law) and _has_smeared_part(law):
        return (
            "its distribution is computed from a discrete one, and its quantiles fall between the "
            "values that it can take; give the discrete law itself, and transform it in the model"
        )
    try:
        quantiles = object_quantile(law, PROBES.copy())
    except (TypeError, ValueError) as error:
        return f"its distribution must map an array of probabilities to one number each ({error})"
    if not np.isfinite(quantiles).all() or (np.diff(quantiles) < 0).any():
        return "its distribution's quantiles are not finite and rising; check its parameters"
    if _misses_its_cdf(law, quantiles):
        return (
            "its distribution's quantiles disagree with its own cdf, so the model would get values "
            "of another law; give the law as one of scipy.stats"
        )
    return None


def describe(law: Any) -> dict[str, Any]:
    """A JSON-able account of ``law``, the same on any machine."""
    if isinstance(law, DescribedLaw):
        return law.description
    if is_joint_normal(law):
        return {"mean": law.mean.tolist(), "cov": law.cov.tolist()}
    if named := scipy_parameters(law):
        return by_name(*named)
    if isinstance(law, stats.rv_discrete) and hasattr(law, "xk"):
        return {"values": law.xk.tolist(), "probabilities": law.pk.tolist()}
    return by_quantiles(object_quantile(law, PROBES.copy()))


def by_name(name: str, parameters: Iterable[float]) -> dict[str, Any]:
    """The description of one of SciPy's laws, from all its positional parameters."""
    return {"scipy": name, "parameters": [repr(float(value)) for value in parameters]}


def by_quantiles(values: Floats) -> dict[str, Any]:
    """A description from the values at `PROBES`, which tells laws apart but rebuilds none."""
    return {"quantiles": [format(value, _PROBE_FORMAT) for value in values]}


def rebuild(description: dict[str, Any]) -> object:
    """The inverse of `describe`, where there is one."""
    if "cov" in description:
        return stats.multivariate_normal(description["mean"], description["cov"])
    if "values" in description:
        return stats.rv_discrete(values=(description["values"], description["probabilities"]))
    family = getattr(stats, description.get("scipy", ""), None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise ValueError(
            "the problem has a custom distribution, which cannot be rebuilt from its "
            "description; pass the problem itself"
        )
    return family(*map(float, description["parameters"]))
