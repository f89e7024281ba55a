"""Curves along dates."""

import datetime
import pickle

import numpy as np
import pandas as pd
import pytest

import salib_rpf
from salib_rpf import Result, plots
from salib_rpf.cli.main import main
from salib_rpf.results.coordinate import Coordinate
from salib_rpf.study import read_result

PROBLEM = {"names": ["a", "b", "c"], "bounds": [[0, 1]] * 3}
DAYS = pd.date_range("2024-02-27", periods=4, name="day")
WRITTEN = ("2024-02-27", "2024-02-28", "2024-02-29", "2024-03-01")


def flow(X):
    return X[:, [0]] + np.arange(4) * X[:, [1]]


@pytest.mark.parametrize(
    "given",
    [DAYS, DAYS.to_series(), DAYS.to_numpy(), DAYS.date, list(DAYS), DAYS.to_period(), WRITTEN],
)
def test_each_kind_of_date(given):
    assert Coordinate.of(given).values == WRITTEN


def test_times_of_day_are_local_and_doubtful_dates_refused():
    hours = pd.date_range("2024-01-01 06:00", periods=2, freq="30min", tz="UTC").tz_convert(
        "+02:00"
    )
    assert Coordinate.of(hours).values == ("2024-01-01T08:00:00", "2024-01-01T08:30:00")
    for given in (["2024-01-02", "01/03/2024"], [datetime.date(2024, 1, 2), 3], [DAYS[0], pd.NaT]):
        with pytest.raises(ValueError, match="date"):
            Coordinate.of(given)


def test_dates_reach_the_files_the_pictures_and_the_report(path, tmp_path):
    Si = salib_rpf.run(PROBLEM, flow, max_runs=50, seed=1, coordinate=DAYS, checkpoint=path)
    Si.to_json(tmp_path / "result.json")
    for again in (
        read_result(path),
        Result.read_json(tmp_path / "result.json"),
        pickle.loads(pickle.dumps(Si)),
    ):
        assert again.coordinate.tolist() == DAYS.tolist()
        assert again.outputs[2] == "day=2024-02-29"
    np.testing.assert_array_equal(plots.curve(Si).lines[0].get_xdata(), DAYS.to_numpy())
    assert WRITTEN[0] in [label.get_text() for label in plots.heatmap(Si).get_xticklabels()]
    assert "Aggregate of 4 outputs" in Si.to_html()


def test_a_file_of_dates(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.txt").write_text("a 0 1\nb 0 1\nc 0 1\n")
    DAYS.to_frame().to_csv("days.csv", index=False)
    main(
        [
            "ask",
            "s.rpf",
            "-p",
            "p.txt",
            "--max-runs",
            "50",
            "--coordinate",
            "days.csv",
            "-o",
            "b.csv",
        ]
    )
    Si = salib_rpf.run(PROBLEM, flow, checkpoint="s.rpf")
    assert (Si.coordinate.name, Si.coordinate.tolist()) == ("day", DAYS.tolist())
