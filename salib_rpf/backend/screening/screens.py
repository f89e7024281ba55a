"""Find factors in a study's screening runs, and bound those not found."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ..core.arrays import Bools, Floats, Ints
from ..designs.rounds import Screen
from ..designs.stars import StudyPoints
from .evidence import Fit, Stack, fit_stack, largest_effect
from .selection import select

ScreenRuns = tuple[Screen, Floats]  # a round, and one output's standardised values

_TANGLED = 0.25  # of the even part to the odd: 0 if additive, 1/2 for pure pairs, 1 for noise
_NOISIER = 4.0  # times the rest
_SWEEP_VALUES = 2**16  # regenerated at a time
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


def is_tangled(screen: Screen, y: Floats) -> bool:
    """Whether the factors screened mostly act together or rarely, so that many pairs miss them."""
    odd, even = (np.nan_to_num(part) for part in _parts(screen, y))
    spread = np.nan_to_num(even.var(axis=1)).sum()
    return bool(spread >= _TANGLED * (odd**2).mean(axis=1).sum())


def bound(
    points: StudyPoints,
    screens: Sequence[ScreenRuns],
    found: Ints,
    left_out: Bools,
    rest: float,
    conf_level: float,
) -> float:
    """An upper limit on the total variance of any one factor left out, given that of them all.

    A factor's total variance is at most its linear term plus four times the even part.
    """
    fits: list[Fit] = []
    spreads = []
    for screen, y in reversed(screens):
        if screen.anchors or not screen.held:
            continue
        fit = fit_stack(
            _stack(points, screen, y), found[: len(screen.held) + screen.n_subsets // 2]
        )
        even = _parts(screen, y)[1].transpose(0, 2, 1).reshape(screen.n_pairs, -1)
        spread = np.nanvar(even[np.isfinite(even).sum(axis=1) > 1], axis=1, ddof=1)
        # Earlier screens, which held less, help only while they are not much noisier.
        if len(spread) == 0 or (2 * fit.unexplained + 4 * spread.mean() > _NOISIER * rest and fits):
            break
        fits.append(fit)
        spreads.append(spread)
    if not fits:
        return np.inf
    tangled = 4 * np.concatenate(spreads).mean()
    freedom = sum(map(len, spreads)) / 2
    shown = 2 * np.mean([fit.unexplained for fit in fits]) + tangled
    linear = 2 * largest_effect(fits, left_out, conf_level)
    unseen = max(rest - 2 * shown, 0.0)  # these few pairs may have missed what the stars saw
    return float(linear + tangled * freedom / special.chdtri(freedom, conf_level) + unseen)


def sweep(points: StudyPoints, residuals: Floats, open_: Bools) -> tuple[Ints, Floats]:
    """Factors whose own value the base runs' residuals follow, with the variance each explains.

    This sees only slopes and bends, but in every star, so it reaches far down a long tail.
    ``residuals`` has shape ``(outputs, stars)``, and mean 0 in each row.
    """
    space, stars = points.space, np.arange(residuals.shape[1])
    step = max(_SWEEP_VALUES // len(stars), 1)
    norms = np.sqrt((residuals**2).sum(axis=1, keepdims=True)) + 1e-300
    needed = -special.ndtri(_SWEEP_FALSE_FINDS / (4 * space.n_columns * len(residuals)))
    gain = np.zeros(space.n_columns)
    for start in range(0, space.n_columns, step):
        columns = slice(start, start + step)
        u = points.lattice("A", stars, columns)
        slope = residuals @ u
        u *= u
        for products in (slope * np.sqrt(12), (residuals @ u - slope) * np.sqrt(180)):  # Legendre
            explained = (products / len(stars)) ** 2 * (np.abs(products) > needed * norms)
            gain[columns] += explained.max(axis=0)
    by_factor = np.where(open_, np.bincount(space.factor_of, gain), 0.0)
    factors = np.flatnonzero(by_factor)
    factors = factors[np.argsort(-by_factor[factors], kind="stable")]
    return factors, by_factor[factors]
