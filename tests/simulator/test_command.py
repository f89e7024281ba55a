import os
import sys
from pathlib import Path

import numpy as np
import pytest

from salib_rpf import Command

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


def test_a_command_alone_says_what_it_lacks():
    with pytest.raises(ValueError, match="bind"):
        Command("true", templates=DECK)(np.zeros((1, 2)))


def test_a_dry_run_shows_the_deck_and_what_was_read(capsys):
    model = Command("./solver deck.in", templates=DECK, pattern=r"(?P<lift>\S+) ")
    assert model.dry_run({**PROBLEM, "bounds": [[0, 1], [2, 4]]}).tolist() == [0.5]
    lines = capsys.readouterr().out.splitlines()
    assert (lines[1], lines[-1]) == ("0.5 3.0", "lift = 0.5")
