"""Describe the public names, arguments and flags of whichever version is imported."""

import argparse
import dataclasses
import inspect
from importlib import import_module

# The names of docs/api.md. None stands for every function and class that the module offers.
MODULES = {
    "salib_rpf": "RPFWarning Result Study analyze compare plan read_problem run sample",
    "salib_rpf.study": "Batch Study read_result run",
    "salib_rpf.plots": "comparison convergence heatmap indices lasso_path",
    "salib_rpf.comparison": "Comparison METHODS Outcome compare",
    "salib_rpf.models": "ReferenceModel analytic grid",
    "salib_rpf.models.analytic": None,
    "salib_rpf.models.grid": None,
    "salib_rpf.backend": "Caveat Design DesignKind Estimate LassoPath Layout Options PairIndices "
    "Runs Solver Stream hookimpl",
    "salib_rpf.backend.guarantees": None,
    "SALib.sample.rpf": "cli_action cli_parse sample",
    "SALib.analyze.rpf": "analyze cli_action cli_parse",
    "openturns_rpf": "RPFWarning RandomizedPickFreezeExperiment "
    "RandomizedPickFreezeSensitivityAlgorithm RandomizedPickFreezeSimulationAlgorithm "
    "RandomizedPickFreezeSimulationResult",
}
COMMANDS = ("demo", "plan", "run", "ask", "tell", "status", "report", "compare")
SALIB_COMMANDS = ("sample", "analyze")


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).startswith(("salib_rpf", "openturns_rpf"))


def arguments(thing):
    """``name:kind`` for each argument, and ``=`` after it if it may be left out."""
    is_class = inspect.isclass(thing) and not issubclass(thing, Exception)
    if not (is_ours(thing) and (inspect.isroutine(thing) or is_class)):
        return None
    return [
        f"{p.name}:{p.kind.name}{'=' * (p.default is not p.empty)}"
        for p in inspect.signature(thing.__init__ if is_class else thing).parameters.values()
        if p.name != "self" and not p.name.startswith("_")
    ]


def members(cls):
    """A class's own public attributes, with the arguments of those that are methods."""
    names = {name for base in cls.__mro__ if is_ours(base) for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    return {n: arguments(getattr(cls, n, None)) for n in sorted(names) if not n.startswith("_")}


def names_in(module_name, names):
    module, found = import_module(module_name), {}
    for name in names:
        thing = getattr(module, name)
        found[name] = arguments(thing)
        if inspect.isclass(thing):
            found |= {f"{name}.{key}": value for key, value in members(thing).items()}
    return found


def flags_of(command):
    """Each flag or positional argument of a command: its count of values, and its choices."""
    parser = argparse.ArgumentParser(add_help=False)
    if command in SALIB_COMMANDS:
        import_module(f"SALib.{command}.rpf").cli_parse(parser)
    else:
        import_module(f"salib_rpf.cli.{command}").add_arguments(parser)
    positional = (action for action in parser._actions if not action.option_strings)
    named = {f"argument {i}": action for i, action in enumerate(positional)}
    named |= {flag: action for action in parser._actions for flag in action.option_strings}
    return {
        name: {"nargs": action.nargs, "choices": action.choices, "required": action.required}
        for name, action in named.items()
    }
