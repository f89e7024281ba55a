import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from salib_rpf.results import wording


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.sets(st.tuples(*[st.sampled_from(["", "a", "b"])] * 4), min_size=1), st.integers(24, 60))
def test_cut_names_stay_short_and_distinct(parts, width):
    names = [("x" * 70).join(f"<{letter}>" for letter in part) for part in sorted(parts)]
    labels = wording.short_names(names, range(len(names)), width)
    assert len(set(labels)) == len(names)
    assert max(map(len, labels)) <= width


def test_a_name_is_told_from_those_that_are_not_shown():
    names = [f"{'a' * 100}{side}{'b' * 100}" for side in ("left", "right")]
    assert "right" in wording.short_names(names, [1], 40)[0]


def test_control_characters_are_spelt_out():
    assert wording.short_names(["a\n\x1b[2Jé"], [0], 40) == ["a\\n\\x1b[2Jé"]


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.0, "0.0000"), (1e-15, "0.0001"), (0.07, "0.0700"), (0.01231, "0.0124"), (1e999, "unknown")],
)
def test_limits_are_rounded_up(value, text):
    assert wording.bound(value) == text


def test_a_tiny_index_does_not_read_as_zero():
    assert wording.index(1e-6) == "<0.0001"


@pytest.mark.parametrize(
    ("figures", "text"),
    [
        ((0.0519, 0.2843, 0.6101), "0.28 [0.05, 0.62]"),
        ((0.24561, 0.26249, 0.27901), "0.262 [0.245, 0.280]"),
        ((0.5 - 1e-7, 0.5, 0.5 + 1e-7), "0.5000 [0.4999, 0.5001]"),
        ((0.0, 0.001, 0.3), "<0.01 [0.00, 0.30]"),
        ((-0.301, -0.2, -0.109), "-0.20 [-0.31, -0.10]"),
        ((0.0, 0.3, float("nan")), "0.30 [unknown]"),
    ],
)
def test_digits_follow_the_width(figures, text):
    assert wording.with_limits(*figures) == text


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.floats(-1, 1), st.floats(0, 1), st.integers(0, 6))
def test_no_limit_is_rounded_inwards(low, width, decade):
    high = low + width / 10**decade
    shown = wording.with_limits(low, low, high).partition("[")[2].strip("]").split(",")
    assert float(shown[0]) - 1e-8 <= low <= high <= float(shown[1]) + 1e-8


def test_runs_are_given_roughly():
    rough = [wording.about(runs) for runs in (0.2, 17, 430, 1000, 12_345, 9_600)]
    assert rough == ["1", "17", "500", "1,000", "13,000", "10,000"]
