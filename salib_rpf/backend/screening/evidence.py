"""How strongly blocks of pairs speak for each factor, given those already selected.

In a block, ``odd = signs @ effects`` for every pair, with one support for all pairs. After the
selected columns are projected out, a factor's evidence is the log of Wilks' lambda between its
column and the span of the pairs' residuals. An inert factor's signs are independent of the
outputs, so that is chi-square whatever the model's tails, and however unequal the pairs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..core.arrays import Floats, Ints, Singles
from ..designs.runs import Layout
from ..designs.signs import Packed, signs_of, unpack

# A residual below this share of the variance is taken for rounding.
NOISE_FLOOR = 1e-10

_CHUNK_VALUES = 2**17  # signs expanded at a time, to stay in the cache
_IN_SPAN = 1e-3  # squared length, of n, left of a column that single precision cannot tell from 0


@dataclass(frozen=True, eq=False)
class Stack:
    """Blocks of one shape.

    ``odd`` has shape ``(blocks, subsets, pairs)`` and holds half the difference between a
    subset's run and its complement's, for an output of variance about 1; NaN where one failed.
    ``held`` lists factors that had the same value in ``A`` and ``B``.
    """

    packed: Packed
    odd: Floats
    held: Ints = field(default_factory=lambda: np.empty(0, dtype=np.intp))


@dataclass(frozen=True, eq=False)
class Fit:
    """A stack with some factors projected out. Arrays have the blocks along their first axis."""

    stack: Stack
    basis: Floats  # orthonormal span of the selected columns
    residual: Floats
    n_pairs: Floats
    present: Floats  # the share of the free dimensions that did not fail
    free: Floats  # dimensions that the selected columns leave
    whitened: Floats  # orthonormal span of the residuals
    rank: Floats
    scale: Floats  # turns a log likelihood ratio into a chi-square
    cap: Floats
    member_evidence: Floats  # for each selected factor, against the fit without it

    @property
    def unexplained(self) -> float:
        """The mean square of the residual, for each dimension left."""
        return float(
            (self.residual**2).sum() / max((self.free * self.present * self.n_pairs).sum(), 1)
        )


def fit_stack(stack: Stack, members: Ints) -> Fit:
    """Project the columns of ``members`` out of every block."""
    moving = ~np.isin(members, stack.held)
    signs = signs_of(stack.packed, members[moving])
    n = signs.shape[1]
    values, vectors = np.linalg.eigh(signs.transpose(0, 2, 1) @ signs)
    spanned = values > 1e-8
    inverse_root = vectors * (spanned / np.sqrt(np.where(spanned, values, 1)))[:, None]
    basis = signs @ inverse_root
    free = n - spanned.sum(axis=1).astype(np.float64)

    odd, n_pairs, n_missing = _completed(stack.odd, basis)
    if odd.shape[2] > n:  # the same second moments in fewer columns
        odd = np.asarray(np.linalg.qr(odd.transpose(0, 2, 1), mode="r")).transpose(0, 2, 1)
    coordinates = basis.transpose(0, 2, 1) @ odd
    residual = odd - basis @ coordinates

    energy, directions = np.linalg.eigh(residual.transpose(0, 2, 1) @ residual)
    energy = np.maximum(energy, 0)
    # A span of more than half the dimensions left would hold most of any column.
    kept = np.arange(odd.shape[2], 0, -1) <= np.floor(free / 2)[:, None]
    # Rounding in eigh is relative to a block's largest pair, so the floor must be too.
    floor = NOISE_FLOOR * n * np.maximum(n_pairs, 1) + 1e-13 * energy[:, -1]
    whiten = directions * (kept / np.sqrt(energy + floor[:, None]))[:, None]
    rank = (kept * energy / (energy + floor[:, None])).sum(axis=1)
    present = np.clip(1 - n_missing / np.maximum(free, 1), 0.01, 1)
    scale = np.maximum(free - rank / 2 - 1, 0)  # Bartlett's correction
    # However good a fit, a column repeats one of a few others with chance 2**(1 - n) each.
    chance = np.minimum(2.0 ** (1 - min(n, 900)) * (n - free + rank + 1), 0.5)
    cap = special.chdtri(np.maximum(rank, 1), chance)

    length = (inverse_root**2).sum(axis=2)
    identified = (vectors**2 * spanned[:, None]).sum(axis=2) > 0.999
    effects = inverse_root @ coordinates @ whiten
    ratio = (effects**2).sum(axis=2) * identified / np.maximum(length, 1e-300)
    ratio *= present[:, None] ** 2  # filled entries agree with the fit by construction
    evidence = np.zeros((len(signs), len(members)))
    evidence[:, moving] = np.minimum((scale + 1)[:, None] * np.log1p(ratio), cap[:, None])
    return Fit(
        stack,
        basis,
        residual,
        n_pairs,
        present,
        free,
        residual @ whiten,
        rank,
        scale,
        cap,
        evidence,
    )


def _completed(odd: Floats, basis: Floats) -> tuple[Floats, Floats, Floats]:
    """Fill failed entries with their fitted values; count each block's pairs and mean gaps."""
    n_blocks, n, m = odd.shape
    missing = np.isnan(odd)
    if not missing.any():
        return odd, np.full(n_blocks, float(m)), np.zeros(n_blocks)
    usable = missing.sum(axis=1) <= max(n - basis.shape[2] - 2, 0)
    missing &= usable[:, None]
    odd = np.nan_to_num(odd) * usable[:, None]
    for block in np.flatnonzero(missing.any(axis=(1, 2))):
        pairs = np.flatnonzero(missing[block].any(axis=0))
        seen = basis[block] * ~missing[block][:, pairs].T[:, :, None]
        gram = seen.transpose(0, 2, 1) @ seen + 1e-12 * np.eye(basis.shape[2])
        given = odd[block][:, pairs]
        fitted = basis[block] @ np.linalg.solve(gram, (given.T @ basis[block])[..., None])[..., 0].T
        odd[block][:, pairs] = np.where(missing[block][:, pairs], fitted, given)
    n_pairs = usable.sum(axis=1).astype(np.float64)
    return odd, n_pairs, missing.sum(axis=(1, 2)) / np.maximum(n_pairs, 1)


def scan(fits: Sequence[Fit], candidates: Ints | int) -> tuple[Floats, Floats]:
    """The evidence for some factors, or for all of so many: as it stands, and capped by chance."""
    size = candidates if isinstance(candidates, int) else len(candidates)
    raw, capped = np.zeros(size), np.zeros(size)
    for fit in fits:
        scale, cap = (a.astype(np.float32)[:, None] for a in (fit.scale, fit.cap))
        for where, blocks, inside, length in _projections(fit, fit.whitened, candidates):
            share = np.minimum(inside / np.maximum(length, _IN_SPAN), np.float32(1 - 1e-6))
            evidence = -scale[blocks] * np.log1p(-share) * (length > _IN_SPAN)
            raw[where] += evidence.sum(axis=0)
            capped[where] += np.minimum(evidence, cap[blocks]).sum(axis=0)
    return raw, capped


def largest_effect(fits: Sequence[Fit], allowed: NDArray[np.bool_], conf_level: float) -> float:
    """An upper limit on the mean square effect of any ``allowed`` factor, none of them fitted."""
    excess, weight, noise = np.zeros((3, len(allowed)))
    for fit in fits:
        free = np.maximum(fit.free, 1)[:, None]
        level = (fit.residual**2).sum(axis=(1, 2))[:, None] / free
        n_pairs = fit.n_pairs[:, None]
        gain = n_pairs * (1 - 1 / free) * fit.present[:, None] ** 2
        for where, b, inside, length in _projections(fit, fit.residual, len(allowed)):
            length = length * (length > _IN_SPAN)
            excess[where] += (inside - length * level[b]).sum(axis=0)
            weight[where] += (length**2 * gain[b]).sum(axis=0)
            noise[where] += (length**2 * (2 * level[b] ** 2 / np.maximum(n_pairs[b], 1))).sum(
                axis=0
            )
    if (weight[allowed] <= 0).any():
        return np.inf  # a factor has the signs of selected ones throughout
    margin = special.ndtri(conf_level) * np.sqrt(noise[allowed])
    seen = float(((excess[allowed] + margin) / weight[allowed]).max(initial=0.0))
    # The pairs sampled may all have been quiet ones. Squared effects have tails about twice as
    # heavy as a normal's square, hence half the degrees of freedom.
    freedom = max(sum(fit.n_pairs.sum() for fit in fits) / 2, 1)
    return seen * float(freedom / special.chdtri(freedom, conf_level))


def _projections(
    fit: Fit, onto: Floats, candidates: Ints | int
) -> Iterator[tuple[slice, slice, Singles, Singles]]:
    """By chunks of candidates and blocks: ``|onto' column|**2``, and its length beyond the fit."""
    packed = fit.stack.packed
    n_blocks, n, width = onto.shape
    size = candidates if isinstance(candidates, int) else len(candidates)
    both = np.concatenate([onto, fit.basis], axis=2).transpose(0, 2, 1).astype(np.float32)
    step = max(_CHUNK_VALUES // n // 8, 1) * 8
    per_chunk = max(1, step // max(size, 1))
    for start in range(0, size, step):
        where = slice(start, min(start + step, size))
        for first in range(0, n_blocks, per_chunk):
            blocks = slice(first, first + per_chunk)
            if isinstance(candidates, int):
                bits = unpack(packed[blocks], where.start, where.stop).view(np.int8)
                signs = (bits + bits - np.int8(1)).astype(np.float32)
            else:
                signs = signs_of(packed[blocks], candidates[where]).astype(np.float32)
            squares = both[blocks] @ signs
            squares *= squares
            yield where, blocks, squares[:, :width].sum(axis=1), n - squares[:, width:].sum(axis=1)


def stacks_of(layout: Layout, odd: Floats) -> list[Stack]:
    """Gather the blocks of each size; ``odd`` has shape ``(pairs, subsets)``."""
    sizes = np.bincount(layout.block_of)
    return [
        Stack(
            layout.packed[sizes == size],
            odd[sizes[layout.block_of] == size].reshape(-1, size, odd.shape[1]).transpose(0, 2, 1),
        )
        for size in np.unique(sizes)
    ]
