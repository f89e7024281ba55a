"""Make any range of a round's runs from the seed alone."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

from ..core.arrays import Floats
from ..core.space import InputSpace
from .aimed import Aimed, Spread
from .rounds import Confirm, Probe, Round, Screen
from .signs import unpack
from .stars import StudyPoints

_T = TypeVar("_T")

_POINT_VALUES = 2**20  # of a screen's base points, transformed in one call and kept
_CACHED_VALUES = 2**16  # blended at a time


class RowMaker:
    """The rows of a study. Consecutive ranges are cheapest, as they share their base points."""

    def __init__(self, space: InputSpace, seed: int) -> None:
        self._space, self._seed = space.merged, seed
        self._points = StudyPoints(space, seed)
        self._kept: dict[str, tuple[Hashable, Any]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return RowMaker, (self._space, self._seed)

    def rows(self, round_: Round, start: int, stop: int) -> Floats:
        """A new array of the round's runs from ``start`` up to ``stop``."""
        if not 0 <= start < stop <= round_.n_runs:
            raise ValueError(f"The round has {round_.n_runs} runs, so none from {start} to {stop}.")
        runs, columns = np.arange(start, stop), np.arange(self._space.n_columns)
        if isinstance(round_, Screen):
            X = self._screen_rows(round_, start, stop)
        elif isinstance(round_, Confirm | Spread | Aimed):
            X = self._values(self._points.of_runs(round_, runs, columns))
        else:
            X = self._values(self._points.of_redraw(round_, runs, slice(None)))
        if len(seeds := self._space.seeds.columns) and not isinstance(round_, Confirm | Probe):
            X[:, seeds] = self._points.seeds(round_, runs)
        return X

    def _keep(self, slot: str, key: Hashable, make: Callable[[], _T]) -> _T:
        """The last value made for this slot, if it has this key. Safe between threads."""
        kept = self._kept.get(slot)
        if kept is None or kept[0] != key:
            kept = self._kept[slot] = key, make()
        value: _T = kept[1]
        return value

    def _screen_rows(self, screen: Screen, start: int, stop: int) -> Floats:
        space, per_pair = self._space, 2 * screen.n_subsets
        out = np.empty((stop - start, space.n_columns), dtype=np.int64)
        step = max(_CACHED_VALUES // space.n_columns, 1) * 2
        run = start
        while run < stop:
            pair, row = divmod(run, per_pair)
            count = min(step - row % 2, per_pair - row, stop - run)
            a, b, flip = self._pair(screen, pair)
            packed = self._subsets(screen, pair // screen.block_size)
            bits = unpack(packed[row // 2 : (row + count + 1) // 2], 0, space.n_factors)
            if space.n_columns != space.n_factors:
                bits = bits[:, space.factor_of]
            rows, odd = out[run - start : run - start + count], row % 2
            for column in range(0, space.n_columns, _CACHED_VALUES):
                at = slice(column, column + _CACHED_VALUES)
                taken = bits[:, at] * flip[at]
                frozen, others = rows[odd::2, at], rows[1 - odd :: 2, at]
                np.bitwise_xor(taken[odd : odd + len(frozen)], b[at], out=frozen)
                np.bitwise_xor(taken[: len(others)], a[at], out=others)
            run += count
        return out.view(np.float64)

    def _subsets(self, screen: Screen, block: int) -> Any:
        return self._keep("subsets", (screen, block), lambda: self._points.subsets(screen, block))

    def _pair(self, screen: Screen, pair: int) -> tuple[Any, Any, Any]:
        """The bit patterns of a pair's ``A`` and ``B``, and of their difference."""
        size = max(_POINT_VALUES // self._space.n_columns, 1)
        first = pair - pair % size

        def make() -> tuple[Any, Any, Any]:
            pairs = np.arange(first, min(first + size, screen.n_pairs))
            if screen.anchors:
                stars = np.array(screen.anchors)[pairs]
                u, v = (self._points.lattice(side, stars) for side in "AB")
                columns, values = self._points.sobol(stars, screen.held[: screen.n_anchored])
                u[:, columns] = values
            else:
                u, v = (self._points.lattice(f"{side}{screen.number}", pairs) for side in "AB")
            a, b = (self._values(w).view(np.int64) for w in (u, v))
            held = self._space.columns_of(np.array(screen.held, dtype=np.intp))
            b[:, held] = a[:, held]
            return a, b, a ^ b

        a, b, flip = self._keep("pairs", (screen, first), make)
        return a[pair - first], b[pair - first], flip[pair - first]

    def _values(self, u: Floats) -> Floats:
        return np.ascontiguousarray(self._space.transform(u, None))
