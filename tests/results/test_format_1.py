"""A result saved in format 1 must open, whole, in every later release. Never rewrite the file."""

import json
from pathlib import Path

import salib_rpf

SAVED = Path(__file__).with_name("format_1.json")


def test_format_1_opens_whole():
    document, result = json.loads(SAVED.read_text()), salib_rpf.Result.read_json(SAVED)
    (stored,) = document["outputs"]
    for key in ("S1", "S1_conf", "ST", "ST_conf"):
        assert result[key].tolist() == stored[key]
    assert (result.rest, result.status, result.n_runs) == (stored["rest"], "budget spent", 400)
    assert result.pairs["S2"].tolist() == stored["pairs"]["index"] != []
    assert [step.n_runs for step in result.history] == [s["n_runs"] for s in document["history"]]
    assert result.reduced_problem()["names"] == [f"x{i}" for i in sorted(stored["active"])]
