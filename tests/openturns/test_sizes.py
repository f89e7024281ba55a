"""Sizes that are worked out as for Saltelli, repeated rows, and the bootstrap's limit."""

import numpy as np
import openturns as ot
import pytest

from openturns_rpf import (
    RandomizedPickFreezeExperiment,
    RandomizedPickFreezeSensitivityAlgorithm,
)

pytestmark = pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")


def test_a_size_from_saltellis_formula_is_corrected():
    X = RandomizedPickFreezeExperiment(ot.Normal(5), 16).generate()
    Y, per_pair = X[:, 0], len(X) // 16
    for size in {len(X) // 7, len(X) // 12, 8, 32, per_pair} - {16}:
        with pytest.raises(ValueError, match="size=16"):
            RandomizedPickFreezeSensitivityAlgorithm(X, Y, size).getTotalOrderIndices()


def test_repeated_rows_are_averaged():
    X = np.array(RandomizedPickFreezeExperiment(ot.Normal(5), 32).generate()).repeat(2, axis=0)
    indices = RandomizedPickFreezeSensitivityAlgorithm(X, X[:, [3]], 32).getTotalOrderIndices()
    np.testing.assert_allclose(indices, [0, 0, 0, 1, 0], atol=0.01)


def test_the_bootstrap_has_a_limit():
    with pytest.raises(ValueError, match="100,000"):
        RandomizedPickFreezeSensitivityAlgorithm().setBootstrapSize(10**9)
