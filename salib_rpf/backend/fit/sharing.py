"""Let many outputs share their fits.

A few outputs, the *leads*, get a cross-fit of their own. Any other's surrogate is a blend of
those, weighted as the output follows the leads. Its residual is still its own, so a poor blend
only widens its intervals.

Each new lead is the output with the largest part in the first principal component of what the
leads so far leave open. The component itself would mix outputs with different drivers, and lose
the sparsity, the jump or the logarithm that makes each of them easy to fit.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from ..core.arrays import Floats, Ints
from ..sample.sample import Sample
from ..screening.trends import trends_in_sample
from .basis import Basis, Blend
from .crossfit import CrossFit, fold_count
from .forms import Forms, measure_forms

_ALONE = 8  # up to so many outputs, each has its own fit
# An output needs its own fit if the leads' true values leave more of its variance than the floor,
# plus a share of the error that it inherits from their fits. Both grow with each lead.
_FLOOR, _SHARE = 5e-5, 0.015
_RIDGE = 0.1  # of a lead's error; it keeps weights from cancelling, and so from inflating errors
_FRUITLESS = 0.85  # of the blend's error: an own fit that leaves more was not worth making
_PATIENCE, _MANY_LEADS = 3, 16  # so many such fits end the search, once there are so many leads
_DRIVEN = 0.1  # of a blend's residual: if one input explains more, the output has its own driver
_RARE = 0.04  # of the runs: a variance that rests on fewer is that of a rare event
_JUDGED_RUNS = 3000
_COMPARED_OUTPUTS = 200
_SCANNED_VALUES = 2**31  # outputs times runs times inputs
_BUNDLE, _LEAST_WEIGHT = 32, 0.01  # leads in one basis, and the weight that earns a place there


def share_fits(
    sample: Sample, Y: Floats, fit: Callable[[int], CrossFit], leads: Sequence[int] = ()
) -> list[Blend]:
    """A surrogate for each row of ``Y``, which has variance about 1 and NaN for failed runs.

    ``fit(k)`` fits row ``k`` alone. The rows ``leads`` get a fit of their own in any case.
    """
    alike: dict[tuple[bytes, bool], list[int]] = {}
    for k, y in enumerate(Y):
        # The fit of a rare event may run wild between the runs, and must not pass that on.
        squares = np.nan_to_num(y[sample.fair]) ** 2
        rare = bool(squares.sum() ** 2 < _RARE * len(squares) * (squares @ squares))
        alike.setdefault((np.packbits(np.isnan(y)).tobytes(), rare), []).append(k)
    blends: dict[int, Blend] = {}
    for (_, rare), outputs in alike.items():
        if len(outputs) <= _ALONE:
            blends |= {k: Blend.of_own(sample, Y[k], fit(k)) for k in outputs}
        else:
            family = _Family(sample, Y, np.array(outputs), fit)
            family.grow(np.flatnonzero(np.isin(outputs, leads)), 0 if rare else _MANY_LEADS)
            blends |= dict(family.blends())
    return [blends[k] for k in range(len(Y))]


def measure_leads(Y: Floats, blends: Sequence[Blend]) -> dict[int, Forms]:
    """By row, for those with a fit of their own."""
    leads = [k for k, blend in enumerate(blends) if not blend.basis.shared]
    return {k: measure_forms(Y[k], blends[k], len(leads)) for k in leads}


def measured(
    Y: Floats, blends: Sequence[Blend], known: Mapping[int, Ints]
) -> Iterator[tuple[int, Forms, Ints]]:
    """For each output in turn: its number, its forms and the factors shown to matter to it.

    Some are ``known`` to, by output. An output that is no lead has only factors that matter to a
    lead, or the chance of a false one would grow with the number of outputs.
    """
    own = measure_leads(Y, blends)
    shown = {
        k: with_trends(forms, Y[k], np.union1d(forms.shown, known.get(k, forms.shown)), len(own))
        for k, forms in own.items()
    }
    any_lead = np.concatenate(list(shown.values()))
    for k, blend in enumerate(blends):
        forms = own.pop(k) if k in own else measure_forms(Y[k], blend)
        yield k, forms, shown[k] if k in shown else np.intersect1d(forms.shown, any_lead)


def with_trends(forms: Forms, y: Floats, known: Ints, n_fits: int) -> Ints:
    """The ``known`` factors, and any of the surrogate's that the output's ranks follow.

    A design has looked for those before its fit.
    """
    sample = forms.sample
    if sample.opposite is not None or np.isin(forms.factors, known).all():
        return known
    runs = forms.runs[forms.apart][:_JUDGED_RUNS]
    columns = forms.blend.basis.columns
    factors, n_tests = sample.space.factor_of[columns], n_fits * sample.space.n_columns
    found = trends_in_sample(
        sample.values(columns, runs), y[runs], np.isin(factors, known), n_tests
    )
    return np.union1d(known, factors[found])


class _Family:
    """Outputs that may share fits. They are numbered by their place in ``outputs``."""

    def __init__(
        self, sample: Sample, Y: Floats, outputs: Ints, fit: Callable[[int], CrossFit]
    ) -> None:
        self._sample, self._Y, self._outputs, self._fit = sample, Y, outputs, fit
        self._ran = np.isfinite(Y[outputs[0]])
        runs = sample.drawn[self._ran[sample.drawn]]
        runs = runs[:: len(runs) // _JUDGED_RUNS + 1]
        n_folds = fold_count(sample)
        self._runs = runs[np.argsort(sample.cluster[runs] % n_folds, kind="stable")]
        self._starts = np.searchsorted(sample.cluster[self._runs] % n_folds, np.arange(1, n_folds))
        self._values = Y[outputs[:, None], self._runs]
        self._squares = np.einsum("tn,tn->t", self._values, self._values)
        self._leads: dict[int, Blend] = {}
        # The constant and each lead: true and predicted, and by fold their products with outputs.
        self._true = self._predicted = np.ones((1, len(runs)))
        self._with_true = self._with_predicted = self._products(self._true, self._values)
        self._levels = np.zeros(1)

    def grow(self, first: Ints, least: int) -> None:
        """From the leads ``first``. Fruitless fits end it only once there are ``least`` leads."""
        for output in first.tolist():
            self._add(output)
        fruitless = 0
        while fruitless < _PATIENCE or len(self._leads) < least:
            weights, gap, error = self._judge()
            needy = np.flatnonzero(gap > self._floor + _SHARE * len(self._leads) * (error - gap))
            if len(needy) == 0:
                break
            needy = needy[:: len(needy) // _COMPARED_OUTPUTS + 1]
            gaps = self._left(weights, needy, self._true)
            output = int(needy[np.abs(np.linalg.eigh(gaps @ gaps.T)[1][:, -1]).argmax()])
            fruitless = (fruitless + 1) * (self._add(output) > _FRUITLESS * min(error[output], 1))
        fruitless, driven = 0, np.arange(len(self._outputs))
        while fruitless < _PATIENCE and len(driven := self._driven(driven)):
            error = self._judge()[2]
            fruitless += self._add(int(driven[0])) > _FRUITLESS * min(error[driven[0]], 1)

    def blends(self) -> Iterator[tuple[int, Blend]]:
        leads = list(self._leads.values())
        yield from zip(self._outputs[list(self._leads)].tolist(), leads, strict=True)
        for used, outputs in self._bundles():
            fits = [leads[k].basis.fits[0] for k in used]
            level = float(np.median(self._levels[1 + used]))
            basis = Basis(self._sample, fits, self._ran, level, shared=True)
            # Only an exact fit has other folds than the sample, and then any will do.
            folds = np.arange(basis.n_folds) % (len(self._starts) + 1)
            weights = self._weights(np.append(0, 1 + used), np.array(outputs))[folds]
            table = np.ascontiguousarray(weights.transpose(2, 0, 1))
            for k, output in enumerate(outputs):
                yield int(self._outputs[output]), Blend(basis, table, k)

    @property
    def _floor(self) -> float:
        return _FLOOR * min(1 + len(self._leads), 50)

    def _add(self, output: int) -> float:
        """Make a lead of this output, and return the variance that its fit leaves."""
        y = self._Y[self._outputs[output]]
        fit = self._fit(int(self._outputs[output]))
        self._leads[output] = Blend.of_own(self._sample, y, fit)
        true, predicted = y[None, self._runs], fit.held_out(self._sample)[None, self._runs]
        self._true = np.vstack([self._true, true])
        self._predicted = np.vstack([self._predicted, predicted])
        self._with_true = np.hstack([self._with_true, self._products(true, self._values)])
        self._with_predicted = np.hstack(
            [self._with_predicted, self._products(predicted, self._values)]
        )
        self._levels = np.append(self._levels, np.mean((true - predicted) ** 2))
        return float(self._levels[-1])

    def _products(self, a: Floats, b: Floats) -> Floats:
        parts = zip(np.hsplit(a, self._starts), np.hsplit(b, self._starts), strict=True)
        return np.array([mine @ theirs.T for mine, theirs in parts])

    def _weights(self, rows: Ints, outputs: Ints | slice) -> Floats:
        """By fold, row and output: the regression on those rows of ``_true``, outside the fold."""
        grams = self._products(self._true[rows], self._true[rows])
        products = self._with_true[:, rows][:, :, outputs]
        ridge = np.diag((_RIDGE * self._levels[rows] + 1e-10) * len(self._runs))
        return np.linalg.solve(grams.sum(axis=0) - grams + ridge, products.sum(axis=0) - products)

    def _judge(self) -> tuple[Floats, Floats, Floats]:
        """The weights, and what they leave of each output with true and with predicted leads."""
        w = self._weights(np.arange(len(self._true)), slice(None))
        gap, error = (
            (self._squares + (w * (self._products(x, x) @ w - 2 * products)).sum(axis=(0, 1)))
            / len(self._runs)
            for x, products in (
                (self._true, self._with_true),
                (self._predicted, self._with_predicted),
            )
        )
        gap[list(self._leads)] = error[list(self._leads)] = 0
        return w, gap, np.maximum(error, gap)

    def _left(self, weights: Floats, outputs: Ints, leads: Floats) -> Floats:
        parts = zip(weights[:, :, outputs], np.hsplit(leads, self._starts), strict=True)
        return np.asarray(self._values[outputs] - np.hstack([w.T @ x for w, x in parts]))

    def _driven(self, among: Ints) -> Ints:
        """Those whose residual follows an input far more than any lead's does, clearest first.

        This finds a driver of one output among a crowd of outputs that are merely noisy.
        """
        sample, n = self._sample, len(self._runs)
        weights, _, error = self._judge()
        among = among[np.argsort(-error[among], kind="stable")]
        among = among[error[among] > 2 * self._floor]
        among = among[: max(_SCANNED_VALUES // n // sample.space.n_columns, _BUNDLE)]
        if len(among) == 0:
            return among
        left = np.vstack(
            [self._left(weights, among, self._predicted), (self._true - self._predicted)[1:]]
        )
        left -= left.mean(axis=1, keepdims=True)
        pulls = np.zeros((len(left), len(self._ran)), dtype=np.float32)
        pulls[:, self._runs] = left / (np.linalg.norm(left, axis=1, keepdims=True) + 1e-300)
        scores, of_leads = np.split(sample.scan(pulls).max(axis=1), [len(among)])
        chance = 2 * max(np.log(len(among) * sample.space.n_columns) + 5, np.median(of_leads))
        clear = (scores > chance) & ((scores / n - _DRIVEN) * error[among] > self._floor)
        return np.asarray(among[clear][np.argsort(-scores[clear], kind="stable")])

    def _bundles(self) -> Iterator[tuple[Ints, list[int]]]:
        """Runs of outputs that are no leads, each with the leads that they draw on."""
        sizes = np.abs(self._judge()[0]).mean(axis=0)[1:]
        used, outputs = np.empty(0, dtype=np.intp), list[int]()
        for output in np.setdiff1d(np.arange(len(self._outputs)), list(self._leads)).tolist():
            mine = np.argsort(-sizes[:, output], kind="stable")
            if len(mine) > _BUNDLE:
                mine = mine[: max(np.count_nonzero(sizes[:, output] > _LEAST_WEIGHT), 1)]
            if len(both := np.union1d(used, mine)) > max(_BUNDLE, len(used)) and outputs:
                yield used, outputs
                both, outputs = np.sort(mine), []
            used = both
            outputs.append(output)
        if outputs:
            yield used, outputs
