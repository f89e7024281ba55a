from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from salib_rpf.study import Study


@pytest.fixture
def study(case):
    return Study(case.problem, **case.options)


def whole_round(study, size):
    return [study.ask(size) for _ in range(0, len(study.missing), size)]


def test_ask_and_tell_give_the_result_of_run(case, study, undisturbed):
    case.assert_same(case.finish(study), undisturbed)
    assert study.finished
    assert study.n_runs == undisturbed.n_runs
    assert study.ask() is None
    assert sorted(study.found) == sorted(f"x{i}" for i in case.active)


def test_batches_out_of_order_one_twice_and_one_never(case, study, undisturbed):
    rng, everything = np.random.default_rng(0), []
    while not study.finished:
        batches = whole_round(study, 7)
        everything += batches
        lost, *others = (batches[i] for i in rng.permutation(len(batches)))
        for batch in others + others[:1]:
            study.tell(batch, case.model(batch.X))
        again = study.ask()
        np.testing.assert_array_equal(again.runs, lost.runs)
        np.testing.assert_array_equal(again.X, lost.X)
        study.tell(again, case.model(again.X))
    study.tell(everything[0], case.model(everything[0].X))
    case.assert_same(study.result(), undisturbed)
    numbers = np.concatenate([batch.runs for batch in everything])
    np.testing.assert_array_equal(numbers, np.arange(undisturbed.n_runs))


def test_scattered_runs_are_asked_for_again_with_their_own_rows(case, study):
    batch = study.ask()
    study.tell(batch.runs[::3].tolist(), case.model(batch.X[::3]).tolist())
    again = study.ask()
    assert not set(again.runs) & set(batch.runs[::3])
    np.testing.assert_array_equal(again.X, batch.X[again.runs])


def test_replies_may_come_from_several_threads(case, undisturbed, path):
    study = Study(case.problem, checkpoint=path, **case.options)
    with ThreadPoolExecutor(4) as pool:
        while not study.finished:
            list(pool.map(lambda b: study.tell(b, case.model(b.X)), whole_round(study, 20)))
    case.assert_same(study.result(), undisturbed)


def test_one_run_may_be_told_as_plain_numbers(study):
    study.tell(3, [1.0, 2.0])
    study.tell([], [])
    assert study.n_runs == 1
    with pytest.raises(ValueError, match=r"1 outputs each, but earlier .* 2"):
        study.tell(4, 1.0)


def test_a_conflict_stores_nothing(study):
    study.tell([0, 1], [1.0, 2.0])
    with pytest.raises(ValueError, match=r"run 1 was 2\.0 and is now 2\.5"):
        study.tell([2, 1], [3.0, 2.5])
    with pytest.raises(ValueError, match="Conflicting values for run 5"):
        study.tell([4, 5, 5], [0.0, 1.0, 2.0])
    assert study.n_runs == 2


def test_a_conflict_is_seen_after_the_study_has_finished(case, study):
    case.finish(study)
    with pytest.raises(ValueError, match="Conflicting"):
        study.tell([0], [1e6])


@pytest.mark.parametrize("runs", [[-1], [10**9], [0.5], [np.nan], ["a"], [[0]], [True], None])
def test_what_is_not_a_run_number_is_refused(study, runs):
    with pytest.raises(ValueError, match="run"):
        study.tell(runs, [1.0])
    assert study.n_runs == 0


def test_a_batch_of_another_study_is_refused(case, study):
    batch = Study(case.problem, seed=2).ask(5)
    with pytest.raises(ValueError, match="another study"):
        study.tell(batch, case.model(batch.X))


def test_short_outputs_are_refused_with_both_counts(case, study):
    batch = study.ask(13)
    with pytest.raises(ValueError, match=r"(?=.*13)(?=.*11)"):
        study.tell(batch, case.model(batch.X)[:11])


def test_failed_runs_are_refused_and_the_good_ones_kept(case, study, undisturbed):
    batch = study.ask(10)
    Y = case.model(batch.X)
    Y[[2, 7]] = np.nan, np.inf
    with pytest.raises(ValueError, match=r"2 runs \(2, 7\)"):
        study.tell(batch, Y)
    assert study.n_runs == 8
    assert study.missing[:3].tolist() == [2, 7, 10]
    case.assert_same(case.finish(study), undisturbed)


def test_a_failure_may_be_told_twice_but_not_changed(case):
    study = Study(case.problem, on_failure="drop", **case.options)
    study.tell([0, 1], [np.nan, 1.0])
    study.tell([0], [np.inf])
    with pytest.raises(ValueError, match="Conflicting"):
        study.tell([0], [1.0])


def test_a_first_round_of_nothing_but_failures_is_refused(case):
    study = Study(case.problem, on_failure="drop")
    with pytest.raises(ValueError, match="first round"):
        study.tell(study.missing, np.full(len(study.missing), np.nan))
    assert study.n_runs == 0


def test_the_callers_arrays_are_neither_changed_nor_kept(case, study, undisturbed):
    while (batch := study.ask(50)) is not None:
        Y = case.model(batch.X)
        frozen = Y.copy()
        frozen.flags.writeable = False
        study.tell(batch, Y)
        Y[:], batch.X[:] = 0, 0
        study.tell(pd.Series(batch.runs), frozen)
    case.assert_same(study.result(), undisturbed)


@pytest.mark.usefixtures("polynomial_only")
def test_outputs_in_the_wrong_order_are_not_believed(case, study):
    rng = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="order"):
        case.finish(study, lambda X: rng.permutation(case.model(X)))


def test_a_result_too_early_is_refused_and_a_later_one_is_unfinished(case):
    study = Study(case.problem, max_runs=20_000, tolerance=0, seed=1)
    with pytest.raises(ValueError, match=r"\w"):
        study.result()
    study.run(case.model, stop=lambda: study.n_runs > 8_000)
    assert study.result().status == study.status == "unfinished"
    assert "unfinished" in repr(study)


def test_a_larger_budget_reuses_every_run(case, study):
    model, calls = case.recorder()
    study.run(model)
    first = study.result()
    study.extend(4_000)
    assert not study.finished
    study.run(model)
    second = study.result()
    assert first.n_runs < second.n_runs == sum(map(len, calls)) <= 4_000
    assert second["ST_conf"].max() < first["ST_conf"].max()
    with pytest.raises(ValueError, match="already planned"):
        study.extend(1_000)


def test_a_closed_study_gives_its_result_but_takes_no_more(case, study, undisturbed):
    with study:
        case.finish(study)
    case.assert_same(study.result(), undisturbed)
    for call in (study.ask, study.extend, lambda: study.tell([0], [1.0])):
        with pytest.raises(ValueError, match="closed"):
            call()
