"""The backend's refusals and warnings, with their remedies in OpenTURNS' terms."""

import inspect
import re
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from salib_rpf.backend import Caveat, Estimate, RPFWarning, issue_warnings

_COUNTERPARTS = {
    "N": "size",
    "n_pairs": "size",
    "n_subsets": "setSubsetNumber",
    "sparsity": "setSparsity",
    "block_size": "setBlockSize",
    "design=": "setDesignType",
    "points=": "setPointType",
    "method='given'": "setMethod('given') on a plain sample with no size",
    "method=": "setMethod",
    "on_failure": "setFailurePolicy",
    "conf_level": "setConfidenceLevel",
    "n_resamples": "setBootstrapSize",
    "max_runs": "setMaximumCallsNumber",
    "tolerance": "half of setIndexQuantileEpsilon",
    "rpf.sample": "RandomizedPickFreezeExperiment",
    "salib_rpf.run": "RandomizedPickFreezeSimulationAlgorithm",
}
_TERMS = re.compile("|".join(rf"\b{re.escape(term)}(?:\b|(?<=[=']))" for term in _COUNTERPARTS))


def _glossed(message: str) -> str:
    # Appended and not substituted, because messages also quote the users' own names.
    terms = dict.fromkeys(_TERMS.findall(message))
    notes = "; ".join(f"{term.rstrip('=')} is {_COUNTERPARTS[term]}" for term in terms)
    return f"{message} (In OpenTURNS, {notes}.)" if notes else message


@contextmanager
def glossed_refusals() -> Iterator[None]:
    """Wrap calls of the backend, but not of the user's model."""
    try:
        yield
    except ValueError as error:
        error.args = (_glossed(str(error)),)
        raise


@contextmanager
def glossed_study_refusals() -> Iterator[None]:
    """Wrap a running study, and leave the errors of the user's model and callbacks as they are."""
    try:
        yield
    except ValueError as error:
        *_, (origin, _line) = traceback.walk_tb(error.__traceback__)
        if origin.f_globals.get("__name__", "").startswith("salib_rpf."):
            error.args = (_glossed(str(error)),)
        raise


def with_glossed_caveats(estimates: Sequence[Estimate]) -> tuple[Estimate, ...]:
    return tuple(
        replace(e, caveats=tuple(replace(c, message=_glossed(c.message)) for c in e.caveats))
        for e in estimates
    )


def warn(estimates: Sequence[Estimate], outputs: Sequence[str]) -> None:
    issue_warnings(estimates, outputs, stacklevel=_users_level())


def warn_of(caveats: Sequence[Caveat]) -> None:
    for caveat in caveats:
        warnings.warn(_glossed(caveat.message), RPFWarning, stacklevel=_users_level())


def _users_level() -> int:
    """The caller's ``stacklevel`` for the user's line, whichever method they came in by."""
    level, frame = 0, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    return level
