"""The theorems of de Castro and Janon. `salib_rpf.backend.guarantees` says what they assume."""

import math
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri


@dataclass(frozen=True)
class Guarantee:
    """At this ``penalty``, every index is within ``bound`` with at least this ``probability``."""

    source: str
    penalty: float
    bound: float
    probability: float

    @property
    def vacuous(self) -> bool:
        """Whether it says nothing: it has no probability, or is as wide as an index's range."""
        return self.probability <= 0 or self.bound >= 1

    def __str__(self) -> str:
        # Rounded down, so that a near-certainty does not read as a certainty.
        chance = min(math.floor(self.probability * 1e4), 9999) / 1e4
        text = (
            f"{self.source}: with penalty {self.penalty:.3g}, every error is at most "
            f"{self.bound:.3g} with probability at least {chance:g}."
        )
        if self.probability <= 0:
            return f"{text} This is vacuous: the theorem needs more subsets."
        if self.bound >= 1:
            return f"{text} This is vacuous: every index lies between 0 and 1 anyway."
        return text


@dataclass(frozen=True)
class SparseGuarantee(Guarantee):
    """A guarantee that holds for the Bernoulli design with this ``mu`` only."""

    mu: float


@dataclass(frozen=True)
class PrintedAndProved:
    """Theorem 2's two forms, which differ in their probability. Rely on ``proved`` only."""

    printed: Guarantee
    proved: Guarantee

    def __str__(self) -> str:
        return f"{self.printed}\n{self.proved}"


@dataclass(frozen=True)
class ClassicalCost:
    """The cost of simultaneous intervals from one-at-a-time pick-freeze.

    Attributes
    ----------
    error_rate
        The chance that one interval misses, after the Šidák correction.
    width_factor
        With ``N`` pairs, an interval's full width is ``width_factor / sqrt(N)``.
    n_pairs
        The smallest ``N`` that gives the width asked for.
    n_runs
        ``2 N (p + 1)``, the paper's count.
    n_runs_shared
        ``N (p + 1)``, the count of the classical design, whose indices share their base runs.
    """

    error_rate: float
    width_factor: float
    n_pairs: int
    n_runs: int
    n_runs_shared: int


def bernoulli_bound(
    n_inputs: int,
    sparsity: int,
    n_subsets: int,
    *,
    noise: float,
    deviation: float,
    mu: float = 0.5,
    scale: float = 3.5,
) -> Guarantee:
    """Theorem 1, for the Bernoulli design with mean ``mu``.

    Parameters
    ----------
    noise
        ``sigma``: the square root of the largest eigenvalue of the errors' covariance.
    deviation
        ``delta``, between 0 and ``(1 - mu) / (16 s)``: how far the design's Gram matrix may stray
        from its mean. A larger one raises both the probability and the bound.
    scale
        ``A``, above ``2 sqrt(2)``: the penalty in units of the noise. It has the same effect.
    """
    p, s, n = _sizes(n_inputs, sparsity, n_subsets)
    _between("noise", noise, 0)
    _between("mu", mu, 0, 1)
    _between("deviation", deviation, 0, (1 - mu) / (16 * s))
    _between("scale", scale, math.sqrt(8))
    penalty = scale * noise * math.sqrt(mu * (1 + deviation) * math.log(p) / n)
    bound = (1.5 + 24 * (mu + deviation) / ((1 - mu) / s - 16 * deviation)) * penalty / mu
    stray = math.exp(-2 * n * (deviation * mu) ** 2)
    probability = (1 - p ** (1 - scale**2 / 8)) * (1 - 2 * p * stray) - p**2 * stray
    return Guarantee("Theorem 1", penalty, bound, max(0.0, probability))


def rademacher_bound(
    n_inputs: int,
    sparsity: int,
    n_subsets: int,
    *,
    noise: float,
    margin: float = 1.4,
    scale: float = 3.5,
) -> PrintedAndProved:
    """Theorem 2, for the Rademacher design, as it is printed and as it is proved.

    With ``delta = 1 / (7 margin s)``, the statement bounds the chance that two columns correlate
    by more than ``delta`` by ``p**2 exp(-49 n delta**2 s**2 / 2)``. The proof reaches only
    ``p**2 exp(-n delta**2 / 2)``, which takes ``49 s**2`` times as many subsets.

    Parameters
    ----------
    noise, scale
        As in `bernoulli_bound`.
    margin
        ``delta'``, above 1. A larger one lowers both the bound and the probability.
    """
    p, s, n = _sizes(n_inputs, sparsity, n_subsets)
    _between("noise", noise, 0)
    _between("margin", margin, 1)
    _between("scale", scale, math.sqrt(8))
    penalty = scale * noise * math.sqrt(math.log(p) / n)
    bound = 1.5 * (1 + 16 / (5 * (margin - 1))) * penalty
    delta = 1 / (7 * margin * s)

    def form(name: str, exponent: float) -> Guarantee:
        probability = (1 - p ** (1 - scale**2 / 8)) * (1 - p**2 * math.exp(-exponent))
        return Guarantee(f"Theorem 2 as {name}", penalty, bound, max(0.0, probability))

    return PrintedAndProved(
        form("printed (not proved)", 49 * n * (delta * s) ** 2 / 2),
        form("proved", n * delta**2 / 2),
    )


def recovery_rate(n_inputs: int, sparsity: int) -> float:
    """Theorem 3's ``s ln p``, to which the subsets that a Rademacher design needs are proportional.

    The theorem's constants are unknown, so only ratios of this rate have a meaning.
    """
    p, s, _ = _sizes(n_inputs, sparsity, 1)
    return s * math.log(p)


def expander_bound(
    n_inputs: int,
    sparsity: int,
    n_subsets: int,
    *,
    noise: float,
    degree: int,
    expansion: float = 1 / 12,
    scale: float = 2.0,
    penalty: float | None = None,
) -> Guarantee:
    """Theorem 4, for a design that is a ``(2 s, expansion)`` expander of left degree ``degree``.

    Whether a given design expands is too costly to check. Sizes at which counting shows that
    none can are refused.

    Parameters
    ----------
    noise
        The paper's tilde ``sigma``: each error's variance is at most ``noise**2 degree / n``.
    expansion
        ``e``, between ``1 / p`` and 1/6: any ``k <= 2 s`` inputs lie in at least
        ``(1 - e) k degree`` subsets between them.
    scale
        ``A``, above ``sqrt(2)``.
    penalty
        By default the least that the theorem allows. The bound grows in proportion.
    """
    p, s, n = _sizes(n_inputs, sparsity, n_subsets)
    d, e = _whole("degree", degree, 1), expansion
    _between("degree", d, 0, min(p, n + 1))
    _between("noise", noise, 0)
    _between("expansion", e, 1 / p, 1 / 6)
    _between("scale", scale, math.sqrt(2))
    # Two inputs may share at most 2 d e subsets, so each set of one more belongs to one input.
    private = math.floor(2 * d * e + 1e-9) + 1
    if n < (1 - e) * d * min(2 * s, p) or math.comb(n, private) < p * math.comb(d, private):
        raise ValueError(
            f"No expander with degree {d} and expansion {e:.3g} exists for {p:,} inputs and "
            f"sparsity {s} on {n:,} subsets. Raise n_subsets."
        )
    ratio = (1 - 2 * e) / (1 - 6 * e)
    least = 2 * scale * noise * ratio * d * math.sqrt(math.log(p)) / n**1.5
    penalty = _at_least(penalty, least)
    spread = 1 + 2 * ratio + 16 * e * s / (1 - 6 * e) ** 2
    bound = scale * noise * math.sqrt(math.log(p) / n) * spread * penalty / least
    return Guarantee("Theorem 4", penalty, bound, 1 - p ** (1 - scale**2 / 2))


def sparse_bernoulli_bound(
    n_inputs: int,
    sparsity: int,
    n_subsets: int,
    *,
    noise: float,
    exponent: float = 2.0,
    penalty: float | None = None,
) -> SparseGuarantee:
    """Theorem 5, for the Bernoulli design with the small ``mu`` that the result gives.

    Parameters
    ----------
    noise
        ``sigma``: no error's standard deviation is larger.
    exponent
        ``c``, above 1. The probability is ``1 - 3 p**(1 - c)``.
    penalty
        By default the least that the theorem allows. The bound grows in proportion.
    """
    p, s, n = _sizes(n_inputs, sparsity, n_subsets)
    _whole("n_inputs", p, 8)
    _between("noise", noise, 0)
    _between("exponent", exponent, 1)
    unit = (1 + exponent) * math.log(p)
    _whole("n_subsets", n, math.ceil(12982 * s * unit))
    least = 9692 * noise * unit / n
    penalty = _at_least(penalty, least)
    bound = 775.36 * noise * s * penalty / least
    probability = max(0.0, 1 - 3 * p ** (1 - exponent))
    return SparseGuarantee("Theorem 5", penalty, bound, probability, mu=799 * unit / n)


def classify(estimates: ArrayLike, bound: float, smallest: float = 0.0) -> NDArray[np.str_]:
    """Corollary 1: ``"active"``, ``"inert"`` or ``"undecided"`` for each of the Lasso's estimates.

    Parameters
    ----------
    bound
        A guarantee's bound. The verdicts hold with that guarantee's probability.
    smallest
        A lower limit on the indices that are not zero. Without one, nothing is shown to be inert.
        An estimate that meets both tests contradicts this limit or the bound, and is undecided.
    """
    if not (bound >= 0 and 0 <= smallest <= 1):
        raise ValueError(
            f"bound must be at least 0, and smallest from 0 to 1; got {bound} and {smallest}."
        )
    values = np.asarray(estimates, dtype=float)
    active, inert = values > bound, (values < smallest - bound) & (smallest > 0)
    return np.where(active == inert, "undecided", np.where(active, "active", "inert"))


def classical_cost(
    n_inputs: int, width: float, *, conf_level: float = 0.95, noise: float = 1.0
) -> ClassicalCost:
    """What intervals of full ``width`` cost, one input at a time, if all are to hold at once.

    An estimate from ``N`` pairs is taken to be normal with deviation ``noise / sqrt(N)``.
    """
    p = _whole("n_inputs", n_inputs, 1)
    _between("width", width, 0)
    _between("conf_level", conf_level, 0, 1)
    _between("noise", noise, 0)
    error_rate = -math.expm1(math.log(conf_level) / p)
    width_factor = -2 * noise * float(ndtri(error_rate / 2))
    n_pairs = math.ceil((width_factor / width) ** 2)
    shared = n_pairs * (p + 1)
    return ClassicalCost(error_rate, width_factor, n_pairs, 2 * shared, shared)


def _sizes(n_inputs: int, sparsity: int, n_subsets: int) -> tuple[int, int, int]:
    p, s = _whole("n_inputs", n_inputs, 2), _whole("sparsity", sparsity, 1)
    if s > p:
        raise ValueError(f"sparsity ({s:,}) cannot exceed n_inputs ({p:,}).")
    return p, s, _whole("n_subsets", n_subsets, 1)


def _whole(name: str, value: object, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least:,}; got {value!r}.")
    return int(value)


def _between(name: str, value: float, low: float, high: float = math.inf) -> None:
    if not low < value < high:
        below = f"below {high:.4g}" if high < math.inf else "finite"
        raise ValueError(f"{name} must be above {low:.4g} and {below}; got {value!r}.")


def _at_least(penalty: float | None, least: float) -> float:
    if penalty is not None and not penalty >= least:
        raise ValueError(f"The theorem needs a penalty of at least {least:.4g}; got {penalty!r}.")
    return least if penalty is None else penalty
