"""What a study knows from the rounds that have been run."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..core import caveats, degenerate
from ..core.aggregation import aggregate
from ..core.arrays import Bools, Floats, Ints
from ..core.estimate import Estimate, Snapshot
from ..core.outputs import standardize
from ..core.space import InputSpace
from ..core.tuning import TUNED, Tuning
from ..dependence.fitting import law_of
from ..dependence.study import SplitEstimates, scanning_values
from ..designs.rounds import Round, Screen
from ..designs.runs import Options
from ..designs.stars import StudyPoints
from ..fit.crossfit import CrossFit, FitStore
from ..fit.domain import domain_of_sample
from ..fit.model import with_domain
from ..fit.outputs import Fits, contradicted
from ..fit.threads import one_thread
from ..fit.widening import fit_with_strays
from ..inference.proofs import proved
from ..inference.study import StudyEstimates
from ..sample.sample import Laws
from ..sample.study import InitialSample, StudyRuns
from ..screening import screens
from ..screening.failures import causes_in_points, causes_in_sample
from ..surrogates.protocol import SurrogateKind
from .outlook import Outlook, blended, outlook_of, tempered

# Of more outputs, a round is planned from so many and from the leads. Each of the others has the
# one most like it as its stand-in, until its own estimate is asked for.
_WATCHED = 48
_COMPARED_RUNS = 1000
_TELLING_BLOCK = 8
_STUCK = 0.9  # of the residual that the fit before left
_MATERIAL = 0.02  # a squared change from which a proven factor enters a fit at a lower price


class Knowledge:
    """The rounds with their outputs, and all that follows from them.

    ``outlooks`` has one entry for each watched output, or a single one if the aim is ``as_one``.
    If the space is split, the rounds are planned by block, and so are ``space``, ``found`` and
    ``outlooks``. Only what users see is by factor.
    """

    def __init__(
        self,
        space: InputSpace,
        seed: int,
        conf_level: float,
        kinds: Sequence[SurrogateKind],
        initial: InitialSample | None,
        *,
        as_one: bool = False,
        store: FitStore | None = None,
        likely: Sequence[int] = (),
        tuning: Tuning = TUNED,
    ) -> None:
        self.space, self.seed, self._as_one = space.merged, seed, as_one
        self._whole_space, self._laws = space, Laws(space)
        self._law = law_of(space) if space.split else None
        self._split: SplitEstimates | None = None
        likely = list(dict.fromkeys(space.block_of[list(likely)].tolist()))
        self._options, self._kinds = Options(conf_level=conf_level), kinds
        self._store, self.likely, self.tuning = store, tuple(likely), tuning
        self.runs = StudyRuns(StudyPoints(space, seed), initial)
        self.Y = np.empty((0, 0)) if initial is None else _finite(initial.Y)
        self.outlooks: list[Outlook] = []
        self.found: tuple[int, ...] = ()  # the factors shown to matter, leading ones first
        self.levels: list[tuple[int, float]] = []  # the runs, and the most that a fit has left
        self.yields: list[int] = []  # how many factors each screen found
        self.tangled = False  # whether the last screen met mostly interactions
        self._lesson: StudyEstimates | None = None
        self._stand_ins: dict[int, int] = {}  # of each usable output
        # Of each watched output's active factors, under the fits before the last and the last.
        self._counts: tuple[dict[int, int], dict[int, int]] = {}, {}
        self._history: list[Snapshot] = []
        self._rough: dict[int, Estimate] = {}
        self._complete: Sequence[Estimate] = []
        self._contradicted: dict[int, int] = {}  # by output, the run from which they are
        self._screened: dict[int, list[int]] = {}  # by output
        self._causes: dict[bytes, Ints] = {}  # of failure in this round, by the runs that failed
        if len(self.runs.fair):
            self._learn(refit=True)

    @property
    def rounds(self) -> list[Round]:
        return self.runs.rounds

    @property
    def n_runs(self) -> int:
        """The runs spent, which leaves out the initial ones."""
        return self.runs.starts[-1] - self.runs.starts[0]

    @property
    def screens(self) -> list[Screen]:
        return [round_ for round_ in self.rounds if isinstance(round_, Screen)]

    @property
    def n_open(self) -> int:
        """The factors that vary, and are not found."""
        return int(np.count_nonzero(~self.space.fixed)) - len(self.found)

    @property
    def worst(self) -> Outlook:
        return max(self.outlooks, key=lambda each: each.level)

    @property
    def split(self) -> bool:
        return self._whole_space.split

    @property
    def stuck(self) -> bool:
        """Whether the last round has hardly lowered the residual."""
        return len(self.levels) > 1 and self.levels[-1][1] > _STUCK * self.levels[-2][1]

    @property
    def noise(self) -> float:
        """The share of the largest residual that is noise."""
        return self.worst.noise if self.outlooks else 0.0

    @property
    def findings(self) -> StudyEstimates:
        if self._lesson is None:
            raise ValueError(
                "The study has no indices yet: its first round is open. Run it further."
            )
        return self._lesson

    @property
    @one_thread
    def selected(self) -> tuple[int, ...]:
        """As ``found``, by factor."""
        if self._law is None or self._lesson is None:
            return self.found
        return _leading([self._shown.estimate(k).active.tolist() for k in self._watched()[0]])

    @property
    def _shown(self) -> StudyEstimates | SplitEstimates:
        """The estimates by factor."""
        if self._law is not None and self._split is None:
            self._split = SplitEstimates(self.findings, self.Y, self._law, self._laws, rough=False)
        return self._split or self.findings

    @property
    def never_varied(self) -> bool:
        """Whether no output has yet taken two values."""
        return all(standardize(y)[1] == 0 for y in self.Y.T)

    @one_thread
    def narrower_than(self, tolerance: float) -> bool:
        """Whether all half-widths of the aim are, for factors selected or not."""
        if self._lesson is None or not self._stand_ins:
            return False
        lesson, (watched, weights) = self._shown, self._watched()
        variances = self._lesson.fits.variances
        for outputs in (watched, list(self._stand_ins)):
            estimates = [lesson.estimate(k) for k in outputs]
            if self._as_one:
                shares = weights if outputs is watched else variances[outputs]
                estimates = [aggregate(estimates, shares / shares.sum())]
            if max(estimate.of_mean().widest for estimate in estimates) >= tolerance:
                return False
        return True

    def absorb(self, round_: Round, Y: Floats) -> None:
        self.runs.add(round_)
        self._causes, self._complete = {}, []
        self.Y = np.concatenate([self.Y.reshape(-1, Y.shape[1]), _finite(Y)])
        if isinstance(round_, Screen):
            self._screen(round_)
        elif self._lesson is not None:
            self._contradicted |= contradicted(self._lesson.fits, self.runs.sample(), self.Y)
        if len(self.runs.fair):
            self._learn(refit=not isinstance(round_, Screen) or self.yields[-1] > 0)

    def _screen(self, screen: Screen) -> None:
        open_: Bools = ~self.space.fixed
        open_[list(screen.held)] = False
        before, self.tangled = set(self.found), False
        outputs = _spread(range(self.Y.shape[1]))
        if self._lesson is not None:  # any other's residual is a blend of the leads'
            fits = self._lesson.fits
            outputs = sorted([*fits.leads, *_spread(list(fits.reasons))])
        for k in outputs:
            y = np.split(standardize(self.Y[:, k])[0], self.runs.starts)[1:-1]
            runs = [
                (r, part) for r, part in zip(self.rounds, y, strict=True) if isinstance(r, Screen)
            ]
            self.tangled |= screens.is_tangled(*runs[-1])
            found = self._screened.setdefault(k, [])
            found += [
                k for k in screens.find(self.runs.points, runs, open_).tolist() if k not in found
            ]
        self._rank()
        self.yields.append(len(set(self.found) - before))

    def _rank(self) -> None:
        lesson = self._lesson
        shown = [lesson.estimate(k).active.tolist() for k in self._watched()[0]] if lesson else []
        self.found = _leading([*shown, *self._screened.values()])

    @one_thread
    def _learn(self, *, refit: bool) -> None:
        sample, old, self._split = scanning_values(self.runs.sample()), self._lesson, None
        # That a large block matters says little of any one input in it.
        vague = np.bincount(self._whole_space.block_of) > _TELLING_BLOCK

        def fit(output: int, y: Floats, start: CrossFit | None) -> CrossFit:
            shown = proved(sample.moves, y, _MATERIAL).tolist()
            listed = dict.fromkeys([*self._screened.get(output, ()), *shown, *self.likely])
            known = np.array([*listed], dtype=np.intp)
            make = partial(fit_with_strays, sample, y, known[~vague[known]], self._kinds, start)
            if self._store is None:
                return make()
            return self._store.fitted(len(self.rounds), output, make, sample.laws)

        if old is None or refit:
            fits = Fits(sample, self.Y, fit, old.fits if old else None)
            self._stand_ins = _stand_ins(fits, self.Y[sample.fair])
            self._counts = self._counts[1], {}
        else:
            fits = old.fits
        self._lesson = lesson = StudyEstimates(
            sample, self.Y, fits, self._screened, self._options, self.tuning, self.runs.n_points
        )
        (watched, weights), (before, now) = self._watched(), self._counts
        # The leads come first, since the others' factors are among theirs.
        of = {
            k: outlook_of(lesson.finding(k), sample, fits.scaled(self.Y, k), before.get(k))
            for k in dict.fromkeys([*fits.leads, *watched])
        }
        self.outlooks = [of[k] for k in watched]
        if not now:
            now |= {k: len(outlook.active) for k, outlook in of.items()}
        if self._as_one and len(watched) > 1:
            self.outlooks = [blended(self.outlooks, weights)]
        self.outlooks = tempered(self.outlooks)
        self.levels.append((self.runs.starts[-1], max((o.level for o in of.values()), default=1)))
        self._rank()
        source: StudyEstimates | SplitEstimates = lesson
        if self._law is not None:
            source = SplitEstimates(lesson, self.Y, self._law, self._laws, rough=True)
        shown = {k: source.estimate(other) for k, other in self._stand_ins.items()}
        self._history.append(self._snapshot(self._with_blanks(shown)))
        self._rough = shown

    def rough_estimate(self, output: int) -> Estimate:
        """By factor, as the history shows it."""
        return self._rough[output]

    def _watched(self) -> tuple[list[int], Floats]:
        """The watched outputs, each with the share of the variance for which it stands."""
        watched, which = np.unique(list(self._stand_ins.values()), return_inverse=True)
        if self._lesson is None or len(watched) == 0:
            return [], np.empty(0)
        weights = np.bincount(which, self._lesson.fits.variances[list(self._stand_ins)])
        return watched.tolist(), weights / weights.sum()

    def _with_blanks(self, estimates: dict[int, Estimate]) -> list[Estimate]:
        assert self._lesson is not None
        n_factors, level = self._whole_space.n_factors, self._options.conf_level
        for k, reason in self._lesson.fits.reasons.items():
            blank = degenerate.blank_estimate(self.Y[:, k], reason, n_factors, level)
            estimates[k] = replace(blank, method="study")
        return [estimates[k] for k in range(self.Y.shape[1])]

    def _snapshot(self, estimates: Sequence[Estimate]) -> Snapshot:
        found = self.found
        if self._law is not None:
            found = _leading([estimates[k].active.tolist() for k in self._watched()[0]])
        return Snapshot.of(estimates, np.array(found, dtype=np.intp), self.n_runs)

    @property
    @one_thread
    def history(self) -> tuple[Snapshot, ...]:
        """In the last snapshot, no output has a stand-in."""
        if self._lesson is None:
            return ()
        own = {k: self._shown.estimate(k) for k in self._stand_ins}
        return *self._history[:-1], self._snapshot(self._with_blanks(own))

    @one_thread
    def estimates(self, names: Sequence[str]) -> tuple[Estimate, ...]:
        reasons = self.findings.fits.reasons
        degenerate.refuse_if_all_unusable([reasons.get(k) for k in range(self.Y.shape[1])])
        if not self._complete:
            domain = partial(domain_of_sample, self.runs.sample())
            shown = self._shown
            whole = shown.complete(names) if isinstance(shown, SplitEstimates) else shown.complete()
            self._complete = with_domain(self._with_blanks(whole), self.Y, domain)
        estimates, fair = [], self.runs.fair
        for k, (estimate, y) in enumerate(zip(self._complete, self.Y.T, strict=True)):
            n_failed = int(np.isnan(y).sum())
            blocks = self._failure_causes(np.isnan(y[fair]))
            causes = np.flatnonzero(np.isin(self._whole_space.block_of, blocks)).tolist()
            found = caveats.changed_model(self._contradicted.get(k), self.runs.starts[0])
            found += caveats.unmet_levels([names[i] for i in self._shown.sample.unmet])
            found += estimate.caveats + caveats.failures(
                n_failed, len(y), [names[k] for k in causes]
            )
            estimates.append(
                replace(estimate, n_runs=self.n_runs, n_failed=n_failed, caveats=found)
            )
        return tuple(estimates)

    @property
    def runs_mislead(self) -> bool:
        """Whether an output's runs contradict each other, mostly fail, or fail by their inputs."""
        if self._contradicted:
            return True
        failed = np.isnan(self.Y[self.runs.fair][:, list(self._stand_ins)])
        return any(each.mean() > 0.5 or len(self._failure_causes(each)) > 0 for each in failed.T)

    def _failure_causes(self, failed: Bools) -> Ints:
        key = np.packbits(failed).tobytes()
        if key not in self._causes:
            runs, factor_of = self.runs, self.space.factor_of
            leading, n_initial = np.array(self.found, dtype=np.intp), len(runs.fair_initial)
            self._causes[key] = np.union1d(
                causes_in_sample(
                    runs.initial[runs.fair_initial], failed[:n_initial], factor_of, leading
                ),
                causes_in_points(
                    lambda at, stars: runs.unit_points(at, runs.star_run[stars]),
                    failed[n_initial:],
                    factor_of,
                    leading,
                ),
            )
        return self._causes[key]


def _leading(lists: Sequence[Sequence[int]]) -> tuple[int, ...]:
    """All of some rankings, by their best rank in any."""
    ranked = sorted((rank, factor) for each in lists for rank, factor in enumerate(each))
    return tuple(dict.fromkeys(factor for _, factor in ranked))


def _spread(outputs: Sequence[int]) -> list[int]:
    places = np.linspace(0, len(outputs) - 1, min(len(outputs), _WATCHED))
    return [outputs[place] for place in places.round().astype(np.intp)]


def _stand_ins(fits: Fits, fair: Floats) -> dict[int, int]:
    """For each usable output, the watched one that it follows most closely."""
    outputs = list(fits.blends)
    watched = sorted({*fits.leads, *_spread(outputs)})
    nearest = outputs
    if len(watched) < len(outputs):
        rows = np.nan_to_num([fits.scaled(fair[:_COMPARED_RUNS], k) for k in outputs])
        rows /= np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300
        likeness = np.abs(rows @ rows[np.searchsorted(outputs, watched)].T)
        nearest = np.take(watched, likeness.argmax(axis=1)).tolist()
    return dict(zip(outputs, nearest, strict=True)) | {k: k for k in watched}


def _finite(Y: Floats) -> Floats:
    return np.where(np.isfinite(Y), Y, np.nan)
