"""The estimator's choices that a benchmark may switch off. Users never set them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Each allowance is a multiple of its usual size, so that 0 switches it off."""

    integration: float = 1.0
    unseen: float = 1.0
    laws: float = 1.0


TUNED = Tuning()
