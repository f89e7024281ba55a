import numpy as np
import pytest

from salib_rpf.backend import Caveat
from salib_rpf.backend.core.estimate import Forecast
from salib_rpf.results.verdict import verdict


def judged(result):
    found = verdict(result.estimates[0], result["names"], "input", result.status)
    return found.level, " ".join([found.headline, *found.details])


def test_a_clean_result_is_stated_with_its_limits_rounded_outwards(made):
    level, text = judged(made())
    assert level == "clear"
    assert "2 of 10 inputs account for at least 98.7%" in text
    assert "“x7” has the largest total index: between 68.0% and 72.0%" in text
    assert "can be fixed if leaving out up to 1.3%" in text


@pytest.mark.parametrize(
    ("changes", "level"),
    [
        ({"caveats": (Caveat("from-a-plugin", "Hm."),)}, "doubtful"),
        ({"active": np.array([], dtype=int)}, "doubtful"),
        ({"variance": 0.0}, "doubtful"),
        ({"rest_interval": (0.0, 0.3)}, "partial"),
        ({"rest_interval": (0.0, np.nan)}, "partial"),
        ({"total": None, "total_conf": None}, "partial"),
        ({"status": "unfinished"}, "partial"),
    ],
)
def test_any_doubt_withholds_the_advice_to_fix_inputs(made, changes, level):
    found, text = judged(made(**changes))
    assert found == level
    assert "can be fixed if" not in text
    assert "account for at least" not in text


def test_a_missed_tolerance_is_not_a_clear_result(made):
    level, text = judged(made(status="budget spent"))
    assert level == "partial"
    assert "did not reach its tolerance" in text


def test_a_note_on_cost_is_no_doubt(made):
    assert judged(made(caveats=(Caveat("saltelli-cheaper", ""),)))[0] == "clear"


def test_certainty_is_never_claimed(made):
    assert "at least 99.9%" in judged(made(rest=0.0, rest_interval=(0.0, 0.0)))[1]


def test_overlapping_intervals_name_no_winner(made):
    assert "“x7” and “x2” have the largest" in judged(made(index=(0.51, 0.48)))[1]


def test_an_input_left_out_may_rival_the_leader(made):
    conf = np.where(np.isin(np.arange(10), [7, 2]), 0.02, 0.9)
    assert "could matter as much" in judged(made(total_conf=conf))[1]


WIDE = {
    "rest_interval": (0.0, 0.3),
    "budget": {"sampling": 0.01, "laws": 0.03, "residual": 0.02},
    "forecast": Forecast(12_345, 430),
}


def test_lower_limits_decide_what_surely_matters(made):
    limits = np.zeros((2, 10))
    limits[:, [7, 2]] = [[0.009, 0.279], [0.8, 0.3]]
    result = made(total_limits=limits)
    assert "“x2” (27%) surely matters." in judged(result)[1]
    assert "Surely matter (ST >= 0.01): x2." in str(result)
    limits[0] = 0
    assert "No input's total index is yet shown to reach 1%" in judged(result)[1]
    assert "Surely" not in str(result)


@pytest.mark.parametrize("code", [None, "not-sparse", "poor-fit"])
def test_it_says_what_to_do_next(made, code):
    result = made(**WIDE, method="given", caveats=(Caveat(code, ""),) if code else ())
    text = judged(result)[1]
    assert "State the distributions in the problem" in text
    assert "about 13,000 further runs to meet the tolerance." in text
    assert "about 500 further runs to allow rest=0.05." in text
    for short in (str(result), result._repr_html_()):
        assert "distributions from the runs" in short
        assert "about 13,000 to meet the tolerance; about 500 to allow rest=0.05." in short


def test_a_design_is_not_told_to_state_its_distributions(made):
    text = judged(made(**WIDE, method="joint"))[1]
    assert "Raise N" in text
    assert "State the distributions" not in text


@pytest.mark.parametrize(("high", "claim"), [(0.3, "make up about"), (0.7, "may make up")])
def test_interactions_are_asserted_only_if_the_limits_show_them(made, high, claim):
    first, limits = np.zeros(10), np.zeros((2, 10))
    first[[7, 2]], limits[1, [7, 2]] = 0.2, high
    result = made(first=first, first_limits=limits, interaction=0.5)
    assert f"Interactions {claim}" in judged(result)[1]


def test_advice_goes_only_as_far_as_the_warnings_allow(made):
    rough = made(**WIDE, caveats=(Caveat("heavy-tails", ""),))
    assert "If the limits hold despite the warnings, “x7” (" in judged(rough)[1]
    assert "or more in view of the warnings" in judged(rough)[1]
    assert "Further runs, warnings aside" in str(rough)
    wrong = made(**WIDE, caveats=(Caveat("patterned-sample", ""),))
    assert "Settle the warnings" in judged(wrong)[1]
    for text in (judged(wrong)[1], str(wrong)):
        assert "urely" not in text
        assert "13,000" not in text


def test_a_forecast_names_only_goals_that_are_open(made):
    text = judged(made(**WIDE | {"forecast": Forecast(np.nan, np.inf)}))[1]
    assert "No number of further runs is in sight that would allow rest=0.05." in text
    assert "tolerance" not in text
    assert "Further runs" not in str(made(forecast=Forecast(0, 0)))


def test_there_is_advice_even_if_nothing_was_selected(made):
    text = judged(made(**WIDE, active=np.array([], dtype=int)))[1]
    assert "weak evidence for “x7” and “x2”" in text
    assert "about 500 further runs" in text
