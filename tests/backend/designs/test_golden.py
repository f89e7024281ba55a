"""The draws are a promise: stored studies and saved seeds rely on them, on any NumPy or SciPy."""

import hashlib

import pytest

from salib_rpf import backend
from salib_rpf.backend.core.space import unit_cube
from salib_rpf.backend.designs.rounds import Confirm, Screen

DESIGNS = [
    ("rademacher", "supercube", "98b8b98018398a73"),
    ("rademacher", "random", "606ac988dfc7f462"),
    ("bernoulli", "supercube", "323127175d362b89"),
    ("expander", "supercube", "c614b72e734c9a26"),
    ("classical", "supercube", "d6c7b3162828ec48"),
]
ROUNDS = [
    (Screen(number=0, n_subsets=9, n_blocks=2, block_size=2, held=(3,)), "e80c0f7bb587b933"),
    (
        Screen(
            number=4,
            n_subsets=9,
            n_blocks=1,
            block_size=2,
            held=(3, 60),
            anchors=(5, 8),
            n_anchored=2,
        ),
        "34a0238f096fa1b3",
    ),
    (
        Confirm(
            first_star=11,
            n_stars=30,
            factors=(3, 60, 9),
            moves=(8, 6, 2),
            keeps=(2, 0, 0),
            n_rest=4,
            n_repeats=2,
        ),
        "ec60ed174df38653",
    ),
]


def digest(X):
    return hashlib.sha256(X.astype("<f8").tobytes()).hexdigest()[:16]


def test_words_are_splitmix64():
    assert backend.Stream(0).words([1, 2]).tolist() == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


@pytest.mark.parametrize(("design", "points", "expected"), DESIGNS)
def test_designs_do_not_change(design, points, expected):
    plan = backend.make_design(
        70,
        20,
        n_subsets=None if design == "classical" else 12,
        design=design,
        points=points,
        degree=3 if design == "expander" else None,
        block_size=8,
        seed=7,
    )
    assert digest(backend.design_rows(plan, unit_cube(70))) == expected


@pytest.mark.parametrize(("round_", "expected"), ROUNDS)
def test_rounds_do_not_change(round_, expected):
    assert digest(backend.RowMaker(unit_cube(70), 7).rows(round_, 0, round_.n_runs)) == expected
