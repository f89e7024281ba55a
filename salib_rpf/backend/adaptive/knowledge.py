"""What a study knows from the rounds that have been run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..core import caveats, degenerate
from ..core.arrays import Bools, Floats, Ints
from ..core.estimate import Caveat, Estimate, Snapshot
from ..core.outputs import standardize
from ..core.space import InputSpace
from ..designs.rounds import Round, Screen
from ..designs.runs import Options
from ..designs.stars import StudyPoints
from ..estimators.crossfit import cross_fit
from ..estimators.forms import Forms, measure_forms
from ..estimators.indices import combine
from ..estimators.moves import move_shares
from ..estimators.residual import Shares, first_shares
from ..estimators.sample import Sample
from ..estimators.study_sample import StudyRuns
from ..estimators.threads import one_thread
from ..screening import screens
from ..screening.conformity import clusters_of
from ..screening.evidence import NOISE_FLOOR
from ..screening.failures import causes_in_points, causes_in_sample
from ..surrogates.protocol import SurrogateKind


@dataclass(frozen=True, eq=False)
class Learnt:
    """What is known of one output. ``Y - origin`` over ``deviation`` is the scale of ``forms``.

    ``sampling`` and ``active_shares`` are as in `Finding`. ``n_shown`` counts the active factors
    after each fit.
    """

    forms: Forms
    origin: float
    deviation: float
    shares: Shares
    estimate: Estimate
    sampling: float
    active_shares: Floats
    n_shown: tuple[int, ...]

    @property
    def level(self) -> float:
        """The share of the variance that the surrogate leaves."""
        return self.estimate.unexplained or 0.0


class Knowledge:
    """The rounds with their outputs, and all that follows from them."""

    def __init__(
        self,
        space: InputSpace,
        seed: int,
        conf_level: float,
        kinds: Sequence[SurrogateKind],
        initial: tuple[Floats, Floats] | None,
    ) -> None:
        self.space, self.seed = space, seed
        self._options, self._kinds = Options(conf_level=conf_level), kinds
        X = np.empty((0, space.n_columns)) if initial is None else initial[0]
        self.runs = StudyRuns(StudyPoints(space, seed), X, clusters_of(X))
        self.Y = np.empty((0, 0)) if initial is None else _finite(initial[1])
        self.learnt: list[Learnt] = []  # of the outputs that can be analysed
        self.history: list[Snapshot] = []
        self.yields: list[int] = []  # how many factors each screen found
        self.tangled = False  # whether the last screen met mostly interactions
        self._outputs: list[Learnt | Caveat] = []
        self._screened: list[list[int]] = []  # by output
        self._causes: dict[bytes, Ints] = {}  # of failure in this round, by the runs that failed
        if initial is not None:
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
    def found(self) -> tuple[int, ...]:
        """The factors shown to matter for any output, leading ones first."""
        lists = [*(each.estimate.active.tolist() for each in self.learnt), *self._screened]
        ranked = sorted((rank, factor) for each in lists for rank, factor in enumerate(each))
        return tuple(dict.fromkeys(factor for _, factor in ranked))

    @property
    def widest(self) -> float:
        """Over all outputs and factors, selected or not."""
        confs = (
            conf
            for each in self.learnt
            for conf in (each.estimate.first_conf, each.estimate.total_conf)
        )
        return max((float(conf.max()) for conf in confs if conf is not None), default=1.0)

    @property
    def never_varied(self) -> bool:
        """Whether no output has yet taken two values."""
        return all(standardize(y)[1] == 0 for y in self.Y.T)

    def absorb(self, round_: Round, Y: Floats) -> None:
        self.runs.add(round_)
        self._causes = {}
        self.Y = np.concatenate([self.Y.reshape(-1, Y.shape[1]), _finite(Y)])
        if isinstance(round_, Screen):
            self._screen(round_)
        if len(self.runs.fair):
            # Moves are best weighed by the surrogate that chose where they start.
            self._learn(
                refit=self.yields[-1] > 0 if isinstance(round_, Screen) else round_.n_stars > 0
            )

    def _screen(self, screen: Screen) -> None:
        open_: Bools = ~self.space.fixed
        open_[list(screen.held)] = False
        before, self.tangled = set(self.found), False
        self._screened = self._screened or [[] for _ in self.Y.T]
        for found, raw in zip(self._screened, self.Y.T, strict=True):
            y = np.split(standardize(raw)[0], self.runs.starts)[1:-1]
            runs = [
                (r, part) for r, part in zip(self.rounds, y, strict=True) if isinstance(r, Screen)
            ]
            self.tangled |= screens.is_tangled(*runs[-1])
            found += [
                k for k in screens.find(self.runs.points, runs, open_).tolist() if k not in found
            ]
        self.yields.append(len(set(self.found) - before))

    @one_thread
    def _learn(self, *, refit: bool) -> None:
        sample = self.runs.sample()
        earlier = {k: each for k, each in enumerate(self._outputs) if isinstance(each, Learnt)}
        self._outputs = [
            self._of_output(sample, k, earlier.get(k), refit) for k in range(self.Y.shape[1])
        ]
        self.learnt = [each for each in self._outputs if isinstance(each, Learnt)]
        estimates, factors = self._estimates(), np.array(self.found, dtype=np.intp)
        first, total, conf = (
            np.array([getattr(estimate, name)[factors] for estimate in estimates])
            for name in ("first", "total", "total_conf")
        )
        rest, missed = np.array([(e.rest, e.missed) for e in estimates]).T
        self.history.append(Snapshot(self.n_runs, factors, first, total, conf, rest, missed))

    def _of_output(
        self, sample: Sample, output: int, old: Learnt | None, refit: bool
    ) -> Learnt | Caveat:
        raw = self.Y[:, output]
        if (reason := degenerate.unusable(raw[sample.fair])) is not None:
            return degenerate.unusable(raw) or reason
        # Only the fair runs set the scale. It stays while it can, so that each fit starts the next.
        fair, deviation = standardize(raw[sample.fair])
        if old is not None and 0.7 < deviation / old.deviation < 1.4:
            origin, deviation = old.origin, old.deviation
        else:
            ran = int(np.nanargmin(np.abs(fair)))
            origin, refit = float(raw[sample.fair[ran]] - fair[ran] * deviation), True
        y = (raw - origin) / deviation
        screened = np.array(self._screened[output] if self._screened else (), dtype=np.intp)
        if old is None or refit:
            fit = cross_fit(
                sample,
                y,
                screened,
                self._kinds,
                old.forms.fit if old and old.deviation == deviation else None,
            )
            forms = measure_forms(sample, y, fit)
        else:
            forms = old.forms
        active = np.unique(np.concatenate([forms.shown, screened, self._changed(y)]))
        level = self._options.conf_level
        residual = partial(forms.fit.residual, sample, y)
        moves = [(m, residual(m.start), residual(m.end)) for m in self.runs.moves]
        first = first_shares(sample, forms, active, level)
        shares = move_shares(
            moves,
            active,
            sample.varied,
            forms.level,
            first,
            level,
            noisy=self._noisy(y),
            n_events=forms.n_events,
        )
        finding = combine(
            "study", forms, shares, active, self._options, n_points=self.runs.n_points
        )
        estimate = finding.estimate
        found = (
            caveats.noisy(shares.noise * (estimate.unexplained or 0.0))
            or caveats.nothing_found(estimate)
            or caveats.unexplained(estimate, None)
            or caveats.poor_fit(estimate)
            or caveats.crowded(estimate)
        ) + caveats.heavy_tails(fair[np.isfinite(fair)] ** 2)
        variance = estimate.variance * deviation * deviation
        estimate = replace(estimate, variance=variance, caveats=found).with_fixed(self.space.fixed)
        n_shown = (*(old.n_shown if old else ()), *[len(active)] * refit)
        return Learnt(
            forms, origin, deviation, shares, estimate, finding.sampling, finding.shares, n_shown
        )

    def _noisy(self, y: Floats) -> bool:
        """Whether a repeated run gave another output."""
        return any(
            ((y[m.end] - y[m.start])[m.variant == 0] ** 2 > NOISE_FLOOR).any()
            for m in self.runs.moves
        )

    def _changed(self, y: Floats) -> Ints:
        """Without noise, any change at all from a factor's own move proves that it matters."""
        moved = [m.alone[(y[m.end] - y[m.start]) ** 2 > NOISE_FLOOR] for m in self.runs.moves]
        factors = np.concatenate([np.empty(0, dtype=np.intp), *moved])
        return factors[(factors >= 0) & (not self._noisy(y))]

    def _estimates(self) -> list[Estimate]:
        n_factors, level = self.space.n_factors, self._options.conf_level
        return [
            each.estimate
            if isinstance(each, Learnt)
            else replace(degenerate.blank_estimate(y, each, n_factors, level), method="study")
            for each, y in zip(self._outputs, self.Y.T, strict=True)
        ]

    def estimates(self, names: Sequence[str]) -> tuple[Estimate, ...]:
        if not self._outputs:
            raise ValueError(
                "The study has no indices yet: its first round is open. Run it further."
            )
        degenerate.refuse_if_all_unusable(
            [each if isinstance(each, Caveat) else None for each in self._outputs]
        )
        estimates, fair = [], self.runs.fair
        for estimate, y in zip(self._estimates(), self.Y.T, strict=True):
            n_failed = int(np.isnan(y).sum())
            causes = self._failure_causes(np.isnan(y[fair]))
            found = estimate.caveats + caveats.failures(
                n_failed, len(y), [names[k] for k in causes]
            )
            estimates.append(
                replace(estimate, n_runs=self.n_runs, n_failed=n_failed, caveats=found)
            )
        return tuple(estimates)

    @property
    def failures_mislead(self) -> bool:
        """Whether most runs of an output fail, or the inputs decide which do."""
        failed = np.isnan(self.Y[self.runs.fair])
        return any(
            each.mean() > 0.5 or len(self._failure_causes(each)) > 0
            for each, output in zip(failed.T, self._outputs, strict=False)
            if isinstance(output, Learnt)
        )

    def _failure_causes(self, failed: Bools) -> Ints:
        key = np.packbits(failed).tobytes()
        if key not in self._causes:
            runs, factor_of = self.runs, self.space.factor_of
            leading, n_initial = np.array(self.found, dtype=np.intp), runs.starts[0]
            self._causes[key] = np.union1d(
                causes_in_sample(runs.initial, failed[:n_initial], factor_of, leading),
                causes_in_points(
                    lambda at, stars: runs.unit_points(at, runs.star_run[stars]),
                    failed[n_initial:],
                    factor_of,
                    leading,
                ),
            )
        return self._causes[key]


def _finite(Y: Floats) -> Floats:
    return np.where(np.isfinite(Y), Y, np.nan)
