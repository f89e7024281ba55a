"""Results that release 9d709b5 saved open whole."""

import numpy as np
import pytest

import salib_rpf
from salib_rpf import plots


@pytest.fixture
def opened(unzipped, unpickled):
    def result(name, form):
        if form == "pickle":
            return unpickled(f"results/{name}")
        return salib_rpf.Result.read_json(unzipped(f"results/{name}.json"))

    return result


@pytest.mark.parametrize("form", ["json", "pickle"])
@pytest.mark.parametrize("name", ["rough", "several", "curve", "fragile", "design", "given"])
def test_a_result_opens_whole_and_is_saved_again(name, form, opened, cases, figures, tmp_path):
    result = opened(name, form)
    assert cases.figures(result) == figures[name]
    assert result.reduced_problem()["names"] == [cases.NAMES[i] for i in sorted(cases.ACTIVE)]
    assert f"x{cases.A}" in str(result.aggregated())
    result.to_json(tmp_path / "again.json")
    assert cases.figures(salib_rpf.Result.read_json(tmp_path / "again.json")) == figures[name]


@pytest.mark.parametrize(("name", "form"), [("curve", "json"), ("fragile", "pickle")])
def test_a_result_still_gives_its_report_and_pictures(name, form, opened, cases):
    result = opened(name, form)
    assert f"x{cases.A}" in result.to_html()
    assert plots.effects(result.output(0)) is not None


def test_what_a_result_handed_on_still_works(unpickled, cases, figures):
    things = unpickled("results/handed_on")
    row = things["reduced_model"]([0.1, 0.2, 0.3])
    assert row[[*sorted(cases.ACTIVE), 5]].tolist() == [0.1, 0.2, 0.3, 0.25]
    assert things["frame"]["ST"].tolist() == np.ravel(figures["design"]["ST"]).tolist()
    assert things["as_sobol"].to_df()[0]["ST"].tolist() == figures["design"]["ST"][0]
    whole = unpickled("results/curve").aggregated()
    np.testing.assert_allclose(things["aggregated"]["ST"], whole["ST"], atol=1e-9)
