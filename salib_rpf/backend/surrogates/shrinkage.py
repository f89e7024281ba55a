"""A polynomial of many weak terms, each shrunk by the chance that it is real.

Forward selection takes a term whole or not at all. Here each coefficient is normal, with a variance
drawn from a power law that its family learns from the runs, and the fit is the posterior mean. It
is found by expectation propagation (Minka, 2001). A product's variance is scaled by its parents'.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from ..core.arrays import Floats, Ints
from .polynomial import MET, Features, Polynomial, Term, fit_polynomial
from .protocol import Training
from .whitening import Whitening

_VARIANCES = np.append(0, 10 ** np.arange(-5, 0.6, 0.5))
_EDGES = np.append(0, _VARIANCES[1:] / 10**0.25)
_POWER_LAWS = np.array(
    [
        -np.diff((1 + _EDGES / scale) ** -tail, append=0)
        for tail in (0.5, 0.75, 1.1)
        for scale in 10 ** np.arange(-11, -0.4, 0.5)
    ]
)
_CONSTANT, _KNOWN, _SLOPE, _BEND, _PRODUCT = range(5)  # the families
_PRICE = 5.0  # of a family's expected variance: all terms together cannot explain more than all
_LEADERS, _PRODUCTS = 12, 96
_MOST_TERMS = 130  # of the sparse fit; with more, little is left for weak ones
_STEPS, _DAMPING = 7, 0.4
_FAINT = 0.03  # times the residual's variance over the runs: a smaller term is not worth its time


def fit_shrunken(data: Training) -> Polynomial:
    """All slopes, the terms of the sparse ``data.start``, and the leaders' bends and products."""
    sparse = data.start if isinstance(data.start, Polynomial) else fit_polynomial(data)
    if len(sparse.terms) > _MOST_TERMS:
        return sparse
    features, columns = Features(len(data.y)), data.columns.tolist()
    features.inputs = {c: (data.law(c), x) for c, x in zip(columns, data.X.T, strict=True)}
    whiten = Whitening(data.kinship, data.y - sparse.coefficients @ features.of(sparse.terms))
    priors: dict[Term, tuple[int, float]] = {(): (_CONSTANT, 1.0)}

    def offer(term: Term, family: int, scale: float) -> None:
        exists = all(place < data.law(column).size for column, place in term)
        if exists and (len(term) < 2 or np.mean(features.of([term]) ** 2) > MET):
            priors.setdefault(tuple(sorted(term)), (family, scale))

    def solved(start: _Posterior | None) -> _Posterior:
        rows, (family, scale) = whiten(features.of(list(priors))), np.transpose([*priors.values()])
        hidden = max(data.n_inputs - len(columns), 0)
        return _propagated(rows, whiten(data.y), family.astype(np.intp), scale, hidden, start)

    for k, column in enumerate(columns):
        offer(((column, 0),), _KNOWN if k < data.n_known else _SLOPE, 1.0)
    for term in sparse.terms:
        offer(term, _BEND if len(term) == 1 else _PRODUCT, 1.0)
    first = solved(None)
    sizes = dict.fromkeys(columns, 1e-12)
    for term, square in zip(priors, first.squares, strict=True):
        for column, _ in term:
            sizes[column] += square
    ranked, top = sorted(columns, key=lambda c: -sizes[c])[: 3 * _LEADERS], max(sizes.values())
    for rank, column in enumerate(ranked):
        for place, scale in enumerate((1, 1 / 3, 1 / 8)[: 3 if rank < _LEADERS else 1], 1):
            offer(((column, place),), _BEND, scale * (sizes[column] / top) ** 0.5)
    pairs = {(i, j): sizes[i] * sizes[j] / top**2 for i, j in itertools.combinations(ranked, 2)}
    for i, j in sorted(pairs, key=lambda pair: -pairs[pair])[:_PRODUCTS]:
        offer(((i, 0), (j, 0)), _PRODUCT, pairs[i, j] ** 0.7)

    found, terms = solved(first), list(priors)
    order = 1 + np.argsort(-np.abs(found.mean[1:]), kind="stable")
    kept = [0, *order[found.mean[order] ** 2 > _FAINT * found.noise / len(data.y)].tolist()]
    used = list(dict.fromkeys(column for k in kept for column, _ in terms[k]))
    return Polynomial(
        tuple(terms[k] for k in kept),
        found.mean[kept],
        np.array(used, dtype=np.intp),
        tuple(map(data.law, used)),
    )


@dataclass(frozen=True, eq=False)
class _Posterior:
    """With the normal factors that stand in for the priors, by ``precision`` and ``shift``."""

    mean: Floats
    squares: Floats
    noise: float
    precision: Floats
    shift: Floats


def _propagated(
    rows: Floats, y: Floats, family: Ints, scale: Floats, hidden: int, start: _Posterior | None
) -> _Posterior:
    """``hidden`` more slopes were left out for being small, which their family's law allows for."""
    gram, pull, noise = rows @ rows.T, rows @ y, 0.5
    precision, shift = np.where(family <= _SLOPE, len(rows) / 0.3, 3000.0), np.zeros(len(rows))
    if start is not None:
        old, noise = slice(len(start.mean)), start.noise
        precision[old], shift[old] = start.precision, start.shift
    variances, squares = _VARIANCES * scale[:, None], shift
    for step in range(_STEPS + 1):
        precision[0], shift[0] = 1e-3, 0
        root = linalg.cholesky(gram / noise + np.diag(precision), lower=True, check_finite=False)
        inverse = linalg.lapack.dtrtri(root, lower=True)[0]
        mean, spread = inverse.T @ (inverse @ (pull / noise + shift)), (inverse**2).sum(axis=0)
        if step == _STEPS:
            break
        # What the runs say of each coefficient, with its own prior left out.
        sure, says = np.maximum(1 / spread - precision, 1e-3), mean / spread - shift
        widths = variances / (1 + variances * sure[:, None])
        logs = (says[:, None] ** 2 * widths - np.log1p(variances * sure[:, None])) / 2
        odds = np.exp(logs - logs.max(axis=1, keepdims=True))
        for each in np.unique(family[1:]):
            mine, unseen = family == each, hidden * (each == _SLOPE)
            odds[mine] *= _prior(odds[mine], scale[mine].sum(), unseen, np.median(sure[mine]))
        odds /= odds.sum(axis=1, keepdims=True) + 1e-300
        wanted = (odds * widths).sum(axis=1) * says
        squares = (odds * (widths + (widths * says[:, None]) ** 2)).sum(axis=1) + 1e-12
        fitting = np.maximum(1 / (squares - wanted**2) - sure, np.minimum(0.3 * sure, 1 / squares))
        free = max(len(y) - len(rows) + precision @ spread, 1)
        noise = max(float(np.sum((y - mean @ rows) ** 2)) / free, 1e-6)
        precision = precision**_DAMPING * fitting ** (1 - _DAMPING)
        shift = (_DAMPING * mean + (1 - _DAMPING) * wanted) * (precision + sure) - says
    return _Posterior(mean, squares, noise, precision, shift)


def _prior(odds: Floats, size: float, hidden: int, sure: float) -> Floats:
    """The mean of the power laws, each weighed by how well it explains a family."""
    logs = np.log(odds @ _POWER_LAWS.T + 1e-300).sum(axis=0)
    logs -= _PRICE * (size + hidden) * (_POWER_LAWS @ np.minimum(_VARIANCES, 0.01))
    if hidden:
        least = -special.ndtri(len(odds) / (len(odds) + hidden) / 2)
        logs += hidden * np.log(
            _POWER_LAWS @ special.erf(least / np.sqrt(2 + 2 * sure * _VARIANCES))
        )
    return np.asarray(np.exp(logs - logs.max()) @ _POWER_LAWS)
