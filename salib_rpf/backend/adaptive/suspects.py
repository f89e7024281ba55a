"""Factors that are not shown to matter, ranked by the evidence that they do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..fit.forms import Forms
from ..sample.moves import Moves
from ..sample.sample import Sample
from ..surrogates.protocol import mid_ranks, scanned_functions
from ..surrogates.steps import faint_steps
from ..surrogates.whitening import Whitening

_MOST, _SLOPES = 400, 600
_LIKELY = 40  # so many factors may matter, for the odds against one that stands out among all
_SEARCHED_VALUES = 2 * 10**7  # moves times factors
_STEPPED_VALUES = 2 * 10**6  # runs times columns
_LEAST_MOVES = 14
_MANY_STEPS = 3  # inputs with a step that few runs pass
_STEPS_FIRST = 10.0  # among many steps, any other evidence is mostly chance
_LIKELY_STEP = 4.0  # the gain from which a proven input is taken to act at an end of its range
_REACH, _PASSES = 0.8, 3  # deviations at which the residual is cut off; and searches in turn
_RARE, _POOR, _CLEAR_STEP = 0.1, 0.1, 2.0


@dataclass(frozen=True, eq=False)
class Suspicion:
    """``evidence`` is about a squared t-statistic, less what chance gives among so many factors.

    ``support(factor)`` says for each run how much it speaks for that factor's effect. ``stepped``
    says that several inputs act through steps that few runs pass.
    """

    factors: Ints
    evidence: Floats
    support: Callable[[int], Floats]
    stepped: bool


def suspicion_of(forms: Forms, sample: Sample, y: Floats, active: Ints) -> Suspicion:
    """From the surrogate's terms, random subsets, and steps in the residual."""
    n, n_factors, factor_of = len(forms.runs), len(sample.varied), sample.space.factor_of
    by_chance, r = max(2 * np.log(n_factors / _LIKELY), 0), forms.residual
    restless = _unrest(sample.moves, y, forms.blend.residual(sample, y), active, n_factors)
    evidence = np.maximum(restless, 0) ** 2
    fitted = forms.own_total * n / (forms.level + 1e-4) + evidence[forms.factors] / 2
    evidence -= by_chance
    evidence[forms.factors] = np.maximum(evidence[forms.factors], fitted)
    farthest: dict[int, list[int]] = {}
    n_steps = _count_rare(forms)
    if (
        forms.level > _POOR
        and n * len(factor_of) <= _STEPPED_VALUES
        and not forms.blend.basis.shared
    ):
        X = sample.values(np.arange(len(factor_of)), forms.runs[forms.apart])
        gains, starts = _trips(forms, X, y, active)
        plain = faint_steps(X, r[forms.apart])[0]
        n_steps += int(np.sum(plain > _clear_step(len(plain))))
        stepped = n_steps >= _MANY_STEPS
        evidence /= _STEPS_FIRST if stepped else 1
        gains -= by_chance if stepped else 2 * np.log(len(gains))
        places = np.flatnonzero(gains > (0 if stepped else evidence[factor_of]))
        farthest = dict(zip(factor_of[places].tolist(), starts[places].tolist(), strict=True))
        np.maximum.at(evidence, factor_of, gains)
    evidence[active] = 0
    evidence *= sample.varied

    def support(factor: int) -> Floats:
        found, place = np.zeros(len(y)), int(forms.places(np.array([factor]))[0])
        if factor in farthest:
            found[farthest[factor]] = 1
        elif place >= 0:
            found[forms.runs] = forms.effects[place] * (forms.effects[place] + r)
        return found

    factors = np.argsort(-evidence, kind="stable")[: min(np.count_nonzero(evidence > 0), _MOST)]
    return Suspicion(factors, evidence[factors], support, n_steps >= _MANY_STEPS)


def _clear_step(n_columns: int) -> float:
    return float(2 * np.log(n_columns) + _CLEAR_STEP)


def _trips(forms: Forms, X: Floats, y: Floats, active: Ints) -> tuple[Floats, Ints]:
    """For each other column, the gain of a step near an end, and the two runs farthest out.

    If that end trips anything, it did so in those. The runs that a clearer step explains are
    set aside, and the others count by little more than their sign, so that small losses show too.
    """
    sample = forms.sample
    runs, own = forms.runs[forms.apart], sample.space.columns_of(active)
    unproven = forms.effects[~np.isin(forms.factors, active)]
    left = (forms.residual + unproven.sum(axis=0))[forms.apart]
    left = np.clip(left - np.median(left), -_REACH * left.std(), _REACH * left.std())
    gains, beyond = faint_steps(X[:, own], y[runs])
    explained, open_ = beyond[gains > _LIKELY_STEP].sum(axis=0) > 0, np.ones(X.shape[1], dtype=bool)
    gains, starts, open_[own] = np.zeros(len(open_)), np.full((len(open_), 2), runs[0]), False
    fresh = np.ones(X.T.shape, dtype=bool)  # a move that proved nothing is not made again
    for each in (each for each in sample.moves if each.subsets.alone >= 0):
        fresh[sample.space.factor_of == each.subsets.alone] &= ~np.isin(runs, each.start)
    for _ in range(_PASSES):
        if len(kept := np.flatnonzero(~explained)) < len(runs) / 2 or not open_.any():
            break
        gains[open_], beyond = faint_steps(X[kept][:, open_], left[kept])
        order = np.argsort(-(depth := beyond * fresh[open_][:, kept]), axis=1, kind="stable")[:, :2]
        starts[open_] = runs[
            kept[np.where(np.take_along_axis(depth, order, 1), order, order[:, :1])]
        ]
        if not (clear := gains[open_] > _clear_step(len(gains))).any():
            break
        explained[kept], open_[open_] = beyond[clear].any(axis=0), ~clear
    return gains, starts


def likeliest(forms: Forms, sample: Sample, y: Floats) -> Ints:
    """The factors whose slopes may be largest, in falling order, by generalised least squares.

    One that moves have measured well needs more evidence, since its slope cannot be much larger
    than it seems.
    """
    r = forms.blend.residual(sample, y)
    r[sample.strays.runs if sample.strays else []] = np.nan
    runs, factor_of = np.flatnonzero(np.isfinite(r)), sample.space.factor_of
    whiten = Whitening(sample.kinship.of(runs), r[runs])
    left, pull = whiten(r[runs]), np.zeros((1, len(y)), dtype=np.float32)
    pull[0, runs] = whiten.transposed(left)
    scores = np.where(sample.varied[factor_of], sample.scan(pull)[0], -np.inf)
    used = forms.blend.basis.columns
    columns = np.union1d(used, np.argsort(-scores, kind="stable")[:_SLOPES])
    columns = columns[sample.varied[factor_of[columns]]]
    rows = whiten(scanned_functions(sample.values(columns, runs).T, 1)[0].astype(np.float64))
    sizes = (rows**2).sum(axis=1) + 1e-300
    own = np.append(forms.own_total, 0)[forms.places(factor_of[columns])]
    squares = (np.abs(rows @ left) / sizes + np.sqrt(own)) ** 2 * sizes / np.mean(left**2)
    order = np.argsort(2 * np.log(sizes) - squares, kind="stable")
    return np.array([*dict.fromkeys(factor_of[columns[order]].tolist())], dtype=np.intp)


def _count_rare(forms: Forms) -> int:
    """The surrogate's factors whose effect is a step that rests on few runs."""
    squares = forms.effects.astype(np.float64) ** 2
    rare = squares.sum(axis=1) ** 2 < _RARE * squares.shape[1] * (squares**2).sum(axis=1)
    return int(rare.sum()) * ("(steps" in forms.blend.name)


def _unrest(moves: Sequence[Moves], y: Floats, r: Floats, known: Ints, n_factors: int) -> Floats:
    """For each factor, by how many standard errors the subsets that hold it change more.

    This is group testing. It sees factors that have no main effect, and gains most where some moves
    change nothing. What the ``known`` factors' own moves explain is taken away first.
    """
    sums, spread, room = np.zeros(n_factors), np.zeros(n_factors), _SEARCHED_VALUES // n_factors
    for each in reversed(moves):
        size = np.minimum(*(np.abs(x[each.end] - x[each.start]) for x in (y, r)))
        ran = np.flatnonzero(np.isfinite(size))
        if each.subsets.is_random and len(ran) >= _LEAST_MOVES and len(size) <= room:
            room, moved = room - len(size), each.moved[ran]
            ranks = mid_ranks(size[None, ran])[0]
            span = np.column_stack([np.ones(len(ran)), moved[:, known[: len(ran) // 6]]])
            left = ranks - span @ np.linalg.lstsq(span, ranks, rcond=None)[0]
            chance = each.subsets.chance(np.arange(n_factors))
            sums += left.astype(np.float32) @ moved
            spread += left @ left * chance * (1 - chance)
    return np.asarray(sums / np.sqrt(spread + 1e-3))
