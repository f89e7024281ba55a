"""Check a SALib problem once, and give the rest of the package a form that it can trust."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from ..backend.core.arrays import Bools, Floats, Ints
from ..backend.core.couplings import Coupling
from ..backend.core.limits import MAX_INPUTS
from ..backend.core.seeds import LARGEST_SEED, Seeds
from ..backend.core.space import InputSpace
from .correlation import CORRELATION, Correlations, correlations_from
from .ensemble import ENSEMBLE, EnsembleColumn, ensemble_from, with_ensemble
from .families import FAMILIES, MAX_PARAMETERS, SALIBS, SEED, family_named
from .levels import LEVELS, Levels, levels_from, yes_or_no
from .marginals import InputError, make_marginals

# A key that starts like this declares dependence, which would otherwise be ignored in silence.
_DEPENDENCE_KEYS = ("corr", "cov", "copula", "dependen", "rank_corr", "spearman", "kendall")
# The laws whose entry in "bounds" may be other than a list of numbers.
_SHORT_FORMS = (LEVELS, "bernoulli", "exponential", SEED)
# Slips of the pen that would leave every input uniform, or ungrouped.
_MISTAKEN_KEYS = {
    "dist": "dists",
    "distribution": "dists",
    "distributions": "dists",
    "dists": "dists",
    "group": "groups",
    "groups": "groups",
    "ensemble": ENSEMBLE,
    "ensembles": ENSEMBLE,
}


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
    _check_keys(problem)
    entries = {key: _listed(problem, key) for key in ("names", "bounds", "dists", "groups")}
    ensemble = ensemble_from(problem.get(ENSEMBLE))
    if ensemble:
        entries = with_ensemble(entries, ensemble)
    n_columns = _count(problem.get("num_vars"), entries)
    given = entries["names"]
    names = tuple([f"x{i + 1}" for i in range(n_columns)] if given is None else map(str, given))
    try:
        if (repeat := _first_repeat(names)) is not None:
            raise InputError("duplicate name; every input needs its own", repeat)
        laws, law_of = _laws(entries["dists"], n_columns)
        given_bounds = entries["bounds"]
        if any(isinstance(law, str) and law in _SHORT_FORMS for law in laws):
            laws, law_of, given_bounds = _written_out(laws, law_of, given_bounds)
        named = np.array([isinstance(law, str) for law in laws])[law_of]
        bounds = _bounds(given_bounds, np.flatnonzero(named), n_columns)
        marginals, constant = make_marginals(laws, law_of, bounds)
        factor_names, factor_of = _factors(entries["groups"], names)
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
    return Problem(names, factor_names, space, _outputs(problem), laws, law_of, bounds, stated)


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
    return *_laws(dists, len(dists)), Correlations.joined(parts)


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


def _check_keys(problem: object) -> None:
    if not isinstance(problem, Mapping):
        raise ValueError(
            f"the problem must be a dict with 'names' and 'bounds', not a "
            f"{type(problem).__name__}; salib_rpf.read_problem reads one from a file"
        )
    for key, value in problem.items():
        word = str(key).lower()
        if value is not None and key != CORRELATION and word.startswith(_DEPENDENCE_KEYS):
            raise ValueError(
                f"the problem's {key!r} declares dependent inputs in a way that is not read, and "
                f"would pass for independence. Give Spearman's correlations as {CORRELATION!r}, or "
                f"rows of values as {ENSEMBLE!r}; for another copula, use openturns_rpf"
            )
        if value is not None and word == LEVELS and isinstance(value, Mapping):
            raise ValueError(f"an input's levels go in 'bounds', with {LEVELS!r} in 'dists'")
        if value is not None and word in _MISTAKEN_KEYS and _MISTAKEN_KEYS[word] not in problem:
            raise ValueError(f"the problem's key {key!r} should be {_MISTAKEN_KEYS[word]!r}")


def _listed(problem: Mapping[str, Any], key: str) -> Any:
    """The entry as something that is indexed by position, or None if it is absent or empty."""
    value: Any = problem.get(key)
    if value is None:
        return None
    if hasattr(value, "to_numpy"):
        value = value.to_numpy()
    unordered = isinstance(value, Mapping | set | frozenset)
    scalar = isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0
    if unordered or scalar or not hasattr(value, "__len__"):
        raise ValueError(f"the problem's {key!r} must be a list, not a {type(value).__name__}")
    if len(value) == 0:
        return None
    return value if hasattr(value, "__getitem__") else list(value)


def _count(num_vars: Any, entries: dict[str, Any]) -> int:
    counts = {key: len(value) for key, value in entries.items() if value is not None}
    if "bounds" not in counts and "dists" not in counts:
        raise ValueError("the problem has no 'bounds': give [lower, upper] for each input")
    n_columns = max(counts.values())
    if n_columns > MAX_INPUTS:
        raise ValueError(f"the problem has {n_columns:,} inputs; the limit is {MAX_INPUTS:,}")
    if num_vars is not None:
        counts["num_vars"] = num_vars
    if any(count != n_columns for count in counts.values()):
        found = ", ".join(f"{count!r} in {key!r}" for key, count in counts.items())
        raise ValueError(f"the problem disagrees on the number of inputs: {found}")
    return n_columns


def _first_repeat(names: Sequence[str]) -> int | None:
    if len(set(names)) == len(names):
        return None
    first: dict[str, int] = {}
    return next(i for i, name in enumerate(names) if first.setdefault(name, i) != i)


def number_labels(labels: Sequence[Any]) -> tuple[tuple[Any, ...], Ints]:
    """The distinct labels in order of first appearance, and each label's position among them."""
    position = {label: i for i, label in enumerate(dict.fromkeys(labels))}
    return tuple(position), np.fromiter(map(position.__getitem__, labels), np.intp, len(labels))


def _laws(dists: Any, n_columns: int) -> tuple[tuple[Any, ...], Ints]:
    if dists is None:
        return ("unif",), np.zeros(n_columns, dtype=np.intp)
    dists = list(dists)
    spelled = {d: _law_named(d) for d in {d for d in dists if isinstance(d, str)}}
    keys, law_of = number_labels([spelled[d] if isinstance(d, str) else id(d) for d in dists])
    firsts = np.unique(law_of, return_index=True)[1]
    laws = (key if isinstance(key, str) else dists[i] for key, i in zip(keys, firsts, strict=True))
    return tuple(laws), law_of


def _law_named(word: str) -> str:
    """SALib refuses other spellings of its own laws, so a problem for both may not have them."""
    family = family_named(word)
    return word.strip().lower() if family is None or family in SALIBS else family


def _written_out(
    laws: tuple[Any, ...], law_of: Ints, given: Any
) -> tuple[tuple[Any, ...], Ints, Any]:
    """Make each list of levels a law of its own, and each other short form a list of numbers."""
    dists = [laws[i] for i in law_of.tolist()]
    rows = [None] * len(dists) if given is None else list(given)
    lists: dict[Levels, Levels] = {}
    for column, (law, row) in enumerate(zip(dists, rows, strict=True)):
        if not (isinstance(law, str) and law in _SHORT_FORMS):
            continue
        if law == LEVELS:
            try:
                levels = levels_from(row)
            except ValueError as error:
                raise InputError(str(error), column) from None
            dists[column] = lists.setdefault(levels, levels)
        elif isinstance(row, Real) and law != SEED:
            rows[column] = [row]
        elif row is None and law == "bernoulli":
            rows[column] = [0.5]
        elif row is None and law == SEED:
            rows[column] = [0, LARGEST_SEED]
    return *_laws(dists, len(dists)), rows


def _bounds(given: Any, columns: Ints, n_columns: int) -> Floats:
    """The parameters of these columns, in a table padded with NaN."""
    table = np.full((n_columns, MAX_PARAMETERS), np.nan)
    if len(columns) == 0:
        return table
    if given is None:
        raise InputError("its distribution needs parameters, in 'bounds'", columns[0])
    rows = given if len(columns) == n_columns else [given[i] for i in columns.tolist()]
    try:
        table[columns] = _padded(rows)
    except (TypeError, ValueError, OverflowError):
        for column, row in zip(columns, rows, strict=True):
            try:
                table[column] = _padded([row])
            except (TypeError, ValueError, OverflowError):
                cause = f"bad bounds {row!r:.80}: expected a list of 1 to {MAX_PARAMETERS} numbers"
                raise InputError(cause, column) from None
    return table


def _padded(rows: Any) -> Floats:
    if isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.dtype.kind in "iuf":
        sizes, values = np.full(len(rows), rows.shape[1]), rows.ravel()
    elif any(issubclass(kind, str | bytes | Set | Mapping) for kind in set(map(type, rows))):
        raise TypeError
    else:
        sizes = np.fromiter(map(len, rows), np.intp, len(rows))
        values = np.fromiter(chain.from_iterable(rows), np.float64)
    table = np.full((len(rows), MAX_PARAMETERS), np.nan)
    table[np.arange(MAX_PARAMETERS) < sizes[:, None]] = values  # ValueError if a row is too long
    return table


def _factors(groups: Any, names: tuple[str, ...]) -> tuple[tuple[str, ...], Ints]:
    if groups is not None:
        labels = tuple(map(_group_label, groups, names))
        if labels != names:
            return number_labels(labels)
    return names, np.arange(len(names))


def _group_label(group: object, name: str) -> str:
    """An input with no group, as None or as a table's empty cell, stands alone."""
    label = str(group)
    missing = not label if isinstance(group, str) else label in ("None", "nan", "<NA>")
    return name if missing else label


def _outputs(problem: Mapping[str, Any]) -> tuple[str, ...] | None:
    if isinstance(problem.get("outputs"), str):
        return (problem["outputs"],)
    given = _listed(problem, "outputs")
    if given is None:
        return None
    outputs = tuple(map(str, given))
    if (repeat := _first_repeat(outputs)) is not None:
        raise ValueError(f"duplicate output name {outputs[repeat]!r}")
    return outputs
