"""What every design and every solver must do, built in or not."""

import sys
from dataclasses import replace

import numpy as np
import pytest

from salib_rpf import backend
from salib_rpf.backend import plugins
from salib_rpf.backend.core.space import unit_cube
from salib_rpf.backend.designs.readback import read_layout
from salib_rpf.models import analytic

PLUGIN = """
import numpy as np
from salib_rpf.backend import DesignKind, Solver, hookimpl
from salib_rpf.backend.inference.joint import solve


def halves(design, stream):
    positions = np.arange(design.n_subsets * design.n_factors)
    keys = stream.uniforms(positions).reshape(design.n_subsets, design.n_factors)
    return keys.argsort(axis=1).argsort(axis=1) < design.n_factors // 2


@hookimpl
def rpf_designs():
    return [DesignKind("halves", halves, True, lambda n_factors, sparsity: 24)]


@hookimpl
def rpf_solvers():
    return [Solver("again", solve)]
"""
DESIGNS = [*plugins.designs(), "halves"]
SOLVERS = {"joint": "rademacher", "lasso": "bernoulli", "classical": "classical", "again": "halves"}


@pytest.fixture(autouse=True)
def outside_plugin(tmp_path, monkeypatch):
    """Install a distribution that has a real entry point."""
    (tmp_path / "outside.py").write_text(PLUGIN)
    info = tmp_path / "outside-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: outside\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[salib_rpf]\noutside = outside\n")
    monkeypatch.syspath_prepend(tmp_path)
    plugins.plugin_manager.cache_clear()
    yield
    plugins.plugin_manager.cache_clear()
    sys.modules.pop("outside", None)


def rows(kind, n_pairs, seed, p=40):
    design = backend.make_design(p, n_pairs, design=kind, block_size=8, seed=seed)
    return design, backend.design_rows(design, unit_cube(p))


def test_the_suite_knows_every_solver():
    assert set(plugins.solvers()) == set(SOLVERS)


@pytest.mark.parametrize("kind", DESIGNS)
def test_a_design_follows_its_seed_and_grows_by_appending(kind):
    design, X = rows(kind, 16, 0)
    assert X.shape == (design.n_runs, 40)
    assert (rows(kind, 32, 0)[1][: len(X)] == X).all()
    assert (rows(kind, 16, 1)[1] != X).all()


@pytest.mark.parametrize("kind", DESIGNS)
def test_a_block_stands_alone(kind):
    design, X = rows(kind, 20, 2)
    blocks = [backend.block_rows(design, unit_cube(40), block) for block in (2, 1, 0)]
    assert (np.concatenate(blocks[::-1]) == X).all()


@pytest.mark.parametrize("kind", DESIGNS)
def test_a_design_is_read_back(kind):
    design, X = rows(kind, 20, 3)
    layout = read_layout(X, np.arange(40))
    assert (layout.n_pairs, layout.complements) == (20, design.complements)
    for pair in range(20):
        assert (layout.subsets(layout.block_of[pair]) == design.subsets(pair // 8)).all()


@pytest.mark.parametrize("method", SOLVERS)
def test_a_solver_ranks_an_additive_model(method, analyse):
    model = analytic.paper(40, 4)
    estimate = analyse(model, 4096, 4, design=SOLVERS[method], method=method)
    assert list(estimate.active) == list(np.argsort(-model.S1)[:3])
    assert (np.delete(estimate.first, estimate.active) == 0).all()
    assert (abs(estimate.first - model.S1) <= 2 * estimate.first_conf + 1e-12).all()
    assert estimate.first_conf.max() < 0.08
    assert estimate.variance == pytest.approx(11.756, rel=0.05)


@pytest.mark.parametrize("method", SOLVERS)
def test_a_solver_finds_nothing_in_noise(method, analyse):
    rng = np.random.default_rng(5)
    model = replace(analytic.paper(40, 5), evaluate=lambda X: rng.standard_normal(len(X)))
    estimate = analyse(model, 128, 5, design=SOLVERS[method], method=method)
    assert len(estimate.active) == 0
    assert "order" in estimate.caveats[0].message


def test_a_name_cannot_be_taken_twice():
    class Clash:
        @backend.hookimpl
        def rpf_solvers(self):
            return [backend.Solver("joint", print)]

    plugins.plugin_manager().register(Clash())
    with pytest.raises(ValueError, match="Two plugins both define 'joint'"):
        plugins.solvers()
