import numpy as np
import pandas as pd
import pytest

from salib_rpf.files import read_table, tables, write_table

VALUES = [[1.5, -2], [0.025, 1000]]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "Y.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


@pytest.mark.parametrize(
    ("content", "header"),
    [
        ("1.5 -2\n0.025 1000", None),
        ("# note\n  1.5D+00\t-2.  # why\n\n  .25-001  1.0d3\r\n", None),
        ("1.5, -2,\r0.025, 1000,\r,,\r", None),
        ("1,5 -2\n0,025 1000\n", None),
        ("Results of 2024;;\n;;\n;u;v w\n;1,5;-2\n;0,025;1.000,0\n", ("u", "v w")),
        ('u,"v, w"\nm,s\n"1.5","-2"\n0.025,"1,000.0"\n', ("u", "v, w")),
        ("u\t\tv\n1.5\t\t-2\n0.025\t\t1000\n".encode("utf-16"), ("u", "v")),
        ('"u" "v"\n"1" 1.5 -2\n"2" 0.025 1000\n', ("u", "v")),
        (pd.DataFrame(VALUES, columns=["u", "v"]).to_csv(), ("u", "v")),
        (pd.DataFrame(VALUES).to_csv(), ("0", "1")),
    ],
)
def test_untidy_files_mean_the_same(read, content, header):
    table = read(content)
    assert (table.values.tolist(), table.header) == (VALUES, header)


@pytest.mark.parametrize("mark", ["nan", "NA", "#N/A", "#DIV/0!", "*****", "-nan(ind)", '""'])
def test_failed_runs_keep_their_row(read, mark):
    np.testing.assert_array_equal(
        read(f"{mark}\n1\n{mark}\n2\n").values.T, [[np.nan, 1, np.nan, 2]]
    )
    np.testing.assert_array_equal(
        read(f"1,{mark}\n2,\n3,0.5\n").values[:, 1], [np.nan, np.nan, 0.5]
    )


def test_one_column_with_decimal_commas_is_told_from_two(read):
    assert read("y\n1,5\n2,05\n").values.tolist() == [[1.5], [2.05]]
    assert read("flow, total\n1,5\n2,05\n").values.tolist() == [[1.5], [2.05]]
    assert read("y\n1,5\n1,25\n").values.tolist() == [[1.5], [1.25]]
    assert read("1,5\n2\n").values.tolist() == [[1.5], [2]]
    assert read("run,y\n1,5\n2,5\n").values.tolist() == [[1, 5], [2, 5]]
    assert read("1,5\n2,5\n", delimiter=";").values.tolist() == [[1.5], [2.5]]
    assert read("1,5\n2,5\n", delimiter=",").values.tolist() == [[1, 5], [2, 5]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1,5\n2,5\n", "line 1.*decimal comma"),
        ("1,234.5\n2,345.25\n", "line 1.*thousands separator"),
        ("1.234,5\n2.345,25\n", "line 1.*thousands separator"),
        ("1 234.5\n2 345.25\n", "line 1.*thousands separator"),
        ("0,125,7,5\n0,75,3,025\n", "line 2.*'3,025' may be part of a number"),
        ("1 2\n3\n", "line 2: 1 cells"),
        ("1 2\n3 4 5\n", "line 2: 3 cells"),
        ("1\n\n2\nterror\n", "line 4: 'terror' is not a number"),
        ("1.5,x\n3.5,4\n", "line 1: 'x' is not a number"),
        ("run,y\n0,about 1\n1,2.5\n", "line 2: 'about 1'"),
        ("y\n1.5x\n2.5\n", "line 2: '1.5x'"),
        ("0.1E+01-0.2E+01\n1 2\n", "line 1"),
        ("1\n1_0\n", "line 2"),
        ("0,5;1\n1.234;2\n", "line 2.*1.234 or 1234"),
        ("ok,1\n3,2\n", "'ok' is not a number"),
        ("", "no numbers"),
        ("1\n2\n3\n4\n5\0\n", "line 5.*NUL"),
    ],
)
def test_refusals_give_file_line_and_cause(read, content, cause):
    with pytest.raises(ValueError, match=f"Y.txt.*{cause}"):
        read(content)


def test_a_long_file_is_read_in_pieces(read, monkeypatch):
    monkeypatch.setattr(tables, "_PIECE_CHARACTERS", 50)
    lines = [f"{i}.5 {i}" for i in range(100)]
    lines[70] = "705D-1 70"
    assert read("\n".join(lines)).values.tolist() == [[i + 0.5, i] for i in range(100)]
    with pytest.raises(ValueError, match="line 97"):
        read("\n".join(lines[:96] + ["1"] * 30))


@pytest.mark.parametrize("name", ["X.txt", "X.csv", "X.tsv", "X.npy"])
def test_what_is_written_is_read_back_exactly(tmp_path, name):
    values = np.random.default_rng(0).normal(size=(5, 3)) * [1e-300, 1, 1e300]
    values[2, 1] = np.nan
    header = ("=1+1", "a b", 'c,"d"')
    write_table(tmp_path / name, values, header=header)
    table = read_table(tmp_path / name)
    np.testing.assert_array_equal(table.values, values)
    assert table.header == (None if name == "X.npy" else header)


@pytest.mark.parametrize("array", [np.array([{}]), np.array([1j]), np.ones((2, 2, 2))])
def test_other_npy_files_are_refused(tmp_path, array):
    np.save(tmp_path / "Y.npy", array)
    with pytest.raises(ValueError, match=r"Y\.npy"):
        read_table(tmp_path / "Y.npy")


@pytest.mark.parametrize("spelling", [",.", ".,", " .", " ,"])
def test_one_column_with_thousands_separators(read, spelling):
    def values(text, **options):
        return read(text.translate(str.maketrans(",.", spelling)), **options).values.tolist()

    assert values("1,234.5\n987\n") == [[1234.5], [987]]
    assert values("1,234.5\n2,045.05\n") == [[1234.5], [2045.05]]
    assert values("y\n1,234.5\n1,345.5\n") == [[1234.5], [1345.5]]
    assert values("1,234.5\n2,345.5\n", delimiter=";") == [[1234.5], [2345.5]]


def test_run_numbers_are_not_taken_for_part_of_an_output(read):
    assert read("7,1\n3,0\n7,1\n", numbered=True).values.tolist() == [[7, 1], [3, 0], [7, 1]]
    assert read("7 123.5\n3 456.5\n", numbered=True).values.shape == (2, 2)
    assert read("".join(f"{i},123.5\n" for i in range(1, 30))).values.shape == (29, 2)
    with pytest.raises(ValueError, match="decimal comma"):
        read("7,1\n7,25\n", numbered=True)


def test_a_delimiter_is_checked_before_writing(tmp_path):
    write_table(tmp_path / "X.txt", [[1, 2]], delimiter=r"\t")
    with pytest.raises(ValueError, match="delimiter"):
        write_table(tmp_path / "X.txt", [[3, 4]], delimiter="%")
    assert (tmp_path / "X.txt").read_text() == "1\t2\n"


def test_several_escaped_names_are_read_back(tmp_path):
    header = ("=1+1", "<b>", "'; DROP", "@x", "-y")
    write_table(tmp_path / "X.csv", np.eye(5), header=header)
    assert read_table(tmp_path / "X.csv").header == header
