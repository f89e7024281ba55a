"""Randomized pick-freeze as an OpenTURNS sensitivity algorithm.

The classes here only translate: every number comes from `salib_rpf.backend`.
"""

try:
    import openturns as _openturns  # noqa: F401
except ModuleNotFoundError as _error:
    if _error.name != "openturns":
        raise
    raise ModuleNotFoundError(
        'openturns_rpf needs OpenTURNS. Install it with: pip install "salib-rpf[openturns]"',
        name="openturns",
    ) from None

from salib_rpf.backend import RPFWarning

from ._experiment import RandomizedPickFreezeExperiment
from ._sensitivity import RandomizedPickFreezeSensitivityAlgorithm
from ._simulation import RandomizedPickFreezeSimulationAlgorithm
from ._simulation_result import RandomizedPickFreezeSimulationResult

__all__ = [
    "RPFWarning",
    "RandomizedPickFreezeExperiment",
    "RandomizedPickFreezeSensitivityAlgorithm",
    "RandomizedPickFreezeSimulationAlgorithm",
    "RandomizedPickFreezeSimulationResult",
]
