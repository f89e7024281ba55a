import numpy as np
from scipy import stats

from salib_rpf.backend import Stream
from salib_rpf.backend.designs.points import lattice_points, sobol_points, supercube_pairs


def test_every_input_has_its_own_net():
    A, B = supercube_pairs(Stream(1), range(64), 50)
    for digits in range(7):  # every box of area 1/64 holds one point
        boxes = (A * 2**digits).astype(int) * 2 ** (6 - digits) + (B * 2 ** (6 - digits)).astype(
            int
        )
        assert (np.sort(boxes, axis=0) == np.arange(64)[:, None]).all()


def test_supercube_inputs_are_independent():
    A, _ = supercube_pairs(Stream(2), range(256), 200)
    correlations = np.corrcoef(A.T)[np.triu_indices(200, 1)]
    assert abs(correlations.mean()) < 0.003
    assert correlations.std() < 1.2 / np.sqrt(256)


def test_lattice_points_look_independent_and_uniform():
    keys = Stream(3).words(np.arange(300))
    u = lattice_points(Stream(4), np.arange(2000), keys)
    assert stats.kstest(u.ravel(), "uniform").pvalue > 1e-3
    for side in (u, u.T):
        z = np.corrcoef(side[:300])[np.triu_indices(300, 1)] * np.sqrt(side.shape[1])
        assert stats.kstest(z, "norm").statistic < 0.01
    assert (lattice_points(Stream(4), np.array([9, 2]), keys[5:8]) == u[[9, 2], 5:8]).all()


def test_sobol_points_extend_in_rows_and_dimensions():
    u = sobol_points(Stream(5), range(64), 9)
    assert (np.sort((u * 64).astype(int), axis=0) == np.arange(64)[:, None]).all()
    assert (sobol_points(Stream(5), range(10, 30), 4) == u[10:30, :4]).all()
