"""Output files with words in them."""

import numpy as np
import pandas as pd
import pytest

from salib_rpf import RPFWarning
from salib_rpf.cli.main import main
from salib_rpf.files import read_table
from salib_rpf.study.state import State


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "Y.csv").write_text(text.replace(" / ", "\n"))
        return read_table(tmp_path / "Y.csv")

    return read


@pytest.mark.parametrize(
    "text",
    [
        "run,pressure,status / 0,-124.5,ok / 1,FAILED,FAILED",
        "run,pressure,status / 0,-124.5, / 1,error,no convergence",
        "run,pressure,status / 0,-124.5, / 1,,FAILED",
        "run,pressure,status / 0,-124.5,slow, but fine / 1,nan,no",
        "run pressure status / 0 -124.5 slow but fine / 1 nan no",
        "status;run;pressure / ok;0;-124,5 / ok;1;NaN",
        "run pressure status / 0 -124,5 ok / 1 nan bad",
        'run,at,pressure / 0,2024-03-01 12:30:00,-124.5 / 1,"late, very",',
    ],
)
def test_a_column_of_text_is_ignored_with_a_note(read, text):
    with pytest.warns(RPFWarning, match="'(status|at)' holds text"):
        table = read(text)
    assert table.header == ("run", "pressure")
    np.testing.assert_array_equal(table.values, [[0, -124.5], [1, np.nan]])


def test_a_failure_beside_a_number_is_pointed_out(read):
    with pytest.warns(RPFWarning, match="'FAILED' beside 1 runs"):
        read("y,status / 1.5,ok / 0,FAILED")


@pytest.mark.parametrize(
    ("text", "header", "values"),
    [
        ("FAILED / 1.5 / error", None, [np.nan, 1.5, np.nan]),
        ("y / error / 1.5", ("y",), [np.nan, 1.5]),
        ("error / 1.5 / Timeout", ("error",), [1.5, np.nan]),
    ],
)
def test_words_for_a_failed_run(read, text, header, values):
    table = read(text)
    assert table.header == header
    np.testing.assert_array_equal(table.values.ravel(), values)


def test_a_spoilt_first_run_is_no_header(read):
    with pytest.raises(ValueError, match=r"line 2.*'1\.5x'"):
        read("run,y,status / 0,1.5x,ok / 1,2.5,ok")


def test_tell_takes_columns_by_name(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.txt").write_text("a 0 1\nb 0 1\n")
    main(["ask", "s.rpf", "-p", "p.txt", "-n", "5", "-o", "X.csv"])
    runs = pd.read_csv("X.csv")
    runs.assign(exit_code=0, y=runs.a, status="ok", seconds=1.5).to_csv("Y.csv", index=False)
    for name, cause in [("z", "no columns are headed 'z'"), ("a", "an input"), ("status", "text")]:
        with pytest.raises(SystemExit):
            main(["tell", "s.rpf", "Y.csv", "--column", name])
        assert cause in capsys.readouterr().err
    main(["tell", "s.rpf", "Y.csv", "--column", "y"])
    state = State.load("s.rpf", read_only=True)
    assert state.output_names == ("y",)
    np.testing.assert_allclose(state.store.values[:5, 0], runs.a)
