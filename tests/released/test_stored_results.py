"""Results that the release saved open whole."""

import gzip
import subprocess
import sys

import numpy as np
import pytest

import salib_rpf


@pytest.mark.parametrize("form", ["json", "pickle"])
@pytest.mark.parametrize("name", ["analyze", "lasso", "run"])
def test_a_result_opens_whole(name, form, stored, unpickled, cases, figures):
    read = salib_rpf.Result.read_json
    result = unpickled(name) if form == "pickle" else read(stored / f"{name}.json")
    assert type(result) is salib_rpf.Result
    found = cases.figures(result)
    assert {key: found[key] for key in figures[name]} == figures[name]
    assert result.reduced_problem()["names"] == [cases.NAMES[i] for i in sorted(result.active)]
    medians = result.reduced_model(np.asarray)(np.zeros(len(result.active)))
    np.testing.assert_allclose(medians[[0, 1, 2, 4, 7]], [1, 1, 10**0.5, 0, 1], atol=1e-12)
    assert f"x{cases.A}" in str(result)
    assert f"x{cases.A}" in result.to_html()


def test_a_reduced_model_still_runs(unpickled, cases):
    row = unpickled("reduced_model")([0.1, 0.2, 0.3])
    assert row[sorted(cases.ACTIVE)].tolist() == [0.1, 0.2, 0.3]


def test_a_pickle_opens_before_anything_is_imported(stored):
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).n_runs)"
    data = gzip.decompress((stored / "run.pickle.gz").read_bytes())
    done = subprocess.run([sys.executable, "-c", code], input=data, capture_output=True)
    assert done.stdout.strip() == b"1200", done.stderr
