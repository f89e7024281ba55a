"""Failed, short, shuffled, constant and noisy outputs."""

import numpy as np
import pytest
from SALib.analyze.rpf import analyze
from SALib.sample.rpf import sample

from salib_rpf import RPFWarning
from tests.adapter.ways import INERT, MODEL, NAMES, PROBLEM, listed


def test_failed_runs_are_refused_or_dropped(way, runs):
    X, Y = runs
    failed = np.sort(np.random.default_rng(0).choice(len(Y), 31, replace=False))
    Y[failed], Y[failed[5]] = np.nan, np.inf
    with pytest.raises(ValueError, match=rf"31 .*{failed[0]}, {failed[1]}"):
        way.analyze(PROBLEM, X, Y)
    printed, doubts = way.analyze(PROBLEM, X, Y, on_failure="drop")
    assert listed(printed) == NAMES
    assert "31 of" in doubts
    assert "depends on" not in doubts


def test_failures_that_depend_on_an_input_name_it(way, runs):
    X, Y = runs
    Y[X[:, INERT] > 0.95] = np.nan
    assert f"depends on x{INERT}." in way.analyze(PROBLEM, X, Y, on_failure="drop")[1]


def test_short_outputs_are_refused_with_both_counts(way, runs):
    X, Y = runs
    with pytest.raises(ValueError, match=r"(?=.*3,?136)(?=.*3,?100)"):
        way.analyze(PROBLEM, X, Y[:3100])


@pytest.mark.parametrize(
    "alter",
    [
        lambda Y: Y + 1e9,
        lambda Y: Y * 1e-12,
        np.float32,
        lambda Y: np.char.mod("%.4g", Y).astype(float),
        lambda Y: Y[:, None],
    ],
    ids=["shifted", "scaled", "float32", "four digits", "one column"],
)
def test_the_form_of_the_outputs_changes_nothing(way, runs, alter):
    X, Y = runs
    assert listed(way.analyze(PROBLEM, X, alter(Y))[0]) == NAMES
    same, expected = analyze(PROBLEM, X, alter(Y)), analyze(PROBLEM, X, Y)
    np.testing.assert_allclose(same["ST"], expected["ST"], atol=1e-3)


def test_shuffled_outputs_are_caught(way, runs):
    X, Y = runs
    printed, doubts = way.analyze(PROBLEM, X, np.random.default_rng(0).permutation(Y))
    assert "order" in doubts
    assert listed(printed) == []


@pytest.mark.parametrize("odd_run", [192.53, 200])
def test_a_constant_output_is_called_so(way, runs, odd_run):
    Y = np.full(len(runs[0]), 192.53)
    Y[70] = odd_run
    with pytest.raises(ValueError, match=r"constant at 192\.53"):
        way.analyze(PROBLEM, runs[0], Y)


def test_one_constant_column_among_200_stops_no_other():
    X = sample(PROBLEM, 8, n_subsets=20, seed=0)
    Y = np.outer(MODEL.evaluate(X), np.arange(200))
    with pytest.warns(RPFWarning, match="constant"):
        total = analyze(PROBLEM, X, Y)["ST"]
    assert total.shape == (200, 100)
    assert not total[0].any()
    assert ((total[1:] > 0) == (MODEL.ST > 0)).all()


@pytest.mark.usefixtures("polynomial_only")
def test_noise_shows_in_the_rest(way, runs):
    X, Y = runs
    Y += np.random.default_rng(0).normal(0, Y.std() / 2, len(Y))  # a fifth of the variance
    printed, doubts = way.analyze(PROBLEM, X, Y)
    assert set(listed(printed)) == set(NAMES)
    assert "noise" in doubts
    with pytest.warns(RPFWarning):
        assert analyze(PROBLEM, X, Y).rest == pytest.approx(0.2, abs=0.05)
