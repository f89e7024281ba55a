"""The estimator's allowances and assumptions, which a benchmark may switch off. Users never do."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Each is a multiple of its usual size, so that 0 switches it off.

    ``benchmarks/accuracy/allowances.py`` shows what fails without each.

    Attributes
    ----------
    unseen, laws, integration
        The parts of the `ErrorBudget` that have these names.
    unmet
        A share of the residual that no move has met.
    unresolved
        A main effect may be finer than the runs are dense.
    heredity
        Not an allowance but an assumption: a factor that shows little has a small share.
    """

    unseen: float = 1.0
    laws: float = 1.0
    integration: float = 1.0
    unmet: float = 1.0
    unresolved: float = 1.0
    heredity: float = 1.0


TUNED = Tuning()
