"""A rival that is set up badly would flatter this package."""

import numpy as np
import pytest

from benchmarks import peers
from salib_rpf.models import analytic

ot = pytest.importorskip("openturns")


@pytest.mark.parametrize(("name", "limit"), [("rank", 0.15), ("additive", 0.06), ("chaos", 0.01)])
def test_each_peer_is_as_accurate_as_its_kind_can_be(name, limit):
    if name == "rank" and not hasattr(ot, "RankSobolSensitivityAlgorithm"):
        pytest.skip("this OpenTURNS has no rank estimator")
    model = analytic.ishigami(30, seed=1)
    S1, ST = peers.PEERS[name](model, 1000, 1)
    assert np.abs(S1 - model.S1).max() < limit
    assert ST is None or np.abs(ST - model.ST).max() < limit
    assert peers.PEERS[name](model, peers.CAPS[name] + 1, 1) is None
