"""A saved surrogate predicts the same in every later release, or says why it cannot."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest

import salib_rpf
from salib_rpf import plots
from salib_rpf.backend.fit.packing import SURROGATES

HERE = Path(__file__).parent
FILES = sorted(HERE.glob("*.json.gz"))


def record_in(path):
    return json.loads(gzip.decompress(path.read_bytes()))


@pytest.fixture
def opened(tmp_path):
    def result(saved):
        # As a tool that knows nothing of it might write it again.
        (tmp_path / "result.json").write_text(json.dumps(saved, sort_keys=True))
        return salib_rpf.Result.read_json(tmp_path / "result.json")

    return result


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_it_predicts_as_it_did(path, opened):
    record = record_in(path)
    limits = opened(record["result"]).predict_interval(record["X"])
    np.testing.assert_allclose(limits, record["limits"], rtol=1e-7, atol=1e-7)


def test_whole_numbers_may_have_a_point(opened):
    record = record_in(FILES[0])
    models = json.loads(json.dumps(record["result"]["models"]), parse_int=float)
    limits = opened(record["result"] | {"models": models}).predict_interval(record["X"])
    np.testing.assert_allclose(limits, record["limits"], rtol=1e-7, atol=1e-7)


def test_every_class_is_pinned():
    objects = (entry for path in FILES for entry in record_in(path)["result"]["models"]["objects"])
    assert SURROGATES.keys() <= {entry["class"] for entry in objects}, "run make.py"


def fields_of(models, name):
    return next(entry["fields"] for entry in models["objects"] if entry["class"] == name)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda m: m.update(version=99), "format 99"),
        (lambda m: m["root"].pop(), "do not belong to the outputs"),
        (lambda m: fields_of(m, "member").update(remark="new"), "damaged or newer"),
        (lambda m: m["objects"].pop(), "is damaged"),
        (lambda m: m["arrays"][0].update(base64="AAAA!"), "is damaged"),
        (lambda m: m["arrays"][0].update(type="object"), "not a type of number"),
        (lambda m: m["arrays"][0].update(shape=[10**12]), "is damaged"),
        (lambda m: fields_of(m, "model").update(scale="1"), "is damaged"),
        (lambda m: fields_of(m, "model").update(domain=None), "is damaged"),
        (lambda m: fields_of(m, "polynomial").update(terms=[[]]), "is damaged"),
        (lambda m: m["objects"][0].update({"class": "later"}), "Upgrade salib-rpf"),
    ],
)
def test_a_damaged_one_is_refused_and_the_indices_open(damage, message, opened):
    record = record_in(FILES[0])
    damage(record["result"]["models"])
    result = opened(record["result"])
    assert result["ST"][0].tolist() == record["result"]["outputs"][0]["ST"]
    for each in (result, opened(json.loads(result.to_json()))):
        with pytest.raises(ValueError, match=message):
            each.predict(record["X"])


def test_an_older_result_says_how_to_get_one():
    result = salib_rpf.Result.read_json(HERE.parents[1] / "released/stored/run.json")
    for use in (lambda: result.predict(np.zeros(60)), lambda: plots.predictions(result)):
        with pytest.raises(ValueError, match=r"An earlier salib-rpf saved .*read_result"):
            use()
