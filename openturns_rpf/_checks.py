"""Checks of what users pass to constructors and setters."""

from typing import Any

from salib_rpf.backend.core.checks import one_of, whole_number


def position(value: Any, count: int, noun: str) -> int:
    return whole_number(f"The {noun} index", value, 0, count - 1)


def failure_policy(value: Any) -> str:
    return one_of("The failure policy", value, ["raise", "drop"])


def callback(value: Any) -> Any:
    if not callable(value):
        raise ValueError(f"A callback must be a function, not {value!r}.")
    return value


def model_of(model: Any, dimension: int) -> Any:
    """The caller's own function, not a copy, so that its cache and call count stay theirs."""
    if not (callable(model) and hasattr(model, "getInputDimension")):
        raise ValueError(
            f"The model must be an OpenTURNS function, not a {type(model).__name__}. "
            "Wrap a Python function in ot.PythonFunction."
        )
    if model.getInputDimension() != dimension:
        raise ValueError(
            f"The model takes {model.getInputDimension()} inputs, but there are {dimension}."
        )
    return model
