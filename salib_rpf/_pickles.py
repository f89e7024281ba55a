"""Let older pickles find the classes and functions that have moved since they were written.

A pickle imports each module that it names. For a module that is gone, this finder makes a stand-in
with the names listed here and no others. It runs at Python's start-up, so it imports little.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec
    from types import ModuleType

# Former module: the present one, and the names that it took over. "Old=New" is a change of name.
MOVED = {
    "salib_rpf.result": ("salib_rpf.results.result", "Result"),
    "salib_rpf.reduction": ("salib_rpf.results.reduction", "ReducedModel"),
    "salib_rpf.report": ("salib_rpf.results", ""),
    "salib_rpf.report.tables": ("salib_rpf.results.tabulation", "IndexFrame"),
    "salib_rpf.problem": ("salib_rpf.inputs.problem", "Problem"),
    "salib_rpf.marginals": ("salib_rpf.inputs.marginals", "Marginals Batch=QuantileGroup"),
    "salib_rpf.distributions": (
        "salib_rpf.inputs.families",
        "_uniform _log_uniform _normal _log_normal _triangular _truncated_normal _weibull",
    ),
    "salib_rpf.frozen": (
        "salib_rpf.inputs.scipy_laws",
        "scipy_quantile object_quantile joint_normal_quantile",
    ),
    "salib_rpf.backend.space": ("salib_rpf.backend.core.space", "InputSpace"),
    "salib_rpf.backend.estimate": (
        "salib_rpf.backend.core.estimate",
        "Estimate Caveat LassoPath PairIndices RPFWarning",
    ),
    "salib_rpf.backend.adaptive.summary": ("salib_rpf.backend.core.estimate", "Snapshot"),
    "salib_rpf.backend.adaptive.rounds": ("salib_rpf.backend.designs.rounds", "Screen Confirm"),
    "salib_rpf.backend.design": ("salib_rpf.backend.designs.design", "Design"),
    "salib_rpf.backend.draws": ("salib_rpf.backend.designs.draws", "Stream"),
    "salib_rpf.backend.runs": ("salib_rpf.backend.designs.runs", "Layout Options Runs"),
    "openturns_rpf._runs": (__name__, "Runs=Attributes"),
    "openturns_rpf._algorithm": (
        "openturns_rpf._sensitivity",
        "RandomizedPickFreezeSensitivityAlgorithm _Runs=_Samples",
    ),
}


class Attributes:
    """Stands for a class that is gone, until its owner's ``__setstate__`` has read the values."""


class _MovedModules:
    """Both the finder and the loader of the stand-ins."""

    def find_spec(self, name: str, path: object, target: object = None) -> "ModuleSpec | None":
        if name not in MOVED:
            return None
        from importlib.machinery import ModuleSpec

        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: "ModuleSpec") -> None:
        return None

    def exec_module(self, module: "ModuleType") -> None:
        from importlib import import_module

        home, names = MOVED[module.__name__]
        for name in names.split():
            old, _, new = name.partition("=")
            setattr(module, old, getattr(import_module(home), new or old))


def register() -> None:
    """Add the finder last, so that it never hides a real module. Safe to repeat."""
    others = [finder for finder in sys.meta_path if type(finder).__module__ != __name__]
    sys.meta_path[:] = [*others, _MovedModules()]
