"""A result of dependent inputs. ``format_3.json`` must open in every later release."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from salib_rpf import Result

SAVED = Path(__file__).with_name("format_3.json")


@pytest.fixture(scope="module")
def saved():
    return Result.read_json(SAVED)


def test_it_opens_whole_and_is_saved_again(saved, tmp_path):
    (stored,) = json.loads(SAVED.read_text())["outputs"]
    assert json.loads(saved.to_json(tmp_path / "again.json"))["version"] == 3
    for result in (
        saved,
        Result.read_json(tmp_path / "again.json"),
        pickle.loads(pickle.dumps(saved)),
    ):
        assert result.shapley.tolist() == stored["shapley"]
        assert (result["S1"][1:3] > result.interval("ST")[1][1:3]).all()
        reduced = result.reduced_problem(rest=0.05)
        assert {"b", "c"} <= {*reduced["names"]}
        assert reduced["rank_correlation"] == {("b", "c"): 0.9}
        X, Y = result.runs()
        assert result.predict(X) == pytest.approx(Y, abs=1e-3)


def test_the_printout_and_the_tables_lead_with_shapley_effects(saved):
    lines = repr(saved).splitlines()
    assert lines[1].split() == ["input", "Shapley", "S1", "ST"]
    assert [line.split()[0] for line in lines[2:4]] == ["c", "b"]
    assert any("S1 can exceed ST" in line for line in lines)
    assert np.array_equal(saved.to_df(limits=True)["shapley"], saved.shapley)
    assert "shapley_low" in saved.to_csv().splitlines()[0]


def test_the_report_says_how_to_read_them(saved):
    page = saved.to_html()
    for words in ("has the largest Shapley effect", "S1 can exceed ST", "correlation 0.9 with c"):
        assert words in page
    assert "Only a small ST justifies" not in page
