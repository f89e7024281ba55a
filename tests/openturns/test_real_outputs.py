"""Outputs and samples as users bring them: failed, short, shuffled, rounded or constant."""

import numpy as np
import openturns as ot
import pandas as pd
import pytest

from openturns_rpf import RandomizedPickFreezeExperiment as Experiment
from openturns_rpf import RandomizedPickFreezeSensitivityAlgorithm as Algorithm
from openturns_rpf import RPFWarning

SIZE = 128


@pytest.fixture
def X(case):
    return Experiment(case.distribution, SIZE).generate()


@pytest.fixture
def y(case, X):
    return case.evaluate(np.asarray(X))


def analysed(X, y):
    return Algorithm(X, ot.Sample(y.reshape(len(y), -1)), SIZE)


def test_failed_runs_are_refused_and_then_dropped(case, X, y):
    failed = np.sort(np.random.default_rng(0).choice(len(y), len(y) // 100, replace=False))
    y[failed] = np.resize([np.nan, np.inf], len(failed))
    algorithm = analysed(X, y)
    with pytest.raises(ValueError, match=rf"{len(failed)} of.*{failed[0]}.*setFailurePolicy"):
        algorithm.getFirstOrderIndices()
    algorithm.setFailurePolicy("drop")
    with pytest.warns(RPFWarning, match="dropped"):
        assert list(algorithm.getActiveInputs()) == case.active
    assert algorithm.getFailedRunNumber() == len(failed)


@pytest.mark.filterwarnings("ignore:.*were dropped")
def test_the_input_that_failures_depend_on_is_named(case, X, y):
    culprit = int(np.random.default_rng(1).integers(case.p))
    y[np.asarray(X)[:, culprit] > 0.9] = np.nan
    algorithm = analysed(X, y)
    algorithm.setFailurePolicy("drop")
    with pytest.warns(RPFWarning, match=rf"depends on in{culprit}\b"):
        algorithm.getFirstOrderIndices()


def test_short_outputs_are_refused_with_both_counts(X, y):
    with pytest.raises(ValueError, match=f"{len(y) - 3}.*{len(y)}"):
        analysed(X, y[3:])


def test_designs_of_other_samplers_are_refused(case):
    saltelli = ot.SobolIndicesExperiment(case.distribution, SIZE).generate()
    for X in (saltelli, case.distribution.getSample(SIZE * 21)):
        with pytest.raises(ValueError, match="not a pick-freeze design"):
            Algorithm(X, case.model(X), SIZE).getFirstOrderIndices()


def test_shift_and_scale_change_nothing(X, y):
    expected = analysed(X, y).getTotalOrderIndices()
    for changed in (y + 1e9, y * 1e-12):
        np.testing.assert_allclose(analysed(X, changed).getTotalOrderIndices(), expected, atol=1e-6)


def test_rounding_selects_the_same_inputs(case, X, y, tmp_path):
    path = str(tmp_path / "X.csv")
    X.exportToCSVFile(path, ";", ".", 4)
    read_back = ot.Sample.ImportFromCSVFile(path, ";")
    for rounded in (y.astype(np.float32), np.array([float(f"{value:.4g}") for value in y])):
        assert list(Algorithm(read_back, rounded, SIZE).getActiveInputs()) == case.active


@pytest.mark.usefixtures("polynomial_only")
def test_shuffled_outputs_are_doubted(X, y):
    with pytest.warns(RPFWarning, match="order"):
        analysed(X, np.random.default_rng(0).permutation(y)).getFirstOrderIndices()


@pytest.mark.parametrize("last", [192.53, 200.0])
def test_constant_outputs_are_refused(X, last):
    y = np.append(np.full(len(X) - 1, 192.53), last)
    with pytest.raises(ValueError, match="constant"):
        analysed(X, y).getFirstOrderIndices()


@pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
@pytest.mark.usefixtures("polynomial_only")
def test_noise_shows_in_the_rest(case, X, y):
    algorithm = analysed(X, y + np.random.default_rng(0).normal(size=len(y)))
    assert set(algorithm.getActiveInputs()) == set(case.active)
    assert algorithm.getRestIndex() == pytest.approx(3 / 20, abs=0.05)


def test_a_dense_model_is_not_given_a_confident_short_list(X):
    with pytest.warns(RPFWarning, match="sparse"):
        analysed(X, np.asarray(X).sum(axis=1)).getFirstOrderIndices()


def test_frames_and_lists_work_and_later_changes_do_not_reach_the_analysis(case, X, y):
    frame = pd.DataFrame(np.array(X), columns=case.names)
    algorithms = [Algorithm(X, y, SIZE), Algorithm(frame, y.tolist(), SIZE)]
    y[:] = 0.0
    X[0] = [9.0] * case.p
    X *= 0.0
    frame.iloc[:] = 0.0
    for algorithm in algorithms:
        assert list(algorithm.getActiveInputs()) == case.active
        assert f"in{case.active[0]}" in str(algorithm)


@pytest.mark.filterwarnings("ignore:.*cheaper")
@pytest.mark.parametrize("p", [1, 2, 3])
def test_very_few_inputs(p, as_function):
    weights = np.arange(1.0, p + 1)
    X = Experiment(ot.Normal(p), SIZE).generate()
    algorithm = analysed(X, np.asarray(X) @ weights)
    expected = weights**2 / (weights**2).sum()
    np.testing.assert_allclose(algorithm.getFirstOrderIndices(), expected, atol=0.05)
    assert algorithm.getReducedModel(as_function(lambda X: X @ weights, p), ot.Normal(p))
    assert algorithm.draw().getDrawables().getSize() > 0
