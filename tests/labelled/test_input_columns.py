"""Which column is which input."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from salib_rpf import RPFWarning, analyze
from salib_rpf.inputs.problem import check_problem
from salib_rpf.labelled import open_runs, read_runs
from tests.labelled.ways import NAMES, OTHER_ORDER, PROBLEM, assert_right, salib_analyze

CHECKED = check_problem(PROBLEM)


def read(X, problem=CHECKED):
    return read_runs(X, np.zeros(len(X)), problem).X


def read_file(T, above, order=OTHER_ORDER, delimiter=" "):
    np.savetxt("X.txt", T[order], header=above, comments="", delimiter=delimiter)
    np.savetxt("Y.txt", T["head"])
    return read_runs(*open_runs("X.txt", "Y.txt", CHECKED, encoding=None), CHECKED).X


def test_a_header_in_upper_case_and_another_order(way, T):
    assert_right(way(T[OTHER_ORDER].rename(columns=str.upper), T[["head"]]))


@pytest.mark.parametrize("form", ["par{}", "x.{}", "{}_value", " {} ", "{} [m/s]", "P:{}:0", "%{}"])
def test_a_common_affix_or_a_unit(T, form):
    np.testing.assert_array_equal(read(T[OTHER_ORDER].rename(columns=form.format)), T[NAMES])


@pytest.mark.parametrize(
    ("above", "delimiter"),
    [
        ("%et kx sy rch riv wel", " "),
        ("% et kx sy rch riv wel", " "),
        ("# et kx sy rch riv wel", " "),
        ("#ET,KX,SY,RCH,RIV,WEL", ","),
        ("# et kx sy rch riv wel", ","),
        ("# made on Monday\n# columns: et, kx, sy, rch, riv, wel\n# ------", " "),
        ("paret,parkx,parsy,parrch,parriv,parwel", ","),
    ],
)
def test_the_headers_of_other_programs(T, above, delimiter):
    np.testing.assert_array_equal(read_file(T, above, delimiter=delimiter), T[NAMES])


def test_a_comment_that_is_no_header(T):
    for comment in ("# six inputs of the first model", "# kx sy rch riv wel et, all on [0, 1]"):
        np.testing.assert_array_equal(read_file(T, comment, NAMES), T[NAMES])
    with pytest.raises(ValueError, match=r"X\.txt.*another order"):
        read_file(T, "# et kx sy rch riv wel (120 runs)")


def test_one_name_changed(way, T):
    with pytest.raises(ValueError, match=r"no column is headed kx.*stands where.*cond"):
        way(T[OTHER_ORDER].rename(columns={"kx": "cond"}), T[["head"]])


@pytest.mark.parametrize(
    ("headings", "cause"),
    [
        (["evap", "kx_mean", "b", "c", "d", "e"], "'kx_mean' stands where 'sy' would"),
        (["V6", "V1", "V2", "V3", "V4", "V5"], "out of order"),
        ([5, 0, 1, 2, 3, 4], "out of order"),
    ],
)
def test_position_never_serves_against_a_heading(T, headings, cause):
    with pytest.raises(ValueError, match=cause):
        read(T[OTHER_ORDER].set_axis(headings, axis=1))


@pytest.mark.filterwarnings("error")
def test_position_serves_where_no_heading_denies_it(T):
    X = T[NAMES]
    for headings in (range(6), [f"V{i + 1}" for i in range(6)]):
        np.testing.assert_array_equal(read(X.set_axis(headings, axis=1)), X)
    with pytest.warns(RPFWarning, match="'cond' as 'kx'"):
        np.testing.assert_array_equal(read(X.rename(columns={"kx": "cond"})), X)


def test_names_that_count_from_1_under_headings_that_count_from_0(T):
    problem = check_problem({"bounds": PROBLEM["bounds"]})
    numbered = T.set_axis([f"X{i}" for i in range(7)], axis=1)
    np.testing.assert_array_equal(read(numbered.iloc[:, :6], problem), T[NAMES])
    with pytest.raises(ValueError, match="could be 'X0' or 'X1'"):
        read(numbered, problem)


def test_names_that_differ_only_in_case_or_by_a_digit(T):
    names = ["t", "T", "x1", "x11", "x_1", "x2"]
    X, problem = T[NAMES].set_axis(names, axis=1), check_problem({**PROBLEM, "names": names})
    np.testing.assert_array_equal(read(X.iloc[:, ::-1], problem), X)
    with pytest.raises(ValueError, match="no column is headed t, T"):
        read(X.iloc[:, ::-1].add_prefix("par"), problem)


def test_two_columns_for_one_input(T):
    with pytest.raises(ValueError, match="'kx' could be"):
        read(pd.concat([T, T[["sy"]].rename(columns={"sy": "kx"})], axis=1))
    with pytest.raises(ValueError, match="could be"):
        read(pd.concat([T[NAMES].add_prefix("par"), (2 * T[NAMES]).add_prefix("new")], axis=1))


def test_frames_dicts_and_records_with_further_columns(T):
    wide = T[OTHER_ORDER].assign(policy="none", when=pd.Timestamp("2024-01-01"), seed=3)
    for X in (wide, wide.to_dict("list"), wide.to_dict("records"), wide.to_records()):
        np.testing.assert_array_equal(read_runs(X, T["head"], CHECKED).X, T[NAMES])


def test_a_file_of_spotpy(T):
    runs = pd.concat([T["head"].rename("like1"), T[OTHER_ORDER].add_prefix("par")], axis=1)
    runs.assign(chain=0).to_csv("db.csv", index=False)
    assert_right(salib_analyze("-X db.csv -Y db.csv -c like1")[0])


def test_a_prediction_matches_columns_too(T):
    Si = analyze(PROBLEM, T, T, method="given")
    predicted = Si.predict(T[OTHER_ORDER].rename(columns=str.upper))
    np.testing.assert_allclose(predicted, T["head"], atol=1e-6)


LEVELLED = check_problem(
    {
        "names": ["soil", "lined", "mesh", "x"],
        "dists": ["levels", "bernoulli", "levels", "unif"],
        "bounds": [["sand", "none", "clay"], None, ["2", "4", "auto"], [0, 1]],
    }
)


@pytest.mark.parametrize("filed", [False, True])
def test_levels_are_read_by_their_names(filed):
    def levels(**changes):
        columns = {"x": [0.5, 0.25, 0.75], "mesh": ["4", "auto", "2"], "lined": ["yes", "No", "on"]}
        X = pd.DataFrame({**columns, "soil": ["none", "Clay", "sand"], "y": 1.5} | changes)
        X.to_csv("X.csv", index=False)
        tables = open_runs("X.csv", "X.csv", LEVELLED, encoding=None) if filed else (X, X)
        return read_runs(*tables, LEVELLED).X.tolist()

    assert levels() == [[1, 1, 1, 0.5], [2, 0, 2, 0.25], [0, 1, 0, 0.75]]
    assert [row[0] for row in levels(soil=[2, 0, 1])] == [2, 0, 1]
    assert [row[2] for row in levels(mesh=[4, 2, 2])] == [1, 0, 0]
    with pytest.raises(ValueError, match="'soil': 'loam' is none of the levels"):
        levels(soil=["sand", "loam", "clay"])
    with pytest.raises(ValueError, match="has 3, but the levels"):
        levels(soil=[1, 2, 3])


def test_categories_in_a_file_are_numbered_alike_in_any_order(T):
    runs, codes = T.assign(sy=np.where(T.sy > 0.5, "steel", "wood")), []
    for rows in (runs, runs.sort_values("sy"), runs.sort_values("sy", ascending=False)):
        rows.to_csv("X.csv", index=False)
        X = read_runs(*open_runs(Path("X.csv"), "X.csv", CHECKED, encoding=None), CHECKED).X
        codes.append(X[np.argsort(rows.index), 1].tolist())
    assert codes[0] == codes[1] == codes[2]
