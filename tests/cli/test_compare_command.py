import json
from pathlib import Path

import pandas as pd
import pytest

from salib_rpf.cli.main import main

COMMAND = "compare -p params.txt -m rival_model.py:f -s 1 --max-runs 1e3"
TRUTH = [0, 0.8, 0, 0.2]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("params.txt").write_text("a 0 1\n=b 0 1\nc 0 1\nd 0 1\n")
    Path("rival_model.py").write_text("def f(X):\n    return 2 * X[:, 1] + X[:, 3]\n")
    Path("truth.json").write_text(json.dumps({"S1": TRUTH}))
    Path("truth.csv").write_text("S1,ST\n" + "".join(f"{s},{s}\n" for s in TRUTH))


@pytest.mark.parametrize("reference", ["truth.json", "truth.csv"])
def test_it_prints_saves_and_plots(reference, capsys):
    options = f"--methods design,sobol morris --reference {reference} -o c.csv --plot c.png"
    main(f"{COMMAND} {options}".split())
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith("The comparison takes at most")
    assert any("S1 error" in line for line in lines)
    frame = pd.read_csv("c.csv", index_col="name")
    assert frame.loc["'=b", "sobol_S1"] == pytest.approx(0.8, abs=0.05)
    assert frame["reference_S1"].tolist() == TRUTH
    assert Path("c.png").read_bytes().startswith(b"\x89PNG")


def test_a_dry_run_needs_no_model(capsys):
    Path("rival_model.py").unlink()
    main(f"{COMMAND} --methods sobol rbd_fast --dry-run".split())
    assert "at most 1,768 runs: sobol 768, rbd_fast 1,000." in capsys.readouterr().out


@pytest.mark.parametrize(
    "words",
    ["--methods fast", "-o no/c.csv", "--plot c.doc", "--reference params.txt", "--max-runs 2"],
)
def test_a_mistake_is_one_line(words, capsys):
    with pytest.raises(SystemExit) as stop:
        main(f"{COMMAND} {words}".split())
    assert stop.value.code
    assert len(capsys.readouterr().err.splitlines()) == 1
