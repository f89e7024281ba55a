import numpy as np
import pytest

from salib_rpf.backend import Estimate
from salib_rpf.inputs.problem import check_problem
from salib_rpf.results.result import make_result


@pytest.fixture
def made():
    """Makes a result with chosen figures, in which inputs 7 and 2 are active."""

    def make(names=None, outputs=("Y",), status=None, settings=None, index=(0.7, 0.29), **changes):
        names = names or [f"x{i}" for i in range(10)]
        values, conf = np.zeros(len(names)), np.full(len(names), 0.004)
        values[[7, 2]], conf[[7, 2]] = index, 0.02
        fields = {
            "method": "joint",
            "first": values,
            "first_conf": conf,
            "total": values,
            "total_conf": conf,
            "active": np.array([7, 2]),
            "rest": 0.01,
            "rest_interval": (0.0, 0.0123),
            "interaction": 0.0,
            "variance": 2.0,
            "conf_level": 0.95,
            "n_runs": 1234,
        }
        return make_result(
            [Estimate(**fields | changes)] * len(outputs),
            check_problem({"names": names, "bounds": [[0, 1]] * len(names)}),
            outputs=outputs,
            settings=settings or {},
            status=status,
        )

    return make
