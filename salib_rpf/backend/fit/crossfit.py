"""Fit surrogates fold by fold, and keep the kind with the least error on the runs held out.

A run's residual always comes from a fit that has seen nothing of its cluster, not even to pick
the inputs. So the residuals show how good the surrogate really is.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from ..core.arrays import Floats, Ints
from ..sample.sample import Laws, Sample
from ..surrogates.average import mean_of
from ..surrogates.builtins import KRIGING, MEAN_RIDGES, POLYNOMIAL
from ..surrogates.links import SKEWED, skewness
from ..surrogates.polynomial import EXACT
from ..surrogates.protocol import Surrogate, SurrogateKind
from .fold import TURN_GAIN, Candidate, Fold, is_unsure, predicted

# With few runs each one held out is missed. A study's first round is only a first look.
_FEW_RUNS, _MANY_FOLDS, _FOLDS = range(129, 401), 10, 5
_FEW_PAIRS = 24
_SETTLED = 1e-8  # a held-out error at which a surrogate is exact for every purpose
_MAX_COLUMNS = 600  # that are known to matter, and get a place in every fit
_SCANS, _VAST_SCANS = 6, 4
_PARENTS = 3  # leading columns, whose products with every other one a scan tries
GOOD_ENOUGH = 0.004  # a held-out error so small that other kinds are not worth their time
_BETTER = 0.97  # of the polynomial's error, which another surrogate must reach to be preferred
_IN_TEAM = 0.99  # of a team's error, which a further member must bring it to
_CLEARLY = 0.7
_CLOSE = 1.15  # times the leader's error: a surrogate that is no worse may still help their mean
_JUDGED_RUNS = 100  # held out; with fewer, a surrogate is given up only on clearer evidence


@dataclass(frozen=True, eq=False)
class CrossFit:
    """The chosen fit for each fold. ``tried`` has each fit by name, as a start for later ones."""

    name: str
    surrogates: tuple[Surrogate, ...]
    tried: dict[str, list[Surrogate]] = field(repr=False)
    _made: list[Floats] = field(default_factory=list, repr=False)

    def held_out(self, sample: Sample) -> Floats:
        """Each run's prediction by the fit that has not seen it. ``sample`` may have grown."""
        runs = np.arange(sum(map(len, self._made)), len(sample.cluster))
        if len(runs):
            new, fold_of = np.empty(len(runs)), sample.cluster[runs] % len(self.surrogates)
            for fold, m in enumerate(self.surrogates):
                new[fold_of == fold] = predicted(m, sample, runs[fold_of == fold])
            self._made.append(new)
        return np.concatenate(self._made)[: len(sample.cluster)]


class FitStore(Protocol):
    """Keeps a study's fits, so that none is made twice."""

    def fitted(
        self, n_rounds: int, output: int, make: Callable[[], CrossFit], laws: Laws
    ) -> CrossFit:
        """The fit of this output after so many rounds: a stored one, or else ``make()``."""


def fold_count(sample: Sample) -> int:
    n_clusters = int(sample.cluster.max()) + 1
    few = len(sample.cluster) in _FEW_RUNS or n_clusters <= _FEW_PAIRS
    return min(_MANY_FOLDS if few and not sample.interim else _FOLDS, n_clusters)


def cross_fit(
    sample: Sample,
    y: Floats,
    known: Ints,
    kinds: Sequence[SurrogateKind],
    previous: CrossFit | None = None,
) -> CrossFit:
    """``y`` has variance about 1, and NaN for failed runs. The factors ``known`` do matter."""
    if previous and np.nanmean((y - previous.held_out(sample)) ** 2) < _SETTLED:
        return previous
    n_folds = fold_count(sample)
    # A fit may start from one that has not seen its fold either.
    n_before = len(previous.surrogates) if previous else 1
    starts = previous.tried if previous and n_folds % n_before == 0 else {}
    columns = sample.space.columns_of(known)
    # Small factors come first in line, so that one vast group does not crowd them out.
    sizes = sample.space.sizes[sample.space.factor_of[columns]]
    columns = columns[np.argsort(np.maximum(sizes, 8), kind="stable")[:_MAX_COLUMNS]]
    folds = [
        Fold(
            sample,
            y,
            k,
            n_folds,
            columns,
            {c: fits[k % n_before] for c, fits in starts.items() if k % n_before < len(fits)},
        )
        for k in range(n_folds)
    ]
    best = Candidate(POLYNOMIAL)
    if sample.vast:
        _search(sample, folds, best)
    else:
        _search(sample, folds[:1], best)
        if len(folds[0].held) > 4 and _error(folds[:1], best) < _SETTLED:
            return CrossFit(
                best.name, (folds[0].fits[best],) * n_folds, {best.name: [folds[0].fits[best]]}
            )
        _search(sample, folds[1:], best)
    if (plain := _error(folds, best)) > _SETTLED:
        best = _race(folds, best, _links(folds, best, y[sample.fair]))[0]
    stepped = Candidate(POLYNOMIAL, best.log_inputs, steps=True)
    if (
        _error(folds, best) > GOOD_ENOUGH
        and any(fold.steps for fold in folds[:2])
        and _race(folds, best, [stepped])[0] == stepped
        and _error(folds, stepped) < TURN_GAIN * _error(folds, best)  # a few help by chance
    ):
        best = stepped
    team = [best]
    if _error(folds, best) > GOOD_ENOUGH:
        # A logarithm that helps a polynomial a little may hide a jump's shape from the others.
        link = replace(best, log_output=best.log_output and _error(folds, best) < _CLEARLY * plain)
        if sample.interim and len(sample.cluster) < _FEW_RUNS.stop:
            kinds = kinds[: 2 if len(sample.cluster) < _FEW_RUNS.start else 3]
        kinds = [k for k in kinds if k != POLYNOMIAL and (k != MEAN_RIDGES or is_unsure(sample))]
        # Kriging keeps to the inputs themselves, in case a few steps only stand in for a bend.
        rivals = [replace(link, kind=k, steps=link.steps and k != KRIGING) for k in kinds]
        team = _team(folds, _race(folds, best, rivals))
    tried = {c.name: [f.fits[c] for f in folds if c in f.fits] for c in folds[0].fits}
    fits = [mean_of(each) for each in zip(*(tried[c.name] for c in team), strict=True)]
    return CrossFit(" + ".join(c.name for c in team), tuple(fits), tried)


def _search(sample: Sample, folds: Sequence[Fold], polynomial: Candidate) -> None:
    """Fit the polynomial, and scan all inputs for those that its residual follows, in turn."""
    open_ = sample.varied[sample.space.factor_of]
    for fold in folds:
        fold.fit(polynomial)
    searching = list(folds)
    for _ in range(_VAST_SCANS if sample.vast else _SCANS):
        searching = [fold for fold in searching if fold.misfit(polynomial) > EXACT]
        if not searching:
            break
        pulls = [fold.pulls(polynomial, 0 if sample.vast else _PARENTS) for fold in searching]
        scores = np.split(sample.scan(np.vstack(pulls)), np.cumsum([len(p) for p in pulls])[:-1])
        going_on = []
        for fold, score in zip(searching, scores, strict=True):
            score[1:] -= 4  # all else is less likely than a term of its own
            before = fold.misfit(polynomial)
            more = fold.shortlist(np.where(open_, score.max(axis=0), -np.inf))
            fold.fit(polynomial)
            if more and fold.misfit(polynomial) < 0.9 * before:
                going_on.append(fold)
        searching = going_on


def _links(folds: Sequence[Fold], plain: Candidate, y: Floats) -> list[Candidate]:
    leaders, laws = folds[0].fits[plain].columns[:8].tolist(), folds[0].sample.laws
    skewed = any(laws(column).linked is not laws(column) for column in leaders)
    links = [replace(plain, log_inputs=True)] * skewed
    if abs(skewness(y[np.isfinite(y)])) > SKEWED:
        links.append(replace(plain, log_inputs=skewed, log_output=True))
    return links


def _race(folds: Sequence[Fold], holder: Candidate, rivals: Sequence[Candidate]) -> list[Candidate]:
    """Fit the rivals fold by fold, and give up those that fall clearly behind. Rank the others."""
    running = [holder, *rivals]
    for count, fold in enumerate(folds, 1):
        for rival in running:
            if rival != holder:
                fold.fit(rival)
        errors = {c: np.concatenate([f.errors(c) for f in folds[:count]]) for c in running}
        # The holder has all its fits, and may have run wild in a later fold.
        worse = _error(folds, holder) / (_error(folds[:count], holder) + 1e-300)
        errors[holder] = errors[holder] * np.sqrt(_BETTER * max(worse / 2, 1))
        running.sort(key=lambda c: float(errors[c] @ errors[c]))
        best = errors[running[0]]
        running[1:] = [c for c in running[1:] if c == holder or _may_help(errors[c], best)]
    return running


def _may_help(errors: Floats, best: Floats) -> bool:
    """Whether a rival may yet come close to the leader, and either beat it or better their mean."""
    n = len(errors)

    def may_reach(mine: Floats, share: float) -> bool:
        behind = mine**2 - share * best**2
        return bool(behind.mean() <= behind.std() / np.sqrt(n) * max(_JUDGED_RUNS / n, 1))

    gains = may_reach(errors, 1) or may_reach((errors + best) / 2, _BETTER)
    return 3 * n < _JUDGED_RUNS or (gains and may_reach(errors, _CLOSE))


def _team(folds: Sequence[Fold], ranked: Sequence[Candidate]) -> list[Candidate]:
    """The leader, and each next one that lowers the error of their mean."""
    team = [ranked[0]]
    for candidate in ranked[1:]:
        if _error(folds, *team, candidate) < _IN_TEAM * _error(folds, *team):
            team.append(candidate)
    return team


def _error(folds: Sequence[Fold], *team: Candidate) -> float:
    losses = (
        np.mean([np.concatenate([fold.errors(c) for fold in folds]) for c in team], axis=0) ** 2
    )
    return float(losses.sum() / max(len(losses), 1))
