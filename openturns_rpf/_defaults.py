"""The adapter's ``ResourceMap`` keys, and seeds from OpenTURNS' generator."""

from typing import Any

import openturns as ot

DEFAULTS: dict[str, str | bool | int | float] = {
    "RandomizedPickFreezeExperiment-DefaultDesignType": "rademacher",
    "RandomizedPickFreezeExperiment-DefaultPointType": "supercube",
    "RandomizedPickFreezeExperiment-DefaultSparsity": 10,
    "RandomizedPickFreezeSensitivityAlgorithm-DefaultMethod": "auto",
    "RandomizedPickFreezeSensitivityAlgorithm-DefaultUseAsymptoticDistribution": True,
    # With OpenTURNS' experiment size of 1,000, these two are the defaults of `salib_rpf.run`.
    "RandomizedPickFreezeSimulationAlgorithm-DefaultMaximumOuterSampling": 10,
    "RandomizedPickFreezeSimulationAlgorithm-DefaultIndexQuantileEpsilon": 0.02,
    "RandomizedPickFreeze-DefaultFailurePolicy": "raise",
    # As many named rows as fit the viewer's default figure.
    "RandomizedPickFreeze-MaximumDrawnInputs": 10,
}

_KINDS = {str: "String", bool: "Bool", int: "UnsignedInteger", float: "Scalar"}


def default(key: str) -> Any:
    """The current value of one of `DEFAULTS`."""
    kind = _KINDS[type(DEFAULTS[key])]
    if not ot.ResourceMap.HasKey(key):  # Resetting the map forgets added keys.
        getattr(ot.ResourceMap, f"AddAs{kind}")(key, DEFAULTS[key])
    return getattr(ot.ResourceMap, f"GetAs{kind}")(key)


def draw_seed() -> int:
    """A backend seed that ``ot.RandomGenerator.SetSeed`` decides."""
    bits = 31  # OpenTURNS' integers come from 32 random bits.
    high, low = (int(ot.RandomGenerator.IntegerGenerate(2**bits)) for _ in range(2))
    return high << bits | low


for _key in DEFAULTS:
    default(_key)
