"""Factors that are not shown to matter, ranked by the evidence that they do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..fit.forms import Forms
from ..sample.moves import Moves
from ..sample.sample import Sample
from ..surrogates.protocol import mid_ranks
from ..surrogates.steps import faint_steps

_MOST = 400
_LIKELY = 40  # so many factors may matter, for the odds against one that stands out among all
_SEARCHED_VALUES = 2 * 10**7  # moves times factors
_STEPPED_VALUES = 2 * 10**6  # runs times columns
_LEAST_MOVES = 14
_MANY_STEPS = 3  # inputs with a step that few runs pass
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
    sides: dict[int, Floats] = {}
    n_steps = _count_rare(forms)
    if (
        forms.level > _POOR
        and n * len(factor_of) <= _STEPPED_VALUES
        and not forms.blend.basis.shared
    ):
        runs, left = forms.runs[forms.apart], r[forms.apart]
        gains, short = faint_steps(sample.values(np.arange(len(factor_of)), runs), left)
        n_steps += int(np.sum(gains > 2 * np.log(len(gains)) + _CLEAR_STEP))
        if n_steps >= _MANY_STEPS:
            evidence, gains = evidence / 3, gains - by_chance
            places = np.flatnonzero(gains > evidence[factor_of])
            sides = {int(factor_of[place]): short[place] for place in places}
            np.maximum.at(evidence, factor_of, gains)
    evidence[active] = 0
    evidence *= sample.varied

    def support(factor: int) -> Floats:
        found, place = np.zeros(len(y)), int(forms.places(np.array([factor]))[0])
        if factor in sides:
            found[runs] = sides[factor] * left * np.sign(sides[factor] @ left)
        elif place >= 0:
            found[forms.runs] = forms.effects[place] * (forms.effects[place] + r)
        return found

    factors = np.argsort(-evidence, kind="stable")[: min(np.count_nonzero(evidence > 0), _MOST)]
    return Suspicion(factors, evidence[factors], support, n_steps >= _MANY_STEPS)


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
