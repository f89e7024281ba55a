"""Carry the runs of one problem over to another, whose inputs have the same names.

A fair draw of the old laws is kept as one of the new laws by rejection sampling. Any other may
train the surrogate, unless an input that matters is now fixed, or has lost that run's level.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..backend import Estimate, InitialSample, Stream
from ..backend.core.arrays import Bools, Floats, Ints
from ..backend.designs.stars import StudyPoints
from ..backend.sample.study import StudyRuns
from ..inputs.levels import Levels
from ..inputs.problem import Problem
from .initial import Standing, Use, digest, require_initial_memory
from .laws import Columns, acceptance, changed_columns, in_chunks, lone_columns, outside_ranges
from .log import RunLog, StudyLog
from .unknown_origin import outside_of, some, tested

# Inputs with this share of the variance in all, or half of what the old fit left if that is more,
# may stray from the new problem in a run that trains the surrogate.
_HARMLESS = 0.01
_FAR = 1e-4  # the chance of a tail of a new law, in which only a fair draw may train
_COMPARED_AT_ONCE = 16  # changed laws, after which there may be no fair run left to judge


@dataclass(frozen=True, eq=False)
class EarlierRuns:
    """Runs with their standing under ``problem``. ``estimates()`` may be slow, or empty."""

    problem: Problem
    X: Floats
    Y: Floats
    standing: Standing
    estimates: Callable[[], Sequence[Estimate]]

    @classmethod
    def of(cls, log: RunLog, estimates: Callable[[], Sequence[Estimate]]) -> "EarlierRuns":
        (X, Y), problem = log.arrays(), log.problem
        assert problem is not None
        if isinstance(log, StudyLog):
            return cls(problem, X, Y, _of_study(log, problem), estimates)
        return cls(problem, X, Y, tested(problem, problem.space.seeds.blanked(X), Y), estimates)


def _of_study(log: StudyLog, problem: Problem) -> Standing:
    initial, first = log.initial, None
    if initial is not None:
        before = initial.standing
        first = InitialSample(initial.X, initial.Y, before.use == Use.FAIR, before.cluster)
    runs = StudyRuns(StudyPoints(problem.space, log.row_seed), first)
    for round_ in log.rounds:
        runs.add(round_)
    told = np.append(np.arange(log.n_initial), log.n_initial + log.numbers)
    use = np.full(len(runs.cluster), Use.TRAINING)
    use[runs.fair] = Use.FAIR
    reasons = []
    if len(told) < len(use):  # The runs that end first, or without an error, are not typical.
        use[runs.starts[-2] :] = Use.TRAINING
        if told[-1] >= runs.starts[-2]:
            reasons.append("Those of an unfinished round are not fair draws.")
    if initial is not None:
        use[: len(initial)] = before.use
    if not reasons and (use != Use.FAIR).any():
        reasons.append("Some were not fair draws in their own study.")
    return Standing(use[told], runs.cluster[told], tuple(reasons))


def carried_over(earlier: EarlierRuns, problem: Problem) -> tuple[Floats, Standing]:
    """The rows in the columns of ``problem``, and their standing under it."""
    earlier = _with_levels_of(problem, earlier)
    old, before = earlier.problem, earlier.standing
    place = {name: column for column, name in enumerate(old.names)}
    source = np.array([place.get(name, -1) for name in problem.names], dtype=np.intp)
    if (source < 0).all():
        raise ValueError(
            f"Inputs are matched by name, and the problem has none of theirs, such as "
            f"{old.names[0]!r}. To match them by position, pass their X and Y."
        )
    X = _in_columns(earlier.X, source, problem)
    varies = np.ptp(old.space.seeds.blanked(earlier.X), axis=0) > 0
    removed = np.setdiff1d(np.flatnonzero(varies), source)
    added = np.flatnonzero((source < 0) & _varied(problem))
    changed = np.flatnonzero(changed_columns(old.space, problem.space, source))
    changed = np.setdiff1d(changed, problem.space.seeds.columns)

    fair, reasons, doubts = before.use == Use.FAIR, [], list(before.doubts)
    if len(added):
        doubts.append(
            f"They lack {some(problem.names, added)}, and are taken to have had the median there; "
            "if not, pass X and Y with the right values."
        )
    if len(removed):
        reasons.append(f"They varied {some(old.names, removed)}, which the problem lacks.")
    if len(added) or len(removed):
        fair[:] = False
    elif len(changed) and fair.any():
        fair, reason = _still_fair(earlier, problem, X, source, changed)
        reasons += [reason] * bool((fair != (before.use == Use.FAIR)).any())

    unused, strays = _misleading(earlier, problem, X, source, changed, removed)
    if len(strays) and (unused & ~fair).any():
        reasons.append(outside_of(problem, strays))
    use = np.select([fair, unused], [Use.FAIR, Use.NONE], Use.TRAINING)
    if ((use == Use.TRAINING) & (before.use != Use.FAIR)).any() and not (len(added) + len(removed)):
        reasons += before.reasons
    return X, Standing(use, before.cluster, tuple(dict.fromkeys(doubts + reasons)), tuple(doubts))


def _with_levels_of(problem: Problem, earlier: EarlierRuns) -> EarlierRuns:
    """A named level is its position in a list, so it gets the number that it has in the new one.

    One that is gone gets a negative number, which no law can take.
    """
    old, X = earlier.problem, earlier.X
    laws: dict[int, Levels] = {}
    new = {problem.names[column]: levels for column, levels in problem.levels.items()}
    for column, before in old.levels.items():
        now = new.get(old.names[column], before)
        if not (before.numeric or now.numeric or before.names == now.names):
            place = {name: k for k, name in enumerate(now.names)}
            numbers = np.array([place.get(name, -1 - k) for k, name in enumerate(before.names)])
            X = X if laws else X.copy()
            known = np.isin(X[:, column], before.values)
            X[known, column] = numbers[X[known, column].astype(np.intp)]
            laws[column] = Levels(tuple(map(str, numbers)), before.weights)
    if not laws:
        return earlier

    def transform(u: Floats, columns: Ints | None) -> Floats:
        at = range(len(old.names)) if columns is None else columns.tolist()
        levels = {
            k: laws[column].quantile(u[:, k]) for k, column in enumerate(at) if column in laws
        }
        values = old.space.transform(u, columns)
        for k, column_values in levels.items():
            values[:, k] = column_values
        return values

    return replace(
        earlier, X=X, problem=replace(old, space=replace(old.space, transform=transform))
    )


def _in_columns(X: Floats, source: Ints, problem: Problem) -> Floats:
    if np.array_equal(source, np.arange(X.shape[1])):
        return X
    require_initial_memory(len(X) * len(source))
    X = X.take(source, axis=1)
    X[:, source < 0] = problem.nominal()[source < 0]
    return X


def _varied(problem: Problem) -> Bools:
    ends = np.repeat([[1e-9], [1 - 1e-9]], len(problem.names), axis=1)
    return np.asarray(np.ptp(problem.space.transform(ends, None), axis=0) > 0)


def _still_fair(
    earlier: EarlierRuns, problem: Problem, X: Floats, source: Ints, changed: Ints
) -> tuple[Bools, str]:
    """Which fair draws of the old laws count as draws of the ``changed`` ones, and why not all."""
    old, new, fair = earlier.problem.space, problem.space, earlier.standing.use == Use.FAIR
    if len(joint := changed[~(lone_columns(new)[changed] & lone_columns(old)[source[changed]])]):
        return fair & False, f"The joint law of {some(problem.names, joint)} has changed."
    # Other runs get other chances, so that a second change of mind does not repeat the first's.
    stream = Stream(digest(X))
    clusters = stream.words(earlier.standing.cluster)
    for at in in_chunks(changed, len(X), _COMPARED_AT_ONCE):
        if not len(rows := np.flatnonzero(fair)):
            break
        x = X[rows[:, None], at]
        chance, unbounded = acceptance(Columns(old, source[at]), Columns(new, at), x)
        if unbounded.any():
            names = some(problem.names, at[unbounded])
            return fair & False, f"They did not sample the values that {names} can now take."
        # Runs that share a value keep it or lose it together, so each stays fair given the others.
        draws = stream.words(clusters[rows, None] ^ x.view(np.uint64)) ^ stream.words(at)
        fair[rows] = (stream.uniforms(draws) < chance).all(axis=1)
    return fair, f"The law of {some(problem.names, changed)} has changed."


def _misleading(
    earlier: EarlierRuns, problem: Problem, X: Floats, source: Ints, changed: Ints, removed: Ints
) -> tuple[Bools, Ints]:
    """The runs that would mislead the surrogate, and the columns in which they stray."""
    out = outside_ranges(problem.space, X, changed, _FAR)
    failed = out.any(axis=1) & ~np.isfinite(earlier.Y).all(axis=1)  # perhaps why a range changed
    # A surrogate can be fitted over a wider range, but not along a list or a fixed input.
    ranged = _varied(problem)
    ranged[[*problem.levels]] = False
    out[np.ix_(~failed, ranged)] = False
    strays = np.flatnonzero(out[~failed].any(axis=0))
    if len(strays) or len(removed):
        shares = _shares(earlier)
        if (room := 1 - shares[removed].sum()) < 0:
            leading = removed[np.argsort(-shares[removed], kind="stable")]
            raise ValueError(
                f"Their outputs may depend on {some(earlier.problem.names, leading)}, which the "
                "problem lacks, so they are runs of another model. Leave them out; or if inputs "
                "were only renamed, pass X and Y."
            )
        strays = strays[np.argsort(shares[source[strays]], kind="stable")]
        out[:, strays[np.cumsum(shares[source[strays]]) <= room]] = False
    # The old study never saw these, so its indices say nothing of where they lie.
    unseen = np.flatnonzero(earlier.standing.use == Use.NONE)
    out[unseen] |= outside_ranges(problem.space, problem.space.seeds.blanked(X[unseen]))
    unused = np.asarray(out.any(axis=1) | failed)
    # One that was unused for another cause than its range stays so.
    old = earlier.problem.space
    strayed = outside_ranges(old, old.seeds.blanked(earlier.X[unseen]), tail=_FAR).any(axis=1)
    unused[unseen[~strayed]] = True
    return unused, np.flatnonzero(out.any(axis=0))


def _shares(earlier: EarlierRuns) -> Floats:
    """Each old column's largest total index, in units of what is harmless."""
    space, estimates = earlier.problem.space, earlier.estimates()
    shares = np.full(space.n_factors, 0.0 if estimates else np.inf)
    others = np.zeros(space.n_factors)
    for each in estimates:
        others[:] = each.rest / max(space.n_factors - len(each.active), 1)
        others[each.active] = (each.first if each.total is None else each.total)[each.active]
        shares = np.fmax(shares, others / max(_HARMLESS, (each.unexplained or 0.0) / 2))
    return shares[space.factor_of]
