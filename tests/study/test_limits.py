import pytest

from salib_rpf import Study, run
from salib_rpf.backend.core import limits
from salib_rpf.models import analytic

MODEL = analytic.paper(50, seed=2)


def test_a_vast_budget_costs_nothing_unless_it_must_be_spent(tmp_path):
    assert run(MODEL.problem, MODEL.evaluate, max_runs=10**12, seed=0).converged
    with pytest.raises(ValueError, match="Analysing 1,000,000,000,000 runs needs 200 TB"):
        Study(MODEL.problem, max_runs=10**12, tolerance=0, checkpoint=tmp_path / "s.rpf")
    assert not list(tmp_path.iterdir())


def test_a_round_too_large_to_analyse_is_not_run(monkeypatch):
    monkeypatch.setattr(limits, "_UNCHECKED_BYTES", 10**6)
    monkeypatch.setattr(limits, "available_memory", lambda: 10**6)
    study = Study(MODEL.problem, max_runs=10**12, tolerance=1e-12, seed=0)
    with pytest.raises(ValueError, match="Analysing"):
        study.run(MODEL.evaluate)
    with pytest.raises(ValueError, match="Analysing"):
        study.ask()
    assert study.result().n_runs == study.n_runs < 10**6 / 200
