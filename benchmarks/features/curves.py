"""Many outputs: time, the aggregate's error, and each point's beside an analysis of it alone."""

import importlib
import json
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import qmc

import salib_rpf
from salib_rpf.models.reference import uniform_problem
from salib_rpf.study import read_result

from ..accuracy import trials as t
from ..models.hard_models import Floats

P, RUNS, POINTS, FEW_POINTS = 400, 1500, 2000, 10
EARM_RUNS = 1000
_MODES = 24
_REFERENCE_RUNS, _REFERENCE_POINTS = 2**15, 200


def ringing(x: Floats, at: Floats) -> Floats:
    """A damped oscillation, a late step, and small modes with an input each."""
    size, rate, pitch, height, start = x[:, :5].T[:, :, None]
    wave = (1 + size) * np.exp(-(1 + 3 * rate) * at) * np.cos((14 + 6 * pitch) * at)
    step = (0.5 + height) / (1 + np.exp(-25 * (at - 0.55 - 0.25 * start)))
    modes = np.sin(np.pi * np.outer(np.arange(1, _MODES + 1), at))
    return wave + step + (x[:, 5:] - 0.5) @ (0.3 * modes / np.arange(1, _MODES + 1)[:, None])


def pulse(x: Floats, at: Floats) -> Floats:
    """A narrow pulse whose place, width and height are uncertain: few points move together."""
    place = 0.15 + 0.5 * x[:, :1] + 0.2 * x[:, 1:2] * x[:, 2:3]
    return (1 + x[:, 3:4]) * np.exp(-(((at - place) / (0.04 + 0.04 * x[:, 4:5])) ** 2))


@dataclass(frozen=True)
class Curve:
    """``shape`` on its leading inputs, which ``seed`` hides among `P`."""

    shape: Callable[[Floats, Floats], Floats]
    seed: int

    @property
    def active(self) -> Any:
        return np.random.default_rng(self.seed).choice(P, 5 + _MODES, replace=False)

    def study(self, n_points: int, **options: Any) -> tuple[salib_rpf.Result, float]:
        """The result, and the seconds outside the model."""
        at, active, spent = _points(n_points), self.active, [0.0]

        def model(X: Floats) -> Floats:
            began = time.process_time()
            Y = self.shape(X[:, active], at)
            spent[0] += time.process_time() - began
            return Y

        problem, began = uniform_problem([f"x{i}" for i in range(P)], 0, 1), time.process_time()
        result = salib_rpf.run(
            problem, model, max_runs=RUNS, tolerance=0, seed=self.seed, **options
        )
        return result, time.process_time() - began - spent[0]

    def total_variances(self) -> tuple[Floats, Floats]:
        """By Jansen's estimator on the model itself: by point and input, and by point."""
        at = _points(POINTS)[_middles(POINTS)]
        A, B = np.hsplit(qmc.Sobol(2 * len(self.active), seed=0).random(_REFERENCE_RUNS), 2)
        Y, parts = self.shape(A, at), np.zeros((len(at), P))
        for k, position in enumerate(self.active):
            moved = self.shape(np.where(np.arange(A.shape[1]) == k, B, A), at)
            parts[:, position] = ((moved - Y) ** 2).mean(axis=0) / 2
        return parts, Y.var(axis=0)


def _middles(count: int) -> slice:
    """The points of a curve that have a reference."""
    step = count // _REFERENCE_POINTS
    return slice(step // 2, None, step)


def _points(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def _curve_trial(curve: Curve, n_points: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        few = curve.study(FEW_POINTS, checkpoint=Path(folder, "few.rpf"))[1]
        result, many = curve.study(n_points, checkpoint=(path := Path(folder, "many.rpf")))
        began = time.process_time()
        read_result(path)
        reopening = time.process_time() - began
    parts, variances = curve.total_variances()
    whole, truth = result.aggregated(), parts.sum(axis=0) / variances.sum()
    each, at = parts / variances[:, None], _middles(n_points)
    inside = np.abs(result["ST"][at] - each) <= np.hypot(result["ST_conf"][at], 0.005 * each)
    return [
        few,
        many,
        reopening,
        len(result.to_html().encode()) / 1e6,
        np.abs(whole["ST"] - truth).max(),
        whole["ST_conf"].max(),
        inside[each > t.NOTABLE].mean(),
        sum(not (name or "blend").startswith("blend") for name in result.surrogate),
    ]


def _curves(quick: bool) -> str:
    rows = []
    for shape in (ringing, pulse)[: 1 if quick else None]:
        n_points = _REFERENCE_POINTS if quick else POINTS
        trials = t.over_seeds(
            lambda seed, shape=shape, n=n_points: _curve_trial(Curve(shape, seed), n),
            1 if quick else 2,
        )
        few, many, reopening, size, error, conf, covered, leads = np.mean(trials, axis=0)
        rows.append(
            [
                shape.__name__,
                f"{few:.0f}",
                f"{many:.0f} ({many / few:.1f} times)",
                f"{reopening:.1f}",
                f"{size:.1f}",
                f"{leads:.0f}",
                f"{t.figure(error)} ({t.figure(conf)})",
                f"{covered:.0%}",
            ]
        )
    header = ["Curve", f"{FEW_POINTS} points (s)", f"{POINTS:,} points (s)", "Reopening (s)"]
    header += ["Report (MB)", "Own fits", "Aggregated ST: error (half-width)", "Points' coverage"]
    return t.table(header, rows)


def _earm(n_seeds: int) -> str:
    """The hours are few, so they are also analysed within a finer curve through them."""
    folder = os.environ["RPF_MODELS"]
    known = json.loads(Path(folder, "earm_series.json").read_text())
    truth, own_error = np.array(known["ST"]), 2 * np.array(known["ST_se"]).max(axis=1)

    def trial(seed: int) -> Floats:
        sys.path.append(folder)
        earm = importlib.import_module("earm")
        problem, options = earm.problem(), {"max_runs": EARM_RUNS, "tolerance": 0, "seed": seed}

        def fine(X: Floats) -> Floats:
            return np.array([np.fromiter(earm._cleaved(x, 180.0), float, 120) for x in X])

        alone = [
            salib_rpf.run(problem, lambda X, k=k: earm.series(X)[:, k], **options)["ST"]
            for k in range(len(truth))
        ]
        together = salib_rpf.run(problem, earm.series, **options)["ST"]
        within = salib_rpf.run(problem, fine, **options)["ST"][19::20]
        return np.abs(np.array([alone, together, within]) - truth).max(axis=2)

    errors = np.median(t.over_seeds(trial, n_seeds), axis=0)
    labels = "A study of that hour alone", "One study of the six", "One of 120 points"
    rows = [[label, *map(t.figure, row)] for label, row in zip(labels, errors, strict=True)]
    rows.append(["The reference's two standard errors", *map(t.figure, own_error)])
    return f"""
The largest ST error at each hour of EARM's time series (163 inputs), from {EARM_RUNS:,} runs, as a
median over {n_seeds} seeds. The six studies of one hour each take six times the runs in all.

{t.table(["Hour", *map(str, range(1, len(truth) + 1))], rows)}
"""


def measure(quick: bool) -> str:
    warnings.simplefilter("ignore", salib_rpf.RPFWarning)
    return f"""## Curves

Studies of {RUNS:,} runs and {P} inputs, with a checkpoint, as means over two seeds. `ringing` is a
damped oscillation with a late step and {_MODES} small modes. `pulse` is a narrow peak that travels,
so that few of its points move together. Seconds leave out the model's. The reference is Jansen's
estimator on {_REFERENCE_RUNS:,} Sobol' points, at every tenth point of the curve; coverage
allows it 0.5% of error.

{_curves(quick)}
{_earm(3) if "RPF_MODELS" in os.environ and not quick else ""}"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
