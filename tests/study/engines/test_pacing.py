import pytest

from salib_rpf.study.engines.pacing import Pacer


def sizes(seconds, n_columns=10, n_runs=2_000, n_workers=1, singly=False):
    """The batches of one round, for a model that takes ``seconds(rows)``."""
    pacer, start, found = Pacer(n_columns, None, quick=False, singly=singly), 0, []
    while start < n_runs:
        found.append(min(n_runs - start, pacer.size(start, n_runs - start, n_workers)))
        pacer.observe(found[-1], seconds(found[-1]))
        start += found[-1]
    return found


def test_a_very_slow_model_gets_one_run_at_a_time():
    assert set(sizes(lambda rows: 600.0 * rows)) == {1}


@pytest.mark.parametrize("per_run", [0.01, 0.1, 0.5])
def test_a_slow_models_batches_take_a_second_or_two(per_run):
    assert 1 <= max(sizes(lambda rows: per_run * rows)) * per_run <= 2


def test_a_few_instant_runs_do_not_make_a_slow_model_quick():
    instant = iter([True, False, False, True])
    assert max(sizes(lambda rows: 1e-5 if next(instant, False) else 600.0 * rows)) <= 2


def test_a_cost_for_each_call_is_spread_over_many_rows():
    assert len(sizes(lambda rows: 5 + 1e-4 * rows)) < 40


def test_a_quick_models_batches_depend_on_neither_clock_nor_workers():
    assert sizes(lambda rows: 1e-3 * rows) == sizes(lambda rows: 1e-6, n_workers=8)


def test_batches_shrink_towards_the_end_of_a_parallel_round():
    found = sizes(lambda rows: 0.01 * rows, n_workers=2)
    assert max(found) > 50
    assert found[-3:] == [1, 1, 1]


@pytest.mark.parametrize("n_columns", [10**5, 10**6, 10**7])
def test_batches_are_bounded_in_bytes(n_columns):
    largest = max(sizes(lambda rows: 1e-6, n_columns))
    assert largest == 1 or 8 * largest * n_columns <= 2**24
