from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from salib_rpf import RPFWarning
from salib_rpf.study import Study

pytestmark = pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")


def unlucky(X):
    """About one row in a hundred, with no relation to any one input."""
    return np.ascontiguousarray(X).view(np.uint64).sum(axis=-1) % np.uint64(101) == 0


def with_nan(model, fails=unlucky):
    return lambda X: np.where(fails(X), np.nan, model(X))


def raising(model, fails=unlucky):
    def fragile(X):
        if fails(X).any():
            raise ArithmeticError("diverged")
        return model(X)

    return fragile


@pytest.fixture(scope="module")
def dropped(case):
    return case.run(with_nan(case.model), on_failure="drop")


def test_nan_is_refused_and_the_same_checkpoint_goes_on_with_drop(case, path, dropped):
    with pytest.raises(ValueError, match=r"NaN or infinite in .*runs? .*drop"):
        case.run(with_nan(case.model), checkpoint=path)
    case.assert_same(case.run(with_nan(case.model), checkpoint=path, on_failure="drop"), dropped)


def test_dropped_runs_are_counted_and_the_rest_analysed(case):
    model, calls = case.recorder(with_nan(case.model))
    with pytest.warns(RPFWarning, match="failed"):
        result = case.run(model, on_failure="drop")
    assert result.n_failed == unlucky(np.concatenate(calls)).sum() > 0
    case.assert_right(result)


@pytest.mark.parametrize(
    "options", [{}, {"batch_size": 100}, {"vectorized": False}], ids=["paced", "100", "rows"]
)
def test_an_exception_costs_one_run_and_no_extra_budget(case, dropped, options):
    model, calls = case.recorder(raising(case.model))
    result = case.run(model, on_failure="drop", **options)
    case.assert_same(result, dropped)
    assert result.n_failed == dropped.n_failed
    assert sum(map(len, calls)) == result.n_runs <= case.options["max_runs"]


def test_always_vectorized_keeps_batches_whole_and_stops_at_exceptions(case, dropped):
    model, calls = case.recorder(with_nan(case.model))
    case.assert_same(case.run(model, on_failure="drop", vectorized="always"), dropped)
    assert max(map(len, calls)) > 1
    with pytest.raises(ArithmeticError):
        case.run(raising(case.model), on_failure="drop", vectorized="always")


def test_dropping_changes_nothing_if_nothing_fails(case, undisturbed):
    case.assert_same(case.run(on_failure="drop"), undisturbed)


@pytest.mark.parametrize("mark", [None, np.nan])
def test_one_mark_fails_all_outputs_even_in_the_first_run(case, mark):
    marks = [mark] * 3

    def model(x):
        return marks.pop() if marks else [case.model(x), -case.model(x)]

    result = case.run(model, vectorized=False, on_failure="drop")
    assert result.n_failed.tolist() == [3, 3]


def test_masked_values_are_failed_runs(case, dropped):
    result = case.run(lambda X: np.ma.array(case.model(X), mask=unlucky(X)), on_failure="drop")
    case.assert_same(result, dropped)


def test_failures_that_depend_on_an_input_name_it(case):
    culprit = min(set(range(40)) - set(case.active))
    model = raising(case.model, lambda X: X[:, culprit] > 0.95)
    with pytest.warns(RPFWarning, match=rf"\bx{culprit}\b"):
        case.run(model, on_failure="drop", max_runs=5_000)


@pytest.mark.parametrize(
    ("broken", "cause"),
    [(lambda X: 1 / 0, "ZeroDivisionError"), (lambda X: X[:, 0] * np.nan, "NaN")],
)
def test_a_model_that_always_fails_stops_early_and_stores_nothing(case, path, broken, cause):
    model, calls = case.recorder(broken)
    with pytest.raises(ValueError, match=f"failed in all.*{cause}"):
        case.run(model, on_failure="drop", checkpoint=path, max_runs=100_000)
    assert sum(map(len, calls)) <= 200
    assert Study.open(path).n_runs == 0


def test_a_model_that_breaks_midway_stops_the_study(case):
    study = Study(case.problem, max_runs=100_000, tolerance=0, seed=1, on_failure="drop")
    with pytest.raises(ValueError, match="failed in all"):
        study.run(lambda X: case.model(X) if study.n_runs < 300 else None)
    assert not study.finished
    assert study.n_runs < 400


@pytest.mark.parametrize("how", [{}, {"batch_size": 5000, "vectorized": "always"}])
@pytest.mark.parametrize("n_initial", [0, 1000])
def test_a_broken_model_stops_early_whatever_the_first_round(case, n_initial, how):
    X = np.random.default_rng(0).random((n_initial, 40))
    initial = (X, case.model(X)) if n_initial else None
    model, calls = case.recorder(lambda X: X[:, 0] * np.nan)
    with ThreadPoolExecutor(2) as pool, pytest.raises(ValueError, match="failed in all"):
        case.run(model, on_failure="drop", initial=initial, executor=pool, max_runs=9000, **how)
    assert sum(map(len, calls)) <= 200


def test_a_short_last_round_may_fail_whole(case):
    study = Study(case.problem, max_runs=100, tolerance=0, seed=1, on_failure="drop")
    study.run(case.model)
    study.extend(102)
    study.run(lambda X: None)
    assert study.finished
    assert study.result().n_failed == 2


def test_a_wrong_shape_is_not_a_failed_run(case):
    with pytest.raises(ValueError, match="cannot be used"):
        case.run(lambda X: X[0], on_failure="drop")


@pytest.mark.parametrize("error", [ArithmeticError, KeyboardInterrupt])
def test_rows_before_an_error_are_kept(case, undisturbed, error):
    study, counter = Study(case.problem, **case.options), iter(range(10**6))

    def model(x):
        if next(counter) == 123:
            raise error
        return case.model(x)

    with pytest.raises(error):
        study.run(model, vectorized=False)
    assert study.n_runs == 123
    study.run(model, vectorized=False)
    case.assert_same(study.result(), undisturbed)
