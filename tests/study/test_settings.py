import numpy as np
import pytest

from salib_rpf import Result, Study, run
from salib_rpf.cli.main import main
from salib_rpf.inputs.problem import check_problem
from salib_rpf.study import planning, read_result
from salib_rpf.study.settings import likely_factors

STORED = {
    "seed": 4,
    "max_runs": 70,
    "tolerance": 0.0,
    "conf_level": 0.9,
    "on_failure": "drop",
    "aim": "aggregate",
    "round_size": 60,
    "likely": ["x3"],
}


@pytest.fixture
def interrupted(case, path):
    with Study(case.problem, checkpoint=path, **STORED) as study:
        study.run(case.model, stop=lambda: study.n_runs >= 5)
    return path


@pytest.mark.parametrize("given", [{}, {"max_runs": 80}, {"conf_level": 0.95, "likely": []}])
def test_a_resumed_study_keeps_each_setting_that_is_not_given(case, interrupted, given):
    result = run(case.problem, case.model, checkpoint=interrupted, **given)
    expected = {name: value for name, value in (STORED | given).items() if value != []}
    assert result.settings == read_result(interrupted).settings == expected
    assert result.n_runs == expected["max_runs"]


def test_a_new_study_has_the_defaults(case):
    study = Study(case.problem, seed=1, likely=iter(["x3", "x1", "x3"]))
    batch = study.ask()
    study.tell(batch, case.model(batch.X))
    defaults = {"max_runs": 10_000, "tolerance": 0.01, "conf_level": 0.95, "on_failure": "raise"}
    assert study.result().settings == {"seed": 1, "likely": ["x3", "x1"], **defaults}


def test_a_hint_names_inputs_or_groups(case):
    problem = check_problem({**case.problem, "groups": ["g", None, "g", *[None] * 37]})
    assert likely_factors(problem, ("x5", "x2", "g", "x1")) == (4, 0, 1)


@pytest.mark.parametrize("likely", ["x3", np.array(["x3"]), {"x3"}])
def test_a_hint_comes_back_from_json(case, tmp_path, likely):
    case.small(likely=likely).to_json(tmp_path / "result.json")
    assert Result.read_json(tmp_path / "result.json").settings["likely"] == ["x3"]


@pytest.mark.parametrize(
    ("likely", "cause"), [(["x1", "X17"], "'X17'.*mean 'x17'"), ([3], "names"), (3, "names")]
)
def test_a_faulty_hint_is_refused_before_a_file_is_made(case, path, likely, cause):
    with pytest.raises(ValueError, match=cause):
        Study(case.problem, checkpoint=path, likely=likely)
    assert not path.exists()


def test_a_command_changes_the_hint(interrupted, tmp_path, capsys):
    words = ["ask", str(interrupted), "-o", str(tmp_path / "X.csv"), "--likely"]
    main([*words, "x7", "x8"])
    with pytest.raises(SystemExit):
        main([*words, "nothing"])
    assert "'nothing', which is no input" in capsys.readouterr().err
    main(["status", str(interrupted)])
    assert "Likely:   x7, x8" in capsys.readouterr().out


def test_the_planner_gets_the_hint(case, monkeypatch):
    hints, planner = [], planning.Planner

    def spy(*args, likely, **options):
        hints.append(likely)
        return planner(*args, likely=likely, **options)

    monkeypatch.setattr(planning, "Planner", spy)
    Study(case.problem, likely=["x9", "x2"])
    assert hints == [(9, 2)]
