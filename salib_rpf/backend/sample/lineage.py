"""Which run each of some given runs varies, so that a fit does not count relatives as news."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..surrogates.whitening import Kinship


def kinship_of(X: Floats, cluster: Ints, factor_of: Ints) -> Kinship:
    """A run varies the first of its cluster, as in a star, or the one before it, as in a walk.

    Runs that change the same one factor are of one kind, and so are others that change about as
    many columns. Taken as independent, Saltelli's runs lead a fit to inert inputs.
    """
    kinship = Kinship.none(len(X))
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    for run, number in enumerate(cluster.tolist()):
        if first.setdefault(number, run) != run:
            changes = {k: np.flatnonzero(X[k] != X[run]) for k in (first[number], last[number])}
            parent = min(changes, key=lambda k: len(changes[k]))
            factors = factor_of[changes[parent]]
            if len(factors) < X.shape[1]:
                alone = len(factors) and (factors == factors[0]).all()
                kinship.parent[run] = parent
                kinship.kind[run] = 1 + factors[0] if alone else -2 - len(factors).bit_length()
        last[number] = run
    return kinship
