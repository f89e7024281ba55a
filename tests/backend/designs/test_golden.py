"""The draws are a promise: stored studies and saved seeds rely on them, on any NumPy or SciPy."""

import hashlib
from dataclasses import replace

import numpy as np
import pytest

from salib_rpf import backend
from salib_rpf.backend.core.space import unit_cube
from salib_rpf.backend.designs.rounds import Confirm, Probe, Screen
from salib_rpf.backend.designs.stars import StudyPoints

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


PROBE = Probe(
    number=3,
    first_star=20,
    n_stars=4,
    factors=(3, 60, 9),
    n_held=2,
    n_alone=1,
    n_parts=2,
    anchors=(21, 5, 5, 8, 0, 7, 2),
    odds=(0, 900, 900, 150, 4000, 150, 700),
    variants=(0, 1, 2, 3, 4, 6, 8),
)


def test_a_probe_redraws_what_it_says_and_does_not_change():
    maker = backend.RowMaker(unit_cube(70), 7)
    X, stars = (
        maker.rows(PROBE, 0, 11),
        maker.rows(Probe(number=0, first_star=0, n_stars=24), 0, 24),
    )
    assert (X[:4] == stars[20:]).all()
    repeat, rest, one, other, alone, suspect, keep = (
        set(np.flatnonzero(row)) for row in X[4:] != stars[list(PROBE.anchors)]
    )
    every = set(range(70))
    assert (repeat, rest, alone, suspect, keep) == (set(), every - {3, 60}, {3}, {9}, every - {60})
    assert (one | other, one & other) == (every - {3}, set())
    assert digest(X) == "875e7325e45fe135"


NUDGES = replace(PROBE, n_stars=0, anchors=(5,) * 400, odds=(0,) * 400, variants=(10,) * 400)


def test_a_nudge_shifts_its_factors_by_three_gaps_at_most_and_does_not_change():
    maker = backend.RowMaker(unit_cube(70), 7)
    X, start = (
        maker.rows(NUDGES, 0, 400),
        maker.rows(Probe(number=0, first_star=0, n_stars=6), 5, 6),
    )
    sizes = abs(X - start).max(axis=0)
    assert set(np.flatnonzero(sizes)) == set(NUDGES.factors)
    assert sizes[list(NUDGES.factors)] == pytest.approx(3 / 20, rel=0.02)
    assert 0 < X.min() < X.max() < 1
    assert digest(X) == "02e802b3a5bdef30"


@pytest.mark.parametrize("round_", [PROBE, NUDGES, *(round_ for round_, _ in ROUNDS)])
def test_any_columns_of_any_runs_are_those_of_the_rows(round_):
    runs, columns = np.arange(round_.n_runs)[::-1], np.array([60, 0, 9, 3, 41])
    X = backend.RowMaker(unit_cube(70), 7).rows(round_, 0, round_.n_runs)
    assert (
        StudyPoints(unit_cube(70), 7).of_runs(round_, runs, columns) == X[runs][:, columns]
    ).all()
