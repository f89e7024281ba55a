import pytest

import salib_rpf
from benchmarks.accuracy import trials
from benchmarks.accuracy.plan_calibration import planned_model, successes
from salib_rpf.cli.main import main


@pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
@pytest.mark.parametrize(("p", "sparsity", "smallest"), [(200, 3, 0.05), (150, 10, 0.02)])
@pytest.mark.slow
def test_following_the_advice_works(p, sparsity, smallest):
    advice = salib_rpf.plan(p, sparsity, smallest)
    design = trials.design(advice.N, n_subsets=advice.n_subsets)
    for method, runs in (
        (design, advice.n_runs),
        (trials.study(advice.study_runs), advice.study_runs),
    ):
        models = {seed: planned_model(p, sparsity, seed) for seed in range(100, 108)}
        scores = [trials.score(model, method(model, seed)) for seed, model in models.items()]
        assert successes(scores, smallest) == 8
        assert {score.n_runs for score in scores} == {runs}


def test_the_cost_grows_with_the_logarithm_of_the_inputs():
    small, large = salib_rpf.plan(1000), salib_rpf.plan(1_000_000)
    assert small.n_runs < large.n_runs < 1.5 * small.n_runs
    assert large.saltelli_runs == large.N * 1_000_002
    assert large.memory == 8 * large.n_runs * 1_000_000


@pytest.mark.parametrize("arguments", [(0,), (100, 0), (100, 5, 0), (100, 5, 5), (100, 5, 1e-12)])
def test_nonsense_is_refused(arguments):
    with pytest.raises(ValueError, match="must"):
        salib_rpf.plan(*arguments)


def test_the_command_counts_a_files_groups(tmp_path, capsys):
    path = tmp_path / "params.txt"
    path.write_text("".join(f"x{i} 0 1 g{i // 2}\n" for i in range(400)))
    main(["plan", "-p", str(path), "--sparsity", "4"])
    main(["plan", "--inputs", "200", "--sparsity", "4"])
    assert capsys.readouterr().out == 2 * f"{salib_rpf.plan(200, 4)}\n"
