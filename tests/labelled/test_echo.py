import numpy as np
import pytest

from salib_rpf.labelled.echo import repeats_inputs

X = 10 * np.random.default_rng(0).uniform(-1, 1, size=(200, 10)) ** 5


def with_one_input_in_other_units(X):
    return X * np.r_[1000, np.ones(9)]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (X, True),
        (X.round(1), True),
        (with_one_input_in_other_units(X), True),
        (X[::-1], False),
        (np.roll(X, 1, axis=1), False),
        (np.full(X.shape, np.nan), False),
    ],
    ids=["exact", "one decimal", "most columns", "other rows", "other columns", "empty"],
)
def test_rounded_inputs_are_recognised_and_others_not(given, expected):
    assert repeats_inputs(given, lambda rows: X[rows]) is expected
