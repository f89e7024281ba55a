import pickle

import numpy as np
import openturns as ot
import pytest

import openturns_rpf as otrpf
from benchmarks.models import noisy
from salib_rpf.study import read_result


def test_a_seed_input_and_the_mean_result(tmp_path):
    case = noisy.placed(noisy.MODELS["slopes"], 0, seeded=True, p=10)
    column = case.problem["dists"].index("seed")
    model = ot.PythonFunction(10, 1, func_sample=lambda X: case.model(np.array(X))[:, None])
    distribution = ot.JointDistribution([ot.Uniform(0, 1)] * 10)
    algorithm = otrpf.RandomizedPickFreezeSimulationAlgorithm(distribution, model)
    with pytest.raises(ValueError, match="no input 'luck'"):
        algorithm.setSeedInput("luck")
    algorithm.setSeedInput(f"X{column}")
    algorithm.setMaximumCallsNumber(400)
    algorithm.setSeed(0)
    algorithm.setCheckpointFile(tmp_path / "study.rpf")
    algorithm.run()
    result = algorithm.getResult()
    mean = result.getMeanResult()
    assert algorithm.getSeedInput() == column
    assert result.getNoiseShareInterval().contains([0.1])
    np.testing.assert_allclose(mean.getTotalOrderIndices(), case.truth["ST"], atol=0.02)
    assert mean.getReducedModel(rest=0.05).getInputDimension() == 4
    assert mean.getActiveDistribution(rest=0.05).getDimension() == 4
    assert read_result(tmp_path / "study.rpf").noise == result.getNoiseShare()
    assert "Noise: " in str(mean)
    assert pickle.loads(pickle.dumps(algorithm._inputs)).seed == column
    with pytest.raises(ValueError, match="before run"):
        algorithm.setSeedInput(column - 1 if column else 1)
