"""Each factor's share of the residual, from that of its block.

Moves redraw whole blocks, which keeps every run within the inputs' law. Each projection of a factor
lies within its block's total one, so the block's total share bounds all three of its own.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.ranges import Range
from ..fit.forms import Forms
from ..residual.shares import Shares
from ..residual.spectrum import measure_spectrum


@dataclass(frozen=True, eq=False)
class BlockShares:
    """``shares`` is by block, and its rest is that of all blocks but the ``active`` ones."""

    block_of: Ints
    shares: Shares
    active: Ints

    @classmethod
    def unmeasured(cls, block_of: Ints, forms: Forms) -> "BlockShares":
        """Without moves. The residual is then put down to the blocks as the surrogate is."""
        count, varied = int(block_of.max()) + 1, forms.sample.varied
        first, total, rest = Range.unknown(count), Range.unknown(count), Range.unknown(1)
        sizes = np.bincount(block_of[forms.factors], forms.shapley.value.clip(0), count)
        total.value[:] = sizes / max(forms.variance, sizes.sum())
        total.high[:] = np.bincount(block_of, varied) > 0
        rest.value[:] = 1 - total.value.sum()
        return cls(block_of, Shares(first, total, rest), np.empty(0, dtype=np.intp))

    @property
    def alone(self) -> Bools:
        """Whether each factor is a block by itself."""
        return np.asarray(np.bincount(self.block_of)[self.block_of] == 1)

    def of_factors(self, forms: Forms, listed: Ints, z: float) -> tuple[Range, Range, Range]:
        """First-order, total and Shapley shares. The values lean on the surrogate's own."""
        blocks, alone = self.block_of[listed], self.alone[listed]
        first, total = self.shares.first[blocks], self.shares.total[blocks]
        own = np.append(forms.own_total.clip(0), 0)[forms.places(listed)]
        part = np.where(alone, 1, own / (np.bincount(blocks, own)[blocks] + 1e-300))
        seen = measure_spectrum(forms, listed, z).resolved
        high = np.minimum(first.high, total.high)
        low, value = np.where(alone, [first.low, first.value], [seen.low, seen.value])
        first = Range(np.minimum(low, high), np.minimum(value, high), high)
        spread = part * total.value
        spread *= min((1 - self.shares.rest.value[0]) / (spread.sum() + 1e-300), 1)
        return (
            first,
            Range(total.low * alone, np.sqrt(part) * total.value, total.high),
            Range(first.low * alone, spread, total.high),
        )

    def of_others(self, kept: Bools, stretch: Floats | None = None) -> float:
        """A limit on the share of all factors not ``kept``, with each block's ``stretch``."""
        stretch = np.ones(len(self.shares.total.high)) if stretch is None else stretch
        touched, open_ = (np.bincount(self.block_of, each) > 0 for each in (kept, ~kept))
        touched[self.active] = True
        rest = self.shares.rest.high[0] if (open_ & ~touched).any() or len(self.active) else 0.0
        listed = (self.shares.total.high * stretch)[touched & open_].sum()
        return float(min(rest + listed, stretch.max()))
