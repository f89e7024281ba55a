"""Write the files in stored/, with release 5897369 first on PYTHONPATH.

They stand for the files that users hold, so they are never made again. They were made on Python
3.10 with the oldest supported libraries, whose pickles the newer ones can read.
"""

import gzip
import inspect
import json
import pickle
import runpy
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openturns as ot

import openturns_rpf as otrpf
import salib_rpf

HERE = Path(__file__).parent
STORED = HERE / "stored"
cases = SimpleNamespace(**runpy.run_path(str(HERE / "cases.py")))
surface = SimpleNamespace(**runpy.run_path(str(HERE / "surface.py")))


def keep(name, thing):
    (STORED / f"{name}.pickle.gz").write_bytes(gzip.compress(pickle.dumps(thing), mtime=0))


def public_surface():
    names = {}
    for module, listed in surface.MODULES.items():
        own = (
            name
            for name, thing in inspect.getmembers(import_module(module), callable)
            if getattr(thing, "__module__", "") == module and not name.startswith("_")
        )
        names[module] = surface.names_in(module, listed.split() if listed else own)
    commands = (*surface.COMMANDS, *surface.SALIB_COMMANDS)
    return {
        "names": names,
        "flags": {command: surface.flags_of(command) for command in commands},
        "keys": sorted(k for k in ot.ResourceMap.GetKeys() if k.startswith("RandomizedPickFreeze")),
    }


def results():
    options = {"max_runs": 1200, "tolerance": 0, "seed": 1}
    X = salib_rpf.sample(cases.PROBLEM, 32, seed=1)
    Z = salib_rpf.sample(cases.PROBLEM, 500, design="bernoulli", n_subsets=30, seed=1)
    made = {
        "analyze": salib_rpf.analyze(cases.PROBLEM, X, cases.model(X)),
        "lasso": salib_rpf.analyze(cases.PROBLEM, Z, cases.model(Z)),
        "run": salib_rpf.run(
            cases.PROBLEM, cases.model, checkpoint=STORED / "finished.rpf", **options
        ),
    }
    for name, result in made.items():
        keep(name, result)
        result.to_json(STORED / f"{name}.json")
    keep("reduced_model", made["run"].reduced_model(np.asarray))
    return {name: cases.figures(result) for name, result in made.items()}


def half_told():
    path = STORED / "half_told.rpf"
    with salib_rpf.Study(cases.PROBLEM, max_runs=2000, tolerance=0, seed=2, checkpoint=path) as s:
        while True:
            last, batch = s.n_runs > 500, s.ask()
            told = slice(None, None, 2 if last else 1)
            s.tell(batch.runs[told], cases.model(batch.X[told]))
            if last:
                assert s.missing.tolist() == batch.runs[1::2].tolist()
                np.savez_compressed(STORED / "half_told.npz", runs=s.missing, X=batch.X[1::2])
                return


def openturns_objects():
    distribution = ot.JointDistribution([ot.Uniform(-1.0, 1.0)] * cases.P)
    distribution.setDescription(cases.NAMES)
    model = ot.SymbolicFunction(cases.NAMES, [cases.FORMULA])
    experiment = otrpf.RandomizedPickFreezeExperiment(distribution, 16)
    experiment.setSeed(3)
    experiment.setSubsetNumber(14)
    keep("experiment", experiment)
    X = np.array(experiment.generate())
    algorithm = otrpf.RandomizedPickFreezeSensitivityAlgorithm(experiment, model)
    figures = {"algorithm": cases.figures(algorithm.getSALibResult())}
    keep("algorithm", algorithm)

    simulation = otrpf.RandomizedPickFreezeSimulationAlgorithm(distribution, model)
    simulation.setSeed(4)
    simulation.setMaximumCallsNumber(1500)
    simulation.setIndexQuantileEpsilon(0.0)
    simulation.setBlockSize(7)
    keep("simulation_new", simulation)
    simulation.setStopCallback(lambda: simulation.getCallsNumber() > 700)
    for name in ("simulation_unfinished", "simulation_finished"):
        simulation.run()
        keep(name, simulation)
        figures[name] = cases.figures(simulation.getResult().getSALibResult())
        figures[f"{name} calls"] = simulation.getCallsNumber()
        simulation.setStopCallback(lambda: False)
    keep("simulation_result", simulation.getResult())
    return figures | {"experiment": X[::40].tolist()}


if __name__ == "__main__":
    STORED.mkdir()
    (STORED / "surface.json").write_text(json.dumps(public_surface(), indent=1) + "\n")
    half_told()
    (STORED / "figures.json").write_text(json.dumps(results() | openturns_objects()) + "\n")
