"""OpenTURNS' quantiles of one marginal, put back on the atoms that its root finder misses."""

from contextlib import suppress
from typing import Any

import numpy as np
import openturns as ot

from salib_rpf.backend.core.arrays import Floats

_NEAR = 1e-9  # well above the root finder's error
_JUST_BELOW = 1e-12  # OpenTURNS takes anything within 1e-14 of an atom for the atom
# OpenTURNS can give the atoms of these the wrong probabilities, if they come of a discrete law.
_DERIVED = ("CompositeDistribution", "TruncatedDistribution")
# These have quantile functions of their own, and supports that can be too vast to list.
_SOUND = ("Bernoulli", "Binomial", "Dirac", "Geometric", "Poisson")
_PROBES = (np.arange(200) + 0.37) / 200


def class_name(distribution: Any) -> str:
    """The class behind an ``ot.Distribution``; empty for one that is defined in Python."""
    implementation = distribution.getImplementation()
    return str(implementation.getClassName()) if hasattr(implementation, "getClassName") else ""


def quantiles(distribution: Any, u: Floats) -> Floats:
    """The quantiles, in the shape of ``u``."""
    if distribution.isDiscrete() and class_name(distribution) in _DERIVED:
        return _derived_quantiles(distribution, u)
    x = np.array(distribution.computeQuantile(ot.Point(u.ravel().tolist()))).reshape(u.shape)
    if class_name(distribution) in _SOUND or not len(atoms := _atoms(distribution)):
        return x
    if distribution.isDiscrete():
        up_to = np.cumsum(distribution.computePDF(ot.Sample(atoms[:, None])))
        # Where `u` lies on a step, either of its two atoms is right, and OpenTURNS' is kept.
        low, right, high = (
            atoms[np.minimum(np.searchsorted(up_to, u + shift), len(atoms) - 1)]
            for shift in (-_NEAR, 0, _NEAR)
        )
        return np.where((x == low) | (x == high), x, right)
    up_to = _cdf(distribution, atoms)
    below = _cdf(distribution, atoms - _JUST_BELOW * np.maximum(np.abs(atoms), 1))
    at = np.minimum(np.searchsorted(up_to, u), len(atoms) - 1)
    return np.where((below[at] < u) & (u <= up_to[at]), atoms[at], x)


def misses_atoms(distribution: Any) -> bool:
    """Whether quantiles crowd around a value without meeting it, as at an unknown atom."""
    if distribution.isContinuous() or len(_atoms(distribution)):
        return False
    x = quantiles(distribution, _PROBES)
    gaps = np.abs(np.diff(x))
    return bool(((gaps > 0) & (gaps <= _NEAR * max(np.median(np.abs(x)), 1))).any())


def _derived_quantiles(distribution: Any, u: Floats) -> Floats:
    """From the table of the discrete law that is transformed or truncated."""
    concrete = distribution.getImplementation()
    truncated = class_name(distribution) == "TruncatedDistribution"
    source = concrete.getDistribution() if truncated else concrete.getAntecedent()
    if not len(values := _atoms(source)):
        raise ValueError(
            "A law derived from a discrete one cannot be sampled unless OpenTURNS can list that "
            "law's values. Give it as a table of values, or compute it in the model."
        )
    chances = np.diff(_cdf(source, values), prepend=0)
    if truncated:
        inside = [concrete.getBounds().contains([value]) for value in values.tolist()]
        values, chances = values[inside], chances[inside]
    else:
        values = np.asarray(concrete.getFunction()(ot.Sample(values[:, None]))).ravel()
    order = np.argsort(values)
    up_to = np.cumsum(chances[order])
    return np.asarray(values[order][np.searchsorted(up_to, u * up_to[-1])])


def _atoms(distribution: Any) -> Floats:
    """The values of positive probability, in rising order, as far as OpenTURNS tells them."""
    if distribution.isContinuous():
        return np.empty(0)
    if distribution.isDiscrete():
        with suppress(RuntimeError):  # not every law can list its support
            return np.unique(np.asarray(distribution.getSupport()))
    kind, concrete = class_name(distribution), distribution.getImplementation()
    if kind == "Mixture":
        parts = [(d, _atoms(d)) for d in concrete.getDistributionCollection()]
        listed = all(len(atoms) or d.isContinuous() for d, atoms in parts)
        return np.unique(np.concatenate([atoms for _, atoms in parts])) if listed else np.empty(0)
    return _atoms(concrete.getDistribution()) if kind == "TruncatedDistribution" else np.empty(0)


def _cdf(distribution: Any, x: Floats) -> Floats:
    return np.asarray(distribution.computeCDF(ot.Sample(x[:, None]))).ravel()
