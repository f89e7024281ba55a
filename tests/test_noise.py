"""Noise as its own share, the mean response, and the seed as an input."""

import pickle

import numpy as np
import pytest

import salib_rpf
from benchmarks.features import noise as benchmark
from benchmarks.models import noisy
from salib_rpf.cli.main import main
from salib_rpf.study import read_result

pytestmark = pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")


def case_of(name, seed=0, *, seeded=False, p=20):
    return noisy.placed(noisy.MODELS[name], seed, seeded=seeded, p=p)


def rows_of(case, count, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.random((count, len(case.problem["names"])))
    if "dists" in case.problem:
        X[:, case.problem["dists"].index("seed")] = rng.integers(2**31, size=count)
    return X


def holds(result, case, widest):
    low, high = result.of_mean().interval("ST")
    truth, (least, most) = case.truth["ST"], result.noise_interval
    inside = (low <= truth).all() and (truth <= high).all() and least <= case.noise <= most
    return inside and (high - low).max() < widest


@pytest.fixture(scope="module")
def seeded():
    case = case_of("slopes", seeded=True)
    return case, salib_rpf.run(case.problem, case.model, max_runs=400, seed=0)


@pytest.mark.parametrize("name", noisy.MODELS)
def test_the_references_agree_with_plain_monte_carlo(name):
    model, rng = noisy.MODELS[name], np.random.default_rng(0)
    a, b = rng.random((2, len(model.first), 100_000))
    y, again = (model.core(a, rng.random(a.shape[1])) for _ in range(2))
    noise = np.mean((y - again) ** 2) / 2
    assert noise / y.var() == pytest.approx(model.noise, abs=0.015)
    b[0] = a[0]
    first = np.cov(y, model.core(b, rng.random(len(y))))[0, 1]
    assert first / y.var() == pytest.approx(model.first[0] * (1 - model.noise), abs=0.015)


class TestStudy:
    def test_the_mean_has_its_own_indices_and_rest(self, seeded):
        case, result = seeded
        mean = result.of_mean()
        assert holds(result, case, 0.1)
        np.testing.assert_allclose(mean["ST"], case.truth["ST"], atol=0.02)
        np.testing.assert_allclose(result["ST"], 0.9 * case.truth["ST"], atol=0.03)
        assert mean.rest < 0.01 < 0.07 < result.rest
        assert mean.shapley[mean.active].sum() + mean.rest == pytest.approx(1)
        assert mean.variance == pytest.approx(1, abs=0.05)
        assert (mean.noise, mean.of_mean()["ST"].tolist()) == (result.noise, mean["ST"].tolist())

    def test_the_reduced_problem_keeps_the_seed(self, seeded):
        case, result = seeded
        with pytest.raises(ValueError, match=r"includes the noise. Reduce Si.of_mean\(\)"):
            result.reduced_problem(rest=0.05)
        small = result.of_mean().reduced_problem(rest=0.05)
        assert sorted(small["dists"]) == ["seed", "unif", "unif", "unif"]
        model = result.of_mean().reduced_model(case.model, rest=0.05)
        again = salib_rpf.run(small, model, max_runs=200, seed=1)
        assert again.noise == pytest.approx(0.1, abs=0.05)

    def test_seeds_are_whole_and_moves_keep_them_only_where_that_helps(self, seeded):
        stirred = case_of("counts, stirred", seeded=True)
        other = salib_rpf.run(stirred.problem, stirred.model, max_runs=400, seed=0)
        counts = []
        for case, result in (seeded, (stirred, other)):
            column = case.problem["dists"].index("seed")
            seeds = result.runs()[0][:, column]
            assert (seeds % 1 == 0).all()
            assert 0 <= seeds.min() < 2**30 < seeds.max() < 2**31
            assert result.interval("ST")[1][column] == 0
            counts.append(len(np.unique(seeds)))
        assert counts[0] < 330 < 380 < counts[1]

    def test_it_repeats_exactly_through_ask_and_a_checkpoint(self, seeded, tmp_path):
        case, result = seeded
        path = tmp_path / "study.rpf"
        salib_rpf.Study(case.problem, max_runs=400, seed=0, checkpoint=path).close()
        for _ in range(50):
            with salib_rpf.Study.open(path) as study:
                if (batch := study.ask(77)) is None:
                    break
                study.tell(batch, case.model(batch.X))
        assert read_result(path).of_mean().to_csv() == result.of_mean().to_csv()
        main(["report", str(path), "--of-mean", "-o", str(tmp_path / "mean.csv")])
        assert (tmp_path / "mean.csv").read_text() == result.of_mean().to_csv()

    def test_it_survives_json_and_a_pickle(self, seeded, tmp_path):
        result = seeded[1]
        result.to_json(tmp_path / "result.json")
        read = salib_rpf.Result.read_json(tmp_path / "result.json")
        for copy in (read, pickle.loads(pickle.dumps(result))):
            assert repr(copy) == repr(result)
            assert copy.of_mean().to_csv() == result.of_mean().to_csv()
            assert copy.of_mean().history[-1].rest == result.of_mean().history[-1].rest < 0.01
            np.testing.assert_array_equal(copy.runs()[0], result.runs()[0])

    def test_the_printout_and_the_report_lead_with_the_mean(self, seeded):
        result = seeded[1]
        assert repr(result).startswith("The mean response's Sobol' indices")
        assert result.warnings == ()
        case = case_of("slopes")
        undeclared = salib_rpf.run(case.problem, case.model, max_runs=300, seed=0)
        assert "Equal inputs gave unequal outputs" in undeclared.warnings[0]
        page = undeclared.to_html()
        assert "Noise: 0." in page
        assert 'class="verdict doubtful"' not in page

    def test_the_surrogate_predicts_the_mean_and_its_interval_a_run(self, seeded):
        case, result = seeded
        X = rows_of(case, 2000)
        y, (low, high) = case.model(X), result.predict_interval(X)
        assert 0.91 < np.mean((low <= y) & (y <= high)) < 0.99
        assert np.mean((result.predict(X) - y) ** 2) == pytest.approx(1 / 9, rel=0.1)

    @pytest.mark.usefixtures("polynomial_only")
    def test_its_runs_serve_another_study(self, seeded):
        case, result = seeded
        for initial in (result, result.runs()):
            more = salib_rpf.run(case.problem, case.model, initial=initial, max_runs=100, seed=1)
            assert more.settings["n_initial_fair"] > 150
            assert more.settings["n_initial_unused"] == 0
            assert holds(more, case, 0.25)

    def test_an_input_that_only_sizes_the_noise_is_named_and_not_selected(self):
        case = case_of("growing noise")
        result = salib_rpf.run(case.problem, case.model, max_runs=600, seed=0)
        assert result.noise_drivers.tolist() == [case.places[3]]
        assert case.places[3] not in result.active

    def test_without_noise_the_mean_is_the_result(self):
        problem = {"names": list("abc"), "bounds": [[0, 1]] * 3}
        result = salib_rpf.run(problem, lambda X: np.abs(X[:, 0] - X[:, 1]), max_runs=100, seed=0)
        assert result.noise == result.noise_interval[0] == 0
        assert result.of_mean().to_csv() == result.to_csv()
        assert "Noise" not in repr(result)

    def test_several_outputs_and_their_aggregate(self):
        case = case_of("slopes")

        def model(X):
            return np.column_stack([case.model(X), np.sqrt(12) * X[:, case.places[2]]])

        result = salib_rpf.run(case.problem, model, max_runs=400, seed=0)
        np.testing.assert_allclose(result.noise, [0.1, 0], atol=0.03)
        for whole in (result.aggregated().of_mean(), result.of_mean().aggregated()):
            np.testing.assert_allclose(whole["S1"][case.places], [0.3, 0.15, 0.55], atol=0.03)
            assert whole.noise == pytest.approx(1 / 19, abs=0.015)

    def test_dependent_inputs(self):
        rng = np.random.default_rng(0)
        problem = {
            "names": list("abcde"),
            "dists": ["norm"] * 5,
            "bounds": [[0, 1]] * 5,
            "rank_correlation": {("a", "b"): 6 / np.pi * np.arcsin(0.25)},
        }
        result = salib_rpf.run(
            problem, lambda X: X[:, :3].sum(axis=1) + rng.normal(size=len(X)), max_runs=800, seed=0
        )
        mean = result.of_mean()
        assert result.noise == pytest.approx(0.2, abs=0.04)
        np.testing.assert_allclose(mean.shapley, [3 / 8, 3 / 8, 1 / 4, 0, 0], atol=0.05)
        assert mean.reduced_problem(rest=0.15)["names"] == list("abc")


class TestTables:
    def test_some_repeated_rows_measure_it_in_any_order(self):
        case = case_of("counts")
        X = rows_of(case, 800)
        X = np.vstack([X, X[:200]])
        Y, order = case.model(X), np.random.default_rng(0).permutation(len(X))
        result = salib_rpf.analyze(case.problem, X, Y, method="given")
        assert holds(result, case, 0.25)
        assert salib_rpf.analyze(case.problem, X[order], Y[order], method="given").noise == (
            result.noise
        )

    @pytest.mark.usefixtures("polynomial_only")
    def test_averaged_rows_report_a_single_run(self):
        case = case_of("slopes")
        X = rows_of(case, 150).repeat(4, axis=0)
        result = salib_rpf.analyze(case.problem, X, case.model(X), method="given")
        assert holds(result, case, 0.1)
        new = rows_of(case, 2000, 1)
        y, (low, high) = case.model(new), result.predict_interval(new)
        assert np.mean((low <= y) & (y <= high)) > 0.9

    @pytest.mark.parametrize("seeded", [False, True])
    def test_without_repeats_the_limits_allow_for_it(self, seeded):
        case = case_of("slopes", seeded=seeded)
        X = rows_of(case, 400)
        result = salib_rpf.analyze(case.problem, X, case.model(X), method="given")
        assert holds(result, case, 0.3)
        assert result.noise == pytest.approx(0.1 * seeded, abs=0.03)
        assert "No run was repeated" in repr(result.of_mean())

    @pytest.mark.usefixtures("polynomial_only")
    def test_copies_with_one_seed_do_not_deny_it(self):
        case = case_of("slopes", seeded=True)
        X = rows_of(case, 200).repeat(2, axis=0)
        assert salib_rpf.analyze(case.problem, X, case.model(X), method="given").noise > 0.05
        X[:, case.problem["dists"].index("seed")] = np.tile([1, 2], 200)
        result = salib_rpf.analyze(case.problem, X, case.model(X), method="given")
        assert "only 2 seeds" in result.warnings[0]

    def test_a_design_gives_each_run_a_seed(self):
        case = case_of("slopes", seeded=True)
        X = salib_rpf.sample(case.problem, 32, seed=0)
        assert len(np.unique(X[:, case.problem["dists"].index("seed")])) == len(X)
        np.testing.assert_array_equal(salib_rpf.sample(case.problem, 40, seed=0)[: len(X)], X)
        assert holds(salib_rpf.analyze(case.problem, X, case.model(X)), case, 0.3)

    def test_the_lasso_gives_the_noise_but_no_mean(self):
        shares = []
        for seed in range(8):
            case = case_of("slopes", seed)
            X = salib_rpf.sample(case.problem, 200, design="bernoulli", seed=seed).repeat(2, axis=0)
            result = salib_rpf.analyze(case.problem, X, case.model(X))
            shares.append(result.noise)
            assert 0.08 < np.mean(result.noise_interval) < 0.12
        assert np.mean(shares) == pytest.approx(0.1, abs=0.005)
        with pytest.raises(ValueError, match="cannot tell the mean"):
            result.of_mean()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"bounds": [[0, 1], [0, 9]]}, "at least 10,000 whole numbers"),
        ({"groups": ["g", "g"]}, "cannot share a group"),
        ({"rank_correlation": {("a", "s"): 0.5}}, "cannot depend"),
    ],
)
def test_a_seed_stands_alone(change, cause):
    problem = {"names": ["a", "s"], "dists": ["unif", "seed"], "bounds": [[0, 1], None]}
    with pytest.raises(ValueError, match=f"'s'.*{cause}"):
        salib_rpf.Study(problem | change)


def test_a_sheet_declares_a_seed_but_a_group_of_that_name_stays_one(tmp_path):
    (path := tmp_path / "inputs.csv").write_text("name,dist,min,max\na,unif,0,1\ns,seed,,\n")
    assert salib_rpf.read_problem(path)["dists"] == ["unif", "seed"]
    (path := tmp_path / "inputs.txt").write_text("mass 0 1 seed\nsize 0 2 seed\nclay 0 1 soil\n")
    assert salib_rpf.read_problem(path)["groups"] == ["seed", "seed", "soil"]


@pytest.mark.slow
@pytest.mark.usefixtures("polynomial_only")
def test_a_yes_or_no_output_proves_nothing_by_its_noise():
    problem = {"names": [f"x{i}" for i in range(50)], "bounds": [[0, 1]] * 50}
    for seed in range(16):
        rng = np.random.default_rng(seed)
        result = salib_rpf.run(
            problem,
            lambda X, rng=rng: 1.0 * (rng.random(len(X)) < 0.6 * X[:, 0] ** 2),
            max_runs=500,
            seed=seed,
        )
        assert result.active.tolist() == [0]
        assert result.noise > 0.6
        assert result["ST"][0] < 0.4


@pytest.mark.slow
@pytest.mark.parametrize("route", ["no seed", "seed", "given"])
def test_the_means_limits_hold_and_are_narrow(route):
    found = [benchmark.trial(n, route, seed) for n in ("Ishigami", "counts") for seed in range(5)]
    for key in ("S1", "ST"):
        assert np.median([each[key] for each in found]) < 0.04
        assert np.concatenate([each[f"{key} held"] for each in found]).mean() >= 0.9
    assert max(each["S1 width"] for each in found) < 0.25
    assert max(each["noise"] for each in found) < 0.05
    assert not any(each["inert"] for each in found)
