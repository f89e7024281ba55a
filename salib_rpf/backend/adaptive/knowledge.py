"""What a study knows from the rounds that have been run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core import caveats, degenerate
from ..core.arrays import Bools, Floats
from ..core.estimate import Caveat, Estimate, Snapshot
from ..core.outputs import standardize
from ..core.space import InputSpace
from ..designs.rounds import Confirm, Round, Screen
from ..designs.stars import N_FOLDS, StudyPoints
from ..estimators.crossfit import cross_fit
from ..estimators.indices import Confirmed, confirm
from ..estimators.ledger import Ledger, make_ledger
from ..estimators.summary import failure_causes, summarize
from ..screening import screens
from ..screening.screens import ScreenRuns
from ..surrogates.basis import Basis, basis_of
from ..surrogates.polynomial import Term

_WORTH_BOUNDING = 1e-6  # a smaller rest is bound enough for each of its factors


@dataclass(frozen=True, eq=False)
class Finding:
    """One output after a confirming round; ``confirmed`` is None where ``reason`` says why."""

    estimate: Estimate
    y: Floats  # standardised, for the ledger's runs
    confirmed: Confirmed | None = None
    reason: Caveat | None = None


class Knowledge:
    """The rounds with their outputs, and all that follows from them."""

    def __init__(self, space: InputSpace, seed: int, conf_level: float) -> None:
        self.space, self.conf_level = space, conf_level
        self.points = StudyPoints(space, seed)
        self.rounds: list[tuple[Round, Floats]] = []
        self.found: tuple[int, ...] = ()
        self.yields: list[int] = []  # how many factors each screen found
        self.tangled = False  # whether the last screen met mostly interactions
        self.ledger: Ledger | None = None
        self.findings: list[Finding] = []
        self.history: list[Snapshot] = []
        self._swept: dict[int, int] = {}
        self._bases: dict[int, Basis] = {}
        self._terms: dict[int, list[list[Term]]] = {}  # by output and fold, in columns of X

    @property
    def n_runs(self) -> int:
        return sum(round_.n_runs for round_, _ in self.rounds)

    @property
    def screens(self) -> list[Screen]:
        return [round_ for round_, _ in self.rounds if isinstance(round_, Screen)]

    @property
    def n_stars(self) -> int:
        return 0 if self.ledger is None else self.ledger.n_stars

    @property
    def n_screened(self) -> int:
        return sum(screen.n_runs for screen in self.screens)

    @property
    def just_screened(self) -> bool:
        return bool(self.rounds) and isinstance(self.rounds[-1][0], Screen)

    @property
    def widths(self) -> tuple[float, float]:
        """Over all outputs: the widest interval of an active factor, and the bound on any other."""
        widest = missed = 0.0
        for estimate in (finding.estimate for finding in self.findings):
            assert estimate.total_conf is not None
            conf = np.maximum(estimate.first_conf, estimate.total_conf)[estimate.active]
            widest, missed = max(widest, conf.max(initial=0.0)), max(missed, estimate.missed)
        return widest, missed

    @property
    def open_variance(self) -> float:
        """The largest share of any output's variance that is due to factors not yet found."""
        shares = (
            f.estimate.rest if f.confirmed is None else f.confirmed.rest - f.confirmed.noise
            for f in self.findings
        )
        return max(shares, default=0.0)

    @property
    def results(self) -> list[Confirmed]:
        return [finding.confirmed for finding in self.findings if finding.confirmed]

    @property
    def open(self) -> Bools:
        """The factors that vary and have not been found."""
        mask = ~self.space.fixed
        mask[list(self.found)] = False
        return mask

    def absorb(self, round_: Round, Y: Floats) -> None:
        self.rounds.append((round_, np.where(np.isfinite(Y), Y, np.nan)))
        if isinstance(round_, Confirm) and len(round_.factors) < np.count_nonzero(
            ~self.space.fixed
        ):
            self._swept.update(
                dict.fromkeys(set(round_.factors) - set(self.found), round_.first_star)
            )
        self.found = round_.held if isinstance(round_, Screen) else round_.factors
        if isinstance(round_, Screen):
            self._screen()
        else:
            self._confirm()

    def _standardized(self, output: int) -> tuple[list[Floats], float]:
        """An output's values, round by round, on one scale."""
        y, deviation = standardize(self._values(output))
        return np.split(y, np.cumsum([r.n_runs for r, _ in self.rounds])[:-1]), deviation

    def _values(self, output: int) -> Floats:
        return np.concatenate([Y[:, output] for _, Y in self.rounds])

    def _screen_runs(self, parts: Sequence[Floats]) -> list[ScreenRuns]:
        pairs = zip(self.rounds, parts, strict=True)
        return [(round_, y) for (round_, _), y in pairs if isinstance(round_, Screen)]

    def _screen(self) -> None:
        ranked, self.tangled = [], False
        for output in range(self.rounds[0][1].shape[1]):
            runs = self._screen_runs(self._standardized(output)[0])
            self.tangled |= screens.is_tangled(*runs[-1])
            ranked += list(enumerate(screens.find(self.points, runs, self.open).tolist()))
        new = dict.fromkeys(factor for _, factor in sorted(ranked, key=lambda item: item[0]))
        self.found += tuple(new)
        self.yields.append(len(new))

    def _confirm(self) -> None:
        confirms = [(r, Y) for r, Y in self.rounds if isinstance(r, Confirm)]
        ledger = self.ledger = make_ledger(self.points, confirms, self._swept)
        for column in ledger.columns.tolist():
            if column not in self._bases:
                self._bases[column] = basis_of(self.space, column)
        self.findings = [self._finding(ledger, k) for k in range(ledger.outputs.shape[1])]
        estimates = [finding.estimate for finding in self.findings]
        first, total, conf = (
            np.array([getattr(estimate, name)[ledger.factors] for estimate in estimates])
            for name in ("first", "total", "total_conf")
        )
        rest, missed = np.array([(e.rest, e.missed) for e in estimates]).T
        self.history.append(Snapshot(self.n_runs, ledger.factors, first, total, conf, rest, missed))

    def _finding(self, ledger: Ledger, output: int) -> Finding:
        space, raw = self.space, ledger.outputs[:, output]
        # Only the base runs are independent draws, so they set the scale.
        base, deviation = standardize(raw[ledger.base])
        reason = degenerate.unusable(raw[ledger.base])
        if reason is not None:
            values = self._values(output)
            reason = degenerate.unusable(values) or reason
            blank = degenerate.blank_estimate(values, reason, space.n_factors, self.conf_level)
            return Finding(replace(blank, method="study"), standardize(raw)[0], reason=reason)
        ran = np.flatnonzero(np.isfinite(base))[0]
        y = (raw - raw[ledger.base[ran]]) / deviation + base[ran]

        columns = ledger.columns.tolist()
        bases = [self._bases[column] for column in columns]
        place = {column: k for k, column in enumerate(columns)}
        previous = [
            [tuple((place[c], d) for c, d in t) for t in terms if all(c in place for c, _ in t)]
            for terms in self._terms.get(output, [[]] * N_FOLDS)
        ]
        folds, surrogates = cross_fit(ledger, y, bases, previous)
        self._terms[output] = [
            [tuple((columns[c], d) for c, d in term) for term in m.terms] for m in surrogates
        ]
        result = confirm(ledger, y, folds, self.conf_level)
        if not self.open.any():
            result = replace(result, rest=result.noise, rest_interval=(0.0, 2 * result.noise))
        missed = result.rest_interval[1]
        if missed > _WORTH_BOUNDING and self.screens and self.open.any():
            parts, overall = self._standardized(output)
            scale = overall / deviation / np.sqrt(result.variance)
            runs = self._screen_runs([part * scale for part in parts])
            limit = screens.bound(
                self.points, runs, ledger.factors, self.open, result.rest, self.conf_level
            )
            missed = min(missed, limit)
        error = max((basis.error for basis in bases), default=0.0)
        estimate = summarize(
            result, ledger.factors, space.n_factors, missed, error, self.conf_level
        )
        found = estimate.caveats + caveats.heavy_tails(base[np.isfinite(base)] ** 2)
        variance = result.variance * deviation * deviation
        estimate = replace(estimate, variance=variance, caveats=found).with_fixed(space.fixed)
        return Finding(estimate, y, result)

    def estimates(self, names: Sequence[str]) -> tuple[Estimate, ...]:
        if self.ledger is None:
            raise ValueError("The study has no indices yet: it is still screening. Run it further.")
        degenerate.refuse_if_all_unusable([finding.reason for finding in self.findings])
        estimates = []
        for output, finding in enumerate(self.findings):
            n_failed = int(np.isnan(self._values(output)).sum())
            causes = [names[k] for k in failure_causes(self.points, self.ledger, finding.y)]
            found = finding.estimate.caveats + caveats.failures(n_failed, self.n_runs, causes)
            estimates.append(
                replace(finding.estimate, n_runs=self.n_runs, n_failed=n_failed, caveats=found)
            )
        return tuple(estimates)
