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
