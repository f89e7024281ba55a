import io
from dataclasses import replace

import numpy as np
import openturns as ot
import pytest
from matplotlib import pyplot
from openturns.viewer import View

from openturns_rpf import RandomizedPickFreezeExperiment as Experiment
from openturns_rpf import RandomizedPickFreezeSensitivityAlgorithm as Algorithm
from openturns_rpf import _graphs as graphs
from salib_rpf.backend.core.ranges import Range

AWKWARD = ["cost in $ and $\\frac", "_hidden", "<script>alert(1)</script>", "two\nlines"]


@pytest.fixture(scope="module")
def wide():
    """Fourteen active inputs among 10,000, the largest with awkward names and the rest long."""
    p, size = 10_000, 8
    active = np.random.default_rng(0).choice(p, 14, replace=False)
    names = [f"{'very long name ' * 4}{i}{' of an input' * 4}" for i in range(p)]
    for position, name in zip(active, AWKWARD, strict=False):
        names[position] = name
    experiment = Experiment(ot.JointDistribution([ot.Uniform()] * p), size)
    experiment.setSubsetNumber(40)
    experiment.setSeed(0)
    X = experiment.generate()
    X.setDescription(names)
    algorithm = Algorithm(X, np.asarray(X)[:, active] @ 0.8 ** np.arange(14), size)
    assert set(algorithm.getActiveInputs()) == set(active)
    return algorithm


def rendered(graph):
    view = View(graph)
    view.getFigure().savefig(io.BytesIO(), format="png")
    pyplot.close(view.getFigure())
    return view.getAxes()[0]


def test_names_fit_the_ranking_without_touching(wide):
    axes = rendered(wide.draw())
    labels = [text.get_text() for text in axes.texts]
    assert len(set(labels)) == 11
    assert labels[-1].startswith("rest")
    boxes = [text.get_window_extent() for text in axes.texts]
    assert all(box.x1 < axes.bbox.x1 and box.y1 < axes.bbox.y1 for box in boxes)
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_the_ranking_shows_the_largest_indices_in_order(wide):
    wide.draw()
    ot.ResourceMap.SetAsUnsignedInteger("RandomizedPickFreeze-MaximumDrawnInputs", 4)
    [cloud] = [item for item in wide.draw().getDrawables() if item.getLegend() == "Total order"]
    largest = sorted(wide.getTotalOrderIndices(), reverse=True)[:4]
    assert np.asarray(cloud.getData())[:, 0].tolist() == largest


def test_printing_is_short_and_html_is_escaped(wide):
    text, html = str(wide), wide._repr_html_()
    assert len(text.splitlines()) < 30
    assert AWKWARD[0] in text
    assert "rest" in text
    assert "<script>" not in html
    assert "&lt;script&gt;" in html
    assert len(repr(wide)) < 200


@pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
def test_the_lasso_path_names_its_inputs(case):
    experiment = Experiment(case.distribution, 1024)
    experiment.setBlockSize(1024)
    experiment.setSubsetNumber(24)
    X = experiment.generate()
    names = list(case.names)
    names[case.active[0]], names[case.active[1]] = AWKWARD[:2]
    X.setDescription(names)
    algorithm = Algorithm(X, case.model(X), 1024)
    algorithm.setMethod("lasso")
    legend = [text.get_text() for text in rendered(algorithm.drawLassoPath()).get_legend().texts]
    assert {" cost in \\$ and \\$\\frac", " _hidden", "penalty used", "threshold"} <= set(legend)


def test_a_method_without_a_path_says_so(wide):
    with pytest.raises(ValueError, match=r"setMethod\('lasso'\)"):
        wide.drawLassoPath()


def test_intervals_are_the_results_limits(wide):
    result = wide.getSALibResult()
    for kind, ask in (
        ("S1", wide.getFirstOrderIndicesInterval),
        ("ST", wide.getTotalOrderIndicesInterval),
    ):
        ends = [ask().getLowerBound(), ask().getUpperBound()]
        np.testing.assert_array_equal(ends, result.interval(kind))


def test_both_limits_are_drawn_at_any_level_and_weak_evidence_is_marked(wide):
    each = Range(*np.array([[0.0, 0.58], [0.2, 0.6], [0.25, 0.8]]))
    estimate = wide.getSALibResult().estimates[0].with_ranges(first=each, total=each)
    estimate = replace(estimate, active=np.array([1]))
    graph = graphs.ranking(estimate, ["a", "b"], "", 10)
    ends = [np.asarray(graph.getDrawable(k).getData())[:, 0].tolist() for k in (1, 2)]
    assert ends == [[0.58, 0.8], [0, 0.25]]
    assert [text.get_text() for text in rendered(graph).texts][:2] == ["b", "a" + graphs.WEAK]
    halved = graphs.at_level(estimate, 0.673).range("total")
    assert halved.low == pytest.approx([0, 0.59], abs=1e-3)
    assert halved.high == pytest.approx([0.225, 0.7], abs=1e-3)
