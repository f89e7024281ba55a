"""Find inputs that act through steps: a threshold, a rare trip, or a table of levels.

Such an input gets a law whose first function is its staircase. Every surrogate then has that in
place of the input's value, and a polynomial has its products.
"""

from dataclasses import replace

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from .laws import Law
from .polynomial import Polynomial
from .protocol import Training, scanned_functions

# Prices, in the residual's variance: of a step, of one among many levels, and of a smooth term.
_STEP, _LEVEL, _TERM = 14.0, 7.0, 5.0
_FIRST_STEP = 6.5  # beside twice the log of the inputs among which it was found
_LEAST_RUNS = 2  # on a level
_LEADERS = 8  # columns in use, whose effect is tried as a staircase
_JAGGED = 4.0  # standard errors by which neighbours agree, where a column has many levels
_ENDS = 20  # a rare step lies within one of so many parts of the range, at either end
_TILTS = np.linspace(-6, 6, 49)
_PASSES, _MOST_RUNS = 8, 4000


def find_steps(data: Training, m: Polynomial) -> dict[int, Law]:
    """By column, the staircases that fit better than what ``m`` has for it. Some may be its own."""
    pair = data.kinship.pair  # its runs have two values of each input, so two of them will do
    runs = np.flatnonzero((pair < 0) | (pair != np.append([-1, -1], pair[:-2])))[:_MOST_RUNS]
    X, y = data.X[runs], data.y[runs]
    order = np.argsort(X, axis=0)
    ordered, places = np.take_along_axis(X, order, axis=0), [*map(data.position.get, m.columns)]
    apart, own = ordered[1:] > ordered[:-1], X[:, np.array(places, dtype=np.intp)]
    r, found = y - m.predict(own), dict[int, Law]()
    # A move repeats most of its start, and so says less than a run of its own.
    inflation = 1 / (1 - 0.6 * np.mean(data.kinship.parent[runs] >= 0))
    unit = inflation * float(r @ r) / max(len(r) - 3 * len(m.terms), len(r) / 3) + 1e-9
    for k, (column, n_terms) in enumerate(zip(m.columns.tolist(), m.holds().sum(1), strict=True)):
        if (stepped := m.laws[k].edges is not None) or k < _LEADERS:
            effect, times = m.around(column, own)
            times, at = times if times.any() else np.ones(len(r)), [data.position[column]]
            price = _LEVEL if _jagged(r + effect * stepped, order[:, at], apart[:, at]) else _STEP
            edges, heights = _staircase(own[:, k], r + effect, times, price * unit)
            left = r + effect - times * heights[np.searchsorted(edges, own[:, k])]
            gain = (r @ r - left @ left) / unit - price * len(edges) + _TERM * (n_terms - 1)
            if len(edges) and (stepped or gain > 0):
                found[column] = replace(data.law(column), edges=edges, heights=heights)

    for _ in range(_PASSES):
        before = len(found)
        among = np.where(np.arange(X.shape[1]) < data.n_known, 2, data.n_inputs / (1 + before / 4))
        price = inflation * (_FIRST_STEP + 2 * np.log(np.maximum(among, 2)))
        gains = np.where(
            jagged := _jagged(r, order, apart), np.inf, _best_steps(r, order, apart)[0]
        )
        gains[[data.position[column] for column in found]] = 0
        for place in np.argsort(price - gains, kind="stable")[: np.sum(gains > price)].tolist():
            x, column = X[:, place], int(data.columns[place])
            gain, (count,) = _best_steps(r, order[:, [place]], apart[:, [place]])
            edges = ordered[count - 1 : count + 1, place].mean(keepdims=True)
            edges = edges[: int(gain[0] > price[place])]
            heights = np.array([part.mean() for part in np.split(r[order[:, place]], [count])])
            if jagged[place]:
                edges, heights = _staircase(x, r, np.ones(len(r)), _LEVEL * float(r.var()))
            if len(edges):
                found[column] = replace(data.law(column), edges=edges, heights=heights)
                r = r - heights[np.searchsorted(edges, x)]
        if len(found) == before:
            break
    return found


def faint_steps(X: Floats, r: Floats) -> tuple[Floats, Ints]:
    """For each column, the `_best_steps` gain near its ends; and by run, how many ranks beyond."""
    order = np.argsort(X, axis=0)
    apart = np.diff(np.take_along_axis(X, order, axis=0), axis=0) > 0
    apart[len(r) // _ENDS : -(len(r) // _ENDS) or None] = False
    gains, counts = _best_steps(r, order, apart, 1)
    ranks = np.argsort(order, axis=0)
    return gains, np.maximum(np.where(2 * counts < len(r), counts - ranks, ranks + 1 - counts), 0).T


def with_steps(data: Training, steps: dict[int, Law]) -> Training:
    """These columns come first, as known ones, and a search sees their staircases."""
    first = [data.position[column] for column in steps]
    order = np.array(list(dict.fromkeys([*first, *range(len(data.columns))])))
    X, scanned = data.X[:, order], data.scanned[:, order]
    values = np.array([law.standard(X[:, k]) for k, law in enumerate(steps.values())])
    scanned[0, : len(steps)] = scanned_functions(values, 1)[0]
    return replace(
        data,
        X=X,
        columns=data.columns[order],
        scanned=scanned,
        law=lambda column: steps.get(column) or data.law(column),
        n_known=len({*first, *range(data.n_known)}),
    )


def _best_steps(
    r: Floats, order: Ints, apart: Bools, least: int = _LEAST_RUNS
) -> tuple[Floats, Ints]:
    """For each column: twice the log of the odds against its best step, and the runs below that.

    The odds are Chernoff's, for draws from the residual itself, so that its outliers make no step.
    """
    z, n = (r - r.mean()) / (r.std() + 1e-300), len(r)
    top = np.maximum(_TILTS * z.min(), _TILTS * z.max())
    tilted = np.exp(_TILTS[:, None] * z - top[:, None])  # SciPy's logsumexp takes twice as long
    logs, means = top + np.log(tilted.mean(axis=1)), tilted @ z / tilted.sum(axis=1)
    below = np.arange(1, n)[:, None]
    fewer, sums = np.minimum(below, n - below), np.cumsum(z[order], axis=0)[:-1]
    rates = np.interp(np.where(below == fewer, sums, -sums) / fewer, means, _TILTS * means - logs)
    gains = 2 * rates * apart * (fewer * (fewer >= least) / (1 - fewer / n))
    return gains.max(axis=0), gains.argmax(axis=0) + 1


def _jagged(r: Floats, order: Ints, apart: Bools) -> Bools:
    """Whether neighbours in each column agree, as they do on many levels."""
    z = (r - r.mean())[order]
    # Runs with one value may be a move and its start, unless the input is discrete.
    products = z[1:] * z[:-1] * (apart | (apart.mean(axis=0) < 0.25))
    return np.asarray(products.sum(axis=0) > _JAGGED * np.sqrt((products**2).sum(axis=0)))


def _staircase(x: Floats, y: Floats, times: Floats, price: float) -> tuple[Floats, Floats]:
    """The edges and heights of the regression tree in ``x`` that, times ``times``, fits ``y``."""
    from sklearn import config_context  # slow to import
    from sklearn.tree import DecisionTreeRegressor

    values, ranks = np.unique(x, return_inverse=True)
    weights = times**2 + 1e-6 * np.mean(times**2)
    tree = DecisionTreeRegressor(
        min_samples_leaf=_LEAST_RUNS,
        max_leaf_nodes=min(len(x) // 3 + 2, 256),
        ccp_alpha=price / weights.sum(),
        random_state=0,
    )
    with config_context(skip_parameter_validation=True):  # the checks take longer than the fit
        tree.fit(ranks[:, None].astype("f4"), y * times / weights, weights, check_input=False)
    heights = tree.predict(np.arange(len(values), dtype="f4")[:, None], check_input=False)
    at = np.flatnonzero(np.diff(heights))
    return (values[at] + values[at + 1]) / 2, heights[np.append(0, at + 1)]
