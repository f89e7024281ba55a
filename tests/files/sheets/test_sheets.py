"""Parameter sheets as engineers keep them."""

import csv
import io
import json
import random
import re
import warnings
import zipfile

import numpy as np
import openpyxl
import pytest
from SALib.util import read_param_file

from salib_rpf import RPFWarning, read_problem
from salib_rpf.cli.main import main
from salib_rpf.files import read_table, workbooks


def save_workbook(path, rows, change=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(path)
    return path


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "dist", "bounds"),
    [
        ("name,min,mode,max,dist / k,0.1,0.3,0.9,triang", "triang", [0.1, 0.9, 0.25]),
        ("name,low,most likely,high / k,0.1,0.3,0.9", "triang", [0.1, 0.9, 0.25]),
        ("name,min,peak,max,dist / k,0.1,0.3,0.9,Triangular", "triang", [0.1, 0.9, 0.25]),
        ("name,min,max,peak,dist / k,2,6,3,triang", "triang", [2, 6, 0.25]),
        ("name,min,max,peak,dist / k,2,6,0.25,triang", "triang", [2, 6, 0.25]),
        ("name,nominal,tolerance % / k,1.0,10", "unif", [0.9, 1.1]),
        ("name nominal tolerance % / k -1.0 10", "unif", [-1.1, -0.9]),
        ("name,nominal,tolerance / k,2,±10%", "unif", [1.8, 2.2]),
        ("name,value,± / k,2,0.5", "unif", [1.5, 2.5]),
        ("name,nominal (%),tolerance (%) / k,20,5", "unif", [15, 25]),
        ("name,sd,mean,dist / k,2,10,Normal", "norm", [10, 2]),
        ("name,mean,variance,dist / k,10,4,Gaussian", "norm", [10, 2]),
        ("name,mean,CoV,dist / k,10,0.2,norm", "norm", [10, 2]),
        ("name,mean,sd (%),dist / k,10,20,norm", "norm", [10, 2]),
        ("name,mu,sigma,dist / k,0,1,Log-normal", "lognorm", [0, 1]),
        ("name,mean,sd,min,max,dist / k,1,2,0,,Truncated normal", "truncnorm", [0, np.inf, 1, 2]),
        ("name,scale,shape,dist / k,3,2,Weibull", "weibull", [2, 3]),
        ("name,dist,p1,p2 / k,Normal,5,1", "norm", [5, 1]),
        ("name min max peak group dist / k 2 6 k logunif", "logunif", [2, 6]),
        ("k,2,6,Uniform", "unif", [2, 6]),
        ("k,2,6,0.25,Triangular", "triang", [2, 6, 0.25]),
    ],
)
def test_a_header_is_honoured(write, text, dist, bounds):
    problem = read_problem(write(text))
    assert (problem["names"], problem["groups"]) == (["k"], None)
    assert (problem["dists"] or ["unif"]) == [dist]
    assert problem["bounds"] == [pytest.approx(bounds)]


@pytest.mark.parametrize(
    ("text", "bounds", "message"),
    [
        ("name,min,max,distribution / rho,1800,2200,norm", [1800, 2200], "rho.*mean.*truncnorm"),
        ("name,mean,sd,dist / E,3,1,Log-normal", [3, 1], "'E'.*logarithm"),
        ("name,min,max / rho,1800,2200,norm", [1800, 2200], "rho.*mean.*truncnorm"),
        ("k,0.1,0.3,0.9,triang", [0.1, 0.3, 0.9], "'k'.*share.*mode"),
        (
            "Name;Untergrenze;Obergrenze;Einheit / L;0,5;1,5;m / W;2;3;m / T;280;300;K",
            [0.5, 1.5],
            "Einheit",
        ),
        ("Nimi;Ala;Ylä;Yksikkö / L;0,5;1,5;m / W;2;3;m / T;280;300;K", [0.5, 1.5], "Ylä|Yksikkö"),
        ("name,min,max / Thermal,, / k,0.5,1.5 / Mechanical,, / E,1e9,2e9", [0.5, 1.5], "skipped"),
        ("k 0.5 1.5 / Mechanical properties / E 1e9 2e9", [0.5, 1.5], "skipped"),
    ],
)
def test_doubtful_readings_are_named(write, text, bounds, message):
    with pytest.warns(RPFWarning, match=message):
        problem = read_problem(write(text))
    assert (problem["bounds"][0], problem["groups"]) == (bounds, None)


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        ("name,min,max / k,80%,120%", "p.csv", "'80%' is a percentage"),
        ("k,80%,120%", "p.csv", "'80%' is a percentage"),
        ("name,nominal,wiggle / k,1,10", "p.csv", "not understood: 'wiggle'"),
        ("name,aa,bb,cc / k,1,2,3", "p.csv", "aa,bb,cc.*not understood"),
        ("name,min,width / k,1,10", "p.csv", "upper"),
        ("name,nominal,min %,max % / k,5,-10,10", "p.csv", "may be relative"),
        ("name,nominal,tolerance / -,-,% / k,5,10", "p.csv", "'%' in the heading"),
        ("name,nominal,tolerance % / k,0,10", "p.csv", "percentage of 0"),
        ("name,nominal,tolerance,dist / k,5,1,normal", "p.csv", "deviation"),
        ("name,min,mode,max / k,1,5,2", "p.csv", "not between"),
        ("name,nominal,tol / a,1,1 / b,2,1 / Total,3,2", "p.csv", "sums the others"),
        ("[inputs] / a = [0, 1, 2, 3]", "p.txt", "TOML"),
        ("names: [a, b] / bounds: / - [0, 1] / - [0, 2]", "p.txt", "YAML"),
        ("a: 1", "p.yaml", "YAML"),
        ('{"names": ["a"], "bounds": [[0, 1]]', "p.txt", "JSON"),
        ('{"a": [0, 1]}', "p.json", "'names' and 'bounds'"),
        ('{"names": ["a"], "bounds": [[1, 0]]}', "p.json", "input 'a': bad bounds"),
    ],
)
def test_refusals_name_the_cause(write, text, name, cause):
    with pytest.raises(ValueError, match=f"{name}.*{cause}"):
        read_problem(write(text, name))


@pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
@pytest.mark.parametrize(
    "text",
    [
        "a,2,1,1,weibull / b,3,2,2,weibull / c,3,5,NA,unif",
        "# name,mean,sd / a,0,1 / b,2,3",
        "a,2,1,3,weibull / b,2,1,4,weibull",
        "a,3,0.5,1,triang / b,4,0.25,2,triang",
        "a,0,1,normal / b,0,1,shear / c,0,1,shear",
    ],
)
def test_a_file_that_is_valid_for_salib_means_the_same(write, text):
    path = write(text)
    assert read_problem(path) == read_param_file(str(path), ",")


def test_a_title_with_as_many_words_as_columns_is_no_header(write):
    with pytest.warns(RPFWarning, match="skipped"):
        assert read_problem(write("Bounds for the pump / a 0 1 g / b 0 1 h"))["groups"] == [
            "g",
            "h",
        ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_salibs_problem_as_json(tmp_path, encoding):
    problem = {
        "num_vars": 3,
        "names": ["#a", "é", "c"],
        "bounds": [[0, 1], [2, 6, 0.25], [0, 1]],
        "groups": ["g", "g", "h"],
        "dists": ["unif", "triang", "norm"],
    }
    (tmp_path / "p").write_text(json.dumps(problem, indent=1), encoding=encoding)
    assert read_problem(tmp_path / "p") == problem


def test_a_workbook_keeps_percentages_and_merged_groups(tmp_path):
    def change(sheet):
        sheet["C2"].number_format = "0%"
        sheet["XFD1048576"].number_format = "0.0"
        sheet.merge_cells("D2:D3")

    rows = [
        ["name", "nominal", "tol", "group"],
        ["a; b", 2, 0.1, "g"],
        ["#2", 0, 1],
        ["c", 1.234, 1],
    ]
    rows[2][0] = "valve #2"
    problem = read_problem(save_workbook(tmp_path / "p.xlsx", rows, change))
    assert (problem["names"], problem["groups"]) == (["a; b", "valve #2", "c"], ["g", "g", "c"])
    np.testing.assert_allclose(problem["bounds"], [[1.8, 2.2], [-1, 1], [0.234, 2.234]])


def test_workbooks_that_cannot_be_read(tmp_path, monkeypatch):
    path = save_workbook(tmp_path / "p.xlsx", [["a", 0, "=1+1"]])
    with pytest.raises(ValueError, match="formula in C1"):
        read_problem(path)
    with zipfile.ZipFile(tmp_path / "p.zip", "w") as archive:
        archive.writestr("p.csv", "a,0,1")
    with pytest.raises(ValueError, match=r"no \.xlsx workbook"):
        read_problem(tmp_path / "p.zip")
    monkeypatch.setattr(workbooks, "MAX_WORKBOOK_BYTES", 100)
    with pytest.raises(ValueError, match="over the limit"):
        read_problem(path)


def with_stored_values(path, value, *, computed):
    """As XlsxWriter saves formulas, or else as a spreadsheet program does."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            filled = re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>%d</v>" % value, data)
            archive.writestr(
                name, filled.replace(b'fullCalcOnLoad="1"', b"") if computed else filled
            )
    return path


@pytest.mark.parametrize("reader", [read_problem, read_table])
def test_a_formula_that_was_never_computed_is_no_zero(tmp_path, reader):
    path = save_workbook(tmp_path / "p.xlsx", [["a", "=10*0.9", "=10*1.1"], ["b", 0, 1]])
    with pytest.raises(ValueError, match=r"B1, '=10\*0.9', was never computed"):
        reader(with_stored_values(path, 0, computed=False))


@pytest.mark.parametrize(("value", "computed"), [(0, True), (2, False)])
def test_a_formula_gives_the_value_that_was_computed(tmp_path, value, computed):
    path = save_workbook(tmp_path / "p.xlsx", [["a", f"={value}*1", 5]])
    assert read_problem(with_stored_values(path, value, computed=computed))["bounds"] == [
        [value, 5]
    ]


@pytest.mark.parametrize(
    ("shown", "half"),
    [
        *((shown, 5) for shown in ("0.0_%", '0"% rel"', '"% "0', "0\\%", "0*%", "0;-0%", "[$%]0")),
        *((shown, 50) for shown in ("0%", '0.0%" rel"', "0%_);[Red](0%)", '"\u00b1"0%')),
    ],
)
def test_only_a_true_percent_sign_scales_a_cell(tmp_path, shown, half):
    def change(sheet):
        sheet["C2"].number_format = shown

    path = save_workbook(tmp_path / "p.xlsx", [["name", "nominal", "tol"], ["k", 10, 5]], change)
    assert read_problem(path)["bounds"] == [[10 - half, 10 + half]]


def test_outputs_in_a_workbook(tmp_path):
    table = read_table(save_workbook(tmp_path / "Y.xlsx", [["u", "v"], [1, 2.5], ["FAILED", 3]]))
    assert table.header == ("u", "v")
    np.testing.assert_array_equal(table.values, [[1, 2.5], [np.nan, 3]])


HEADINGS = {
    "name": ["name", "Parameter", "Variable name", "INPUT"],
    "min": ["min", "Lower bound", "Minimum [SI]", "low", "Untergrenze"],
    "max": ["max", "upper_bound", "Max. value", "High (SI)", "Obergrenze"],
    "mode": ["mode", "Most likely"],
    "mean": ["mean", "Average", "Mittelwert"],
    "sd": ["sd", "Std. dev.", "Standard deviation", "Écart-type"],
    "nominal": ["nominal", "Base value"],
    "tol": ["tolerance %", "Tol. (%)", "± %"],
    "dist": ["dist", "Distribution", "Type"],
    "group": ["group", "Gruppe"],
    "unit": ["unit", "Einheit", "Remark", "Owner"],
}
INPUTS = [
    ({"min": 0.5, "max": 1200.25, "dist": "Uniform"}, "unif", [0.5, 1200.25]),
    ({"min": 1.5, "mode": 2.0, "max": 3.5, "dist": "triangular"}, "triang", [1.5, 3.5, 0.25]),
    ({"mean": -4.5, "sd": 0.25, "dist": "Normal"}, "norm", [-4.5, 0.25]),
    ({"nominal": 2.5, "tol": 10, "dist": "unif"}, "unif", [2.25, 2.75]),
    ({"min": 1e-05, "max": 0.5, "dist": "Log-uniform"}, "logunif", [1e-5, 0.5]),
    ({"min": 0, "max": 9.5, "mean": 2, "sd": 1, "dist": "truncnorm"}, "truncnorm", [0, 9.5, 2, 1]),
]


@pytest.mark.parametrize("seeds", [range(k, k + 100) for k in (0, 100, 200)], ids=str)
def test_generated_sheets_give_the_laws_of_the_clean_one(tmp_path, seeds):
    for seed in seeds:
        rng = random.Random(seed)
        chosen = rng.sample(INPUTS, rng.randint(2, 4))
        records = [
            {**cells, "name": f"größe {i}", "unit": rng.choice(["m", "kg/m3", "%", "", "-"])}
            | {"group": f"g{i % 2}"}
            for i, (cells, _, _) in enumerate(chosen)
        ]
        keys = sorted({key for record in records for key in record})
        rng.shuffle(keys)
        rows = [[record.get(key, "") for key in keys] for record in records]
        rows.insert(0, [rng.choice(HEADINGS[key]) for key in keys])
        if rng.random() < 0.3:
            rows.insert(2, ["Stage 2"] + [""] * (len(keys) - 1))
        rows[:0] = rng.choice([[], [["Pump study, rev. 3"]], [["Inputs", 2024], []]])
        path = tmp_path / "sheet"
        if seed % 20 == 0:
            save_workbook(path, rows)
        else:
            text, delimiter = io.StringIO(), rng.choice(",;\t|")
            if delimiter == ";":
                rows = [
                    [str(c).replace(".", ",") if isinstance(c, float) else c for c in r]
                    for r in rows
                ]
            csv.writer(text, delimiter=delimiter).writerows(rows)
            path.write_bytes(text.getvalue().encode(rng.choice(["utf-8-sig", "utf-16", "cp1252"])))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RPFWarning)
            problem = read_problem(path)
        assert problem["names"] == [record["name"] for record in records], seed
        assert problem["groups"] == [record["group"] for record in records], seed
        assert (problem["dists"] or ["unif"] * len(chosen)) == [law[1] for law in chosen], seed
        assert problem["bounds"] == [pytest.approx(law[2]) for law in chosen], seed


def test_check_prints_each_law_and_range(write, capsys):
    text = "name,min,mode,max,mean,sd,dist / k,0.1,0.3,0.9,,, / rho,,,,10,2,Normal / g,9.8,,9.8,,,"
    main(["check", str(write(text))])
    assert [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()] == [
        "name law range",
        "k triangular, mode 0.3 0.1 to 0.9",
        "rho normal, mean 10, deviation 2 4.848 to 15.15 (99% of its values)",
        "g fixed 9.8",
        "3 inputs.",
    ]


def test_check_prints_the_other_laws(write, capsys):
    text = (
        "n integer 1 5 / on bernoulli 0.2 / soil levels clay:3|sand:1 / d levels 10|25 / "
        "b beta 2 5 0 4 / p pert 1 2 5 / g gumbel 3 1 / t TRUNCATED_NORMAL 1 2 0 3"
    )
    main(["check", str(write(text))])
    assert [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()][1:-1] == [
        "n whole numbers 1 to 5",
        "on yes/no, 1 with probability 0.2 0 to 1",
        "soil levels clay = 0 (75%), sand = 1 (25%)",
        "d levels, equally likely 10, 25",
        "b beta, alpha 2, beta 5 0 to 4",
        "p PERT, mode 2 1 to 5",
        "g Gumbel of maxima, location 3, scale 1 1.333 to 8.296 (99% of its values)",
        "t normal, mean 1, deviation 2, clamped to the range 0 to 3",
    ]
