"""The kinds of round that a study is made of.

With the seed, a round's fields determine its rows. Checkpoints store these fields, so their
meaning is part of that format, and a change to the planner leaves stored studies valid.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, ClassVar, TypeAlias

import numpy as np

from ..core.arrays import Ints

# What a confirming row is, where it is not one of the moves or keeps.
BASE, REST, REPEAT, OTHER = -1, -2, -3, -4


@dataclass(frozen=True, kw_only=True)
class Screen:
    """Randomized pick-freeze on the factors not ``held``; those keep their ``A`` value.

    Each pair has two runs for each subset: ``A`` on it and ``B`` elsewhere, then the reverse.
    The pairs are fresh ones, or start from the base runs numbered ``anchors``. Where those belong
    to a `Confirm`, its factors were the first ``n_anchored`` of ``held``.
    """

    kind: ClassVar[str] = "screen"

    number: int
    n_subsets: int
    n_blocks: int
    block_size: int
    held: tuple[int, ...]
    anchors: tuple[int, ...] = ()
    n_anchored: int = 0

    @property
    def n_pairs(self) -> int:
        return self.n_blocks * self.block_size

    @property
    def n_runs(self) -> int:
        return 2 * self.n_subsets * self.n_pairs

    def to_dict(self) -> dict[str, Any]:
        return _to_dict(self)

    def is_sound(self) -> bool:
        anchored = len(self.anchors) in (0, self.n_pairs) and self.n_anchored <= len(self.held)
        return anchored and self.n_runs > 0


@dataclass(frozen=True, kw_only=True)
class Confirm:
    """Stars: a base run at ``A``, followed by variants that take some factors from ``B``.

    Only checkpoints of format 1 hold these; a study now plans a `Probe` in their place.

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

    def to_dict(self) -> dict[str, Any]:
        return _to_dict(self)

    def is_sound(self) -> bool:
        return (
            len(self.moves) == len(self.keeps) == len(self.factors) == len(set(self.factors))
            and max(self._counts) == self.n_stars > 0
            and all(keep <= move for keep, move in zip(self.keeps, self.moves, strict=True))
        )


@dataclass(frozen=True, kw_only=True)
class Probe:
    """New base runs, and then moves: runs that redraw some factors of a base run.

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
        return _to_dict(self)

    def is_sound(self) -> bool:
        return (
            len(self.anchors) == len(self.odds) == len(self.variants)
            and self.n_alone <= self.n_held <= len(self.factors) == len(set(self.factors))
            and max(self.anchors, default=-1) < self.first_star + self.n_stars
            and max(self.variants, default=0) <= self.nudge
            and self.n_runs > 0
        )


Round: TypeAlias = Screen | Confirm | Probe


def _to_dict(round_: Round) -> dict[str, Any]:
    items = {key: list(v) if isinstance(v, tuple) else v for key, v in asdict(round_).items()}
    return {"kind": round_.kind, **items}


def round_from_dict(stored: Mapping[str, Any]) -> Round:
    """The round that ``to_dict`` described."""
    try:
        kinds: dict[str, type[Round]] = {kind.kind: kind for kind in (Screen, Confirm, Probe)}
        kind = kinds[stored["kind"]]
        values: dict[str, Any] = {
            f.name: _count(stored[f.name]) if f.type is int else tuple(map(_count, stored[f.name]))
            for f in fields(kind)
        }
        round_ = kind(**values)
    except (KeyError, TypeError) as error:
        raise ValueError(f"not a round of a study ({error!r})") from None
    if not round_.is_sound():
        raise ValueError("not a round of a study (its counts disagree)")
    return round_


def _count(value: object) -> int:
    if not isinstance(value, int) or value < 0:
        raise TypeError(f"{value!r} is not a count")
    return value
