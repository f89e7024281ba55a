"""Levels and the other laws that SALib lacks, from a problem to each thing made of it."""

import csv
import pickle

import numpy as np
import pytest
from SALib.sample import common_args

import salib_rpf
from salib_rpf import plots
from salib_rpf.adapter.sample import rpf as sampler
from salib_rpf.cli.main import main
from salib_rpf.inputs.problem import check_problem

SOILS = ["sand", "silty clay", "$loam$"]
PROBLEM = {
    "names": ["soil", "leak", "n", "pipe", "rain", "cost"],
    "dists": ["levels", "bernoulli", "integer", "levels", "gamma", "pert"],
    "bounds": [
        dict(zip(SOILS, [2, 1, 1], strict=True)),
        [0.2],
        [1, 4],
        [0.1, 25],
        [2, 3],
        [1, 2, 5],
    ],
}
SHEET = "name,dist,min,max,levels\nsoil,,,,sand|silty clay|=loam\nn,int,1,4,\npipe,,,,0.1|25\n"


def model(X):
    return np.array([0.0, 4, 1])[X[:, 0].astype(int)] + 3 * X[:, 1] + X[:, 2]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    path = tmp_path_factory.mktemp("levels") / "study.rpf"
    return path, salib_rpf.run(PROBLEM, model, max_runs=200, seed=0, checkpoint=path)


def test_the_indices_are_those_of_the_laws(study):
    variances = np.array([17 / 4 - (5 / 4) ** 2, 9 * 0.2 * 0.8, 15 / 12, 0, 0, 0])
    np.testing.assert_allclose(study[1]["ST"], variances / variances.sum(), atol=0.005)


def test_the_laws_survive_a_checkpoint_the_json_and_a_pickle(study, tmp_path):
    path, result = study
    main(["report", str(path), "-o", str(tmp_path / "result.json")])
    for copy in (
        salib_rpf.Result.read_json(tmp_path / "result.json"),
        pickle.loads(pickle.dumps(result)),
    ):
        assert copy.problem.fingerprint() == check_problem(PROBLEM).fingerprint()
        assert copy.reduced_problem() == {"num_vars": 3} | {k: v[:3] for k, v in PROBLEM.items()}


def test_a_study_does_not_resume_with_its_levels_in_another_order(study):
    other = PROBLEM | {"bounds": [SOILS[::-1], *PROBLEM["bounds"][1:]]}
    with pytest.raises(ValueError, match="differs in"):
        salib_rpf.run(other, model, checkpoint=study[0])


def test_a_reduced_model_fixes_an_input_at_a_level():
    X = check_problem(PROBLEM).space.transform(np.random.default_rng(0).random((150, 6)), None)
    result = salib_rpf.analyze(PROBLEM, X, X[:, 5], method="given")
    at = {"soil": "Silty clay", "leak": "yes", "pipe": 25}
    assert result.reduced_model(lambda X: X, at=at)([3.0])[[0, 1, 3, 5]].tolist() == [1, 1, 25, 3]
    with pytest.raises(ValueError, match=r"'soil': '0\.5' is none of the levels"):
        result.reduced_model(model, at={"soil": 0.5})


def test_a_plot_names_the_levels(study):
    panels = plots.effects(study[1])
    panels[0].figure.canvas.draw()
    for ticks in (panels[0].get_xticklabels(), panels[-1].get_xticklabels()):
        assert [tick.get_text() for tick in ticks] == SOILS
        assert not any(tick.get_parse_math() for tick in ticks)


def columns_of(path):
    with open(path, newline="") as stream:
        return {name: set(cells) for name, *cells in zip(*csv.reader(stream), strict=True)}


@pytest.mark.parametrize("command", ["ask", "sample"])
def test_a_file_of_runs_to_make_names_the_levels(tmp_path, command):
    sheet, runs = tmp_path / "p.csv", tmp_path / "runs.csv"
    sheet.write_text(SHEET)
    files = ["-p", str(sheet), "-o", str(runs), "--seed", "1"]
    if command == "ask":
        main(["ask", str(tmp_path / "study.rpf"), *files])
    else:
        parser = sampler.cli_parse(common_args.create())
        sampler.cli_action(parser.parse_args([*files, "-n", "32", "--header"]))
    found = columns_of(runs)
    assert found["soil"] == {"sand", "silty clay", "'=loam"}
    assert (found["n"], found["pipe"]) == (set("1234"), {"0.1", "25"})
