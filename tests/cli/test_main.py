import re

import pytest

from salib_rpf.cli.main import COMMANDS, main


@pytest.mark.parametrize("words", [[], ["--version"], *([name, "--help"] for name in COMMANDS)])
def test_help(words, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(words)
    assert capsys.readouterr().out


@pytest.mark.parametrize(
    "words", [["nothing"], ["demo", "--seed", "x"], ["demo", "--max-runs", "3"], ["status", "none"]]
)
def test_a_mistake_gets_one_line(words, capsys):
    with pytest.raises(SystemExit) as stop:
        main(words)
    assert stop.value.code > 0
    assert re.fullmatch(r"salib-rpf[\w ]*: error: .+\n", capsys.readouterr().err)


@pytest.mark.slow
def test_the_demo_agrees_with_the_reference(tmp_path, capsys):
    assert main(["demo", "-o", str(tmp_path / "demo.png")]) == 0
    errors = re.search(r"Largest error.*S1 (\S+), ST (\S+)", capsys.readouterr().out).groups()
    assert max(map(float, errors)) <= 0.04
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["missing/demo.png", "demo.txt"])
def test_the_demo_checks_its_output_before_it_runs(name, tmp_path, capsys):
    with pytest.raises(SystemExit, match="1"):
        main(["demo", "-o", str(tmp_path / name)])
    assert not capsys.readouterr().out
