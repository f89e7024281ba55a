"""What `analyze` prints, and what it takes for a design."""

import copy

import numpy as np
import pandas as pd
import pytest
from SALib.analyze.rpf import analyze
from SALib.sample import latin
from SALib.sample.rpf import sample

from tests.adapter.ways import (
    ACTIVE,
    MODEL,
    NAMES,
    PROBLEM,
    listed,
)


def test_the_largest_inputs_are_printed_in_order_without_a_warning(way, runs):
    printed, doubts = way.analyze(PROBLEM, *runs)
    assert (listed(printed), doubts) == (NAMES, "")


def test_inert_inputs_are_exactly_zero(runs):
    result = analyze(PROBLEM, *runs)
    assert not np.delete(result["ST"], ACTIVE).any()
    assert ((result["S1"] >= 0) & (result["S1"] <= result["ST"]) & (result["ST"] <= 1)).all()


def test_another_samplers_design_is_refused(way):
    X = latin.sample(dict(PROBLEM), 980, seed=1)
    with pytest.raises(ValueError, match=r"not a .*pick-freeze design"):
        way.analyze(PROBLEM, X, MODEL.evaluate(X))


def test_the_callers_objects_are_read_as_they_are_and_left_alone(runs):
    X, Y = runs
    X.flags.writeable = Y.flags.writeable = False
    problem = copy.deepcopy(PROBLEM)
    sample(problem, 8)
    expected = analyze(problem, X, Y)["ST"]
    for forms in ((pd.DataFrame(X), pd.Series(Y)), (X.tolist(), Y.tolist())):
        np.testing.assert_allclose(analyze(problem, *forms)["ST"], expected)
    assert problem == PROBLEM


def test_a_dense_model_is_called_not_sparse(way, runs):
    assert "not sparse" in way.analyze(PROBLEM, runs[0], runs[0].sum(axis=1))[1]
