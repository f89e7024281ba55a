"""Decide, once, what a new study makes of its initial runs."""

import warnings
from dataclasses import replace

import numpy as np

from ..backend import RPFWarning, refuse_failures
from ..inputs.problem import Problem
from .initial import Admission, InitialRuns, Standing, Use, digest, require_initial_memory
from .unknown_origin import tested, unstated_dependence


def with_standing(initial: InitialRuns, standing: Standing) -> InitialRuns:
    return replace(initial, admission=Admission(standing, digest(initial.X)))


def admit(initial: InitialRuns, problem: Problem, on_failure: str) -> InitialRuns:
    """Test runs of unknown origin. Refuse, or warn, before the study spends any of its own."""
    X = problem.space.seeds.blanked(initial.X)
    if initial.admission is None:
        initial = with_standing(initial, tested(problem, X, initial.Y))
    standing = initial.standing
    used = standing.use != Use.NONE
    if not used.any():
        raise refusal(f"None suits the problem. {' '.join(standing.reasons)}")
    if not np.isfinite(initial.Y[used]).any():
        raise refusal("All that lie within the problem's ranges have failed.")
    if standing.doubts and (cause := unstated_dependence(problem, X)):
        raise refusal(cause)
    if not used.all():  # The planner gets a copy of those that are.
        require_initial_memory(int(used.sum()) * initial.X.shape[1])
    if on_failure == "raise":
        try:
            refuse_failures(np.where(used[:, None], initial.Y, 0))
        except ValueError as error:
            raise refusal(error) from None
    if standing.doubts:
        n_fair = np.count_nonzero(standing.use == Use.FAIR)
        warnings.warn(
            f"Of the {len(initial):,} initial runs, {used.sum():,} train the surrogate, and "
            f"{n_fair:,} count as fair draws. {' '.join(standing.doubts)}",
            RPFWarning,
            stacklevel=4,
        )
    return initial


def refusal(cause: object) -> ValueError:
    return ValueError(f"The initial runs cannot be used. {cause}")
