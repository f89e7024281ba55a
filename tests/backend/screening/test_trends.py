import numpy as np
import pytest

from salib_rpf import backend
from salib_rpf.backend.core.space import unit_cube
from salib_rpf.backend.designs.readback import read_layout
from salib_rpf.backend.designs.runs import split_runs
from salib_rpf.backend.screening import trends
from salib_rpf.backend.screening.evidence import stacks_of
from salib_rpf.backend.screening.selection import select

P = 60
ACTIVE = np.array([7, 31, 2, 44, 19, 58])


def heavy(X):
    return np.exp(12 * (X[:, ACTIVE] @ 0.8 ** np.arange(6)))


def jump(X):
    return 1.0 * (X[:, ACTIVE] @ 0.7 ** np.arange(6) > 1.9)


def in_sample(model, seed, n_tests=P):
    X = np.random.default_rng(seed).random((100, P))
    return np.flatnonzero(trends.trends_in_sample(X, model(X), np.zeros(P, bool), n_tests))


def in_design(model, seed, n_tests=P, failed=0.0):
    """The factors that the signs select, and those with the trends too."""
    X = backend.design_rows(backend.make_design(P, 16, n_subsets=20, seed=seed), unit_cube(P))
    layout, y = read_layout(X, np.arange(P)), model(X).reshape(16, -1)
    y = np.where(np.random.default_rng(seed).random(y.shape) < failed, np.nan, y / y.std())
    selection = select(stacks_of(layout, split_runs(y)[0]), layout.varied)
    runs = backend.Runs(layout, y, X.reshape(16, -1, P), np.arange(P))
    return set(selection.members), set(trends.trends_in_design(runs, selection, n_tests))


def test_a_heavy_tail_hides_no_large_trend():
    assert all(set(ACTIVE[:4]) <= set(in_sample(heavy, seed)) <= set(ACTIVE) for seed in range(10))


@pytest.mark.parametrize("failed", [0.0, 0.05])
def test_trends_add_to_what_the_signs_select(failed):
    found = [in_design(jump, seed, failed=failed) for seed in range(20)]
    assert all(signs <= both and both - signs <= set(ACTIVE) for signs, both in found)
    assert sum(len(both - signs) for signs, both in found) >= 5


@pytest.mark.parametrize("model", [heavy, jump])
def test_false_alarms_keep_to_their_level(model, monkeypatch):
    monkeypatch.setattr(trends, "_FALSE_ALARM", 0.1)
    in_samples = sum(not set(in_sample(model, seed)) <= set(ACTIVE) for seed in range(100))
    designs = (in_design(model, seed) for seed in range(100))
    in_designs = sum(not both - signs <= set(ACTIVE) for signs, both in designs)
    assert 0 < max(in_samples, in_designs) <= 20  # each step has its own chance of 1 in 10


def test_constant_and_repeated_columns_have_no_trend_of_their_own():
    x = np.random.default_rng(0).random(80)
    X, known = np.column_stack([x, np.ones(80), x]), np.array([True, False, False])
    assert (trends.trends_in_sample(X, x**3, known, 3) == known).all()
    assert not trends.trends_in_sample(X, np.ones(80), np.zeros(3, bool), 3).any()
