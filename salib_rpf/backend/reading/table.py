"""``X`` as a sample of the inputs, with the laws that it follows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..core import caveats
from ..core.arrays import Bools, Floats, Ints
from ..core.couplings import Coupling
from ..core.estimate import Estimate
from ..core.space import InputSpace
from ..dependence.fitting import law_of
from ..dependence.given import estimate_split, law_of_sample
from ..dependence.law import JointLaw
from ..designs.repeats import Repeats, Replicates, find_repeats
from ..designs.runs import Options
from ..inference.estimate import Finish
from ..inference.given import estimate_given
from ..plugins import surrogates
from ..sample.table import given_sample
from ..screening.conformity import Faults, faults_of, links_among, pair_names
from ..screening.failures import causes_in_sample
from .reading import Reading

# Fewer distinct rows are a replicated grid of levels, which only its repeats make a sample.
_LEAST_DISTINCT = 20
_KEPT_ROWS = 5000  # of dependent columns, for a reduced problem


def of_table(
    X: Floats,
    cluster: Ints,
    factor_of: Ints,
    names: Sequence[str],
    stated: InputSpace | None,
    options: Options,
    *links: Ints,
) -> Reading:
    """``links`` are pairs of columns that an earlier reading has shown to depend on each other."""
    again = partial(of_table, X, cluster, factor_of, names, stated, options)
    repeats = find_repeats(X)
    if len(X) < _LEAST_DISTINCT * repeats.count:
        repeats = Repeats()
    X, cluster = repeats.distinct(X), repeats.distinct(cluster)
    varied = np.bincount(factor_of, X.min(axis=0) < X.max(axis=0)) > 0
    if not varied.any():
        raise ValueError("No input varies in X, so there is nothing to rank.")
    space = stated or InputSpace(
        lambda u, columns: u, factor_of, ~varied, np.bincount(factor_of) > 1
    )
    faults = faults_of(X, space, laws_known=stated is not None)
    faults = replace(faults, pairs=np.vstack([faults.pairs, *links]))
    followed = _followed(X, space, faults, varied, links, stated=stated is not None)
    space, law, linked = followed.space, followed.law, followed.linked
    kept = faults.rows[:: (len(faults.rows) - 1) // _KEPT_ROWS + 1]
    members = Coupling(linked, rows=X[kept[:, None], linked]) if len(linked) else None
    sample = given_sample(
        X,
        law.space if law else space,
        trust_laws=followed.trusted or law is not None,
        cluster=cluster,
    )
    doubts = _doubts(faults, factor_of, names)
    doubts += caveats.unmet_levels([names[k] for k in sample.unmet])

    def solve(Y: Floats, replicates: Sequence[Replicates], finish: Finish) -> list[Estimate]:
        if law is None:
            estimates = estimate_given(
                sample, Y, options, surrogates(), replicates=replicates, finish=finish
            )
        else:
            estimates = estimate_split(
                sample, Y, law, names, options, surrogates(), replicates, finish
            )
        if not (len(faults.pairs) or faults.net):
            # Among the few inputs that matter, a link shows that is lost among all pairs.
            columns = space.columns_of(np.unique(np.concatenate([e.active for e in estimates])))
            if len(found := links_among(X[faults.rows], space, np.sort(columns))):
                return again(found).solve(Y, replicates, finish)
        return [
            replace(
                e,
                caveats=doubts + e.caveats + caveats.heavy_tails(y[np.isfinite(y)] ** 2),
                members=members,
            )
            for e, y in zip(estimates, Y, strict=True)
        ]

    def causes(failed: Bools, leading: Ints) -> Ints:
        return causes_in_sample(X, failed, factor_of, leading)

    rows = None if repeats.count > 1 else np.cumsum(np.append(0, (X[1:] != X[:-1]).any(axis=1)))
    laws = stated if followed.trusted else None
    return Reading(solve, causes, "given", repeats, varied, {}, laws, rows)


@dataclass(frozen=True, eq=False)
class _Followed:
    """The inputs' laws as ``X`` shows them. Those of ``space`` hold only if they are ``trusted``.

    ``law`` is the joint one of factors that depend on each other. The dependence of the columns
    ``linked`` is taken from the runs.
    """

    space: InputSpace
    trusted: bool
    law: JointLaw | None
    linked: Ints


def _followed(
    X: Floats,
    space: InputSpace,
    faults: Faults,
    varied: Bools,
    links: Sequence[Ints],
    *,
    stated: bool,
) -> _Followed:
    trusted, none = stated and not len(faults.strays), np.empty(0, dtype=np.intp)
    space = space if trusted else replace(space, fixed=~varied)
    pairs = space.factor_of[faults.pairs[: 0 if faults.net else None]]
    if not len(pairs) and not len(faults.miscoupled) and (trusted or not space.couplings):
        return _Followed(space, trusted, law_of(space) if space.split else None, none)
    if space.split or np.diff(pairs).any():
        law = law_of_sample(X[faults.rows], space, *links)
        linked = np.sort(np.concatenate([none, *(each.columns for each in law.space.couplings)]))
        return _Followed(space, trusted, law, linked)
    # The factors are independent, and the runs show each group's joint law.
    dependent = space.dependent | np.isin(np.arange(space.n_factors), pairs)
    space = replace(space, dependent=dependent, coupled=None)
    return _Followed(space, False, None, np.flatnonzero(dependent[space.factor_of]))


def _doubts(faults: Faults, factor_of: Ints, names: Sequence[str]) -> caveats.Caveats:
    pairs = factor_of[faults.pairs]
    named = pair_names(pairs[pairs[:, 0] != pairs[:, 1]], names)
    named += [f"those of {names[k]}" for k in np.unique(pairs[pairs[:, 0] == pairs[:, 1]])]
    strays = np.unique(factor_of[np.append(faults.strays, faults.miscoupled)])
    note = " The indices are those of the distributions that X does follow."
    others = caveats.other_laws([names[k] for k in strays])
    linked = caveats.patterned(named) if faults.net else caveats.dependent_inputs(named)
    return *linked, *(replace(c, message=c.message + note) for c in others)
