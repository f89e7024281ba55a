from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.models import hard_models
from salib_rpf import backend
from salib_rpf.backend.core.space import unit_cube
from salib_rpf.backend.designs.readback import read_layout
from salib_rpf.models import analytic

quick = settings(max_examples=12, derandomize=True, deadline=None, database=None)
seeds = st.integers(0, 2**32)
kinds = st.sampled_from(["rademacher", "bernoulli", "expander", "classical"])
NAMES = [f"x{i}" for i in range(60)]


def sample(kind, seed):
    return backend.design_rows(backend.make_design(60, 48, design=kind, seed=seed), unit_cube(60))


def frozen(source, block):
    """Which inputs each run freezes; subsets that pair up by chance are read as complements."""
    subsets = source.subsets(block)
    return np.stack([subsets, ~subsets][: 1 + source.complements], axis=1).ravel()


def values(estimate):
    parts = (estimate.first, estimate.first_conf, estimate.total, estimate.total_conf)
    return np.array([part for part in parts if part is not None])


@pytest.mark.slow
@settings(quick, max_examples=7)
@given(kinds, seeds, st.sampled_from([(1e9, 1), (0, 1e-12), (-3, -7), (0, 1e200), (0, 1e-200)]))
def test_shifting_or_scaling_changes_nothing(kind, seed, change):
    X = sample(kind, seed)
    Y = analytic.g_function(60, seed).evaluate(X)
    plain, changed = backend.analyze(X, np.c_[Y, change[0] + change[1] * Y], names=NAMES)
    assert values(changed) == pytest.approx(values(plain), abs=1e-5)


@pytest.mark.slow
@settings(quick, max_examples=7)
@given(kinds, seeds)
def test_permuting_the_inputs_permutes_the_result(kind, seed):
    X, order = sample(kind, seed), np.random.default_rng(seed).permutation(60)
    Y = analytic.g_function(60, seed).evaluate(X)
    (plain,), (permuted,) = (backend.analyze(Z, Y, names=NAMES) for Z in (X, X[:, order]))
    assert values(permuted) == pytest.approx(values(plain)[:, order], abs=1e-6)


@pytest.mark.slow
@settings(quick, max_examples=7)
@given(seeds, st.sampled_from([2, 5, 16, 40]))
def test_indices_are_in_order_and_in_range(seed, n_pairs):
    X = backend.design_rows(backend.make_design(60, n_pairs, seed=seed), unit_cube(60))
    (estimate,) = backend.analyze(X, hard_models.drawn(60, seed).evaluate(X), names=NAMES)
    assert (
        (estimate.first >= 0) & (estimate.first <= estimate.total) & (estimate.total <= 1)
    ).all()
    assert 0 <= estimate.rest_interval[0] <= estimate.rest <= estimate.rest_interval[1] <= 1
    assert np.isfinite(values(estimate)).all()


@settings(quick, max_examples=150)
@given(kinds, seeds, st.integers(1, 40), st.integers(2, 30), st.integers(1, 12), st.integers(4, 30))
def test_every_design_is_read_back(kind, seed, p, n_pairs, block_size, n_subsets):
    # With a handful of signs, a 0/1 design can be another design by chance.
    assume(kind in ("rademacher", "classical") or p * n_subsets >= 16)
    n_subsets = None if kind == "classical" else n_subsets
    design = backend.make_design(
        p, n_pairs, n_subsets=n_subsets, design=kind, block_size=block_size, seed=seed
    )
    X = backend.design_rows(design, unit_cube(p))
    layout = read_layout(np.char.mod("%.8e", X).astype(float), np.arange(p))
    assert (layout.n_pairs, layout.runs_per_pair) == (n_pairs, design.runs_per_pair)
    for pair in range(n_pairs):
        assert (frozen(layout, layout.block_of[pair]) == frozen(design, pair // block_size)).all()


@quick
@given(kinds, seeds, st.sampled_from([2, 3]))
def test_designs_on_discrete_inputs_are_read_back(kind, seed, n_levels):
    design = backend.make_design(60, 48, design=kind, seed=seed)
    layout = read_layout(np.floor(n_levels * sample(kind, seed)), np.arange(60))
    assert (layout.n_pairs, layout.n_blocks) == (48, design.n_blocks)
    assert (layout.subsets(0) == design.subsets(0)).all(axis=0).mean() > 0.9


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("change", [(1e9, 1), (0, 1e-12)])
def test_shifting_or_scaling_changes_no_study(study, seed, change):
    model = analytic.ishigami(60, seed)
    changed = replace(model, evaluate=lambda X: change[0] + change[1] * model.evaluate(X))
    (a,), (b,) = (study(m, 1500, seed).estimates() for m in (model, changed))
    assert list(a.active) == list(b.active)
    assert values(a) == pytest.approx(values(b), abs=1e-4)
