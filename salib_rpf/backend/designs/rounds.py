"""The kinds of round that a study is made of.

With the seed, a round's fields determine its rows. Checkpoints store these fields, so their
meaning is part of that format, and a change to the planner leaves stored studies valid.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, ClassVar, TypeAlias, get_args

from .aimed import Aimed, Spread
from .older import Confirm as Confirm  # pickles name these here
from .older import Probe as Probe
from .older import as_record

SURE = 1000  # a chance of 1, as it is stored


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
        return as_record(self)

    def is_sound(self) -> bool:
        anchored = len(self.anchors) in (0, self.n_pairs) and self.n_anchored <= len(self.held)
        return anchored and self.n_runs > 0


@dataclass(frozen=True, kw_only=True)
class Move:
    """Like runs, each of which repeats a base run with some factors changed.

    Attributes
    ----------
    factors, chances, others
        The chance, in thousandths, that each of ``factors`` is changed; and that any other is.
        A seed is drawn anew unless it is among ``factors``, where its chance is 0.
    nudge
        0 if a changed factor is drawn anew. Otherwise it is shifted in the unit cube, by up to so
        many gaps between the base runs so far.
    anchors
        The base run, of this or an earlier round, from which each run starts.
    odds
        Thousandths of its fair chance with which each was picked. Empty if outputs played no part,
        so that the runs are draws from the inputs' law.
    """

    factors: tuple[int, ...] = ()
    chances: tuple[int, ...] = ()
    others: int = 0
    nudge: int = 0
    anchors: tuple[int, ...] = ()
    odds: tuple[int, ...] = ()

    def is_sound(self) -> bool:
        return (
            len(self.factors) == len(set(self.factors)) == len(self.chances)
            and max((*self.chances, self.others)) <= SURE
            and len(self.odds) in (0, len(self.anchors))
            and len(self.anchors) > 0
        )


@dataclass(frozen=True, kw_only=True)
class Redraw:
    """New base runs, and then the runs of each move: randomized pick-freeze."""

    kind: ClassVar[str] = "redraw"

    number: int
    first_star: int
    n_stars: int
    moves: tuple[Move, ...] = ()

    @property
    def n_runs(self) -> int:
        return self.n_stars + sum(len(move.anchors) for move in self.moves)

    @property
    def factors(self) -> tuple[int, ...]:
        return tuple(factor for move in self.moves for factor in move.factors)

    def to_dict(self) -> dict[str, Any]:
        return as_record(self)

    def is_sound(self) -> bool:
        known = self.first_star + self.n_stars
        return self.n_runs > 0 and all(m.is_sound() and max(m.anchors) < known for m in self.moves)


Round: TypeAlias = Screen | Redraw | Spread | Aimed | Confirm | Probe


def round_from_dict(stored: Mapping[str, Any]) -> Round:
    """The round that ``to_dict`` described."""
    try:
        kinds: dict[str, type[Round]] = {kind.kind: kind for kind in get_args(Round)}
        round_: Round = _read(kinds[stored["kind"]], stored)
    except (KeyError, TypeError) as error:
        raise ValueError(f"not a round of a study ({error!r})") from None
    if not round_.is_sound():
        raise ValueError("not a round of a study (its counts disagree)")
    return round_


def _read(kind: Any, stored: Any) -> Any:
    """A count, a number, a word, a tuple, or a dataclass of those."""
    if is_dataclass(kind) and isinstance(kind, type):
        return kind(**{f.name: _read(f.type, stored[f.name]) for f in fields(kind)})
    if kind in (float, str):
        if not isinstance(stored, kind):
            raise TypeError(f"{stored!r} is no {kind.__name__}")
        return stored
    if kind is not int:
        return tuple(_read(get_args(kind)[0], item) for item in stored)
    if not isinstance(stored, int) or stored < 0:
        raise TypeError(f"{stored!r} is not a count")
    return stored
