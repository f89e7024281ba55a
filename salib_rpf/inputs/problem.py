"""Check a SALib problem once, and give the rest of the package a form that it can trust."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..backend.core.arrays import Bools, Floats, Ints
from ..backend.core.couplings import Coupling
from ..backend.core.seeds import Seeds
from ..backend.core.space import InputSpace
from .correlation import CORRELATION, Correlations, correlations_from
from .ensemble import ENSEMBLE, EnsembleColumn, ensemble_from, with_ensemble
from .entries import (
    SHORT_FORMS,
    check_keys,
    count_columns,
    first_repeat,
    listed,
    number_labels,
    read_bounds,
    read_factors,
    read_laws,
    read_outputs,
    written_out,
)
from .families import FAMILIES, SEED
from .levels import LEVELS, Levels, levels_from, yes_or_no
from .marginals import InputError, make_marginals


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A checked problem.

    Attributes
    ----------
    names, factor_names
        One for each column of ``X``, and one for each input or group that gets an index.
    laws, law_of
        The distinct distributions, as names, `Levels` or objects, and each column's position
        among them.
    bounds
        Shape ``(columns, 4)``: the parameters of named distributions, padded with NaN.
    correlations
        The stated rank correlations, if any.
    """

    names: tuple[str, ...]
    factor_names: tuple[str, ...]
    space: InputSpace
    outputs: tuple[str, ...] | None
    laws: tuple[Any, ...]
    law_of: Ints
    bounds: Floats
    correlations: Correlations | None = None

    def nominal(self) -> Floats:
        """Each column's median."""
        return self.space.marginals(np.full((1, len(self.names)), 0.5), None).ravel()

    @cached_property
    def levels(self) -> dict[int, Levels]:
        """The columns that have levels. Text that people or programs read gives those by name."""
        columns = self._columns_with(lambda law: isinstance(law, Levels))
        return {i: self.laws[self.law_of[i]] for i in np.flatnonzero(columns).tolist()}

    @cached_property
    def whole(self) -> Bools:
        """Which columns are declared to hold whole numbers, which text gives without a point."""
        return self._columns_with(lambda law: isinstance(law, str) and FAMILIES[law].whole)

    def takes_words(self, column: int) -> bool:
        """Whether `number_of` reads this column's cells."""
        law = self.laws[self.law_of[column]]
        return isinstance(law, Levels) or (isinstance(law, str) and law == "bernoulli")

    def number_of(self, column: int, cell: object) -> float:
        """The value in ``X`` of a level's name, or of yes or no; ValueError names the input."""
        try:
            if column in self.levels:
                return self.levels[column].number_of(cell)
            if not self.takes_words(column):
                raise ValueError(f"{str(cell)[:40]!r} is not a number, and the input has no levels")
            if (answer := yes_or_no(str(cell))) is None:
                raise ValueError(f"{str(cell)[:40]!r} is neither yes nor no")
        except ValueError as error:
            raise ValueError(f"input {self.names[column]!r}: {error}") from None
        return float(answer)

    def _columns_with(self, test: Callable[[Any], bool]) -> Bools:
        return np.array([test(law) for law in self.laws])[self.law_of]

    def subset(self, columns: Sequence[int] | Ints) -> dict[str, Any]:
        """The SALib problem of these columns alone, in this order."""
        at = np.asarray(columns, dtype=np.intp)
        sizes = (~np.isnan(self.bounds[at])).sum(axis=1)
        longest = sizes.max(initial=2)
        rows = self.bounds[at, :longest].tolist()
        for i in np.flatnonzero(sizes < longest).tolist():
            rows[i] = rows[i][: sizes[i]] or None
        problem = {
            "num_vars": len(at),
            "names": [self.names[i] for i in at.tolist()],
            "bounds": rows,
        }
        if self.factor_names != self.names:
            problem["groups"] = [self.factor_names[i] for i in self.space.factor_of[at].tolist()]
        if self.laws != ("unif",):
            problem["dists"] = dists = [self.laws[i] for i in self.law_of[at].tolist()]
            for i in np.flatnonzero(sizes == 0).tolist():
                if isinstance(dists[i], Levels):
                    rows[i], dists[i] = dists[i].as_bounds(), LEVELS
                elif isinstance(dists[i], EnsembleColumn):
                    problem.setdefault(ENSEMBLE, {})[self.names[at[i]]] = dists[i].values.copy()
                    dists[i] = "unif"
        if self.correlations and (pairs := self.correlations.among(at, self.names)):
            problem[CORRELATION] = pairs
        if self.outputs is not None:
            problem["outputs"] = list(self.outputs)
        return problem

    def describe(self) -> dict[str, Any]:
        """A JSON-able form, for `problem_from_description`."""
        description = self.subset(np.arange(len(self.names)))
        for i in np.flatnonzero(np.isinf(self.bounds).any(axis=1)):  # JSON has no infinity
            description["bounds"][i] = [repr(value) for value in description["bounds"][i]]
        for column in self.levels:  # its law lists them, since the keys of JSON have no order
            description["bounds"][column] = None
        if "dists" in description:
            description.update(dists=self.law_of.tolist(), laws=self._described_laws())
        if CORRELATION in description:
            description[CORRELATION] = [[*pair, r] for pair, r in description[CORRELATION].items()]
        if ENSEMBLE in description:
            description[ENSEMBLE] = {k: x.tolist() for k, x in description[ENSEMBLE].items()}
        return description

    def fingerprint(self) -> str:
        """A digest of names, groups and distributions, the same on any machine."""
        # Equal distributions count as one, whether or not they are the same object.
        laws, law_of = number_labels([json.dumps(law) for law in self._described_laws()])
        digest = hashlib.sha256(json.dumps([self.names, self.factor_names, laws]).encode())
        absent = np.isnan(self.bounds)
        bounds = np.where(absent, 0.0, self.bounds) + 0.0  # one pattern for NaN, and for -0.0
        for part in (self.space.factor_of, law_of[self.law_of], absent.sum(axis=1), bounds):
            digest.update(part.astype("<f8").tobytes())
        if self.correlations:
            for part in (self.correlations.pairs, self.correlations.values.round(12)):
                digest.update(part.astype("<f8").tobytes())
        return digest.hexdigest()

    def _described_laws(self) -> list[Any]:
        return list(map(_described, self.laws))


def _described(law: Any) -> Any:
    if isinstance(law, str):
        return law
    if isinstance(law, Levels):
        return {LEVELS: list(law.names), "weights": list(law.weights)}
    if isinstance(law, EnsembleColumn):
        return {ENSEMBLE: law.digest}
    from .scipy_laws import describe

    return describe(law)


def _rebuilt(law: Any) -> Any:
    if isinstance(law, str):
        return law
    if ENSEMBLE in law:
        return "unif"  # The description's ensemble takes its place.
    if LEVELS in law:
        return levels_from(dict(zip(law[LEVELS], law["weights"], strict=True)))
    from .scipy_laws import rebuild

    return rebuild(law)


def problem_from_description(description: Mapping[str, Any]) -> Problem:
    """Rebuild a problem from `Problem.describe`; ValueError if it had a custom distribution."""
    if "laws" not in description:
        return check_problem(description)
    try:
        laws = list(map(_rebuilt, description["laws"]))
        dists = [laws[i] for i in description["dists"]]
    except (LookupError, TypeError, AttributeError) as error:
        raise ValueError(f"the description of the problem is damaged ({error!r})") from error
    return check_problem({**description, "dists": dists})


def check_problem(
    problem: Mapping[str, Any], *, locate: Callable[[int], str] | None = None
) -> Problem:
    """Check a SALib problem, without changing it.

    Parameters
    ----------
    problem
        ``names`` and ``bounds``, and optionally ``num_vars``, ``groups``, ``dists``,
        ``outputs``, ``rank_correlation`` and ``ensemble``. ``bounds`` is not read for inputs whose
        entry in ``dists`` is an object, or that the ensemble holds.
    locate
        Says where a column was defined, to begin a refusal with.

    Raises
    ------
    ValueError
        With the cause, and the name of the input at fault.
    """
    check_keys(problem)
    entries = {key: listed(problem, key) for key in ("names", "bounds", "dists", "groups")}
    ensemble = ensemble_from(problem.get(ENSEMBLE))
    if ensemble:
        entries = with_ensemble(entries, ensemble)
    n_columns = count_columns(problem.get("num_vars"), entries)
    given = entries["names"]
    names = tuple([f"x{i + 1}" for i in range(n_columns)] if given is None else map(str, given))
    try:
        if (repeat := first_repeat(names)) is not None:
            raise InputError("duplicate name; every input needs its own", repeat)
        laws, law_of = read_laws(entries["dists"], n_columns)
        given_bounds = entries["bounds"]
        if any(isinstance(law, str) and law in SHORT_FORMS for law in laws):
            laws, law_of, given_bounds = written_out(laws, law_of, given_bounds)
        named = np.array([isinstance(law, str) for law in laws])[law_of]
        bounds = read_bounds(given_bounds, np.flatnonzero(named), n_columns)
        marginals, constant = make_marginals(laws, law_of, bounds)
        factor_names, factor_of = read_factors(entries["groups"], names)
        blocks = [batch.columns for batch in marginals.batches if batch.dependent]
        stated = correlations_from(problem.get(CORRELATION), names)
        # Joint normals that are ranked whole keep the rows that they have always had.
        if blocks and (stated or ensemble or any(np.ptp(factor_of[at]) for at in blocks)):
            laws, law_of, stated = _normals_apart(blocks, laws, law_of, bounds, stated)
            (marginals, constant), blocks = make_marginals(laws, law_of, bounds), []
        couplings = _couplings(stated, ensemble, names)
        seeds = _seeds(laws, law_of, bounds, factor_of, couplings)
    except InputError as error:
        place = f"{locate(error.column)}: " if locate else ""
        raise ValueError(f"{place}input {names[error.column]!r}: {error}") from None
    fixed = np.bincount(factor_of[~constant], minlength=len(factor_names)) == 0
    dependent = np.isin(np.arange(len(fixed)), [factor_of[at[0]] for at in blocks])
    space = InputSpace(marginals, factor_of, fixed, dependent, seeds=seeds).with_couplings(
        couplings
    )
    return Problem(names, factor_names, space, read_outputs(problem), laws, law_of, bounds, stated)


def _seeds(
    laws: Sequence[Any],
    law_of: Ints,
    bounds: Floats,
    factor_of: Ints,
    couplings: Sequence[Coupling],
) -> Seeds:
    at = np.flatnonzero(np.array([isinstance(law, str) and law == SEED for law in laws])[law_of])
    for column in at.tolist():
        if np.count_nonzero(factor_of == factor_of[column]) > 1:
            raise InputError("a seed has no index, so it cannot share a group", column)
        if any(column in each.columns for each in couplings):
            raise InputError("a seed cannot depend on other inputs", column)
    return Seeds(at, bounds[at, 0], bounds[at, 1])


def _normals_apart(
    blocks: Sequence[Ints],
    laws: tuple[Any, ...],
    law_of: Ints,
    bounds: Floats,
    stated: Correlations | None,
) -> tuple[tuple[Any, ...], Ints, Correlations | None]:
    """Restate joint normals as normal inputs with rank correlations. ``bounds`` is filled in."""
    dists, parts = [laws[i] for i in law_of.tolist()], [stated] if stated else []
    for columns in blocks:
        if stated and len(twice := np.intersect1d(columns, stated.pairs)):
            cause = f"its multivariate_normal states its dependence, so {CORRELATION!r} may not"
            raise InputError(cause, twice[0])
        law = dists[columns[0]]
        deviations = np.sqrt(np.diag(law.cov))
        bounds[columns, 0], bounds[columns, 1] = law.mean, deviations
        parts.append(Correlations.of_normal(columns, law.cov / np.outer(deviations, deviations)))
        for column in columns.tolist():
            dists[column] = "norm"
    return *read_laws(dists, len(dists)), Correlations.joined(parts)


def _couplings(
    stated: Correlations | None, ensemble: Mapping[str, EnsembleColumn], names: Sequence[str]
) -> list[Coupling]:
    couplings = stated.couplings(names) if stated else []
    if ensemble:
        columns = np.flatnonzero([name in ensemble for name in names])
        if stated and len(twice := np.intersect1d(columns, stated.pairs)):
            cause = f"the ensemble's rows state its dependence, so {CORRELATION!r} may not"
            raise InputError(cause, twice[0])
        rows = np.column_stack([ensemble[names[k]].values for k in columns.tolist()])
        couplings.append(Coupling(columns, rows=rows))
    return couplings
