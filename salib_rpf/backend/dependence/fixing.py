"""What it costs to hold inputs constant, when they depend on those that stay.

A total index takes the others to stand in for an input that is left out. A constant does not follow
them, so the cost is that of redrawing the inputs *without* regard to those that stay, or of holding
them at their medians if that is more. For the surrogate this is sampled.

Such points lie off the inputs' law, where no run has measured the residual. In a normal copula, a
cut with the canonical correlation ``c`` can magnify the variance of a linear residual by
``1 / (1 - c**2)``. The limit allows for the square of that. No other kind of block is ever cut.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.copulas import NormalCopula
from ..designs.draws import Stream
from ..fit.basis import Blend
from .basis import SplitBasis
from .integrals import normals
from .law import Block, JointLaw
from .redraws import Noise, Redraws
from .shares import BlockShares

_POINTS = 4096  # over all folds; fewer for a fit of many columns, whose effects are each small
_SINGLE_STEPS, _PARTNER_STEPS = 40, 12  # after so many, factors are added a tenth at a time
_RINGS = 2
_LEAST_RESIDUAL = 1e-9
_GAIN = 0.8  # of the limit, which a partner must reach to come before the next factor


@dataclass(frozen=True, eq=False)
class Output:
    """``residual`` is an upper limit on the share of the ``variance`` that the fit leaves.

    So much as ``unseen`` could be any factor's, whatever the fit. ``summed(kept)`` is a limit
    on the sum of the other factors' total indices, if the output has a fit of its own.
    """

    blend: Blend
    shares: BlockShares
    variance: float
    residual: float
    unseen: float
    summed: Callable[[Bools], float] | None


def _points(basis: SplitBasis, fold: int) -> list[Noise]:
    redraws = basis.redraws[fold]
    count = _POINTS // basis.n_folds // min(1 + redraws.n_read // _SINGLE_STEPS, 4)
    streams = (Stream(fold).child("fixing", k) for k in range(3))
    return [redraws.noise(normals(each, len(redraws.columns), count)) for each in streams]


def _upper(terms: Floats, z: float) -> Floats:
    """A limit on each mean along the last axis."""
    return np.asarray(terms.mean(axis=-1) + z * terms.std(axis=-1) / np.sqrt(terms.shape[-1]))


def total_of_others(output: Output, kept: Bools, z: float) -> tuple[float, float]:
    """For the factors not ``kept``: the surrogate's total index, and a limit on the output's."""
    basis = output.blend.basis
    assert isinstance(basis, SplitBasis)

    def gaps() -> list[Floats]:
        found = []
        for fold, redraws in enumerate(basis.redraws):
            (start, *noises), read = _points(basis, fold), slice(redraws.n_read)
            if kept[redraws.factors[redraws.owner[read]]].all():
                found.append(np.zeros((len(basis.fits), 2, start.scores.shape[1])))
                continue
            redraw = redraws.keeping(kept[None, redraws.factors])
            states = [start.scores[None, read], *(redraw(start.scores, each) for each in noises)]
            values = redraws.predictions(np.concatenate(states))
            found.append(values[:, :1] - values[:, 1:])
        return found

    each = zip(output.blend.weights, basis.keep(("others", kept.tobytes()), gaps), strict=True)
    terms = np.concatenate([np.tensordot(a, x, 1).prod(axis=0) for a, x in each]) / output.variance
    left = output.shares.of_others(kept) * output.residual
    high = (max(float(_upper(terms, z)), 0.0) ** 0.5 + left**0.5) ** 2
    return max(float(terms.mean()), 0), min(high, _summed(output, kept))


def _summed(output: Output, kept: Bools) -> float:
    """If the fit reads no other factor that has partners, the core's own limit holds."""
    basis = output.blend.basis
    assert isinstance(basis, SplitBasis)
    idle = basis.columns[~kept[basis.law.space.factor_of[basis.columns]]]
    apart = output.shares.alone[basis.law.space.factor_of[idle]] | (basis.law.block_of[idle] < 0)
    return output.summed(kept) if output.summed and len(idle) and apart.all() else np.inf


class _Costs:
    """Limits on the cost for each of some outputs."""

    def __init__(self, law: JointLaw, outputs: Sequence[Output], z: float) -> None:
        self._law, self._outputs, self._z = law, outputs, z
        self._sharing: dict[SplitBasis, list[int]] = {}
        for k, output in enumerate(outputs):
            assert isinstance(output.blend.basis, SplitBasis)
            self._sharing.setdefault(output.blend.basis, []).append(k)
        self._folds = {
            basis: [self._changes(r, _points(basis, fold)) for fold, r in enumerate(basis.redraws)]
            for basis in self._sharing
        }
        self._own: dict[tuple[SplitBasis, bytes], Floats] = {}
        columns = np.concatenate([basis.columns for basis in self._sharing])
        self.read: Ints = np.unique(law.space.factor_of[columns])

    @staticmethod
    def _changes(redraws: Redraws, points: Sequence[Noise]) -> Callable[[Bools], Floats]:
        start, other = (each.scores[: redraws.n_read] for each in points[:2])
        whole, factors = redraws.predictions(start[None]), redraws.factors[redraws.owner]

        def changes(kept: Bools) -> Floats:
            stay = kept[factors[: redraws.n_read], None]
            if stay.all():
                return np.zeros((len(whole), 2, start.shape[1]))
            states = np.array([np.where(stay, start, other), np.where(stay, start, 0)])
            return redraws.predictions(states) - whole

        return changes

    def of_surrogates(self, kept: Bools) -> Floats:
        found = np.empty(len(self._outputs))
        for basis, at in self._sharing.items():
            key = basis, kept[self._law.space.factor_of[basis.columns]].tobytes()
            if key not in self._own:
                weights = np.array([self._outputs[k].blend.weights for k in at]).swapaxes(0, 1)
                each = zip(weights, self._folds[basis], strict=True)
                gaps = np.concatenate([np.tensordot(a, f(kept), 1) for a, f in each], axis=2)
                self._own[key] = (_upper(gaps**2, self._z) * [0.5, 1]).max(axis=1)
            found[at] = self._own[key] / [self._outputs[k].variance for k in at]
        return found

    def cuts(self, kept: Bools) -> list[tuple[float, Block, Bools]]:
        """The blocks of which only some columns stay, each with its stretch and those columns."""
        found, stays = [], kept[self._law.space.factor_of]
        for number in np.setdiff1d(self._law.block_of[stays], [-1]).tolist():
            block = self._law.blocks[number]
            if not (stay := stays[block.columns]).all():
                assert isinstance(block.copula, NormalCopula)
                at = np.ix_(stay, stay)
                ratios = np.linalg.eigvals(block.copula.correlation[at] @ block.precision[at])
                found.append((float(ratios.real.max()) ** 2, block, stay))
        return found

    def __call__(self, kept: Bools) -> Floats:
        block_of = self._outputs[0].shares.block_of
        stretch = np.ones(int(block_of.max()) + 1)
        for size, block, _ in (cuts := self.cuts(kept)):
            at = block_of[self._law.space.factor_of[block.columns[0]]]
            stretch[at] = max(stretch[at], size)
        left = [
            max(each.residual, _LEAST_RESIDUAL) * each.shares.of_others(kept, stretch)
            for each in self._outputs
        ]
        unseen = [each.unseen * (not kept.all()) for each in self._outputs]
        own = self.of_surrogates(kept)
        limits = (np.sqrt(own) + np.sqrt(left)) ** 2
        if not cuts:
            limits = np.minimum(limits, [_summed(each, kept) for each in self._outputs])
        return np.asarray(np.maximum(limits, np.maximum(own, unseen)))


def fixing_costs(
    law: JointLaw, outputs: Sequence[Output], active: Ints, z: float
) -> tuple[Ints, Floats]:
    """`Dependence.order`, and ``costs`` for each output. All ``active`` are in the order."""
    costs, factor_of = _Costs(law, outputs, z), law.space.factor_of
    kept = np.zeros(law.space.n_factors, dtype=bool)

    def with_(factors: Ints, *, whole: bool = False) -> Bools:
        """With these as well, and all of each block that cannot be cut."""
        more, count = kept.copy(), -1
        more[factors] = True
        while count < (count := int(more.sum())):
            for number in np.setdiff1d(law.block_of[more[factor_of]], [-1]).tolist():
                block = law.blocks[number]
                normal = isinstance(block.copula, NormalCopula) and not law.unfit[block.columns[0]]
                more[factor_of[block.columns]] |= whole or not normal
        return more

    def tied(block: Block, stay: Bools) -> Ints:
        """The factors that are most closely tied to the columns that stay, the closest first."""
        ties = (block.precision[stay] ** 2).sum(axis=0) / np.diag(block.precision) * ~stay
        closest = np.argsort(-ties, kind="stable")[: np.count_nonzero(ties > ties.max() / 10)]
        return factor_of[block.columns[closest]]

    def with_partner() -> Bools:
        if not (cuts := costs.cuts(kept)):
            return kept
        return with_(tied(*max(cuts, key=lambda cut: cut[0])[1:])[:1])

    order, limits = list[int](), [costs(kept)]

    def step(more: Bools) -> None:
        if len(new := np.flatnonzero(more & ~kept)):
            order.extend(new.tolist())
            limits.extend([*[np.ones(len(outputs))] * (len(new) - 1), costs(more)])
            kept[new] = True

    queue = _by_cost(costs, len(kept), outputs)
    n_partners = 0
    while len(queue := queue[~kept[queue]]):
        more = with_(queue[: 1 if len(order) < _SINGLE_STEPS else len(order) // 10])
        paired = with_partner() if n_partners < _PARTNER_STEPS else kept
        if paired is not kept and costs(paired).max() < _GAIN * costs(more).max():
            more, n_partners = paired, n_partners + 1
        step(more)
    for _ in range(_PARTNER_STEPS):
        if costs(paired := with_partner()).max() >= _GAIN * limits[-1].max():
            break
        step(paired)
    for _ in range(_RINGS):  # Along a chain, one partner at a time only moves the worst cut.
        step(with_(np.concatenate([active[:0], *(tied(*cut[1:]) for cut in costs.cuts(kept))])))
    step(with_(active))
    step(with_(active, whole=True))
    return np.array(order, dtype=np.intp), np.minimum(np.transpose(limits), 1)


def _by_cost(costs: _Costs, n_factors: int, outputs: Sequence[Output]) -> Ints:
    """The factors read, by the cost of fixing each alone. Of too many, only the largest count."""
    shared = np.zeros(n_factors)
    for basis in {output.blend.basis for output in outputs}:
        for fold in range(basis.n_folds):  # A fit lists its columns largest first.
            factors = basis.sample.space.factor_of[basis.team(fold).columns]
            np.add.at(shared, factors, 1 / (1 + np.arange(len(factors))))
    queue = costs.read[np.argsort(-shared[costs.read], kind="stable")]
    leading = queue[:_SINGLE_STEPS]
    alone = [costs.of_surrogates(np.arange(n_factors) != k).max() for k in leading]
    queue[:_SINGLE_STEPS] = leading[np.argsort(-np.array(alone), kind="stable")]
    return queue
