import pickle

import numpy as np
import pytest
from scipy.stats import qmc

from salib_rpf.inputs.problem import check_problem
from salib_rpf.models import analytic, grid

MODELS = [
    *(make(20, 1) for make in (analytic.paper, analytic.ishigami, analytic.g_function)),
    analytic.tail(20, 1, 1.3),
    analytic.additive(20, 1, 5),
    *map(grid.grid, grid.OUTPUTS),
]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_reference_indices_agree_with_brute_force(model):
    evaluate, p = pickle.loads(pickle.dumps(model.evaluate)), len(model.S1)
    leaders = np.argsort(-model.ST)[:4]
    transform = check_problem(model.problem).space.transform
    u = np.random.default_rng(0).random((2, 4096, p))
    u[:, :, leaders] = np.split(qmc.Sobol(8, seed=0).random(4096), 2, axis=1)
    A, B = (transform(half, None) for half in u)
    Y_A, Y_B = evaluate(A), evaluate(B)
    for i in leaders:
        Y = evaluate(np.where(np.arange(p) == i, B, A))
        first = np.mean((Y_B - Y_B.mean()) * (Y - Y_A)) / Y_A.var()
        total = np.mean((Y - Y_A) ** 2) / 2 / Y_A.var()
        assert (first, total) == pytest.approx((model.S1[i], model.ST[i]), abs=0.02)


def test_the_seed_moves_the_active_inputs():
    supports = {tuple(np.flatnonzero(analytic.paper(1000, seed).ST)) for seed in (0, 0, 1)}
    assert len(supports) == 2
