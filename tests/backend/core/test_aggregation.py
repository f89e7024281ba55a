from dataclasses import replace

import numpy as np
import pytest

from salib_rpf import backend
from salib_rpf.backend.core.estimate import Forecast
from salib_rpf.backend.core.fixing import fewest_to_keep
from salib_rpf.backend.core.space import unit_cube


def test_outputs_are_weighed_by_their_variance():
    X = backend.design_rows(backend.make_design(50, 64, seed=0), unit_cube(50))
    Y = np.c_[X[:, 31], 3 * X[:, 7], np.ones(len(X))]
    whole = backend.aggregate(backend.analyze(X, Y, names=[str(i) for i in range(50)]))
    assert list(whole.active) == [7, 31]
    assert whole.total[whole.active] == pytest.approx([0.9, 0.1], abs=1e-3)
    assert whole.variance == pytest.approx(10 / 12, rel=0.01)


def additive(low, value, high, active, rest, variance=1.0, **fields):
    value, limits = np.array(value), np.array([low, high])
    for kind in ("first", "total", "shapley"):
        conf = np.abs(limits - value).max(axis=0)
        fields |= {kind: value, f"{kind}_conf": conf, f"{kind}_limits": limits}
    return backend.Estimate(
        method="study",
        active=np.array(active),
        rest=rest[1],
        rest_interval=rest[::2],
        interaction=0.0,
        variance=variance,
        conf_level=0.95,
        n_runs=100,
        **fields,
    )


ONE = additive([0.7, 0, 0], [0.8, 0.2, 0], [0.82, 0.3, 0.1], [0], (0.18, 0.2, 0.3), 3.0)
OTHER = additive([0.38, 0.5, 0], [0.4, 0.6, 0], [0.5, 0.62, 0.01], [1, 0], (0, 0, 0.01))


def test_each_limit_is_averaged_and_allows_for_the_weights():
    total = backend.aggregate([ONE, OTHER]).range("total")
    assert total.low == pytest.approx([0.62, 0.125, 0])
    assert total.high == pytest.approx([0.74, 0.38, 0.0775])
    unsure = backend.aggregate([ONE, replace(OTHER, variance_error=0.2)])
    assert unsure.range("total").low == pytest.approx([0.605, 0.11, 0])
    assert unsure.total_conf == pytest.approx([0.095, 0.19, 0.0775])


def test_what_another_output_selects_leaves_the_rest():
    whole = backend.aggregate([ONE, OTHER])
    assert whole.shapley[whole.active].sum() + whole.rest == pytest.approx(1)
    assert whole.rest_interval == pytest.approx((0, 0.2275))


def test_the_budget_and_the_forecast_follow_the_weightier_outputs():
    one = replace(ONE, budget={"residual": 0.2}, forecast=Forecast(np.nan, 400.0))
    other = replace(OTHER, budget={"laws": 0.4}, forecast=Forecast(np.nan, np.inf))
    whole = backend.aggregate([other, one])
    assert whole.budget == pytest.approx({"residual": 0.15, "laws": 0.1})
    assert np.isnan(whole.forecast.to_tolerance)
    assert whole.forecast.to_fix == 400
    lacking = backend.aggregate([one, OTHER])
    assert (lacking.budget, lacking.forecast) == (None, None)


def test_fixing_goes_by_the_limits():
    skewed = additive([0.5, 0.001], [0.97, 0.03], [0.999, 0.04], [0, 1], (0, 0, 0.005))
    kept, limit = fewest_to_keep(skewed, 0.05)
    assert (kept.tolist(), limit) == ([0], pytest.approx(0.045))
