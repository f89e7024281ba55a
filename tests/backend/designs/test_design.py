import subprocess
import sys

import numpy as np
import pytest

from salib_rpf import backend


@pytest.mark.parametrize(
    ("design", "runs"),
    [("rademacher", 61), ("bernoulli", 31), ("expander", 31), ("classical", 301)],
)
def test_runs_are_counted_as_in_the_paper(design, runs):
    n_subsets = None if design == "classical" else 30
    assert backend.make_design(300, 2000, n_subsets=n_subsets, design=design).n_runs == runs * 2000


@pytest.mark.parametrize("mu", [0.05, 0.5, 0.8])
def test_bernoulli_subsets_have_their_density(mu):
    subsets = backend.make_design(2000, 8, design="bernoulli", mu=mu, seed=0).subsets(0)
    assert subsets.mean() == pytest.approx(mu, abs=0.005)


def test_an_expander_is_left_regular_and_even():
    design = backend.make_design(5000, 8, n_subsets=20, design="expander", degree=4, seed=0)
    assert (design.subsets(0).sum(axis=0) == 4).all()
    assert design.subsets(0).mean(axis=1) == pytest.approx(np.full(20, 0.2), abs=0.025)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n_pairs": 1}, "base pairs"),
        ({"n_pairs": 8.5}, "base pairs"),
        ({"n_factors": 10**8}, "number of inputs"),
        ({"n_subsets": 0}, "n_subsets"),
        ({"design": "sobol"}, "'rademacher'"),
        ({"design": "bernoulli", "mu": 1}, "mu"),
        ({"mu": 0.1}, "bernoulli"),
        ({"degree": 3}, "expander"),
        ({"design": "expander", "n_subsets": 5, "degree": 9}, "degree"),
        ({"design": "classical", "n_subsets": 5}, "omit n_subsets"),
        ({"points": "sobol"}, "'supercube'"),
        ({"seed": -1}, "seed"),
        ({"seed": "one"}, "seed"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        backend.make_design(**{"n_factors": 50, "n_pairs": 8, **options})


def test_doubts_are_known_before_the_first_run():
    def codes(*sizes, **options):
        return [caveat.code for caveat in backend.make_design(*sizes, **options).caveats]

    assert codes(1000, 128) == []
    assert codes(10, 128) == ["saltelli-cheaper"]
    assert codes(1000, 8, n_subsets=12) == ["too-few-subsets"]


def test_the_backend_imports_neither_host():
    code = "import sys, salib_rpf.backend; assert not {'SALib', 'openturns'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
