import numpy as np
import pytest

from salib_rpf.models import analytic
from salib_rpf.study import Study

pytestmark = pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")


def rounds_of(study, model):
    sizes = []
    while (batch := study.ask(10**6)) is not None:
        sizes.append(len(batch))
        study.tell(batch, model(batch.X))
    return sizes


def test_rounds_have_their_size_and_the_setting_is_stored(case, path):
    Study(case.problem, checkpoint=path, round_size=300, **case.options).close()
    with Study(case.problem, checkpoint=path, **case.options) as study:
        sizes = rounds_of(study, case.model)
    assert min(sizes[:-1]) >= 300
    assert sum(sizes) == 900
    assert study.result().settings["round_size"] == 300
    case.assert_right(study.result())


@pytest.mark.slow
def test_screens_and_moves_have_it_too():
    problem = analytic.ishigami(300).problem
    study = Study(problem, max_runs=1200, tolerance=0, seed=0, round_size=200)
    sizes = rounds_of(study, lambda X: np.sign(np.sin(9 * X[:, 5] * X[:, 77])))
    assert "screen" in {round_.kind for round_ in study._state.store.rounds}
    assert min(sizes[:-1]) >= 200
    assert sum(sizes) == 1200


def test_a_size_beyond_the_budget_gives_one_round(case):
    assert rounds_of(Study(case.problem, max_runs=60, round_size=10**6), case.model) == [60]
    with pytest.raises(ValueError, match="round_size"):
        Study(case.problem, round_size=-1)
