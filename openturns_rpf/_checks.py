"""Checks of what users pass to constructors and setters."""

from collections.abc import Sequence
from typing import Any

from salib_rpf.backend import Caveat
from salib_rpf.backend.core.checks import one_of, whole_number
from salib_rpf.backend.core.events import Event

from ._messages import warn_of


def position(value: Any, count: int, noun: str) -> int:
    return whole_number(f"The {noun} index", value, 0, count - 1)


def failure_policy(value: Any) -> str:
    return one_of("The failure policy", value, ["raise", "drop"])


def callback(value: Any) -> Any:
    if not callable(value):
        raise ValueError(f"A callback must be a function, not {value!r}.")
    return value


def model_of(model: Any, names: Sequence[str]) -> Any:
    """The caller's own function, not a copy, so that its cache and call count stay theirs."""
    if not (callable(model) and hasattr(model, "getInputDimension")):
        raise ValueError(
            f"The model must be an OpenTURNS function, not a {type(model).__name__}. "
            "Wrap a Python function in ot.PythonFunction."
        )
    if model.getInputDimension() != len(names):
        raise ValueError(
            f"The model takes {model.getInputDimension()} inputs, but there are {len(names)}."
        )
    own = list(model.getInputDescription()) if hasattr(model, "getInputDescription") else []
    if own != list(names) and sorted(own) == sorted(names):
        taken, given = next((a, b) for a, b in zip(own, names, strict=True) if a != b)
        message = (
            "The model and the distribution name the same inputs in different orders. OpenTURNS "
            f"pairs them by position, so the model's {taken!r} gets the values of {given!r}, and "
            "its indices are shown under that name. Give both one order."
        )
        warn_of([Caveat("input-order", message)])
    return model


def event_of(operator: Any, threshold: float) -> tuple[str, float]:
    signs = {"Less": "<", "LessOrEqual": "<=", "Greater": ">", "GreaterOrEqual": ">="}
    own = operator.getImplementation() if hasattr(operator, "getImplementation") else operator
    name = own.getClassName() if hasattr(own, "getClassName") else repr(own)
    if name not in signs:
        raise ValueError(
            f"An event's operator must be one of ot.{', ot.'.join(signs)}, not {name}."
        )
    event = Event.of((signs[name], threshold))
    return event.operator, event.threshold


def parts_of_event(event: Any) -> tuple[Any, Any, Any, float]:
    """The distribution, the model, the operator and the threshold."""
    try:
        law = event.getAntecedent().getDistribution()
        return law, event.getFunction(), event.getOperator(), event.getThreshold()
    except (AttributeError, RuntimeError, TypeError):
        raise ValueError(
            "Give a distribution and a model; or an ot.ThresholdEvent of a function of a "
            "distribution. For a union of events, take the least of their margins."
        ) from None
