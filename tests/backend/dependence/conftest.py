import numpy as np
import pytest


@pytest.fixture(scope="session")
def assert_close():
    """Every index is within ``error`` of the truth, and at most ``slack`` outside its limits."""

    def check(result, truth, error, slack=0.002):
        for key, values in truth.items():
            low, high = result.interval(key)
            found = result.shapley if key == "shapley" else result[key]
            assert found == pytest.approx(values, abs=error), key
            assert np.maximum(low - values, values - high).max() <= slack, key
            assert (high - low).max() < 6 * error, key

    return check
