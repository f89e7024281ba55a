from pathlib import Path

import pytest

import salib_rpf
from salib_rpf.cli.main import main
from salib_rpf.models import analytic


@pytest.fixture
def result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = analytic.paper(100, seed=3)
    return salib_rpf.run(model.problem, model.evaluate, max_runs=2000, seed=77, checkpoint="s.rpf")


def test_a_checkpoint_and_its_json_give_the_same_page(result):
    result.to_json("r.json")
    before = Path("s.rpf").read_bytes()
    main(["report", "s.rpf", "--title", "Plant"])
    main(["report", "r.json", "-o", "other.html", "--title", "Plant"])
    page = result.to_html(title="Plant").encode()
    assert Path("s.html").read_bytes() == Path("other.html").read_bytes() == page
    assert b"<th>seed</th><td>77</td>" in page
    assert Path("s.rpf").read_bytes() == before


@pytest.mark.parametrize("words", ["s.rpf -o s.rpf", "none.rpf", "bad.json", "bad.rpf"])
def test_a_mistake_is_one_line_and_writes_nothing(result, words, capsys):
    Path("bad.json").write_text("[]")
    Path("bad.rpf").write_text("text")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(SystemExit) as stop:
        main(["report", *words.split()])
    assert stop.value.code
    assert len(capsys.readouterr().err.splitlines()) == 1
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
