"""OpenTURNS' quantiles of one marginal, put back on the atoms that its root finder misses."""

from typing import Any

import numpy as np
import openturns as ot

from salib_rpf.backend.core.arrays import Floats

_NEAR = 1e-9  # of a law's range: well above the root finder's error
_PROBES = (np.arange(200) + 0.37) / 200


def class_name(distribution: Any) -> str:
    """The class behind an ``ot.Distribution``; empty for one that is defined in Python."""
    implementation = distribution.getImplementation()
    return str(implementation.getClassName()) if hasattr(implementation, "getClassName") else ""


def quantiles(distribution: Any, u: Floats) -> Floats:
    """The quantiles, in the shape of ``u``."""
    x = np.array(distribution.computeQuantile(ot.Point(u.ravel().tolist()))).reshape(u.shape)
    # Whole numbers are no near misses, and the support of a law of counts can be vast.
    if distribution.isContinuous() or (distribution.isIntegral() and (x == np.round(x)).all()):
        return x
    atoms = _atoms(distribution)
    if not len(atoms):
        return x
    nearest = atoms[np.searchsorted((atoms[1:] + atoms[:-1]) / 2, x)]
    if not distribution.isDiscrete():
        return np.where(np.abs(x - nearest) <= _reach(distribution), nearest, x)
    if (missed := x != nearest).any():
        cumulated = np.cumsum(distribution.computePDF(ot.Sample(atoms[:, None])))
        x[missed] = atoms[np.searchsorted(cumulated, u[missed] * cumulated[-1])]
    return x


def misses_atoms(distribution: Any) -> bool:
    """Whether quantiles crowd around a value without meeting it, as at an unknown atom."""
    if distribution.isContinuous() or distribution.isDiscrete():
        return False
    gaps = np.abs(np.diff(quantiles(distribution, _PROBES)))
    return bool(((gaps > 0) & (gaps <= _reach(distribution))).any())


def _atoms(distribution: Any) -> Floats:
    """The values of positive probability, in rising order, as far as OpenTURNS tells them."""
    if distribution.isDiscrete():
        return np.unique(np.asarray(distribution.getSupport()))
    kind, concrete = class_name(distribution), distribution.getImplementation()
    if kind == "Mixture":
        return np.unique(np.concatenate([_atoms(d) for d in concrete.getDistributionCollection()]))
    return _atoms(concrete.getDistribution()) if kind == "TruncatedDistribution" else np.empty(0)


def _reach(distribution: Any) -> float:
    ends = distribution.getRange()
    return _NEAR * float(ends.getUpperBound()[0] - ends.getLowerBound()[0])
