"""Both limits, and inputs with weak evidence, in every table, file and picture."""

import io
import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from salib_rpf import Result, plots
from salib_rpf.backend import Snapshot
from salib_rpf.backend.core import degenerate
from salib_rpf.backend.core.estimate import Forecast
from salib_rpf.backend.core.ranges import Range
from salib_rpf.models.reference import ReferenceModel
from salib_rpf.results.records import from_record, to_record

SHOWN = [7, 4, 2]  # the second is not selected
FIGURES = np.array([[0.618, 0.0, 0.012], [0.7, 0.15, 0.1], [0.731, 0.19, 0.262]])


@pytest.fixture
def skewed(made):
    def make(n_inputs=10, outputs=("Y",), **changes):
        plain = made([f"x{i}" for i in range(n_inputs)], rest=0.2, rest_interval=(0.1, 0.25))
        table = np.zeros((3, n_inputs))
        table[2], table[:, SHOWN] = 0.04, FIGURES
        ranges = dict.fromkeys(("first", "total", "shapley"), Range(*table))
        estimate = replace(plain.estimates[0].with_ranges(**ranges), **changes)
        estimates = [estimate] * len(outputs)
        history = [Snapshot.of(estimates, np.array([2, 7]), runs) for runs in (100, 990, 1000)]
        return Result(estimates, plain["names"], outputs, problem=plain.problem, history=history)

    return make


def through_json(result, tmp_path):
    result.to_json(tmp_path / "r.json")
    return Result.read_json(tmp_path / "r.json")


def test_limits_survive_every_copy(skewed, tmp_path):
    result = skewed(outputs=("a", "b"), budget={"residual": 0.2, "sampling": 0.05})
    copies = through_json(result, tmp_path), pickle.loads(pickle.dumps(result))
    for one in (*(each.output("b") for each in copies), result.aggregated()):
        for kind in ("S1", "ST", "shapley"):
            assert np.array(one.interval(kind))[:, SHOWN].tolist() == FIGURES[::2].tolist()
        assert one.history[0].total_range.low.tolist() == [[0.012, 0.618]]
        assert one.history[0].total_range.high.tolist() == [[0.262, 0.731]]
        assert one.estimates[0].budget == {"residual": 0.2, "sampling": 0.05}


@pytest.mark.parametrize("runs", [(math.nan, math.inf), (math.inf, 0.0), (1234.5, 80.0)])
def test_a_forecast_keeps_no_tolerance_and_no_end_apart(skewed, tmp_path, runs):
    result = skewed(forecast=Forecast(*runs))
    json.loads(result.to_json(), parse_constant=pytest.fail)
    stored = from_record(to_record(result.estimates, (), lambda numbers: numbers), 10)[0]
    for [estimate] in (through_json(result, tmp_path).estimates, stored):
        np.testing.assert_equal((estimate.forecast.to_tolerance, estimate.forecast.to_fix), runs)


def test_a_file_lists_only_the_limits_that_half_widths_do_not_give(skewed, tmp_path):
    result = skewed(5000)
    assert json.loads(result.to_json())["outputs"][0]["total_limits"]["factors"] == [2, 4, 7]
    np.testing.assert_array_equal(through_json(result, tmp_path).interval(), result.interval())


@pytest.mark.parametrize(
    "damage",
    [
        {"total_limits": {"factors": [10], "low": [0], "high": [1]}},
        {"total_limits": {"factors": [1, 2], "low": [0], "high": [1]}},
        {"total_limits": [0, 1]},
        {"forecast": {"to_fix": "soon"}},
        {"budget": {"residual": [1, 2]}},
    ],
)
def test_damaged_limits_are_refused(skewed, tmp_path, damage):
    document = json.loads(skewed().to_json())
    document["outputs"][0] |= damage
    (tmp_path / "r.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match="damaged"):
        Result.read_json(tmp_path / "r.json")


def test_a_file_without_limits_has_a_half_width_to_either_side(skewed, tmp_path):
    document = json.loads(skewed().to_json())
    for entry in (*document["outputs"], *document["history"]):
        del entry["total_limits"]
    (tmp_path / "r.json").write_text(json.dumps(document))
    result = Result.read_json(tmp_path / "r.json")
    assert np.array(result.interval())[:, 7] == pytest.approx([0.618, 0.782])
    assert result.history[0].total_range.high[0] == pytest.approx([0.262, 0.782])


@pytest.mark.parametrize(("y", "high"), [(np.ones(50), 0), (np.full(50, np.nan), 1)])
def test_an_output_that_cannot_be_analysed_has_limits_too(skewed, tmp_path, y, high):
    sound, blank = skewed(), degenerate.blank_estimate(y, degenerate.unusable(y), 10, 0.95)
    result = through_json(Result([*sound.estimates, blank], sound["names"], ["a", "b"]), tmp_path)
    for kind in ("S1", "ST", "shapley"):
        assert np.array(result.interval(kind))[:, 1].tolist() == [[0] * 10, [high] * 10]
        np.testing.assert_array_equal(result.aggregated().interval(kind), sound.interval(kind))
    assert "Output b" in str(result)


def test_tables_rank_weak_evidence_among_the_others_and_mark_it(skewed):
    result = skewed()
    assert [" ".join(line.split()) for line in str(result).splitlines()[2:6]] == [
        "x7 0.70 [0.61, 0.74] 0.70 [0.61, 0.74]",
        "x4 0.15 [0.00, 0.19] 0.15 [0.00, 0.19] weak evidence",
        "x2 0.10 [0.01, 0.27] 0.10 [0.01, 0.27]",
        "rest (8 inputs) 0.20 [0.10, 0.25]",
    ]
    for page in (result._repr_html_(), result.to_html()):
        assert page.index("0.70 [0.61, 0.74]") < page.index(">weak evidence<") < page.index(">x2<")
    assert result.reduced_problem()["names"] == ["x2", "x7"]
    reference = ReferenceModel("", {"names": result["names"]}, abs, result["S1"], result["ST"])
    assert "0.70 [0.61, 0.74]" in reference.beside(result, 3)
    assert "0.70 [0.61, 0.79]" in reference.beside(dict(result), 3)


def test_limits_follow_the_released_columns(skewed):
    result, released = skewed(outputs=("a", "b")), ["S1", "S1_conf", "ST", "ST_conf"]
    frame = result.to_df(limits=True)
    assert list(result.to_df()) == released
    assert list(frame) == [*released, "S1_low", "S1_high", "ST_low", "ST_high", "selected"]
    assert frame.loc["b", "x4"].tolist()[-3:] == [0, 0.19, False]
    assert frame.loc["b", "x7"].tolist()[-3:] == [0.618, 0.731, True]
    read = pd.read_csv(io.StringIO(result.to_csv()), index_col=[0, 1])
    pd.testing.assert_frame_equal(read.astype({"selected": bool}), frame)


def test_bars_reach_both_limits_and_weak_ones_are_hollow(skewed):
    ax = plots.indices(skewed(), Figure().add_subplot())
    assert [label.get_text() for label in ax.get_yticklabels()[:3]] == ["x7", "x4", "x2"]
    assert [bar.get_facecolor() == (1, 1, 1, 1) for bar in ax.patches[:3]] == [False, True, False]
    ends = np.array(ax.collections[1].get_segments())[..., 0]
    assert pytest.approx(FIGURES[::2]) == ends.T


def test_intervals_of_one_round_stand_side_by_side(skewed):
    ax = plots.convergence(skewed(), Figure().add_subplot())
    ax.figure.draw_without_rendering()
    last = [bars.get_segments()[-1] for bars in ax.collections]
    assert pytest.approx(FIGURES[::2]) == np.array(last)[..., 1].T
    places = [
        bars.get_transform().transform(segment[0])[0]
        for bars in ax.collections
        for segment in bars.get_segments()
        if len(segment)
    ]
    assert np.diff(np.sort(places)).min() > 2 * ax.collections[0].get_linewidth()[0]
    assert ax.bbox.x0 < min(places) < max(places) < ax.bbox.x1
    assert ax.get_legend().texts[1].get_text() == "x4 (weak evidence)"


def test_pictures_of_several_outputs_mark_weak_evidence(skewed):
    result = skewed(outputs=("a", "b"))
    ax = plots.heatmap(result, Figure().add_subplot())
    assert ax.get_yticklabels()[1].get_text() == "x4 (weak evidence)"
    assert ax.collections[0].get_offsets().tolist() == [[0, 1], [1, 1]]
    ax = plots.curve(result, Figure().add_subplot())
    assert ax.get_legend().texts[1].get_text() == "x4 (weak evidence)"
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == {0.618, 0.731}
