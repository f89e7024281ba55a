"""Joint-sparse recovery: the support that all pairs share, by forward selection and pruning."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..core.arrays import Bools, Floats, Ints
from .evidence import NOISE_FLOOR, Fit, Stack, fit_stack, scan

# The chance that any inert factor at all is selected.
FALSE_ALARM = 0.005

_SHORTLIST = 2048  # candidates followed between scans of all factors
_RESCANS = 6
_RETRIES = 3  # times that a full support is pruned and grown again


@dataclass(frozen=True, eq=False)
class Selection:
    """The factors selected, strongest first, and the fit with them projected out."""

    members: Ints
    fits: tuple[Fit, ...]


def capacity(n_subsets: int) -> int:
    """How many factors a block can fit, and keep a residual to test them against."""
    return max(n_subsets - max(2, n_subsets // 6), 1)


def select(stacks: Sequence[Stack], allowed: Bools, known: Sequence[int] = ()) -> Selection:
    """Select among the ``allowed`` factors, with the ``known`` ones always in the fit."""
    search = _Search(stacks, np.asarray(known, dtype=np.intp), int(allowed.sum()))
    members = search.known[:0]
    fits = search.fit(members)
    open_ = allowed.copy()
    open_[search.known] = False
    for _ in range(_RESCANS):
        if _is_exact(fits):
            break
        pool = np.flatnonzero(open_)
        if len(pool) > _SHORTLIST:
            evidence = scan(fits, len(allowed))[0][pool]
            pool = np.sort(pool[np.argpartition(-evidence, _SHORTLIST)[:_SHORTLIST]])
        before = set(members)
        members, fits = search.grow(members, pool)
        if set(members) == before or len(pool) < _SHORTLIST:
            break
    order = np.argsort(-search.support(fits)[0], kind="stable")
    return Selection(members[order], fits)


def _is_exact(fits: Sequence[Fit]) -> bool:
    return all(fit.unexplained < NOISE_FLOOR for fit in fits)


class _Search:
    def __init__(self, stacks: Sequence[Stack], known: Ints, n_candidates: int) -> None:
        self.stacks = stacks
        self.known = known
        self.level = FALSE_ALARM / max(n_candidates, 1)
        self.room = max(
            capacity(stack.odd.shape[1]) - len(np.setdiff1d(known, stack.held)) for stack in stacks
        )
        # With few pairs and many equal effects, none stands out until most are in the fit.
        n_pairs = sum(stack.odd.shape[0] * stack.odd.shape[2] for stack in stacks)
        self.patience = 1 + 96 // n_pairs

    def fit(self, members: Ints) -> tuple[Fit, ...]:
        return tuple(fit_stack(s, np.concatenate([self.known, members])) for s in self.stacks)

    def critical(self, freedom: float) -> float:
        return float(special.chdtri(max(freedom, 1), self.level))

    def support(self, fits: Sequence[Fit]) -> tuple[Floats, float]:
        """Each member's evidence, and what it needs to stay."""
        evidence = sum(fit.member_evidence.sum(axis=0) for fit in fits)
        return np.asarray(evidence)[len(self.known) :], self.critical(_freedom(fits))

    def grow(self, members: Ints, pool: Ints) -> tuple[Ints, tuple[Fit, ...]]:
        for _ in range(_RETRIES):
            grown = self.forward(members, pool)
            members, fits = self.prune(grown)
            if len(members) == len(grown) or len(grown) < self.room or _is_exact(fits):
                break
        return members, fits

    def forward(self, members: Ints, pool: Ints) -> Ints:
        """Add factors. Those added on trial stay only if later ones repay their lack of proof."""
        proven, debt, patience = members, 0.0, self.patience
        while len(members) < self.room:
            candidates = pool[~np.isin(pool, members)]
            fits = self.fit(members)
            if len(candidates) == 0 or _is_exact(fits):
                break
            raw, capped = scan(fits, candidates)
            order = np.argsort(-raw, kind="stable")
            needed = self.critical(_freedom(fits))
            if debt == 0 and capped[order[0]] > needed:
                # Few blocks let lookalikes of a strong factor pass with it, so go by small steps.
                step = min(2 + len(members) // 2, self.room - len(members))
                best = order[:step][capped[order[:step]] > needed]
            elif raw[order[0]] > needed or patience > 0:
                best = order[:1]
                patience -= int(raw[order[0]] <= needed)
                debt = max(debt + needed - raw[order[0]], 0.0)
            else:
                break
            members = np.concatenate([members, candidates[best]])
            if debt == 0:
                proven = members
        return proven

    def prune(self, members: Ints) -> tuple[Ints, tuple[Fit, ...]]:
        while True:
            fits = self.fit(members)
            evidence, needed = self.support(fits)
            n_weak = int((evidence <= needed).sum())
            if n_weak == 0:
                return members, fits
            members = np.delete(members, np.argsort(evidence, kind="stable")[: (n_weak + 1) // 2])


def _freedom(fits: Sequence[Fit]) -> float:
    return float(sum(fit.rank.sum() for fit in fits))
