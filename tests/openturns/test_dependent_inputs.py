import pickle

import numpy as np
import openturns as ot
import pytest
from openturns.usecases import cantilever_beam, stiffened_panel
from scipy import special, stats

from benchmarks.features.dependence import scores, study
from benchmarks.models import dependent as d
from openturns_rpf import RandomizedPickFreezeSensitivityAlgorithm as Algorithm
from openturns_rpf import RandomizedPickFreezeSimulationAlgorithm as Simulation
from openturns_rpf._inputs import Inputs
from salib_rpf.study import read_result

R = ot.CorrelationMatrix(3, [1, 0.6, -0.2, 0.6, 1, 0.3, -0.2, 0.3, 1])
LAWS = {
    "student": lambda: ot.Student(4.0, [0.0] * 3, [1.0] * 3, R),
    "gumbel": lambda: ot.GumbelCopula(2.5),
    "lopsided": lambda: ot.JoeCopula(0.5, 0.5, 0.9),
    "dirichlet": lambda: ot.Dirichlet([1.0, 2.0, 3.0, 4.0]),
}


@pytest.mark.parametrize("name", LAWS)
def test_inputs_redrawn_in_another_order_keep_the_joint_law(name):
    """Keep the last input of OpenTURNS' own draws, and redraw those before it."""
    law, n = LAWS[name](), 3000
    size = law.getDimension()
    [coupling], backwards = Inputs(law).space.couplings, np.arange(size)[::-1]
    scores = special.ndtri((stats.rankdata(law.getSample(n), axis=0)[:, backwards] - 0.5) / n)
    noise = np.random.default_rng(0).standard_normal((n, size - 1))
    ours = np.hstack(
        [scores[:, :1], coupling.copula.marginal(backwards).extend(scores[:, :1], noise)]
    )
    for k in range(1, size):
        for f in (np.add, np.subtract, np.multiply):
            samples = (f(x[:, k - 1], x[:, k]) for x in (ours, scores))
            assert stats.ks_2samp(*samples).pvalue > 1e-3


def test_a_normal_copulas_blocks_are_found():
    matrix = ot.CorrelationMatrix(6)
    matrix[0, 4], matrix[2, 5] = 0.5, -0.3
    space = Inputs(ot.Normal([0.0] * 6, [1.0] * 6, matrix)).space
    assert (space.n_factors, space.merged.factor_of.tolist()) == (6, [0, 1, 2, 3, 0, 2])


def test_the_cantilever_beam_runs_as_it_is(path):
    beam = cantilever_beam.CantileverBeam()
    algorithm = Simulation(beam.distribution, beam.model)
    algorithm.setMaximumCallsNumber(60)
    algorithm.setCheckpointFile(path)
    algorithm.run()
    result = pickle.loads(pickle.dumps(algorithm)).getResult()
    X = np.array(beam.distribution.getSample(20_000))
    y = np.ravel(beam.model(X))
    smooth = [np.polynomial.Polynomial.fit(x, y, 3)(x).var() / y.var() for x in X.T]
    assert list(result.getFirstOrderIndices()) == pytest.approx(smooth, abs=0.015)
    assert sum(result.getShapleyEffects()) == pytest.approx(1, abs=0.005)
    assert result.getShapleyEffectsInterval().contains(result.getShapleyEffects())
    assert result.draw().getLegends()[0] == "Shapley"
    assert read_result(path).shapley.tolist() == list(result.getShapleyEffects())

    kept = result.getActiveDistribution(rest=0.05)
    names = list(kept.getDescription())
    assert list(result.getReducedModel(rest=0.05).getInputDescription()) == names
    assert kept.getSpearmanCorrelation()[names.index("L"), names.index("I")] == pytest.approx(-0.2)
    stated = result.getSALibResult().reduced_problem()["rank_correlation"]
    assert stated == {("L", "I"): pytest.approx(-0.2)}


@pytest.mark.slow
def test_the_stiffened_panel_is_analysed_from_its_distribution_and_a_size():
    panel = stiffened_panel.StiffenedPanel()
    if panel.distribution.hasIndependentCopula():
        pytest.skip("In this OpenTURNS the panel's inputs are independent.")
    algorithm = Algorithm(panel.distribution, 25, panel.model)
    X = np.array(panel.distribution.getSample(20_000))
    y = np.ravel(panel.model(X))
    smooth = [np.polynomial.Polynomial.fit(x, y, 3)(x).var() / y.var() for x in X.T]
    assert list(algorithm.getFirstOrderIndices()) == pytest.approx(smooth, abs=0.02)
    assert (algorithm.getMethod(), algorithm.getInputSample().getSize()) == ("given", 300)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
def test_a_declared_block_is_split_on_request():
    case = d.clayton(0, 30)
    found = scores(case, study(case, 0, 128), 0.005)
    for key in ("S1", "ST", "shapley"):
        error, held, widths = found[key]
        assert (error < 0.02, held.all(), widths.max() < 0.1) == (True, True, True)
