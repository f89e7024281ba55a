import matplotlib.pyplot as plt
import numpy as np
import pytest
from SALib import ProblemSpec

import salib_rpf
from salib_rpf import plots
from salib_rpf.models import analytic

pytestmark = pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")

MODEL = analytic.paper(120, seed=5)
LEADERS = np.argsort(-MODEL.ST)[:3]
AWKWARD = [r"_a $\frac$", r"50% \$ b_c^"]
NAMES = [f"{'long.' * 40}{i}" for i in range(120)]
NAMES[LEADERS[0]], NAMES[LEADERS[1]] = AWKWARD
PROBLEM = {**MODEL.problem, "names": NAMES}
OTHER = int(np.flatnonzero(MODEL.ST == 0)[50])


def two_outputs(X):
    return np.column_stack([MODEL.evaluate(X), X[:, OTHER]])


def analyzed(model=MODEL.evaluate, method="auto", **options):
    X = salib_rpf.sample(PROBLEM, 256, seed=1, **options)
    return salib_rpf.analyze(PROBLEM, X, model(X), method=method)


SUBJECTS = {
    plots.indices: analyzed,
    plots.heatmap: lambda: analyzed(two_outputs),
    plots.lasso_path: lambda: analyzed(method="lasso", block_size=256),
    plots.convergence: lambda: salib_rpf.run(
        PROBLEM, MODEL.evaluate, max_runs=3000, tolerance=0, seed=1
    ),
    plots.comparison: lambda: salib_rpf.compare(
        PROBLEM, MODEL.evaluate, max_runs=1500, seed=1, methods=["design", "sobol", "morris"]
    ),
}


@pytest.fixture(autouse=True)
def _no_windows():
    plt.switch_backend("agg")


def rows(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


@pytest.mark.parametrize("draw", SUBJECTS)
def test_names_are_literal_and_fit_the_figure(draw):
    subject = SUBJECTS[draw]()
    ax = draw(subject)
    ax.figure.canvas.draw()
    labels = [*ax.get_yticklabels(), *(ax.get_legend().get_texts() if ax.get_legend() else [])]
    named = [
        label for label in labels if label.get_text() in AWKWARD or "long." in label.get_text()
    ]
    assert set(AWKWARD) < {label.get_text() for label in named}
    assert any(label.get_text().endswith(f".{LEADERS[2]}") for label in named)
    for label in named:
        box = label.get_window_extent()
        assert 0 <= box.x0 < box.x1 <= ax.figure.bbox.x1
    assert ax.bbox.width > 0.3 * ax.figure.bbox.width
    assert "morris" not in " ".join(label.get_text() for label in labels)

    _, mine = plt.subplots()
    assert draw(subject, mine, top=1) is mine
    with pytest.raises(ValueError, match="top"):
        draw(subject, top=0)


def test_bars_are_the_indices_from_the_top_then_rest():
    result = analyzed()
    ax = result.plot(top=2)
    expected = [*result["S1"][LEADERS[:2]], *result["ST"][LEADERS[:2]], result.rest]
    assert [bar.get_width() for bar in ax.patches] == pytest.approx(expected)
    assert rows(ax) == [*AWKWARD, "rest (117)"]
    assert ax.yaxis_inverted()
    assert "2 of 3" in ax.get_xlabel()


def test_heat_map_cells_are_the_indices():
    result = analyzed(two_outputs)
    cells = plots.heatmap(result, index="S1").images[0].get_array()
    np.testing.assert_array_equal(cells[:-1], result["S1"][:, [OTHER, *LEADERS]].T)


def test_convergence_ends_at_the_result():
    result = SUBJECTS[plots.convergence]()
    runs, total = plots.convergence(result).lines[0].get_data()
    assert (runs[-1], total[-1]) == pytest.approx((result.n_runs, result["ST"][LEADERS[0]]))


def test_problem_spec_panels_each_bear_their_own_names():
    spec = ProblemSpec(PROBLEM).sample_rpf(32, seed=1).evaluate(two_outputs).analyze_rpf()
    first, second = spec.plot()
    assert rows(first)[:2] == AWKWARD
    assert rows(second)[0].endswith(f".{OTHER}")
    assert first.get_ylim() == (3.5, -0.5)
    assert spec.heatmap("Y2").images[0].get_array().argmax(axis=1).tolist() == [OTHER, OTHER]


@pytest.mark.usefixtures("polynomial_only")
def test_a_result_with_nothing_selected_still_draws():
    result = analyzed(lambda X: np.random.default_rng(0).random((len(X), 2)))
    assert rows(result.plot()) == ["rest"]
    assert rows(result.output(0).plot()) == ["rest (120)"]


def test_a_picture_that_does_not_apply_says_why():
    result = analyzed(two_outputs)
    with pytest.raises(ValueError, match="one output"):
        plots.indices(result)
    with pytest.raises(ValueError, match="method='lasso'"):
        plots.lasso_path(result.output(0))
    with pytest.raises(ValueError, match="only studies"):
        plots.convergence(result.output(0))
    with pytest.raises(ValueError, match="no index 'names'"):
        plots.heatmap(result, index="names")
    assert not plt.get_fignums()


def test_problem_spec_titles_are_literal():
    spec = ProblemSpec({**PROBLEM, "outputs": AWKWARD}).sample_rpf(32, seed=0)
    axes = spec.evaluate(two_outputs).analyze_rpf().plot()
    axes[0].figure.canvas.draw()
    assert [ax.get_title() for ax in axes] == AWKWARD
