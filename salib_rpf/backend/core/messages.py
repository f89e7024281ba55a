"""Caveats as the warnings that a user reads."""

import warnings
from collections.abc import Sequence

from .estimate import Estimate, RPFWarning


def grouped_messages(estimates: Sequence[Estimate], outputs: Sequence[str]) -> list[str]:
    """One message for each kind of caveat, naming the outputs where there are several."""
    by_code: dict[str, list[tuple[str, str]]] = {}
    for name, estimate in zip(outputs, estimates, strict=True):
        for caveat in estimate.caveats:
            by_code.setdefault(caveat.code, []).append((name, caveat.message))
    return [
        of_outputs(message, name, len(others)) if len(estimates) > 1 else message
        for (name, message), *others in by_code.values()
    ]


def of_outputs(message: str, name: str, n_others: int) -> str:
    also = f" (and {n_others} more)" if n_others else ""
    return f"Output {name}{also}: {message}"


def issue_warnings(
    estimates: Sequence[Estimate], outputs: Sequence[str], *, stacklevel: int = 2
) -> None:
    """Warn of each of `grouped_messages`; ``stacklevel`` counts from the caller."""
    for message in grouped_messages(estimates, outputs):
        warnings.warn(message, RPFWarning, stacklevel=stacklevel + 1)
