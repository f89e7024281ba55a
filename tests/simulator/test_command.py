import errno
import os
import shutil
import sys
import tempfile
import warnings
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from salib_rpf import Command, RPFWarning, run

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")

PROBLEM = {"names": ["a", "b; touch hacked"], "bounds": [[0, 1]] * 2}
DECK = {"deck.in": "deck.tpl"}
ROW = [0.25, 1 / 3]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (folder := tmp_path / "café $HOME 'x'").mkdir()
    monkeypatch.chdir(folder)
    Path("deck.tpl").write_text("@a@ @b; touch hacked@\n")
    script("solver", 'cat "$@"')
    return folder


def script(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(f"#!/bin/sh\n{text}\n")
    Path(name).chmod(0o755)


def outputs(command, **options):
    return Command(command, **{"templates": DECK, **options}).bind(PROBLEM)(ROW).tolist()


@pytest.mark.parametrize(
    "command",
    [
        "./solver deck.in",
        "solver deck.in",
        "'my bin/sölver' deck.in",
        r"my\ bin/sölver <deck.in 2>&1",
        "sh solver deck.in",
        "./solver \\\n    deck.in \\\r\n  > log",
        './solver "deck\\\n.in"',
        "nice -n 1 ./solver deck.in",
        "LANG=C ./solver deck.in > log.txt",
        "sh -c 'cat $0 | cat' deck.in",
        [Path("my bin/sölver"), "deck.in"],
        [sys.executable, "-S", "solver.py"],
    ],
    ids=str,
)
def test_a_program_is_found_from_where_the_user_stands(command, folder):
    script("my bin/sölver", 'cat "$@"')
    Path("solver.py").write_text("print(open('deck.in').read())")
    Path("deck.in").write_text("7 7")
    before, model = set(folder.iterdir()), Command(command, templates=DECK)
    os.chdir("..")
    assert model.bind(PROBLEM)([ROW, ROW[::-1]]).tolist() == [ROW, ROW[::-1]]
    assert set(folder.iterdir()) == before


def test_files_are_copies_and_a_template_may_be_the_program():
    script("run.tpl", "echo @a@ > mesh/a; cat mesh/a notes sub/deck.in > sub/out")
    script("mesh/a", "")
    Path("notes").write_text("5\n")
    templates = {"run": "run.tpl", "sub/deck.in": "deck.tpl"}
    options = {"templates": templates, "files": ["mesh", "notes"], "read": ["sub/out", "mesh/a"]}
    assert outputs("./run", **options) == [0.25, 5, *ROW, 0.25]
    assert "0.25" not in Path("mesh/a").read_text()


def test_an_old_result_is_never_read():
    script("data/out.txt", "7")
    Path("out.txt").write_text("7")
    assert outputs("cp deck.in out.txt", read="out.txt", keep=True) == ROW
    for options in ({"read": "out.txt"}, {"read": "data/out.txt", "files": "data"}):
        with pytest.raises(ValueError, match=r"wrote no .*out\.txt"):
            outputs("true", **options)
    assert Path("out.txt").read_text() == "7"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("echo 1; echo no licence >&2; exit 3", "exit status 3. It last said 'no licence'"),
        ("kill -SEGV $$", "killed by SIGSEGV"),
        ("echo done", "standard output holds no number"),
        ("echo 1 NaN", "NaN"),
        ("kill 0", "SIGTERM"),
    ],
)
def test_a_failed_run_says_why_and_keeps_its_folder(folder, text, cause):
    script("solver", text)
    with pytest.raises(ValueError, match=cause) as caught:
        outputs("./solver", workdir="runs")
    (kept,) = (folder / "runs").iterdir()
    assert f" {kept} " in str(caught.value)
    assert {path.name for path in kept.iterdir()} == {"deck.in", "stdout.txt", "stderr.txt"}


def test_a_file_that_the_run_lacks_is_pointed_out():
    Path("mesh.dat").write_text("1")
    with pytest.raises(ValueError, match=r"needs your mesh\.dat.*--file"):
        outputs("./solver mesh.dat")


@pytest.mark.parametrize(
    ("command", "options", "cause"),
    [
        ("./absent", {}, "no program ./absent"),
        ("absent-program", {}, "no such program on the PATH"),
        ("./deck.tpl", {}, "chmod"),
        ("./crlf", {}, "ends as on Windows"),
        ("./solver deck.in | tail", {}, "'|', which needs a shell"),
        ("./solver $HOME", {}, "needs a shell"),
        ("./solver 'deck.in", {}, "not closed"),
        ("./solver > deck.in", {}, "overwrite"),
        ("./solver < absent", {}, "no template and no file"),
        (" ", {}, "empty"),
        ("./solver", {"templates": None}, "needs templates"),
        ("./solver", {"templates": {"deck.tpl": "deck.in"}}, "no template .*comes second"),
        ("./solver", {"templates": {"../deck.in": "deck.tpl"}}, "within the run's own folder"),
        ("./solver", {"read": "/out.txt"}, "within the run's own folder"),
        ("./solver", {"files": ["absent"]}, "no file"),
        ("./solver", {"files": ["."]}, "holds the runs' folders"),
        ("./solver", {"key": "a", "column": "b"}, "one of"),
        ("./solver", {"number_format": "s"}, "no format"),
        ("./solver", {"workdir": "deck.tpl"}, "Cannot make"),
    ],
)
def test_a_mistake_is_named_and_leaves_nothing(folder, command, options, cause):
    Path("crlf").write_bytes(b"#!/bin/sh\r\necho 1\r\n")
    Path("crlf").chmod(0o755)
    before = set(folder.iterdir())
    with pytest.raises(ValueError, match=cause):
        outputs(command, **options)
    assert set(folder.iterdir()) == before


def test_a_format_that_hides_an_input_is_refused():
    model = Command("true", templates=DECK, number_format=".3f")
    with pytest.raises(ValueError, match=r"@a@: all values .* 0\.000"):
        model.bind({**PROBLEM, "bounds": [[1e-9, 2e-9], [0, 1]]})


@pytest.mark.parametrize(
    ("spec", "law", "bounds", "share"),
    [
        ("10.4f", "logunif", [1e-7, 1e-3], "67%"),
        (".0f", "logunif", [1e-3, 1e3], "43%"),
        (".2f", "unif", [1.0, 1.03], "33%"),
        (".4e", "logunif", [1e-7, 1e-3], None),
        (".2f", "unif", [0, 1], None),
        (".0f", "unif", [1, 5], None),
    ],
)
def test_a_format_that_merges_many_values_is_warned_of(spec, law, bounds, share):
    Path("deck.tpl").write_text(f"@k:{spec}@")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RPFWarning)
        Command("true", templates=DECK).bind({"names": ["k"], "bounds": [bounds], "dists": [law]})
    assert [f"{share} of k's values" in str(w.message) for w in caught] == [True] * bool(share)


MIXED = {
    "names": ["scheme", "n", "size"],
    "dists": ["levels", "integer", "levels"],
    "bounds": [["upwind", "décalé; $(touch hacked)"], [1, 400], [10, 12.5]],
}


@pytest.mark.parametrize("codec", ["utf-8", "cp1252", "utf-16"])
def test_a_level_is_written_by_name_and_an_integer_without_a_point(codec):
    text = "é @scheme@|@n@|@n:4@|@n:.1f@|@size@|@size:5@|@size:.1e@"
    Path("deck.tpl").write_bytes(text.encode(codec))
    model = Command("echo 1", templates=DECK, number_format=".3e", workdir="runs", keep=True)
    model.bind(MIXED)([1, 300, 10])
    deck = Path("runs/row-0/deck.in").read_bytes().decode(codec)
    assert deck == "é décalé; $(touch hacked)|300| 300|300.0|10|   10|1.0e+01"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("@scheme:.2f@ @n@ @size@", "are names"),
        ("@scheme:8@ @n@ @size@", "does not fit"),
        ("@scheme@ @n:2@ @size@", "does not fit"),
        ("@scheme@ @n@ @size:.0e@", "would be written as 1e"),
    ],
)
def test_a_format_that_spoils_a_level_or_an_integer_is_refused(text, cause):
    Path("deck.tpl").write_text(text)
    with pytest.raises(ValueError, match=cause):
        Command("true", templates=DECK).bind(MIXED)


def test_an_input_reaches_the_command_line_as_one_word():
    script("solver", 'printf "%s|" "$@" > words; echo 1')
    model = Command("./solver @scheme@ -n=@n@ @size@ @other@", workdir="runs", keep=True)
    model.bind(MIXED)([1, 7, 12.5])
    words = Path("runs/row-0/words").read_text(encoding="utf-8")
    assert words == "décalé; $(touch hacked)|-n=7|12.5|@other@|"
    with pytest.raises(ValueError, match="within a script"):
        Command("sh -c 'echo @scheme@ @n@ @size@'").bind(MIXED)


def test_a_study_ranks_a_level_that_the_program_knows_by_name():
    script("solver", 'test "$1" = upwind && echo "$2" || echo $(($2 + 2))')
    problem = {
        "names": ["s", "n"],
        "dists": ["levels", "integer"],
        "bounds": [["a", "upwind"], [0, 1]],
    }
    Si = run(problem, Command("./solver @s@ @n@"), max_runs=50, seed=0)
    np.testing.assert_allclose(Si["ST"], [0.8, 0.2], atol=0.05)


def test_the_present_folder_is_the_runs_own(monkeypatch, folder):
    monkeypatch.setenv("PWD", str(folder))
    Path("deck.in").write_text("7 7")
    code = "import os; print(open(os.environ['PWD'] + '/deck.in').read())"
    assert outputs([sys.executable, "-S", "-c", code]) == ROW


@pytest.mark.parametrize(
    ("streams", "expected"),
    [
        ("> log 2> log", [1, 2, 3]),
        ("2> ./log > log", [1, 2, 3]),
        ("2> stdout.txt", [1, 2, 3]),
        ("> log 2>&1", [1, 2, 3]),
        ("2>&1 > log", [1, 3]),
    ],
)
def test_two_streams_in_one_file_are_merged(streams, expected):
    script("solver", "echo 1; echo 2 >&2; echo 3")
    assert outputs(f"./solver {streams}") == expected


@pytest.mark.parametrize("full_at", ["the deck", "the program"])
def test_a_full_disk_is_named_and_is_no_failed_run(monkeypatch, folder, full_at):
    def refuse(*args, **kwargs):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    if full_at == "the deck":
        monkeypatch.setattr(Path, "write_bytes", refuse)
    else:
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
        monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    model = Command("./solver deck.in", templates=DECK, workdir="scratch")
    with pytest.raises(ValueError, match=r"scratch: No space left.*--workdir"):
        run(PROBLEM, model, max_runs=50, on_failure="drop")
    assert not list((folder / "scratch").iterdir())


def test_a_command_alone_says_what_it_lacks():
    with pytest.raises(ValueError, match="bind"):
        Command("true", templates=DECK)(np.zeros((1, 2)))


def test_a_dry_run_shows_the_deck_and_what_was_read(capsys):
    model = Command("./solver deck.in", templates=DECK, pattern=r"(?P<lift>\S+) ")
    assert model.dry_run({**PROBLEM, "bounds": [[0, 1], [2, 4]]}).tolist() == [0.5]
    lines = capsys.readouterr().out.splitlines()
    assert (lines[1], lines[-1]) == ("0.5 3.0", "lift = 0.5")
