"""Rows are joined on their labels."""

from pathlib import Path

import numpy as np
import pytest

from salib_rpf import RPFWarning
from salib_rpf.files import tables
from salib_rpf.inputs.problem import check_problem
from salib_rpf.labelled import open_runs, read_runs
from tests.labelled.ways import NAMES, PROBLEM, assert_right, head, salib_analyze, saved

CHECKED = check_problem(PROBLEM)
SWAPPED = [0, 1, 5, 3, 4, 2, *range(6, 118), 119, 118]


def joined(X, Y, filed=False):
    """Which runs have outputs, once those have proved to be their own."""
    if filed:
        X, Y = open_runs(*saved(X, Y), CHECKED, encoding=None)
    runs = read_runs(X, Y, CHECKED)
    [y] = runs.outputs.values.T
    np.testing.assert_allclose(y[np.isfinite(y)], head(runs.X)[np.isfinite(y)])
    return np.isfinite(y)


def test_a_few_rows_out_of_order(way, T):
    assert_right(way(T[NAMES], T[["head"]].iloc[SWAPPED]))


@pytest.mark.parametrize("filed", [False, True])
@pytest.mark.parametrize(
    "labels",
    [
        [*range(119), "base"],
        ["base", *range(119)],
        [f"r{i}" for i in range(120)],
        range(1000, 1240, 2),
    ],
)
def test_absent_rows_are_failed_runs(T, labels, filed):
    T = T.set_axis(labels).rename_axis("real_name")
    Y = T[["head"]].iloc[::-1].drop(T.index[[3, 50]])
    assert np.flatnonzero(~joined(T[NAMES], Y, filed)).tolist() == [3, 50]


def test_a_word_may_come_late_in_a_long_file(T, monkeypatch):
    monkeypatch.setattr(tables, "_PIECE_CHARACTERS", 50)
    T = T.set_axis([*range(119), "base"]).rename_axis("real_name")
    assert joined(T[NAMES], T[["head"]].iloc[SWAPPED], filed=True).all()


def test_the_command_refuses_or_drops_absent_runs(T):
    T = T.set_axis([*range(119), "base"]).rename_axis("real_name")
    flags = "-X {} -Y {}".format(*saved(T[NAMES], T[["head"]].drop([3, 50])))
    with pytest.raises(ValueError, match=r"2 of 120 runs.*rows 3, 50"):
        salib_analyze(flags)
    assert_right(salib_analyze(f"{flags} --on-failure drop")[0])


@pytest.mark.parametrize("filed", [False, True])
@pytest.mark.parametrize("heading", ["run", "Eval ID", "Versuch"])
def test_labels_in_a_column(T, heading, filed):
    T[heading] = np.arange(1, 121)
    Y = T[["head", heading]].iloc[SWAPPED].reset_index(drop=True)
    assert joined(T.drop(columns="head"), Y, filed).all()


@pytest.mark.filterwarnings("error")
def test_rows_without_labels_are_paired_as_they_stand(T):
    mixed, kept = T.sample(frac=1, random_state=0), T[T.sy > 0.2]
    twice = T.set_axis([*range(60)] * 2)
    for X, Y in [
        (mixed[NAMES].to_numpy(), mixed["head"]),
        (mixed[NAMES], mixed["head"].to_numpy()),
        (mixed[NAMES], mixed["head"]),
        (kept[NAMES], kept["head"].reset_index(drop=True)),
        (twice[NAMES], twice["head"]),
    ]:
        assert joined(X, Y).all()


def test_what_is_left_out_or_in_doubt_is_said(T):
    with pytest.warns(RPFWarning, match="runs 0, 1 are not in X"):
        assert joined(T[NAMES][2:], T["head"]).all()
    with pytest.warns(RPFWarning, match="joined on those numbers"):
        assert joined(T[NAMES].iloc[SWAPPED], T["head"]).all()
    with pytest.warns(RPFWarning, match="numbered, and out of order"):
        joined(T[NAMES].to_numpy(), T[["head"]].assign(run=SWAPPED))


def test_labels_that_cannot_be_joined(T):
    X, Y = T[NAMES].rename_axis("run"), T[["head"]].rename_axis("run")
    for other, cause in [
        (Y.rename(index=lambda run: run + 1), "has the runs 120, which X lacks, and lacks 0"),
        (Y.rename(index={7: 8}), "2 rows are labelled '8'"),
    ]:
        with pytest.raises(ValueError, match=cause):
            joined(X, other)
    with pytest.raises(ValueError, match="118 rows, but X has 120"):
        joined(T[NAMES], T["head"].drop([3, 50]).reset_index(drop=True))


def test_inputs_among_the_outputs_show_another_order(T):
    with pytest.raises(ValueError, match="another order of rows"):
        joined(T[NAMES].to_numpy(), T.sample(frac=1, random_state=0))


def test_a_row_of_totals_is_no_run(T):
    T.rename(index=str).rename_axis("run").T.assign(Total=T.sum()).T.to_csv("T.csv")
    with pytest.warns(RPFWarning, match="'Total' is no run"):
        table, _ = open_runs("T.csv", "T.csv", CHECKED, encoding=None)
    assert len(joined(table, table)) == 120


def test_what_stands_above_a_first_run_that_is_labelled_by_a_word(T):
    def read(text):
        Path("Y.csv").write_text(f"{text}\n1,2.5\n2,3.5\n")
        return open_runs("Y.csv", "Y.csv", CHECKED, encoding=None)[1]

    table = read("Ensemble,Results\nreal_name,head\nbase,1.5")
    assert (table.header, table.values[:, 1].tolist()) == (("real_name", "head"), [1.5, 2.5, 3.5])
    assert len(read("real_name,head\n-,m").values) == 2
    with pytest.raises(ValueError, match=r"line 2: 'about 1\.5' is not a number"):
        read("real_name,head\nbase,about 1.5")
