"""Write the files in the folders beside this one, with release 9d709b5 installed.

They stand for the files that users hold, so they are never made again. They were made on Python
3.10 with the oldest supported libraries, whose pickles the newer ones can read.
"""

import gzip
import json
import pickle
import runpy
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openturns as ot
import pandas as pd

import openturns_rpf as otrpf
import salib_rpf

HERE = Path(__file__).parent
cases = SimpleNamespace(**runpy.run_path(str(HERE / "cases.py")))
first = SimpleNamespace(**runpy.run_path(str(HERE.parent / "make.py")))
NEW_NAMES = {
    "salib_rpf": " Command",
    "salib_rpf.plots": " curve effects",
    "salib_rpf.backend": " Surrogate SurrogateKind Training",
}


def write(name, data):
    (HERE / f"{name}.gz").write_bytes(gzip.compress(data, mtime=0))


def keep(name, thing):
    write(f"{name}.pickle", pickle.dumps(thing))


def public_surface():
    for module, names in NEW_NAMES.items():
        first.surface.MODULES[module] += names
    first.surface.COMMANDS += ("check",)
    return first.public_surface()


def plain_sample(n_runs):
    return np.random.default_rng(n_runs).uniform(-1, 1, (n_runs, cases.P))


def studies(folder):
    made, X = {}, plain_sample(60)
    for name, (problem, model, options) in cases.STUDIES.items():
        initial = (X, cases.smooth(X)) if name == "fragile" else None
        made[name] = salib_rpf.run(
            problem, model, seed=1, checkpoint=folder / f"{name}.rpf", initial=initial, **options
        )
    assert made.pop("converged").converged
    return made


def half_told(folder):
    """A rough study that waits for half of its third round, after a correction."""
    options = {"max_runs": 300, "tolerance": 0, "seed": 2, "checkpoint": folder / "half_told.rpf"}
    with salib_rpf.Study(cases.PROBLEM, **options) as study:
        for _ in range(2):
            batch = study.ask()
            study.tell(batch, cases.rough(batch.X) + (batch.runs == 3))
            study.tell(batch, cases.rough(batch.X), replace=True)
        batch = study.ask()
        study.tell(batch.runs[::2], cases.rough(batch.X[::2]))
        keep("checkpoints/batch", study.ask())


def analyses():
    X, Z = salib_rpf.sample(cases.GROUPED, 12, seed=1), plain_sample(150)
    table = pd.DataFrame(Z, columns=cases.NAMES)
    return {
        "design": salib_rpf.analyze(cases.GROUPED, X, cases.several(X), num_resamples=50, seed=1),
        "given": salib_rpf.analyze(cases.PROBLEM, table, cases.rough(Z), method="given"),
    }


def openturns_objects():
    laws = [ot.Uniform(-1.0, 1.0)] * cases.P
    pair = ot.NormalCopula(ot.CorrelationMatrix([[1.0, 0.5], [0.5, 1.0]]))
    copula = ot.BlockIndependentCopula([pair, ot.IndependentCopula(cases.P - 2)])
    distribution = ot.JointDistribution(laws, copula)
    distribution.setDescription(cases.NAMES)
    model = ot.SymbolicFunction(cases.NAMES, cases.FORMULAS)
    ot.RandomGenerator.SetSeed(0)
    X = distribution.getSample(80)

    experiment = otrpf.RandomizedPickFreezeExperiment(distribution, 12)
    experiment.setSeed(3)
    keep("openturns/experiment", experiment)
    figures = {"experiment": np.array(experiment.generate())[::20].tolist()}
    given = otrpf.RandomizedPickFreezeSensitivityAlgorithm(X, model(X))
    given.setMethod("given")
    given.setDistribution(distribution)
    designed = otrpf.RandomizedPickFreezeSensitivityAlgorithm(experiment, model)
    for name, algorithm in {"given_algorithm": given, "algorithm": designed}.items():
        figures[name] = cases.figures(algorithm.getSALibResult())
        keep(f"openturns/{name}", algorithm)

    simulation = otrpf.RandomizedPickFreezeSimulationAlgorithm(distribution, model)
    simulation.setSeed(4)
    simulation.setInitialDesign(X, model(X))
    simulation.setMaximumCallsNumber(200)
    simulation.setIndexQuantileEpsilon(0.0)
    simulation.setAim("aggregate")
    simulation.setBlockSize(7)
    keep("openturns/simulation_new", simulation)
    simulation.setStopCallback(lambda: simulation.getCallsNumber() > 100)
    for name in ("simulation_unfinished", "simulation_finished"):
        simulation.run()
        keep(f"openturns/{name}", simulation)
        figures[name] = cases.figures(simulation.getResult().getSALibResult())
        figures[f"{name} calls"] = simulation.getCallsNumber()
        simulation.setStopCallback(lambda: False)
    keep("openturns/simulation_result", simulation.getResult())
    return figures


if __name__ == "__main__":
    for kind in ("checkpoints", "results", "openturns"):
        (HERE / kind).mkdir()
    write("surface.json", json.dumps(public_surface()).encode())
    with tempfile.TemporaryDirectory() as folder:
        results = studies(Path(folder)) | analyses()
        half_told(Path(folder))
        for path in Path(folder).glob("*.rpf"):
            write(f"checkpoints/{path.name}", path.read_bytes())
    for name, result in results.items():
        keep(f"results/{name}", result)
        write(f"results/{name}.json", result.to_json().encode())
    design = results["design"]
    handed_on = {
        "reduced_model": design.reduced_model(np.asarray, at={"x5": 0.25}),
        "frame": design.to_df(),
        "as_sobol": design.output("lift").as_sobol(),
        "aggregated": results["curve"].aggregated(),
    }
    keep("results/handed_on", handed_on)
    figures = {name: cases.figures(result) for name, result in results.items()}
    write("figures.json", json.dumps(figures | openturns_objects()).encode())
