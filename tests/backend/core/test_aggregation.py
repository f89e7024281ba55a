import numpy as np
import pytest

from salib_rpf import backend
from salib_rpf.backend.core.space import unit_cube


def test_outputs_are_weighed_by_their_variance():
    X = backend.design_rows(backend.make_design(50, 64, seed=0), unit_cube(50))
    Y = np.c_[X[:, 31], 3 * X[:, 7], np.ones(len(X))]
    whole = backend.aggregate(backend.analyze(X, Y, names=[str(i) for i in range(50)]))
    assert list(whole.active) == [7, 31]
    assert whole.total[whole.active] == pytest.approx([0.9, 0.1], abs=1e-3)
    assert whole.variance == pytest.approx(10 / 12, rel=0.01)
