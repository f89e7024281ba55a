"""Read a design back from its sample, so that no option has to be typed twice.

Within a pair each column takes only the values ``A`` and ``B``, and ``A`` comes first. Equal
numbers print alike, so the pattern survives a text file of any precision.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.space import InputSpace
from .repeats import Repeats, find_repeats
from .runs import Layout
from .signs import pack

_CHUNK_VALUES = 2**19  # compared at a time, to stay in the cache
_LEADING_PAIRS = 16
_CHECKED_COLUMNS = 32
_SMALL_STEP = 0.05  # of an input's range; independent base points lie a third of it apart

_NOT_OURS = (
    "X is not a pick-freeze design of this package: {}. Pass the rows that rpf.sample made, all of "
    "them, in their order, and with the same problem. For any other independent sample of the "
    "inputs, pass method='given'."
)


def read_design(X: Floats, factor_of: Ints, n_pairs: int | None = None) -> tuple[Layout, Repeats]:
    """The design of ``X``, and how often it holds each row; ``factor_of`` gives the factors."""
    repeats = find_repeats(X)
    if repeats.count > 1:
        rows = repeats.distinct(X)
        # A design repeats rows by itself where only one factor varies.
        if len(np.unique(factor_of[(rows != rows[0]).any(axis=0)])) > 1:
            return read_layout(rows, factor_of, n_pairs), repeats
        if (layout := _guess(rows, factor_of)) is not None and layout.complements:
            return layout, repeats
    return read_layout(X, factor_of, n_pairs), Repeats()


def read_layout(X: Floats, factor_of: Ints, n_pairs: int | None = None) -> Layout:
    """The design of ``X``, which holds each of its rows once."""
    if n_pairs is None:
        found = _guess(X, factor_of)
    else:
        found = _read(_as_pairs(X, n_pairs), factor_of)
        # A part of a pair is a pair too, but of a design without complements.
        if found is None or not found.complements:
            refuse_other_size(X, n_pairs, only_complements=found is not None)
    if found is None:
        raise ValueError(
            _NOT_OURS.format("its rows do not fall into pairs that each mix two base points")
        )
    if not found.varied.any():
        raise ValueError("No input varies in X, so there is nothing to rank.")
    if _is_foreign(found):
        raise ValueError(
            _NOT_OURS.format("it moves one input at a time, as Saltelli's and Morris' designs do")
        )
    return found


def refuse_other_points(X: Floats, layout: Layout, space: InputSpace) -> None:
    """Other methods' rows can fall into pairs too, but their base points are not of the laws."""
    if layout.complements:  # no other method's rows do that
        return
    columns = np.flatnonzero(~space.dependent[space.factor_of])[:_CHECKED_COLUMNS]
    levels = space.transform(np.tile(np.linspace(0.05, 0.95, 19)[:, None], len(columns)), columns)
    values = X[:, columns[(np.diff(levels, axis=0) > 0).all(axis=0)]]
    if values.shape[1] < 2:
        return
    if _two_valued_rows(values) == len(X):
        raise ValueError(_NOT_OURS.format("its inputs take two values only, as in a factorial"))
    steps = np.ptp(values.reshape(layout.n_pairs, layout.runs_per_pair, -1), axis=1)
    if layout.n_pairs >= 8 and (steps.max(axis=0) < _SMALL_STEP * np.ptp(values, axis=0)).all():
        raise ValueError(_NOT_OURS.format("it takes small steps, as finite differences do"))


def refuse_other_size(X: Floats, n_pairs: int, *, only_complements: bool = False) -> None:
    """If ``X`` is a design of another number of pairs, say which."""
    found = _guess(find_repeats(X).distinct(X), np.arange(X.shape[1]))
    if found is None or found.n_pairs == n_pairs or not found.varied.any() or _is_foreign(found):
        return
    if found.complements or not only_complements:
        raise ValueError(
            f"The size {n_pairs:,} does not fit: the {len(X):,} rows are a design of "
            f"{found.n_pairs:,} base pairs. Pass size={found.n_pairs}, the size that was sampled; "
            "Saltelli's formula for the number of rows does not hold here."
        )


def require_readable(X: Floats, factor_of: Ints, n_pairs: int) -> None:
    """Refuse, before any run is spent, a sample whose design could not be read back."""
    if _two_valued_rows(X) <= len(X) // n_pairs + 1:  # an input with a third value marks the pairs
        return
    layout = _guess(X, factor_of)
    if layout is None or layout.n_pairs != n_pairs:
        raise ValueError(
            "These inputs take too few values for analyze to read this design back from X. Use "
            "design='rademacher', a larger block_size or N, or salib_rpf.run."
        )


def read_groups(X: Floats, n_pairs: int) -> Ints:
    """Each column's factor, taking columns that are always frozen together for one group."""
    pairs = _as_pairs(np.asarray(X, dtype=np.float64), n_pairs)
    # Columns that differ in the first pairs differ for good, which spares most of a pass over X.
    groups = _twins(pairs[:_LEADING_PAIRS])
    if n_pairs > _LEADING_PAIRS and (groups is None or groups[-1] < len(groups) - 1):
        groups = _twins(pairs)
    return np.arange(pairs.shape[2]) if groups is None else groups


def _twins(pairs: Floats) -> Ints | None:
    """Each column's factor as these pairs show it; None if they cannot."""
    columns = np.arange(pairs.shape[2])
    layout = _read(pairs, columns)
    # Some thirty signs tell any two of 2**10 columns apart; with fewer, twins arise by chance.
    if layout is None or (
        layout.complements and layout.n_blocks * layout.n_subsets < 2 * math.log2(len(columns)) + 10
    ):
        return None
    signs = np.concatenate([layout.subsets(block) for block in range(layout.n_blocks)])
    seen: dict[bytes | int, int] = {}
    return np.array(
        [
            seen.setdefault(key.tobytes() if layout.varied[i] else i, len(seen))
            for i, key in enumerate(pack(np.ascontiguousarray(signs.T)))
        ]
    )


def _as_pairs(X: Floats, n_pairs: int) -> Floats:
    if len(X) % n_pairs or len(X) < 2 * n_pairs:
        refuse_other_size(X, n_pairs)
        raise ValueError(_NOT_OURS.format(f"its {len(X):,} rows do not make {n_pairs:,} pairs"))
    return X.reshape(n_pairs, -1, X.shape[1])


def _guess(X: Floats, factor_of: Ints) -> Layout | None:
    """Try the lengths of a pair that divide the rows, longest first."""
    if factor_of.max() == 0 and np.array_equal(X[::2], X[1::2]):  # classical, on a lone factor
        return _read(X.reshape(-1, 2, X.shape[1]), factor_of)
    longest = _two_valued_rows(X)
    lengths = [n for n in range(min(longest, len(X) // 2), 1, -1) if len(X) % n == 0]
    splits = [X.reshape(-1, length, X.shape[1]) for length in lengths]
    for pairs in splits:
        if _has_complements(pairs[:2]) and (
            layout := _read(pairs, factor_of, only_complements=True)
        ):
            return layout
    for pairs in splits:
        # Any two rows are two-valued, and so is any stretch of yes/no inputs: ask for more.
        if pairs.shape[1] == 2 or (longest == len(X) and not _repeats(pairs[:4])):
            continue
        layout = _read(pairs, factor_of)
        if layout is not None and (layout.n_blocks < layout.n_pairs or _tight(pairs, longest)):
            return layout

    return None


def _tight(pairs: Floats, longest: int) -> bool:
    """Whether the first third value comes where the second pair starts, and not by chance."""
    return pairs.shape[1] == longest and longest > 3


def _two_valued_rows(X: Floats) -> int:
    """How many leading rows hold at most two values in each column."""
    other = X[0].copy()
    for i in range(1, len(X)):
        moved = X[i] != X[0]
        if (moved & (other != X[0]) & (X[i] != other)).any():
            return i
        np.copyto(other, X[i], where=moved)
    return len(X)


def _has_complements(pairs: Floats) -> bool:
    if pairs.shape[1] % 2 == 0 or pairs.shape[1] < 5:
        return False
    return _complementary(pairs == pairs[:, :1])


def _complementary(is_a: Bools) -> bool:
    tied = is_a.all(axis=1, keepdims=True)
    return bool(((is_a[:, 1::2] ^ is_a[:, 2::2]) != tied).all())


def _repeats(pairs: Floats) -> bool:
    """Whether the first pairs move yes/no inputs in the same rows, and tie as those must."""
    is_a = pairs == pairs[:, :1]
    if pairs.shape[2] >= 8 and is_a.all(axis=1).mean() < 0.3:  # a half or more, on average
        return False
    both = ~is_a[:-1].all(axis=1) & ~is_a[1:].all(axis=1)
    return not ((is_a[:-1] != is_a[1:]).any(axis=1) & both).any()


def _read(pairs: Floats, factor_of: Ints, *, only_complements: bool = False) -> Layout | None:
    """The layout of ``pairs``, of shape ``(pairs, rows, columns)``; None if it has none."""
    complements = pairs.shape[1] % 2 == 1 and pairs.shape[1] >= 5
    blocks: list[Bools] = []
    known: list[Bools] = []
    block_of = []
    for is_a in _patterns(pairs, factor_of):
        if is_a is None:
            return None
        complements = complements and _complementary(is_a[None])
        if only_complements and not complements:
            return None
        # Where A equals B, as it may for a discrete input, this pair does not show the signs.
        shown = np.asarray(~is_a.all(axis=0))
        if blocks and not ((blocks[-1] != is_a).any(axis=0) & shown & known[-1]).any():
            blocks[-1] &= is_a
            known[-1] |= shown
        else:
            blocks.append(is_a.copy())
            known.append(shown)
        block_of.append(len(blocks) - 1)
    subsets = np.array([block[1::2] if complements else block[1:] for block in blocks])
    hidden = ~np.array(known)
    varied = np.asarray(~hidden.all(axis=0))
    if not complements and hidden.any():
        # A continuous input never ties, so if it did not move, every subset held it.
        base = np.sort(pairs[:, 0], axis=0)
        n_values = np.zeros(len(varied), dtype=np.intp)
        np.maximum.at(n_values, factor_of, 1 + (base[1:] != base[:-1]).sum(axis=0))
        hidden &= varied & (n_values < len(pairs))
        varied |= n_values > 1
    # Hidden signs did not move the output, so any will do: borrow those of another block.
    for factor in np.flatnonzero(hidden.any(axis=0) & varied):
        gaps = hidden[:, factor]
        subsets[gaps, :, factor] = subsets[np.argmin(gaps), :, factor]
    return Layout(pack(subsets), np.array(block_of), complements, varied)


def _patterns(pairs: Floats, factor_of: Ints) -> Iterator[Bools | None]:
    """For each pair, where each factor has its ``A`` value; None where that makes no sense."""
    _, first = np.unique(factor_of, return_index=True)
    step = max(1, _CHUNK_VALUES // pairs[0].size)
    for start in range(0, len(pairs), step):
        chunk = pairs[start : start + step]
        is_a = chunk == chunk[:, :1]
        b = np.where(is_a[:, 1], chunk[:, min(2, chunk.shape[1] - 1)], chunk[:, 1])
        if not (is_a | (chunk == b[:, None])).all():  # B need not show in the first two rows
            b = np.take_along_axis(chunk, is_a.argmin(axis=1)[:, None], axis=1)[:, 0]
            if not (is_a | (chunk == b[:, None])).all():
                yield None
        for pattern in is_a:
            yield pattern if len(first) == len(factor_of) else _grouped(pattern, factor_of, first)


def _grouped(is_a: Bools, factor_of: Ints, first: Ints) -> Bools:
    shown = np.flatnonzero(~is_a.all(axis=0))
    leader = first.copy()
    leader[factor_of[shown]] = shown
    by_factor: Bools = is_a[:, leader]
    if (is_a[:, shown] != by_factor[:, factor_of[shown]]).any():
        raise ValueError(_NOT_OURS.format("the inputs of a group are not frozen together"))
    return by_factor


def _is_foreign(layout: Layout) -> bool:
    """Whether row ``j`` moves factor ``j`` alone, or each row moves one factor more."""
    n_varied = int(layout.varied.sum())
    if layout.complements or layout.n_subsets < n_varied or layout.one_at_a_time:
        return False
    moved = ~layout.subsets(0)[:, layout.varied]
    counts = moved.sum(axis=1)
    if layout.n_subsets == n_varied and np.array_equal(counts, np.arange(1, n_varied + 1)):
        return True
    return layout.n_subsets in (n_varied, n_varied + 1, 2 * n_varied + 1) and np.array_equal(
        moved[:n_varied], np.eye(n_varied, dtype=bool)
    )
