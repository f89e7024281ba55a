import pickle

import numpy as np
import openturns as ot
import pytest

import salib_rpf
from openturns_rpf import RandomizedPickFreezeSimulationAlgorithm as Simulation
from openturns_rpf import RPFWarning

BUDGET = 1500


def study_of(case, model=None, budget=BUDGET):
    study = Simulation(case.distribution, case.model if model is None else model)
    study.setMaximumCallsNumber(budget)
    study.setIndexQuantileEpsilon(0.0)
    study.setSeed(0)
    return study


def totals(study):
    study.run()
    return list(study.getResult().getTotalOrderIndicesEstimate())


@pytest.fixture(scope="module")
def undisturbed(case):
    return totals(study_of(case))


@pytest.fixture
def recorded(case, as_function):
    """The model, and the batches that it has been given."""
    batches = []

    def record(X):
        batches.append(X.copy())
        return case.evaluate(X)

    return as_function(record, case.p), batches


@pytest.mark.filterwarnings("ignore:.*has no effect")
def test_every_method_of_the_real_classes(case, walk):
    estimator = ot.SaltelliSensitivityAlgorithm()
    estimator.setUseAsymptoticDistribution(True)
    real = ot.SobolSimulationAlgorithm(
        ot.Normal(2), ot.SymbolicFunction(["a", "b"], ["a+b"]), estimator
    )
    ours = Simulation(case.distribution, case.model, ot.SobolIndicesAlgorithm(estimator))
    for algorithm in (real, ours):
        algorithm.setMaximumOuterSampling(3)
        algorithm.setExperimentSize(400)
        algorithm.run()
    assert ours.getCallsNumber() <= 1200
    callbacks = {"setProgressCallback": (lambda _: None,), "setStopCallback": (lambda: False,)}
    assert walk(real, ours, callbacks) == set()
    assert walk(real.getResult(), ours.getResult(), {}) == {
        "setFirstOrderIndicesDistribution",
        "setTotalOrderIndicesDistribution",
    }


def test_options_without_effect_say_so(case):
    with pytest.warns(RPFWarning, match="no effect.*setIndexQuantileEpsilon"):
        study_of(case).setMaximumCoefficientOfVariation(0.01)


def test_same_numbers_as_run_with_the_defaults(case):
    study = Simulation(case.distribution, case.model)
    study.run()
    result = study.getResult()
    Si = salib_rpf.run(case.problem, case.evaluate, seed=study.getSeed())
    assert (result.getCallsNumber(), result.getStatus()) == (Si.n_runs, Si.status)
    np.testing.assert_allclose(result.getFirstOrderIndicesEstimate(), Si["S1"], atol=1e-12)
    np.testing.assert_allclose(result.getTotalOrderIndicesEstimate(), Si["ST"], atol=1e-12)
    ends = result.getTotalOrderIndicesInterval().getUpperBound()
    np.testing.assert_allclose(ends, Si["ST"] + Si["ST_conf"], atol=1e-12)
    np.testing.assert_allclose(Si["ST"], case.ST, atol=0.02)
    assert result.getReducedModel()([1.0, 1.0, 1.0])[0] == 9.0


def test_the_generator_decides_the_seed(case):
    results = []
    for seed in (0, 0, 1):
        ot.RandomGenerator.SetSeed(seed)
        study = Simulation(case.distribution, case.model)
        study.setMaximumOuterSampling(1)
        results.append(totals(study))
    assert results[0] == results[1] != results[2]
    with pytest.raises(ValueError, match="has begun"):
        study.setSeed(3)


def test_batches_are_bounded_and_do_not_change_the_result(case, recorded, undisturbed):
    model, batches = recorded
    study, progress = study_of(case, model), []
    study.setBlockSize(7)
    study.setProgressCallback(progress.append)
    assert totals(study) == undisturbed
    assert max(map(len, batches)) == 7
    assert sum(map(len, batches)) == study.getCallsNumber() <= BUDGET
    assert progress == sorted(progress)
    assert 90 < progress[-1] <= 100


def test_a_larger_budget_reuses_every_run(case, recorded):
    model, batches = recorded
    study = study_of(case, model)
    study.run()
    first = study.getResult()
    study.run()
    assert sum(map(len, batches)) == first.getCallsNumber()
    study.setMaximumCallsNumber(3 * BUDGET)
    study.run()
    assert BUDGET < sum(map(len, batches)) == study.getResult().getCallsNumber() <= 3 * BUDGET
    assert first.getCallsNumber() <= BUDGET
    study.setMaximumCallsNumber(BUDGET)
    with pytest.raises(ValueError, match="already"):
        study.run()


def test_stopping_pickling_and_going_on_changes_nothing(case):
    a, b, c = (case.names[i] for i in case.active)
    model = ot.SymbolicFunction(case.names, [f"3*{a} + 2*{b} + {c} + 3*{b}*{c}"])
    study = study_of(case, model)
    study.setMaximumTimeDuration(1e-9)
    study.setBlockSize(10)
    study.run()
    with pytest.raises(ValueError, match="no result after 10 runs"):
        study.getResult()
    study.setMaximumTimeDuration(-1)
    study.setStopCallback(lambda: study.getCallsNumber() > 0.8 * BUDGET)
    study.run()
    assert study.getResult().getStatus() == "unfinished"
    assert totals(pickle.loads(pickle.dumps(study))) == totals(study_of(case, model))


def test_an_exception_loses_one_batch(case, as_function, undisturbed):
    sizes = []

    def flaky(X):
        sizes.append(len(X))
        if len(sizes) == 5:
            raise RuntimeError("licence server down")
        return case.evaluate(X)

    study = study_of(case, as_function(flaky, case.p))
    with pytest.raises(RuntimeError):
        study.run()
    assert totals(study) == undisturbed
    assert sum(sizes) - sizes[4] == study.getCallsNumber()


@pytest.mark.filterwarnings("ignore:.*(dropped|exception)")
@pytest.mark.parametrize("raises", [False, True])
def test_failed_runs_stop_the_study_until_they_may_be_dropped(case, as_function, raises):
    culprit = case.active[0]

    def fragile(X):
        if raises and (X[:, culprit] > 0.9).any():
            raise RuntimeError("diverged")
        return np.where(X[:, culprit] > 0.9, np.nan, case.evaluate(X))

    study = study_of(case, as_function(fragile, case.p), budget=2500)
    for _ in range(2):
        with pytest.raises(RuntimeError if raises else ValueError):
            study.run()
    study.setFailurePolicy("drop")
    with pytest.warns(RPFWarning, match=rf"depends on in{culprit}\b"):
        study.run()
    assert set(study.getResult().getActiveInputs()) == set(case.active)
    assert study.getResult().getFailedRunNumber() > 0


def test_a_model_that_always_raises_has_its_error_shown(case):
    study = study_of(case, ot.SymbolicFunction(case.names, ["log(in0 - 5)"]), budget=500)
    study.setFailurePolicy("drop")
    with pytest.raises(ValueError, match="Cannot evaluate"):
        study.run()


@pytest.mark.parametrize("block_size", [None, 128])
@pytest.mark.parametrize("raises", [False, True])
def test_a_model_that_always_fails_stops_as_run_does(case, as_function, raises, block_size):
    sizes = []

    def broken(X):
        sizes.append(len(X))
        if raises:
            raise RuntimeError("no licence")
        return np.full(len(X), np.nan)

    model = as_function(broken, case.p)
    study = study_of(case, model, budget=10_000)
    study.setFailurePolicy("drop")
    if block_size:
        study.setBlockSize(block_size)
    with pytest.raises(ValueError, match="failed in all of its last") as ours:
        study.run()
    assert 0 < sum(sizes) <= 400
    assert study.getCallsNumber() == 0
    assert ("The first exception was RuntimeError" in str(ours.value)) == raises
    if block_size is None:
        with pytest.raises(ValueError, match="failed in all of its last") as theirs:
            salib_rpf.run(case.problem, lambda X: model(ot.Sample(X)), on_failure="drop", seed=0)
        assert str(ours.value) == str(theirs.value)


@pytest.mark.filterwarnings("ignore:.*dropped")
def test_under_drop_an_exception_fails_its_whole_block(case, as_function):
    sizes = []

    def flaky(X):
        sizes.append(len(X))
        if len(sizes) == 5:
            raise RuntimeError("diverged")
        return case.evaluate(X)

    study = study_of(case, as_function(flaky, case.p))
    study.setFailurePolicy("drop")
    study.setBlockSize(6)
    # OpenTURNS 1.24 puts its own text in place of a Python exception's.
    with pytest.warns(RPFWarning, match="first exception was RuntimeError: (diverged|Internal)"):
        study.run()
    assert study.getResult().getFailedRunNumber() == sizes[4] == 6


def test_a_callbacks_own_error_is_left_as_it_is(case):
    def refuse():
        raise ValueError("my tolerance")

    study = study_of(case)
    study.setStopCallback(refuse)
    with pytest.raises(ValueError, match=r"^my tolerance$"):
        study.run()


def test_any_length_of_interval_is_taken(case):
    study = study_of(case, budget=10_000)
    study.setIndexQuantileEpsilon(5.0)
    study.run()
    assert study.getResult().getStatus() == "converged"


def test_several_outputs_and_their_convergence(case):
    a, b, _ = case.active
    study = study_of(case, ot.SymbolicFunction(case.names, [f"in{a}", f"2*in{b}"]))
    aggregated = totals(study)
    assert aggregated[b] == pytest.approx(0.8, abs=0.02)
    assert study.getResult().getTotalOrderIndices(0)[a] == pytest.approx(1, abs=0.02)
    curve = np.asarray(study.drawTotalOrderIndexConvergence(b).getDrawable(0).getData())
    assert curve[-1].tolist() == [study.getCallsNumber(), aggregated[b]]


def test_a_constant_model_and_a_tiny_budget_are_refused(case):
    with pytest.raises(ValueError, match="constant"):
        study_of(case, ot.SymbolicFunction(case.names, ["192.53"])).run()
    with pytest.raises(ValueError, match=r"too few.*setMaximumCallsNumber"):
        study_of(case, budget=5).run()


def test_a_budget_that_could_not_be_analysed_is_refused_at_once(case):
    with pytest.raises(ValueError, match="of memory"):
        study_of(case, budget=10**12).run()


def test_a_model_that_has_the_inputs_in_another_order_is_pointed_out():
    distribution = ot.Normal(3)
    distribution.setDescription(["a", "b", "c"])
    with pytest.warns(RPFWarning, match="the model's 'c' gets the values of 'b'") as heard:
        Simulation(distribution, ot.SymbolicFunction(["a", "c", "b"], ["a + b"]))
    assert heard[0].filename == __file__
