"""Half-widths from the influence that each pair has on an estimate."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..core.arrays import Floats, Ints
from ..designs.draws import Stream
from ..designs.runs import Options

# With fewer blocks than this, their spread is too uncertain to stand alone.
_ENOUGH_BLOCKS = 8


def normal_quantile(conf_level: float) -> float:
    """The ``z`` of a two-sided interval."""
    return float(special.ndtri(0.5 + conf_level / 2))


def standard_errors(half_widths: ArrayLike, conf_level: float) -> Floats:
    """The standard deviations of the normal laws that have these intervals."""
    return np.asarray(half_widths, dtype=np.float64) / normal_quantile(conf_level)


def half_widths(influence: Floats, block_of: Ints, options: Options) -> Floats:
    """Student half-widths of estimates whose error is the sum of ``influence`` over its rows.

    Pairs of a block share their subsets and their strata, so blocks are the independent units
    where there are enough of them.
    """
    starts = np.flatnonzero(np.diff(block_of, prepend=-1))
    if len(starts) >= _ENOUGH_BLOCKS:
        influence = np.add.reduceat(influence, starts, axis=0)
    n = len(influence)
    if n < 2:
        return np.ones(influence.shape[1:])
    centred = influence - influence.mean(axis=0)
    if options.n_resamples is None:
        variance = (centred**2).sum(axis=0)
    else:
        stream = Stream(options.seed).child("bootstrap")
        picks = (stream.child(i).uniforms(np.arange(n)) * n for i in range(options.n_resamples))
        sums = [np.bincount(pick.astype(np.intp), minlength=n) @ centred for pick in picks]
        variance = np.mean(np.square(sums), axis=0)
    # Squared effects are skewed, and a sample that lacks their tail also understates their spread.
    variance += (centred**2).max(axis=0)
    quantile = special.stdtrit(n - 1, 0.5 + options.conf_level / 2)
    widths: Floats = quantile * np.sqrt(variance * n / (n - 1))
    return widths
