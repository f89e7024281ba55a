import numpy as np
import pytest

from salib_rpf import RPFWarning
from salib_rpf.files.dependence import read_correlations, read_ensemble
from salib_rpf.inputs.correlation import correlations_from

NAMES = ["E", "rho", "load case", "span"]


@pytest.fixture
def written(tmp_path):
    def write(text):
        (path := tmp_path / "file.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return path

    return write


@pytest.mark.parametrize(
    "text",
    [
        "E,rho,0.6 / load case,rho,-0.25",
        "Correlations of 2024 /  / first;second;Spearman / rho;E;0,6 / rho;load case;-0,25;assumed",
        "# by hand / E rho 0.6 / 'load case' rho -0.25",
        ",r,a,b / 0,0.6,E,rho / 1,-0.25,rho,load case",
        ",E,rho,load case / E,1,0.6,0 / rho,0.6,1,-0.25 / load case,0,-0.25,1",
        "name\tE\trho\tload case / E\t1 / rho\t0.6\t1 / load case\t\t-0.25\t1",
        "E,rho,load case / 1,0.6,0 / ,1,-0.25 / ,,1",
    ],
)
def test_lists_and_matrices_give_the_same_pairs(text, written):
    stated = correlations_from(read_correlations(written(text), NAMES, None), NAMES)
    assert stated.among(np.arange(4), NAMES) == {("E", "rho"): 0.6, ("rho", "load case"): -0.25}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("E,rho,0.6 / E,spam,0.1", "line 2: 'spam' is no input"),
        ("e,Rho,0.6 / E,span,0.1", "line 1: 'e' is no input"),
        ("E,rho,high / E,span,0.1", "line 1: it has no number for 'E' and 'rho'"),
        ("a,b,Pearson / E,rho,0.6", "'Pearson', but Spearman's"),
        ("1,0.6 / 0.6,1", "names no input"),
        (",E,rho / E,1,0.6", "2 columns, but 1 rows"),
        (",E,rho / E,1,0.6 / rho,0.5,1", "another value too"),
        ("E,rho,0.9 / rho,span,0.9", r"file\.csv: .* impossible for 'E', 'rho', 'span'"),
    ],
)
def test_faulty_correlations_are_refused(text, cause, written):
    with pytest.raises(ValueError, match=cause):
        read_correlations(written(text), NAMES, None)


def test_an_ensemble_gives_the_columns_that_name_inputs(written):
    rows = " / ".join(f"{k}.5,{-k},7.25" for k in range(50))
    with pytest.warns(RPFWarning, match="no inputs: 'logp'"):
        columns = read_ensemble(written(f"rho,E,logp / {rows}"), NAMES, None)
    assert {name: values[3] for name, values in columns.items()} == {"rho": 3.5, "E": -3}
    with pytest.raises(ValueError, match="is the column 'e' the input 'E'"):
        read_ensemble(written(f"rho,e,span / {rows}"), NAMES, None)
    with pytest.raises(ValueError, match="needs a header"):
        read_ensemble(written(rows), None, None)
