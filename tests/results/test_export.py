import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import salib_rpf
from salib_rpf import Result
from salib_rpf.models import analytic


def test_csv_holds_exact_numbers_and_no_formulas(made, tmp_path):
    names = ["=1+1", "@x", "-y", 'a,"b"\n=2', "c;=3", "température", *"defg"]
    result = made(names=names, outputs=["+out", "plain"], index=(2 / 3, 1 / 7))
    text = result.to_csv(tmp_path / "r.csv")
    frame = pd.read_csv(tmp_path / "r.csv", converters={"ST": float})
    assert list(frame)[:6] == ["output", "name", "S1", "S1_conf", "ST", "ST_conf"]
    assert frame["ST"].tolist() == result["ST"].ravel().tolist()
    assert frame["name"].tolist()[3:10] == names[3:]
    assert not any(cell[0] in "=+-@" for row in csv.reader(io.StringIO(text)) for cell in row)
    assert (tmp_path / "r.csv").read_bytes().startswith(b"\xef\xbb\xbf")


@pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
@pytest.mark.parametrize("method", ["joint", "lasso", "study"])
def test_json_gives_back_the_same_result(method, tmp_path):
    model = analytic.ishigami(80, seed=3)

    def evaluate(X):
        return np.column_stack([model.evaluate(X), np.ones(len(X))])

    if method == "study":
        result = salib_rpf.run(model.problem, evaluate, max_runs=2000, seed=1)
    else:
        X = salib_rpf.sample(model.problem, 64, seed=1)
        result = salib_rpf.analyze(model.problem, X, evaluate(X), method=method)
    text = result.to_json(tmp_path / "r.json")
    back = Result.read_json(tmp_path / "r.json")
    assert back.to_json() == text
    assert str(back) == str(result)
    assert back.output(0).to_html() == result.output(0).to_html()
    assert back.reduced_problem() == result.reduced_problem()


def test_json_is_strict(made):
    result = made(interaction=np.nan, settings={"seed": np.int64(3), "limit": np.inf})
    document = json.loads(result.to_json(), parse_constant=pytest.fail)
    assert document["outputs"][0]["interaction"] is None
    assert document["settings"] == {"seed": 3, "limit": None}


def test_a_problem_that_cannot_be_rebuilt_costs_only_the_reduction(tmp_path):
    class Ramp(stats.rv_continuous):
        def _ppf(self, q):
            return np.sqrt(q)

    problem = {"names": [f"x{i}" for i in range(90)], "dists": [Ramp(a=0, b=1)()] * 90}
    X = salib_rpf.sample(problem, 32, seed=1)
    salib_rpf.analyze(problem, X, X[:, 41]).to_json(tmp_path / "r.json")
    back = Result.read_json(tmp_path / "r.json")
    assert "x41" in back.to_html()
    with pytest.raises(ValueError, match="cannot be reduced"):
        back.reduced_problem()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 2', '"version": 4', "Upgrade"),
        ('"version": 2', '"version": "2"', "damaged: its version must be a whole number, not '2'"),
        ('"version": 2', '"version": 0', "damaged"),
        ('"format"', '"form"', "not written by"),
        ("}", "", "not a result in JSON"),
        ('"active": [7, 2]', '"active": [7, 10]', "does not name"),
        ('"S1": [0.0, ', '"S1": [', "damaged"),
        ('"rest":', '"rust":', "'rest' is missing"),
        ('"status": null', '"status": "great"', "not a status"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(made, tmp_path, old, new, cause):
    (tmp_path / "r.json").write_text(made().to_json().replace(old, new))
    with pytest.raises(ValueError, match=cause):
        Result.read_json(tmp_path / "r.json")
