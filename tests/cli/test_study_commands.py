import sys

import numpy as np
import pandas as pd
import pytest

from salib_rpf.cli.main import main
from salib_rpf.results.result import Result
from salib_rpf.study import Study, read_result
from salib_rpf.study.state import State

START = "-p params.txt --max-runs 900 --tolerance 0 -s 1"


@pytest.fixture(autouse=True)
def folder(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "params.txt").write_text("".join(f"{x} 0 1\n" for x in case.problem["names"]))
    a, b, c = case.active
    (tmp_path / "my-model.py").write_text(
        "import threading\n"
        "lock = threading.Lock()\n"
        "def f(X):\n"
        f"    with lock: a, b, c = X[..., {a}], X[..., {b}], X[..., {c}]\n"
        "    return 3 * a + 2 * b + 6 * (a - 0.5) * (c - 0.5)\n"
        "def broken(X):\n"
        "    return {}['depth']\n"
    )
    return tmp_path


@pytest.fixture
def command(capsys):
    def call(line):
        assert main(line.split()) == 0
        return capsys.readouterr().out

    return call


@pytest.fixture
def mistake(capsys):
    def call(line):
        with pytest.raises(SystemExit) as caught:
            main(line.split())
        assert caught.value.code
        (message,) = capsys.readouterr().err.splitlines()
        return message

    return call


def asked(command, size=6):
    command(f"ask study.rpf {START} -o batch.csv -n {size}")
    return pd.read_csv("batch.csv")


def stored(n_runs):
    return State.load("study.rpf", read_only=True).store.values[:n_runs].tolist()


@pytest.mark.parametrize("options", ["", "--no-vectorized", "-j 2"])
def test_run_matches_python(case, command, undisturbed, options):
    printed = command(f"run -m my-model.py:f {START} -o result.json {options}")
    assert f"x{case.active[0]}" in printed
    case.assert_same(Result.read_json("result.json"), undisturbed)


def test_run_takes_a_module_and_resumes_with_the_stored_settings(case, command, undisturbed):
    asked(command)
    command("run -m my-model:f -c study.rpf -p params.txt")
    case.assert_same(read_result("study.rpf"), undisturbed)
    command("run -m my-model:f -c study.rpf --max-runs 2e3")
    assert 900 < read_result("study.rpf").n_runs <= 2_000


def test_seeds(command, folder):
    for i, seed in enumerate([0, 0, 1]):
        command(f"ask {i}.rpf -p params.txt -s {seed} -o {i}.csv")
    first, second, third = ((folder / f"{i}.csv").read_bytes() for i in range(3))
    assert first == second != third


@pytest.mark.parametrize("suffix", ["csv", "npy"])
def test_a_whole_study_through_files(case, command, folder, undisturbed, suffix):
    batch, outputs = folder / f"batch.{suffix}", f"outputs.{suffix}"
    while "finished" not in command(f"ask study.rpf {START} -o {batch.name}"):
        table = np.load(batch) if suffix == "npy" else np.loadtxt(batch, delimiter=",", skiprows=1)
        batch.unlink()
        answer = np.column_stack([table[:, 0], case.model(table[:, 1:])])[::-1]
        (np.save if suffix == "npy" else np.savetxt)(outputs, answer)
        command(f"tell study.rpf {outputs}")
    assert not batch.exists()
    assert "Stored 0 new" in command(f"tell study.rpf {outputs}")
    case.assert_same(read_result("study.rpf"), undisturbed)
    assert "budget spent" in command("status study.rpf")


def test_ask_moves_on_and_then_repeats_what_is_missing(command, folder):
    assert asked(command, 3)["run"].tolist() == [0, 1, 2]
    assert asked(command, 10**6)["run"][0] == 3
    (folder / "y.csv").write_text("run,y\n1,0.5\n")
    command("tell study.rpf y.csv")
    assert asked(command, 3)["run"].tolist() == [0, 2, 3]


def test_names_in_the_header_are_not_formulas(command, folder):
    (folder / "params.txt").write_text("=1+1 0 1\nrun 0 1\n")
    table = asked(command, 2)
    assert table.columns[1] == "'=1+1"
    table.assign(y=[4.0, 5.0]).to_csv("y.csv", index=False, header=["run", "'=1+1", "run", "y"])
    command("tell study.rpf y.csv")
    assert stored(2) == [[4.0], [5.0]]


@pytest.mark.parametrize(
    "options",
    [
        {"index": False},
        {"index": True},
        {"index": False, "header": False},
        {"index": False, "header": ["RUN", *(f"V{i}" for i in range(41))]},
        {"index": False, "float_format": "%.4g"},
        {"index": False, "sep": ";", "decimal": ",", "encoding": "utf-16"},
    ],
)
def test_the_asked_file_may_come_back_with_a_column_added(command, options):
    asked(command, 3).assign(y=[0.5, 1.5, 2.5]).iloc[[2, 0, 1]].to_csv("y.csv", **options)
    command("tell study.rpf y.csv")
    assert stored(3) == [[0.5], [1.5], [2.5]]


def test_run_numbers_without_a_header_draw_no_warning(command, folder, capsys, recwarn):
    asked(command, 3)
    (folder / "y.txt").write_text("2 2.5\n0 0.5\n1 1.5\n")
    assert main(["tell", "study.rpf", "y.txt"]) == 0
    assert not capsys.readouterr().err
    assert not recwarn
    assert stored(3) == [[0.5], [1.5], [2.5]]


def test_outputs_are_matched_by_name(command, mistake, folder):
    asked(command)
    (folder / "a.csv").write_text("run,lift,drag\n0,1.5,2.5\n")
    (folder / "b.csv").write_text("DRAG,Run,lift\n4.5,1,3.5\n")
    (folder / "c.csv").write_text("run,lift,mass\n2,1.5,2.5\n")
    command("tell study.rpf a.csv")
    command("tell study.rpf b.csv a.csv")
    assert stored(2) == [[1.5, 2.5], [3.5, 4.5]]
    assert "lift, drag" in mistake("tell study.rpf c.csv")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("y\n1.5\n2.5\n", "headed 'run'"),
        ("1.5\n2.5\n", "not a run"),
        ("1\n2\n", "no outputs"),
        ("run,y\n2,1.5\n99999,1.5\n", "99999 is not a run"),
        ("run,y\n2,1.5\n0,0.75\n", "Conflicting"),
        ("run,x3,y\n2,0.5,1.5\n", "one of the inputs"),
        ("run,y,z\n2,0.5,1.5\n", "outputs"),
    ],
)
def test_a_bad_file_is_one_line_and_stores_nothing(command, mistake, folder, text, cause):
    asked(command)
    (folder / "y.csv").write_text("run,y\n0,0.5\n")
    command("tell study.rpf y.csv")
    before = (folder / "study.rpf").read_bytes()
    (folder / "y.csv").write_text(text)
    assert cause in mistake("tell study.rpf y.csv")
    assert (folder / "study.rpf").read_bytes() == before


def test_inputs_that_are_not_the_runs_own_are_refused(command, mistake):
    table = asked(command)
    assert "no outputs" in mistake("tell study.rpf batch.csv")
    table.assign(run=table["run"] + 10, y=1.0).to_csv("y.csv", index=False)
    assert "another study" in mistake("tell study.rpf y.csv")


def test_failed_runs_are_refused_until_dropped(command, mistake, folder):
    asked(command)
    (folder / "y.csv").write_text("run,y\n0,0.5\n1,\n2,NaN\n")
    assert "2 runs (1, 2)" in mistake("tell study.rpf y.csv")
    assert "Stored 2 new" in command("tell study.rpf y.csv --on-failure drop")
    status = command("status study.rpf")
    assert "3 of at most 900, 2 failed" in status
    assert "not known until the first round" in status


def test_status_reads_while_another_writes(command, mistake):
    asked(command)
    with Study.open("study.rpf"):
        assert "unfinished" in command("status study.rpf")
        assert "in use" in mistake("ask study.rpf -o batch.csv --wait 0.3")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"run {START} -m my-model.py", "module:function"),
        (f"run {START} -m absent.py:f", "does not exist"),
        (f"run {START} -m absent:f", "Cannot import absent"),
        (f"run {START} -m my-model.py:g", "nothing called 'g'"),
        (f"run {START} -m my-model.py:lock", "not a function"),
        (f"run {START} -m my-model.py:broken", "KeyError: 'depth' (my-model.py, line 7)"),
        (f"run {START} -m my-model.py:f -o result.xlsx", "must end in"),
        (f"run {START} -m my-model.py:f -o absent/result.csv", "folder is missing"),
        ("run -m my-model.py:f", "-p"),
        (f"ask study.rpf {START} -o study.rpf", "overwrite"),
        (f"ask study.rpf {START} -o batch.csv -n 0", "--size"),
        ("ask study.rpf -o batch.csv", "no study"),
        ("status study.rpf", "study.rpf"),
        ("status params.txt", "not a salib-rpf checkpoint"),
    ],
)
def test_mistakes_are_one_line(mistake, folder, line, cause):
    assert cause in mistake(line)
    assert not (folder / "study.rpf").exists()


def test_yes_no_outputs_without_a_header_are_not_decimal_commas(command, folder):
    command(f"ask s.rpf {START} -o batch.csv -n 3")
    (folder / "out.csv").write_text("2,1\n0,0\n1,1\n")
    assert "Stored 3 new runs" in command("tell s.rpf out.csv")


@pytest.fixture
def initial(case):
    X = np.random.default_rng(0).random((150, 40))
    pd.DataFrame(X, columns=case.problem["names"]).iloc[:, ::-1].to_csv("X.csv", index=False)
    pd.DataFrame({"lift": case.model(X)}).to_csv("Y.csv", index=False)
    return X, case.model(X)


def test_run_begins_with_initial_runs(case, initial, command):
    line = f"run {START} --max-runs 60 -m my-model.py:f --initial X.csv Y.csv -o result.json"
    assert "150 initial and 60 new runs" in command(line)
    result = Result.read_json("result.json")
    case.assert_same(result, case.run(initial=initial, max_runs=60))
    assert result.outputs == ("lift",)


def test_ask_keeps_initial_runs_and_refuses_others(initial, command, mistake):
    for words in (f"{START} --initial X.csv Y.csv", "--initial X.csv Y.csv", ""):
        command(f"ask study.rpf -o batch.csv -n 2 {words}")
    assert "150 initial runs" in command("status study.rpf")
    np.save("other.npy", -initial[1])
    assert "are not those of" in mistake("ask study.rpf -o batch.csv --initial X.csv other.npy")


def test_mistaken_initial_files(initial, mistake):
    X, Y = initial
    np.save("numbered.npy", np.column_stack([np.arange(150), Y]))
    np.save("echoed.npy", np.column_stack([X, Y]))
    ask = f"ask study.rpf {START} --initial X.csv"
    assert "numbers the runs" in mistake(f"{ask} numbered.npy -o batch.csv")
    assert "repeat the inputs" in mistake(f"{ask} echoed.npy -o batch.csv")
    assert "overwrite" in mistake(f"{ask} Y.csv -o X.csv")


def test_files_state_how_the_inputs_depend_on_each_other(case, command, mistake, folder):
    one, other, *members = case.problem["names"][:4]
    (folder / "pairs.csv").write_text(f"{one},{other},-0.9\n")
    rows = pd.DataFrame(np.random.default_rng(0).random((60, 2)).round(6), columns=members)
    rows.to_csv("members.csv")
    files = "--rank-correlation pairs.csv --ensemble members.csv"
    assert f"rank correlation -0.9 with {other}" in command(f"check params.txt {files}")
    command(f"ask study.rpf {START} {files} -n 100 -o runs.csv")
    asked = pd.read_csv("runs.csv", float_precision="round_trip")
    assert asked[one].corr(asked[other], "spearman") < -0.8
    assert len(asked[members].merge(rows)) == 100
    assert "together with -p" in mistake("ask study.rpf --rank-correlation pairs.csv -o more.csv")
    assert "differs in" in mistake("ask study.rpf -p params.txt -o more.csv")
