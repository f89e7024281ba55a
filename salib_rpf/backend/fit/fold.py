"""One fold: the runs that train its surrogates, their shortlist of inputs, and those held out."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Ints, Singles
from ..sample.sample import Sample
from ..surrogates.builtins import DENSE, POLYNOMIAL
from ..surrogates.laws import Law
from ..surrogates.links import fit_logarithm
from ..surrogates.polynomial import Polynomial
from ..surrogates.protocol import SCANNED, Surrogate, SurrogateKind, Training, scanned_functions
from ..surrogates.steps import find_steps, with_steps
from ..surrogates.whitening import Whitening

_TRAINING_RUNS = 10_000  # more would cost time, and hardly better the fit
_CHUNK = 8192  # runs predicted at a time
_NEW_COLUMNS = 100  # that a scan adds
# Up to so many runs, in all and for each input, selection is unsure. The fits that select nothing
# then get more columns, and chains join in. On 200 runs, each takes a tenth off the residual.
_UNSURE_RUNS, _UNSURE_EACH, _RUNNERS_UP = 700, 15, 170
_STEP_TURNS, TURN_GAIN = 3, 0.9
_STEP_CLUSTERS = 48  # fewer give an input too few values to tell a step from a slope
_FEW_RUNS = 24  # in which no step is sought
_RUNS_PER_MEMBER = 4  # of a group; fewer show no direction in it


@dataclass(frozen=True)
class Candidate:
    """A kind of surrogate, on steps in some inputs, or on logarithms of the inputs or output."""

    kind: SurrogateKind
    log_inputs: bool = False
    log_output: bool = False
    steps: bool = False

    @property
    def name(self) -> str:
        logs = " and ".join(["inputs"] * self.log_inputs + ["output"] * self.log_output)
        links = ", ".join(["steps"] * self.steps + [f"log {logs}"] * bool(logs))
        return self.kind.name + (f" ({links})" if links else "")


def predicted(m: Surrogate, sample: Sample, runs: Ints) -> Floats:
    chunks = (runs[start : start + _CHUNK] for start in range(0, len(runs), _CHUNK))
    return np.concatenate([np.empty(0), *(m.predict(sample.values(m.columns, c)) for c in chunks)])


def is_unsure(sample: Sample) -> bool:
    most = min(_UNSURE_RUNS, _UNSURE_EACH * sample.space.n_columns)
    return len(sample.cluster) <= most and not sample.interim


class Fold:
    """The runs outside one fold, with a shortlist of columns and the fits so far."""

    def __init__(
        self,
        sample: Sample,
        y: Floats,
        number: int,
        n_folds: int,
        known: Ints,
        starts: dict[str, Surrogate],
    ) -> None:
        self.sample, self.y, self.known, self.starts = sample, y, known, starts
        inside, ran = sample.cluster % n_folds == number, np.isfinite(y)
        self.runs = _thinned(np.flatnonzero(ran & ~inside), sample.cluster)
        judged = np.append(sample.drawn, sample.aimed)
        self.held = _thinned(np.sort(judged[(ran & inside)[judged]]), sample.cluster)
        self.kinship = sample.kinship.of(self.runs)
        self.fits: dict[Candidate, Surrogate] = {}
        self._errors: dict[Candidate, Floats] = {}
        self.data, self._runners_up = self._training(self._in_use()), known[:0]

    def fit(self, candidate: Candidate) -> None:
        laws = self.sample.laws
        plain = Candidate(POLYNOMIAL)
        start = self.fits.get(candidate, self.starts.get(candidate.name))
        data = self.data
        if candidate.kind in DENSE:
            start = self.fits.get(replace(candidate, kind=POLYNOMIAL))
            if len(self._runners_up) and is_unsure(self.sample):
                data = self._training(np.append(data.columns, self._runners_up), data)
        others = [m.columns for c, m in self.fits.items() if c != candidate]
        leaders = dict.fromkeys(np.concatenate([*others[:1], self.known, *others[1:]]).tolist())
        data = replace(data, start=start, leaders=tuple(c for c in leaders if c in data.position))
        if candidate.log_inputs:
            data = replace(data, law=lambda column: laws(column).linked)
        if candidate.steps and self.steps:
            data = with_steps(data, self.steps)
        if len(self.runs) < 4 or len(data.columns) == 0:
            m: Surrogate = Polynomial(((),), np.zeros(1), self.known[:0], ())
        elif candidate.log_output:
            m = fit_logarithm(
                candidate.kind.fit, data, self.fits.get(replace(candidate, kind=plain.kind))
            )
        else:
            m = candidate.kind.fit(data)
        self.fits[candidate] = _checked(m, data, candidate.kind.name)
        self._errors.pop(candidate, None)
        if candidate == plain:
            self._residual = self.data.y - m.predict(self._part(m.columns))

    @cached_property
    def steps(self) -> dict[int, Law]:
        """Staircases and the polynomial in them improve each other, so they are found in turn."""
        m, steps = self.fits[Candidate(POLYNOMIAL)], dict[int, Law]()
        enough = self.sample.cluster.max() >= _STEP_CLUSTERS
        for turn in range(_STEP_TURNS if enough and len(self.runs) > _FEW_RUNS else 0):
            assert isinstance(m, Polynomial)
            before, steps = self.data.y - m.predict(self._part(m.columns)), find_steps(self.data, m)
            if not steps or turn == _STEP_TURNS - 1:
                break
            m = POLYNOMIAL.fit(replace(with_steps(self.data, steps), start=m))
            if np.var(self.data.y - m.predict(self._part(m.columns))) > TURN_GAIN * before.var():
                break
        return steps

    def errors(self, candidate: Candidate) -> Floats:
        """The errors on the runs held out."""
        if candidate not in self._errors:
            errors = self.y[self.held] - predicted(self.fits[candidate], self.sample, self.held)
            self._errors[candidate] = np.nan_to_num(errors, nan=1e50, posinf=1e50, neginf=1e50)
        return self._errors[candidate]

    def misfit(self, polynomial: Candidate) -> float:
        return float(self._residual @ self._residual) / max(len(self.runs), 1)

    def pulls(self, polynomial: Candidate, n_parents: int) -> Singles:
        """Weights on all runs: the residual, its size, and its products with leading columns."""
        whiten = Whitening(self.kinship, self._residual)
        pull = whiten.transposed(whiten(self._residual))
        size = np.abs(self._residual)
        parents = [
            self.data.position[c] for c in self.fits[polynomial].columns[:n_parents].tolist()
        ]
        pulls = np.zeros((2 + len(parents), len(self.y)), dtype=np.float32)
        others = np.vstack([size - size.mean(), self.data.scanned[0, parents] * pull])
        pulls[:, self.runs] = np.vstack([pull, whiten.within_pairs(others)])
        return np.asarray(
            pulls / (np.linalg.norm(pulls, axis=1, keepdims=True) + np.float32(1e-30))
        )

    def shortlist(self, scores: Singles) -> bool:
        """Keep the columns in use, and add the best others. Return whether any is left out."""
        used = self._in_use()
        scores[used] = -np.inf
        count = min(_NEW_COLUMNS + len(used) // 2, n_open := int(np.isfinite(scores).sum()))
        most = min(count + _RUNNERS_UP, n_open)
        best = np.argpartition(-scores, min(most, len(scores) - 1))[:most]
        best, self._runners_up = np.split(best[np.argsort(-scores[best], kind="stable")], [count])
        self.data = self._training(np.append(used, best), self.data)
        return count < n_open

    def _in_use(self) -> Ints:
        named = self.starts | {c.name: m for c, m in self.fits.items()}
        dense = tuple(kind.name for kind in DENSE)
        fits = [m for name, m in named.items() if not name.startswith(dense)]
        columns = np.concatenate([self.known, *(m.columns for m in fits)]).tolist()
        return np.array(list(dict.fromkeys(columns)), dtype=np.intp)

    def _training(self, columns: Ints, before: Training | None = None) -> Training:
        sample = self.sample
        X = np.asfortranarray(sample.values(columns, self.runs))
        X.flags.writeable = False
        n_inputs = int(sample.varied[sample.space.factor_of].sum())
        places = np.array([before.position.get(c, -1) if before else -1 for c in columns.tolist()])
        scanned = np.empty((SCANNED, *X.T.shape), dtype=np.float32)
        if before and (old := places >= 0).any():
            scanned[:, old] = before.scanned[:, places[old]]
        scanned[:, places < 0] = scanned_functions(X.T[places < 0])
        return Training(
            X,
            self.y[self.runs],
            columns,
            None,
            sample.laws,
            self.kinship,
            n_inputs,
            len(self.known),
            scanned,
            groups=self._groups,
        )

    @cached_property
    def _groups(self) -> tuple[Ints, ...]:
        factors = self.sample.space.factor_of[self.known]
        groups = (self.known[factors == factor] for factor in dict.fromkeys(factors.tolist()))
        return tuple(each for each in groups if 1 < len(each) <= len(self.runs) / _RUNS_PER_MEMBER)

    def _part(self, columns: Ints) -> Floats:
        return self.data.X[:, [self.data.position[column] for column in columns.tolist()]]


def _thinned(runs: Ints, cluster: Ints) -> Ints:
    """At most about `_TRAINING_RUNS`: fewer of each large cluster first, then fewer clusters."""
    if len(runs) <= _TRAINING_RUNS:
        return runs
    starts = np.flatnonzero(np.diff(cluster[runs], prepend=-1))
    place = np.arange(len(runs)) - np.repeat(starts, np.diff(starts, append=len(runs)))
    return runs[place < max(_TRAINING_RUNS // len(starts), 21) | 1][:_TRAINING_RUNS]


def _checked(m: Surrogate, data: Training, name: str) -> Surrogate:
    columns = getattr(m, "columns", None)
    if not isinstance(columns, np.ndarray) or not set(columns.tolist()) <= data.position.keys():
        raise ValueError(
            f"The surrogate {name!r} must have an array `columns`, of those it was given."
        )
    probe = data.X[:2, [data.position[column] for column in columns.tolist()]]
    if np.shape(m.predict(probe)) != (len(probe),):
        raise ValueError(f"The surrogate {name!r} must predict one number for each row.")
    return m
