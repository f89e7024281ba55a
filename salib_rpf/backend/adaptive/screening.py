"""Find factors in a study's screening runs, and bound those not found."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ..arrays import Bools, Floats, Ints
from ..evidence import Stack, fit_stack, largest_effect
from ..selection import select
from .rounds import Screen
from .stars import StudyPoints

ScreenRuns = tuple[Screen, Floats]  # a round, and one output's standardised values

_SWEEP_VALUES = 2**18  # regenerated at a time
_SWEEP_FALSE_FINDS = 0.1  # on average; moves soon show an inert factor for what it is


def _parts(screen: Screen, y: Floats) -> tuple[Floats, Floats]:
    """The odd and the even part, each of shape ``(blocks, subsets, pairs)``."""
    runs = y.reshape(screen.n_blocks, screen.block_size, screen.n_subsets, 2).transpose(3, 0, 2, 1)
    return (runs[0] - runs[1]) / 2, (runs[0] + runs[1]) / 2


def _stack(points: StudyPoints, screen: Screen, y: Floats) -> Stack:
    packed = np.array([points.subsets(screen, block) for block in range(screen.n_blocks)])
    return Stack(packed, _parts(screen, y)[0], np.array(screen.held, dtype=np.intp))


def find(points: StudyPoints, screens: Sequence[ScreenRuns], open_: Bools) -> Ints:
    """The new factors in the last screen, helped by earlier ones that held nearly the same."""
    known = screens[-1][0].held
    usable = [
        (s, y)
        for s, y in screens
        if len(known) - len(s.held) <= s.n_subsets // 3 and (s.held or not known)
    ]
    return select([_stack(points, *runs) for runs in usable], open_, known).members


def bound(
    points: StudyPoints, runs: ScreenRuns, found: Ints, left_out: Bools, rest: float, conf: float
) -> float:
    """An upper limit on the total variance of any one factor left out, given that of them all.

    A factor's total variance is at most its linear term plus four times the even part.
    """
    screen, y = runs
    stack = _stack(points, screen, y)
    fit = fit_stack(stack, found[: len(screen.held) + screen.n_subsets // 2])
    even = _parts(screen, y)[1].transpose(0, 2, 1).reshape(screen.n_pairs, -1)
    even = even[np.isfinite(even).sum(axis=1) > 1]
    if screen.anchors or len(even) < 2:
        return np.inf
    tangled = 4 * np.nanvar(even, axis=1, ddof=1).mean()
    freedom = len(even) / 2
    unseen = max(rest - 4 * fit.unexplained - tangled, 0.0)  # what these few pairs did not show
    linear = 2 * largest_effect([fit], left_out, conf)
    return float(linear + tangled * freedom / special.chdtri(freedom, conf) + unseen)


def sweep(points: StudyPoints, residuals: Floats, open_: Bools) -> tuple[Ints, Floats]:
    """Factors whose own value the base runs' residuals follow, with the variance each explains.

    This sees only trends, but sees them in every star, so it reaches far down a long tail.
    ``residuals`` has shape ``(outputs, stars)``, and mean 0 in each row.
    """
    space, stars = points.space, np.arange(residuals.shape[1])
    step = max(_SWEEP_VALUES // len(stars), 1)
    norms = np.sqrt((residuals**2).sum(axis=1, keepdims=True) / 12) + 1e-300
    needed = -special.ndtri(_SWEEP_FALSE_FINDS / (2 * space.n_columns * len(residuals)))
    gain = np.zeros(space.n_columns)
    for start in range(0, space.n_columns, step):
        columns = slice(start, start + step)
        products = residuals @ points.lattice("A", stars, columns)
        explained = 12 * (products / len(stars)) ** 2 * (np.abs(products) > needed * norms)
        gain[columns] = explained.max(axis=0)
    by_factor = np.bincount(space.factor_of, gain) * open_
    factors = np.flatnonzero(by_factor)
    factors = factors[np.argsort(-by_factor[factors], kind="stable")]
    return factors, by_factor[factors]
