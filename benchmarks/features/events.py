"""The probability and the indices of rare events, beside OpenTURNS' own algorithms."""

import os
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import openturns as ot
from joblib import Parallel, delayed

import openturns_rpf
import salib_rpf

from ..accuracy import trials as t
from ..models import events
from ..models.beam import beam_case, plain_rows

RUNS, NOTABLE, FACTOR = 1000, 0.05, 1.5
_REFERENCE_ERROR = 0.01  # of an index from redraws
_LEARNT = 10
_BEAM = ["beam"] * ("RPF_MODELS" in os.environ)


def case_of(name: str, seed: int) -> tuple[events.Case, Any]:
    if name == "beam":
        return beam_case()
    case = events.CASES[name](seed)
    return case, ot.JointDistribution([ot.Normal()] * len(case.problem["names"]))


def _event(case: events.Case, law: Any) -> Any:
    def evaluate(X: Any) -> np.ndarray:
        return case.model(np.array(X))[:, None]

    model = ot.PythonFunction(law.getDimension(), 1, func_sample=evaluate)
    return ot.ThresholdEvent(ot.CompositeRandomVector(model, ot.RandomVector(law)), ot.Less(), 0)


def subset_sampling(case: events.Case, law: Any, seed: int) -> float:
    """It is told the number of levels, so that it spends about the same budget."""
    ot.RandomGenerator.SetSeed(seed)
    algorithm = ot.SubsetSampling(_event(case, law))
    algorithm.setConditionalProbability(0.1)
    algorithm.setMaximumOuterSampling(10 * int(RUNS / np.ceil(-np.log10(case.probability)) / 10))
    algorithm.setBlockSize(1)
    algorithm.run()
    return float(algorithm.getResult().getProbabilityEstimate())


def _fixing(case: events.Case, law: Any, result: Any) -> tuple[int, float]:
    """The inputs kept, and the factor by which the others' medians change the probability."""
    names = result.getReducedModel(factor=FACTOR).getInputDescription()
    kept = [case.problem["names"].index(name) for name in names]
    X = plain_rows()
    medians = [law.getMarginal(k).computeQuantile(0.5)[0] for k in range(X.shape[1])]
    fixed = np.where(np.isin(np.arange(X.shape[1]), kept), X, medians)
    return len(kept), float((case.model(fixed) < 0).sum() / (case.model(X) < 0).sum())


def trial(name: str, seed: int, runs: int = RUNS) -> dict[str, Any]:
    warnings.simplefilter("ignore", salib_rpf.RPFWarning)
    (case, law), found = case_of(name, seed), dict[str, Any]()
    if name == "beam":
        algorithm = openturns_rpf.RandomizedPickFreezeSimulationAlgorithm(_event(case, law))
        algorithm.setMaximumCallsNumber(runs)
        algorithm.setSeed(seed)
        algorithm.run()
        result = algorithm.getResult().getSALibResult()
        found["fixing"] = _fixing(case, law, algorithm.getResult())
    else:
        result = salib_rpf.run(case.problem, case.model, event=("<", 0), max_runs=runs, seed=seed)
    (low, high), held = result.probability_interval, []
    for key, truth in case.truth.items():
        held += (t.beyond(result, key, truth)[0] <= _REFERENCE_ERROR)[truth > NOTABLE].tolist()
    return found | {
        "error": abs(result.probability / case.probability - 1),
        "held": low <= case.probability <= high,
        "span": high / low if low else np.inf,
        "ST": np.abs(result["ST"] - case.truth["ST"]).max(),
        "indices held": held,
        "warned": bool(result.warnings),
        "inert": bool((case.truth["ST"][result.active] == 0).any()),
    }


def rival_error(rival: Callable[..., float], name: str, seed: int) -> float:
    case, law = case_of(name, seed)
    return abs(rival(case, law, seed) / case.probability - 1)


def row(name: str, found: list[dict[str, Any]]) -> list[str]:
    error, span, total = (np.median([f[key] for f in found]) for key in ("error", "span", "ST"))
    return [
        name,
        f"{error:.0%}",
        f"{sum(each['held'] for each in found)} of {len(found)}",
        f"{span:.2f}" if np.isfinite(span) else "from 0",
        f"{total:.3f}",
        f"{np.concatenate([each['indices held'] for each in found]).mean():.0%}",
        *(str(sum(each[key] for each in found)) for key in ("inert", "warned")),
    ]


def active_learning(case: events.Case, law: Any, seed: int) -> float:
    """A Gaussian process with a linear trend on plain runs, and then one run at a time."""
    from openturns import experimental

    ot.RandomGenerator.SetSeed(seed)
    count, physical = law.getDimension(), _event(case, law).getFunction()
    model = ot.ComposedFunction(physical, law.getInverseIsoProbabilisticTransformation())
    law = ot.Normal(count)
    event = ot.ThresholdEvent(ot.CompositeRandomVector(model, ot.RandomVector(law)), ot.Less(), 0)
    X = law.getSample(RUNS - _LEARNT)
    kernel = ot.IsotropicCovarianceModel(ot.SquaredExponential([count**0.5], [1.0]), count)
    fitter = ot.GaussianProcessFitter(
        X, event.getFunction()(X), kernel, ot.LinearBasisFactory(count).build()
    )
    fitter.run()
    inner = ot.SubsetSampling(event)
    inner.setMaximumOuterSampling(1000)
    algorithm = experimental.ActiveLearningReliabilityAlgorithm(
        fitter, inner, experimental.ActiveLearningUFunction()
    )
    algorithm.setMaximumIterations(_LEARNT)
    algorithm.run()
    return float(algorithm.getResult().getProbabilityEstimate())


def _cliff(seed: int) -> tuple[bool, bool]:
    warnings.simplefilter("ignore", salib_rpf.RPFWarning)
    case = events.cliff(seed % 100)
    result = salib_rpf.run(case.problem, case.model, event=("<", 0), max_runs=RUNS, seed=seed)
    low, high = result.probability_interval
    return low <= case.probability <= high, bool(result.warnings)


def measure(quick: bool) -> str:
    seeds = range(t.FIRST_SEED, t.FIRST_SEED + (1 if quick else 20))
    rows, beam = [], ""
    for name in ["series"] if quick else [*_BEAM, *events.CASES]:
        found = Parallel(-1)(delayed(trial)(name, s, 200 if quick else RUNS) for s in seeds)
        rival = Parallel(-1)(delayed(rival_error)(subset_sampling, name, s) for s in seeds)
        rows.append(row(name, found))
        rows[-1].insert(2, f"{np.median(rival):.0%}")
        if name == "beam":
            kept, ratios = np.transpose([each["fixing"] for each in found])
            learnt = Parallel(-1)(delayed(rival_error)(active_learning, name, s) for s in seeds[:2])
            beam = f"""
On the beam, `reduced_model` kept {np.median(kept):.0f} of the 124 inputs, as a median, and all in \
{np.sum(kept == 124)} seeds.
By two million plain runs, its probability was within the factor of {FACTOR} in \
{np.sum(np.abs(np.log(ratios)) <= np.log(FACTOR))} of {len(seeds)} seeds.
OpenTURNS' `ActiveLearningReliabilityAlgorithm` erred there by \
{" and ".join(f"{error:.0%}" for error in learnt)} in two seeds. It refits a Gaussian process
after every run, which takes seconds at this size, so it chose only the last {_LEARNT} of its runs.
"""
    cliffs = Parallel(-1)(delayed(_cliff)(seed) for seed in seeds[: 0 if quick else 8])
    heads = ["Margin", "Error", "`SubsetSampling`", "Held", "High / low", "ST error", "Coverage"]
    return f"""## Events

Each margin of `benchmarks/models/events.py` gets {RUNS:,} runs in each of {len(seeds)} seeds. The
bent ones have 25 inputs among {events.P} that matter, and the series system three regions. In the
paraboloid and the equal slopes every input counts. The beam has random fields of stiffness and
strength, and fails once in 700. The first four figures are for the probability: its median relative
error, that of OpenTURNS' algorithm, and our interval. "Coverage" is for the indices above
{NOTABLE}, to within the references' {_REFERENCE_ERROR}. The last two count the studies that
selected an inert input, and those with a warning.

{t.table([*heads, "Inert", "Warned"], rows)}
{beam}
Where a second way to fail is a cliff, of which the margin gives no hint, the interval held in \
{sum(held for held, _ in cliffs)} of {len(cliffs)} seeds,
and {sum(warned for _, warned in cliffs)} had a warning.
It then reaches up to the limit of the plain runs.
"""


if __name__ == "__main__":
    print(measure("--quick" in sys.argv))
