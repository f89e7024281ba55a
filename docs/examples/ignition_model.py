"""The ignition delay of methane in air, with 325 uncertain reaction rates.

The mechanism is GRI-Mech 3.0, which comes with Cantera (the ``examples`` extra). Input ``i`` is the
base-2 logarithm of a factor between 1/2 and 2 on reaction ``i``. The output is the logarithm of the
seconds that a stoichiometric mixture, at 1400 K and 1 atm, takes to warm by 400 K.
"""

import threading
from pathlib import Path

import cantera as ct
import numpy as np

from salib_rpf.files import read_table
from salib_rpf.models import ReferenceModel

START_KELVIN = 1400.0
IGNITED_KELVIN = 1800.0
LONGEST_SECONDS = 1.0

# A Cantera solution holds the state of a run, so each thread needs its own.
_local = threading.local()


def _gas():
    if not hasattr(_local, "gas"):
        _local.gas = ct.Solution("gri30.yaml", transport_model=None)
    return _local.gas


def log_delay(x):
    """One run: a stiff ODE solve."""
    gas = _gas()
    for reaction, factor in enumerate(np.exp2(x).tolist()):
        gas.set_multiplier(factor, reaction)
    gas.TPX = START_KELVIN, ct.one_atm, "CH4:1, O2:2, N2:7.52"
    reactor = ct.IdealGasConstPressureReactor(gas, clone=False)
    network = ct.ReactorNet([reactor])
    network.rtol, network.atol = 1e-5, 1e-10  # the solver's error is 1e-4 of the output's spread
    time, kelvin = 0.0, START_KELVIN
    while time < LONGEST_SECONDS:
        times, kelvins = (time, network.step()), (kelvin, reactor.T)
        time, kelvin = times[1], kelvins[1]
        if kelvin >= IGNITED_KELVIN:
            return float(np.log(np.interp(IGNITED_KELVIN, kelvins, times)))
    raise RuntimeError(f"no ignition within {LONGEST_SECONDS} s")


def evaluate(X):
    """One run for each row."""
    return np.array([log_delay(x) for x in X])


def ignition():
    """The problem, the model and the reference indices."""
    names = [f"R{i}: {reaction.equation}" for i, reaction in enumerate(_gas().reactions(), 1)]
    problem = {"num_vars": len(names), "names": names, "bounds": [[-1.0, 1.0]] * len(names)}
    S1, ST = read_table(Path(__file__).with_name("ignition_indices.csv")).values.T
    return ReferenceModel("ignition", problem, evaluate, S1, ST)
