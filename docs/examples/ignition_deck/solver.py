"""Solve the ignition that a deck describes, with Cantera, and write result.txt.

It stands for any program with a deck: it knows nothing of salib-rpf.
"""

import sys
from pathlib import Path

import cantera as ct
import numpy as np

LONGEST_SECONDS = 1.0

cards, rates = {}, {}
for line in Path(sys.argv[1]).read_text().splitlines():
    keyword, _, value = line.partition("!")[0].strip().partition(" ")
    if keyword == "RATE":
        number, power = value.split()
        rates[int(number)] = float(power)
    elif keyword:
        cards[keyword] = value.strip()

gas = ct.Solution(cards["MECHANISM"], transport_model=None)
for number, factor in zip(rates, np.exp2(list(rates.values())), strict=True):
    gas.set_multiplier(factor, number - 1)
gas.TPX = float(cards["TEMPERATURE"]), float(cards["PRESSURE"]), cards["MIXTURE"]
network = ct.ReactorNet([reactor := ct.IdealGasConstPressureReactor(gas, clone=False)])
network.rtol, network.atol = 1e-5, 1e-10

ignited, times, kelvins = float(cards["IGNITED"]), [0.0], [reactor.T]
while kelvins[-1] < ignited:
    if times[-1] > LONGEST_SECONDS:
        sys.exit(f"no ignition within {LONGEST_SECONDS} s")
    times.append(network.step())
    kelvins.append(reactor.T)
delay = np.interp(ignited, kelvins[-2:], times[-2:])
Path("result.txt").write_text(
    f"steps = {len(times) - 1}\ndelay = {delay:.6e} s\nlog delay = {np.log(delay):.17g}\n"
)
