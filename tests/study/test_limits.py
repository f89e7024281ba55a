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


@pytest.mark.parametrize(
    ("membership", "root", "limit", "none", "stat"),
    [
        ("0::/slurm/job_7/step_0", "", "memory.max", "max", "anon 3000\nfile 4000\n"),
        (
            "5:cpu,cpuacct:/\n4:memory:/slurm/job_7/step_0\n0::/",
            "memory",
            "memory.limit_in_bytes",
            str(2**63 - 4096),
            "total_cache 4000\ntotal_rss 3000\n",
        ),
    ],
)
def test_a_jobs_memory_limit_counts(monkeypatch, tmp_path, membership, root, limit, none, stat):
    (tmp_path / "own").write_text(membership)
    monkeypatch.setattr(limits, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(limits, "_GROUPS", tmp_path)
    job = tmp_path / root / "slurm/job_7"
    (job / "step_0").mkdir(parents=True)
    (job / "step_0" / limit).write_text(none)
    assert limits.available_memory() > 10**6
    (job / limit).write_text("10000\n")
    (job / "memory.stat").write_text(stat)
    assert limits.available_memory() == 7000


def test_a_round_too_large_to_analyse_is_not_run(monkeypatch):
    monkeypatch.setattr(limits, "_UNCHECKED_BYTES", 10**6)
    monkeypatch.setattr(limits, "available_memory", lambda: 10**6)
    study = Study(MODEL.problem, max_runs=10**12, tolerance=1e-12, seed=0)
    with pytest.raises(ValueError, match="Analysing"):
        study.run(MODEL.evaluate)
    with pytest.raises(ValueError, match="Analysing"):
        study.ask()
    assert study.result().n_runs == study.n_runs < 10**6 / 200
