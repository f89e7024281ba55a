"""A quick version of benchmarks/features/openturns_cases.py."""

import numpy as np
import pytest

from benchmarks.features.openturns_cases import CASES, NOTABLE, plain_case, reference_of, trial


@pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_hidden_use_cases_agree_with_saltelli(name):
    distribution, model = plain_case(name)
    reference = reference_of(distribution, model, 2**11)
    trials = [
        trial(distribution, model, reference, seed)
        for seed in range(2 if name == "Ishigami" else 1)
    ]
    errors, covered, truth = (np.array(part) for part in zip(*trials, strict=True))
    assert covered[truth > NOTABLE].mean() >= 0.9
    if name == "wing weight":
        assert errors.max() <= 0.02
