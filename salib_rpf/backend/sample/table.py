"""Runs that the user brings, as a `Sample`."""

from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.space import InputSpace
from ..designs.structure import uneven
from ..surrogates.protocol import scanned_functions
from ..surrogates.whitening import Kinship
from .observed import ObservedLaws
from .sample import Laws, Sample, Scanner


def given_sample(
    X: Floats, space: InputSpace, *, trust_laws: bool, cluster: Ints | None = None
) -> Sample:
    """Unless the laws of ``space`` are to be trusted, those of ``X`` itself stand in.

    Related runs stand together and have one ``cluster``. By default all are independent. Of
    `uneven` clusters only the first runs are fair, and the others train.
    """
    runs = np.arange(len(X))
    cluster = runs if cluster is None else cluster
    firsts = np.unique(cluster, return_index=True)[1]
    laws = Laws(space) if trust_laws else ObservedLaws(space, lambda at: X[firsts[:, None], at])
    scanner = Scanner(
        runs,
        X.shape[1],
        lambda at, count: scanned_functions(np.ascontiguousarray(X[:, at].T), count),
    )
    return Sample(
        laws=laws,
        varied=~space.fixed,
        values=lambda columns, rows: X[rows[:, None], columns],
        cluster=cluster,
        kinship=replace(Kinship.none(len(X)), pair=cluster),
        fair=np.sort(firsts) if uneven(cluster) else runs,
        scan=scanner,
        vast=scanner.vast,
    )
