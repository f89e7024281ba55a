import numpy as np
import pytest

from salib_rpf.backend import Caveat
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
    assert "at least" not in text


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
