"""A design: the few numbers from which any block of runs can be made."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ..core.arrays import Bools, Floats, Words
from ..core.caveats import saltelli_is_cheaper, too_few_signs
from ..core.checks import fraction, one_of, whole_number
from ..core.estimate import Caveat
from ..core.limits import MAX_INPUTS, MAX_PAIRS, require_memory
from ..core.space import InputSpace
from . import subsets
from .draws import Seed, Stream, resolve_seed
from .points import POINTS

DEFAULT_SPARSITY = 10
# Enough pairs to share a support, and few enough that a usual design has many fresh draws.
DEFAULT_BLOCK_SIZE = 8

_CHUNK_VALUES = 2**20  # base points made at a time, which bounds the scratch memory


@dataclass(frozen=True)
class DesignKind:
    """A way to draw subsets.

    Attributes
    ----------
    name
        What users pass as ``design``.
    draw
        ``draw(design, stream)`` gives one block's subsets as a Boolean array of shape
        ``(design.n_subsets, design.n_factors)``, using no randomness but ``stream``'s.
    complements
        Whether each subset's complement is run too.
    default_subsets
        ``default_subsets(n_factors, sparsity)`` gives ``n_subsets`` where the user does not.
    """

    name: str
    draw: Callable[["Design", Stream], Bools]
    complements: bool
    default_subsets: Callable[[int, int], int]


BUILT_IN_KINDS = {
    kind.name: kind
    for kind in (
        DesignKind("rademacher", subsets.rademacher, True, subsets.joint_subsets),
        DesignKind("bernoulli", subsets.bernoulli, False, subsets.lasso_subsets),
        DesignKind("expander", subsets.expander, False, subsets.lasso_subsets),
        DesignKind("classical", subsets.classical, False, subsets.classical_subsets),
    )
}


@dataclass(frozen=True, kw_only=True)
class Design:
    """Settings of a design, all resolved, such as ``n_factors``, ``n_pairs`` and ``n_subsets``.

    Runs are ordered by pair: first ``A``, then for each subset the row that takes ``A`` on it and
    ``B`` elsewhere, followed by its complement's row if the design has complements.
    ``kind`` draws the subsets. It may be left out where ``design`` names a built-in.
    """

    n_factors: int
    n_pairs: int
    n_subsets: int
    design: str
    complements: bool
    mu: float
    degree: int | None
    block_size: int
    points: str
    seed: int
    kind: DesignKind | None = field(default=None, repr=False, compare=False)

    @property
    def runs_per_pair(self) -> int:
        return 1 + self.n_subsets * (2 if self.complements else 1)

    @property
    def n_runs(self) -> int:
        return self.n_pairs * self.runs_per_pair

    @property
    def n_blocks(self) -> int:
        return -(-self.n_pairs // self.block_size)

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        """What can be doubted before the first run."""
        if self.design == "classical":
            return ()
        return (
            *saltelli_is_cheaper(self.n_factors, self.runs_per_pair),
            *too_few_signs(self.n_factors, self.n_subsets * self.n_blocks),
        )

    def pairs(self, block: int) -> range:
        """The numbers of a block's pairs."""
        whole_number("block", block, 0, self.n_blocks - 1)
        return range(self.n_pairs)[block * self.block_size : (block + 1) * self.block_size]

    def subsets(self, block: int) -> Bools:
        """A block's subsets, of shape ``(n_subsets, n_factors)``."""
        kind = (
            self.kind
            or BUILT_IN_KINDS[one_of("Without kind=, design", self.design, BUILT_IN_KINDS)]
        )
        drawn = kind.draw(self, Stream(self.seed).child("subsets", block))
        if np.shape(drawn) != (self.n_subsets, self.n_factors) or drawn.dtype != bool:
            raise ValueError(
                f"The design {self.design!r} must draw a Boolean array of shape "
                f"{(self.n_subsets, self.n_factors)}."
            )
        return drawn


def resolve_design(
    kind: DesignKind,
    n_factors: int,
    n_pairs: int,
    *,
    n_subsets: int | None = None,
    sparsity: int = DEFAULT_SPARSITY,
    mu: float = 0.5,
    degree: int | None = None,
    block_size: int | None = None,
    points: str = "supercube",
    seed: Seed = None,
) -> Design:
    """Check the options of `salib_rpf.sample`, and fill in their defaults."""
    n_factors = whole_number("The number of inputs", n_factors, 1, MAX_INPUTS)
    n_pairs = whole_number("N, the number of base pairs,", n_pairs, 2, MAX_PAIRS)
    design = kind.name
    sparsity = min(whole_number("sparsity", sparsity), n_factors)
    if n_subsets is None:
        n_subsets = kind.default_subsets(n_factors, sparsity)
    elif design != "classical":
        n_subsets = whole_number("n_subsets", n_subsets, 2)
    elif n_subsets != n_factors:
        raise ValueError("The classical design has one subset for each input: omit n_subsets.")
    mu = fraction("mu", mu)
    if mu != 0.5 and design in ("rademacher", "expander", "classical"):
        raise ValueError(f"mu has no meaning for design={design!r}; it belongs to 'bernoulli'.")
    if degree is not None:
        if design in ("rademacher", "bernoulli", "classical"):
            raise ValueError(f"degree has no meaning for design={design!r}; use 'expander'.")
        degree = whole_number("degree", degree, 1, n_subsets - 1)
    elif design == "expander":
        degree = min(math.ceil(math.log2(n_factors)) + 2, n_subsets // 2)
    if block_size is None:
        # The Lasso averages over the pairs of a block, so it is best served by a single one.
        block_size = DEFAULT_BLOCK_SIZE if kind.complements else n_pairs
    return Design(
        n_factors=n_factors,
        n_pairs=n_pairs,
        n_subsets=n_subsets,
        design=design,
        complements=kind.complements,
        mu=mu,
        degree=degree,
        block_size=whole_number("block_size", block_size),
        points=one_of("points", points, POINTS),
        seed=resolve_seed(seed),
        kind=kind,
    )


def design_rows(design: Design, space: InputSpace) -> Floats:
    """All runs, of shape ``(design.n_runs, space.n_columns)``."""
    X = _allocate(design, space, design.n_pairs)
    _fill(X, design, space, range(design.n_blocks))
    return X.reshape(-1, space.n_columns)


def block_rows(design: Design, space: InputSpace, block: int) -> Floats:
    """The runs of one block, made from the seed and the block's number alone."""
    X = _allocate(design, space, len(design.pairs(block)))
    _fill(X, design, space, range(block, block + 1))
    return X.reshape(-1, space.n_columns)


def refuse_split(space: InputSpace) -> None:
    if space.split:
        raise ValueError(
            "A fixed design swaps inputs between runs, which would break their dependence. Use "
            "salib_rpf.run, or Study to make the runs yourself: they rank each dependent input. "
            "For runs that exist, use method='given'. Or give the inputs that depend on each "
            "other one entry in 'groups', to rank them as one."
        )


def _allocate(design: Design, space: InputSpace, n_pairs: int) -> Floats:
    refuse_split(space)
    n_runs = n_pairs * design.runs_per_pair
    require_memory(
        8.0 * (n_runs + 2 * design.n_subsets) * space.n_columns,
        f"A design of {n_runs:,} runs by {space.n_columns:,} inputs",
        "Use salib_rpf.run, which streams the runs in small batches.",
    )
    return np.empty((n_pairs, design.runs_per_pair, space.n_columns))


def pair_rows(design: Design, space: InputSpace) -> Iterator[Floats]:
    """The runs of each pair in turn, in one array that the next pair overwrites."""
    out = _allocate(design, space, 1)[0]
    for pair, (mask, a, b) in enumerate(_pairs(design, space, range(design.n_blocks))):
        _blend(out, mask, a, b, design.complements)
        _seed(out, design, space, pair)
        yield out


def _fill(out: Floats, design: Design, space: InputSpace, blocks: range) -> None:
    for k, (mask, a, b) in enumerate(_pairs(design, space, blocks)):
        _blend(out[k], mask, a, b, design.complements)
        _seed(out[k], design, space, design.pairs(blocks[0]).start + k)


def _seed(rows: Floats, design: Design, space: InputSpace, pair: int) -> None:
    """Each run gets its own seed, if the model takes one."""
    if len(at := space.seeds.columns):
        u = Stream(design.seed).child("seeds", pair).uniforms(np.arange(len(rows) * len(at)))
        rows[:, at] = space.seeds.drawn(u.reshape(len(rows), -1))


def _pairs(
    design: Design, space: InputSpace, blocks: range
) -> Iterator[tuple[Words, Words, Words]]:
    """Each pair's subsets as masks, and its two base points as bit patterns."""
    pairs = range(design.pairs(blocks[0]).start, design.pairs(blocks[-1]).stop)
    step = max(1, _CHUNK_VALUES // space.n_columns)
    stream = Stream(design.seed).child("points")
    for chunk in (pairs[start : start + step] for start in range(0, len(pairs), step)):
        # Across blocks, because some marginals cost more for each call than for each value.
        points = POINTS[design.points](stream, chunk, space.n_columns)
        A, B = (np.ascontiguousarray(space.transform(u, None)).view(np.uint64) for u in points)
        for pair, a, b in zip(chunk, A, B, strict=True):
            if pair % design.block_size == 0:
                subsets = design.subsets(pair // design.block_size)
                if space.n_columns != space.n_factors:
                    subsets = subsets[:, space.factor_of]
                mask = np.negative(subsets.view(np.uint8), dtype=np.uint64)
            yield mask, a, b


def _blend(out: Floats, mask: Words, a: Words, b: Words, complements: bool) -> None:
    # Blending bit patterns is several times as fast as np.where on a random mask.
    rows = out.view(np.uint64)
    rows[0] = a
    frozen = rows[1::2] if complements else rows[1:]
    np.bitwise_and(mask, a ^ b, out=frozen)
    if complements:
        np.bitwise_xor(frozen, a, out=rows[2::2])
    frozen ^= b
