"""The rounds that only older checkpoints hold. A study goes on from them, and plans none."""

import json
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np

from ..core.arrays import Bools, Ints

# What a confirming row is, where it is not one of the moves or keeps.
BASE, REST, REPEAT, OTHER = -1, -2, -3, -4


def as_record(round_: Any) -> dict[str, Any]:
    """A round of any kind, in JSON's types."""
    return {"kind": round_.kind, **json.loads(json.dumps(asdict(round_)))}


@dataclass(frozen=True, kw_only=True)
class Confirm:
    """Stars: a base run at ``A``, followed by variants that take some factors from ``B``.

    Only checkpoints of format 1 hold these.

    Each count is the number of leading stars that have a variant. ``moves[k]`` takes
    ``factors[k]`` from ``B``, and ``keeps[k]`` all but that factor; a star with any keep also
    runs ``B`` itself. ``n_rest`` takes all but ``factors`` from ``B``; ``n_repeats`` takes none.
    """

    kind: ClassVar[str] = "confirm"

    first_star: int
    n_stars: int
    factors: tuple[int, ...]
    moves: tuple[int, ...]
    keeps: tuple[int, ...]
    n_rest: int
    n_repeats: int

    @property
    def _counts(self) -> list[int]:
        other = max(self.keeps, default=0)
        return [self.n_stars, self.n_rest, self.n_repeats, other, *self.moves, *self.keeps]

    @property
    def n_runs(self) -> int:
        return sum(self._counts)

    def layout(self) -> tuple[Ints, Ints]:
        """Each run's star within the round, and its variant.

        Variant ``k`` moves ``factors[k]``, and ``len(factors) + k`` keeps it.
        """
        counts = self._counts
        variants = np.repeat([BASE, REST, REPEAT, OTHER, *range(2 * len(self.factors))], counts)
        stars = np.concatenate([np.arange(count) for count in counts])
        order = np.argsort(stars, kind="stable")
        return stars[order], variants[order]

    def moved(self, variants: Ints, factors: Ints) -> Bools:
        """Whether these variants take these factors from ``B``."""
        k = len(self.factors)
        named = np.append(self.factors, -1)[np.where(variants >= 0, variants % max(k, 1), -1)]
        moved = (variants > BASE) & ((named == factors) == (variants < k)) | (variants == OTHER)
        return np.asarray(moved | (variants == REST) & ~np.isin(factors, self.factors))

    def to_dict(self) -> dict[str, Any]:
        return as_record(self)

    def is_sound(self) -> bool:
        return (
            len(self.moves) == len(self.keeps) == len(self.factors) == len(set(self.factors))
            and max(self._counts) == self.n_stars > 0
            and all(keep <= move for keep, move in zip(self.keeps, self.moves, strict=True))
        )


@dataclass(frozen=True, kw_only=True)
class Probe:
    """New base runs, and then moves: runs that redraw some factors of a base run.

    Checkpoints of formats 2 to 4 hold these.

    Move ``j`` starts from the base run numbered ``anchors[j]``, of this or an earlier probe, which
    was picked with ``odds[j]`` thousandths of its fair chance; 0 means that it was not picked by
    its output. ``variants[j]`` says what is redrawn:

    - 0: nothing;
    - 1: all factors but the first ``n_held`` of ``factors``;
    - ``2 + k``: part ``k`` of ``n_parts`` random parts of all but the first ``n_alone`` of them;
    - ``2 + n_parts + k``: ``factors[k]`` alone;
    - ``2 + n_parts + len(factors) + k``: all but ``factors[k]``;
    - ``2 + n_parts + 2 * len(factors)``, the `nudge`: each of ``factors`` is shifted by up to
      three gaps between the base runs so far.
    """

    kind: ClassVar[str] = "probe"

    number: int
    first_star: int
    n_stars: int
    factors: tuple[int, ...] = ()
    n_held: int = 0
    n_alone: int = 0
    n_parts: int = 0
    anchors: tuple[int, ...] = ()
    odds: tuple[int, ...] = ()
    variants: tuple[int, ...] = ()

    @property
    def n_runs(self) -> int:
        return self.n_stars + len(self.anchors)

    @property
    def nudge(self) -> int:
        return 2 + self.n_parts + 2 * len(self.factors)

    def to_dict(self) -> dict[str, Any]:
        return as_record(self)

    def is_sound(self) -> bool:
        return (
            len(self.anchors) == len(self.odds) == len(self.variants)
            and self.n_alone <= self.n_held <= len(self.factors) == len(set(self.factors))
            and max(self.anchors, default=-1) < self.first_star + self.n_stars
            and max(self.variants, default=0) <= self.nudge
            and self.n_runs > 0
        )
