import numpy as np

from salib_rpf.backend.sample.lineage import kinship_of


def test_a_run_varies_the_nearer_of_its_clusters_first_and_last():
    rows = [
        [1, 1, 1, 1],
        [7, 7, 7, 7],  # another cluster
        [2, 1, 1, 1],  # a star's first ray
        [1, 2, 1, 1],  # and its second
        [1, 2, 3, 3],  # a step from that, in one group
        [7, 8, 7, 7],
        [4, 4, 4, 4],  # it shares nothing
    ]
    cluster, factor_of = np.array([0, 1, 0, 0, 0, 1, 0]), np.array([0, 1, 2, 2])
    kinship = kinship_of(np.array(rows, dtype=float), cluster, factor_of)
    assert kinship.parent.tolist() == [-1, -1, 0, 0, 3, 1, -1]
    assert kinship.kind.tolist() == [0, 0, 1, 2, 3, 2, 0]
