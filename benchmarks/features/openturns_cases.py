"""OpenTURNS' own use cases hidden among many inputs, and the adapter's cost."""

import sys
import timeit
import warnings

import numpy as np
import openturns as ot
from openturns.usecases import flood_model, ishigami_function, wingweight_function
from scipy.stats import median_abs_deviation, qmc

from openturns_rpf import RandomizedPickFreezeExperiment as Experiment
from openturns_rpf import RandomizedPickFreezeSensitivityAlgorithm as Algorithm
from openturns_rpf import RPFWarning
from openturns_rpf._inputs import Inputs
from salib_rpf import backend
from salib_rpf.backend.core.space import unit_cube

CASES = {
    "wing weight": wingweight_function.WingWeightModel,
    "flood": flood_model.FloodModel,
    "Ishigami": ishigami_function.IshigamiModel,
}
N_INPUTS, SIZE = 500, 128
NOTABLE = 0.01
REPLICATES = 7

MARGINALS = {
    "uniform": lambda i: ot.Uniform(0.0, 1.0),
    "uniform and normal, all different": lambda i: (ot.Uniform, ot.Normal)[i % 2](i, i + 1.0),
    "beta, all equal": lambda i: ot.Beta(2.0, 3.0, 0.0, 1.0),
    "truncated normal, all different": lambda i: ot.TruncatedNormal(0.0, 1.0, -1.0, i + 1.0),
}


def plain_case(name):
    """A use case's distribution and model."""
    case = CASES[name]()
    distribution = getattr(case, "distribution", None) or case.inputDistribution
    return distribution, case.model


def saltelli(distribution, model, size, seed):
    """Indices of shape ``(outputs, 2, inputs)``, first-order then total, from Sobol' points."""
    d = distribution.getDimension()
    u = qmc.Sobol(2 * d, bits=52, seed=seed).random(size)
    x = [distribution.getMarginal(i % d).computeQuantile(u[:, i].tolist()) for i in range(2 * d)]
    A, B = np.hsplit(np.hstack(x), 2)
    X = ot.Sample(np.vstack([A, B, *(np.where(np.arange(d) == i, B, A) for i in range(d))]))
    algorithm = ot.SaltelliSensitivityAlgorithm(X, model(X), size)
    return np.array(
        [
            [algorithm.getFirstOrderIndices(k), algorithm.getTotalOrderIndices(k)]
            for k in range(model.getOutputDimension())
        ]
    )


def reference_of(distribution, model, size):
    """The median of several Saltelli runs, and two standard errors of that median.

    A single run will not do: the flood's height has so heavy a tail that one point can decide it.
    """
    runs = np.array([saltelli(distribution, model, size, seed) for seed in range(REPLICATES)])
    spread = median_abs_deviation(runs, scale="normal")
    return np.median(runs, axis=0), 2 * spread * np.sqrt(np.pi / 2 / REPLICATES)


def trial(distribution, model, reference, seed):
    """The errors of one hidden run, whether each interval covers, and the true indices."""
    positions = np.random.default_rng(seed).choice(N_INPUTS, distribution.getDimension(), False)
    marginals = [ot.Uniform(0.0, 1.0)] * N_INPUTS
    for k, position in enumerate(positions):
        marginals[position] = distribution.getMarginal(k)
    ot.RandomGenerator.SetSeed(seed)
    X = Experiment(ot.JointDistribution(marginals), SIZE).generate()
    algorithm = Algorithm(X, model(X.getMarginal(positions.tolist())), SIZE)
    truth, doubt = both = np.zeros((2, model.getOutputDimension(), 2, N_INPUTS))
    both[..., positions] = np.clip(reference, 0, 1)
    errors, covered = np.empty(truth.shape), np.empty(truth.shape, dtype=bool)
    for k, j in np.ndindex(truth.shape[:2]):
        getter = f"get{('First', 'Total')[j]}OrderIndices"
        interval = getattr(algorithm, f"{getter}Interval")(k)
        low, high = np.array(interval.getLowerBound()), np.array(interval.getUpperBound())
        errors[k, j] = np.abs(np.array(getattr(algorithm, getter)(k)) - truth[k, j])
        covered[k, j] = np.abs(truth[k, j].clip(low, high) - truth[k, j]) <= doubt[k, j]
    return errors, covered, truth


def accuracy_rows(n_seeds, reference_size):
    for name in CASES:
        distribution, model = plain_case(name)
        reference = reference_of(distribution, model, reference_size)
        trials = [trial(distribution, model, reference, seed) for seed in range(n_seeds)]
        errors, covered, truth = (np.array(part) for part in zip(*trials, strict=True))
        for k, output in enumerate(model.getOutputDescription()):
            label = f"{name}, {output}" if model.getOutputDimension() > 1 else name
            first, total = np.median(errors[:, k].max(axis=-1), axis=0)
            inside = covered[:, k][truth[:, k] > NOTABLE].mean()
            yield (
                f"| {label} | {first:.4f} | {total:.4f} | {errors[:, k].max():.4f} | {inside:.0%} "
                f"| {reference[1][k].max():.4f} |"
            )


def _output(X):
    """Additive, which is the backend's quickest case and so the adapter's worst."""
    p = X.shape[1]
    return X[:, [p // 7, p // 2, p - 3]] @ [[1.0], [2.0], [3.0]]


class _Model:
    """Has what the adapter asks of a function, without the conversions of an ot.PythonFunction."""

    def __init__(self, p):
        self.getInputDimension = lambda: p
        self.getOutputDimension = lambda: 1
        self.getOutputDescription = lambda: ["y"]

    def __call__(self, X):
        return ot.Sample(_output(np.asarray(X)))


def by_backend(space):
    X = backend.design_rows(backend.make_design(space.n_factors, SIZE, seed=0), space)
    backend.analyze(X, _output(X), names=[f"X{i}" for i in range(space.n_factors)], n_pairs=SIZE)


def by_samples(distribution):
    X = Experiment(distribution, SIZE).generate()
    _ask(Algorithm(X, _Model(X.getDimension())(X), SIZE))


def by_model(distribution):
    _ask(Algorithm(distribution, SIZE, _Model(distribution.getDimension())))


def _ask(algorithm):
    algorithm.getFirstOrderIndices(), algorithm.getTotalOrderIndices()
    algorithm.getFirstOrderIndicesInterval(), algorithm.getTotalOrderIndicesInterval()


def seconds(repeats, function, *args):
    ot.RandomGenerator.SetSeed(0)
    return min(timeit.repeat(lambda: function(*args), number=1, repeat=repeats))


def timing_rows(p, repeats):
    for label, marginal in MARGINALS.items():
        distribution = ot.JointDistribution([marginal(i) for i in range(p)])
        theirs = seconds(repeats, by_backend, Inputs(distribution).space)
        ours = [seconds(repeats, way, distribution) for way in (by_model, by_samples)]
        cells = " | ".join(f"{time:.2f} ({time / theirs:.1f} times)" for time in ours)
        yield f"| {label} | {theirs:.2f} | {cells} |"


def measure(quick: bool) -> str:
    n_seeds, reference_size, p, repeats = (1, 2**10, 500, 1) if quick else (3, 2**16, 5000, 3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RPFWarning)
        accuracy = "\n".join(accuracy_rows(n_seeds, reference_size))
        timing = "\n".join(timing_rows(p, repeats))
        cube = seconds(repeats, by_backend, unit_cube(p))
    empty = seconds(repeats, ot.Sample, backend.make_design(p, SIZE).n_runs, p)
    return f"""\
## OpenTURNS adapter

Each of OpenTURNS {ot.__version__}'s use cases is hidden at random positions among {N_INPUTS} inputs
and analysed with `size={SIZE}`, for {n_seeds} seeds. The reference is the median of {REPLICATES}
runs of OpenTURNS' Saltelli algorithm on the plain case, each with {reference_size:,} Sobol' points.
An error is the largest over all inputs, as a median over seeds. Coverage is the share of 95%
intervals, for indices above {NOTABLE}, that reach the reference to within its own uncertainty (two
standard errors). The flood's H and S have no finite variance, because the friction coefficient can
approach 0; their reference is what a typical large run gives.

| Case | S1 error | ST error | Worst error of any seed | Coverage | Reference's uncertainty |
|---|---|---|---|---|---|
{accuracy}

Seconds to make and analyse a design of {p:,} inputs with `size={SIZE}`, for an additive model that
costs nothing, as the best of {repeats}. The backend is given the same quantile functions,
ready made; those of the last two rows are OpenTURNS' own. On the unit cube it takes {cube:.2f} s.
Creating an empty `ot.Sample` of the design's size, which `generate()` cannot avoid, takes
{empty:.2f} s.

| Marginals | Backend | Adapter, given the model | Adapter, through `generate()` |
|---|---|---|---|
{timing}
"""


if __name__ == "__main__":
    print(measure(quick="--quick" in sys.argv[1:]))
