"""A study's rounds and their rows."""

import json
import pickle

import numpy as np
import pytest

from salib_rpf import backend
from salib_rpf.backend.designs.older import BASE, OTHER, REPEAT, REST
from salib_rpf.backend.designs.rounds import Confirm, Move, Redraw, Screen
from salib_rpf.inputs.problem import check_problem

GROUPS = ["a", "b", "a", "c", "d", "d", "e"]
SPACE = check_problem(
    {"bounds": [[1, 2]] * 7, "dists": ["norm", "unif"] * 3 + ["unif"], "groups": GROUPS}
).space
SCREEN = Screen(number=1, n_subsets=5, n_blocks=2, block_size=3, held=(3,))
CONFIRM = Confirm(
    first_star=3, n_stars=9, factors=(3, 1), moves=(6, 4), keeps=(2, 0), n_rest=3, n_repeats=1
)
REDRAW = Redraw(
    number=0,
    first_star=0,
    n_stars=70,
    moves=(
        Move(factors=(3, 1), chances=(1000, 0), others=286, anchors=tuple(range(70))),
        Move(others=1000, nudge=4, anchors=(5, 9), odds=(700, 2000)),
    ),
)


@pytest.mark.parametrize("round_", [SCREEN, CONFIRM, REDRAW])
@pytest.mark.parametrize("size", [1, 2, 3, 7])
def test_rows_do_not_depend_on_the_batches(round_, size):
    whole = backend.RowMaker(SPACE, 0).rows(round_, 0, round_.n_runs)
    maker = pickle.loads(pickle.dumps(backend.RowMaker(SPACE, 0)))
    for start in np.random.default_rng(size).permutation(range(0, round_.n_runs, size)):
        rows = maker.rows(round_, start, min(start + size, round_.n_runs))
        assert (rows == whole[start : start + size]).all()
        rows[:] = np.nan  # a model may write into its batch


def test_a_screen_holds_what_was_found_and_swaps_the_rest():
    runs = backend.RowMaker(SPACE, 0).rows(SCREEN, 0, SCREEN.n_runs).reshape(6, 5, 2, 7)
    assert ((runs[:, :, 0] == runs[:, :, 1]) == np.isin(GROUPS, "d")).all()
    assert np.ptp(runs.sum(axis=2), axis=1).max() == 0


def test_each_factor_is_redrawn_whole_and_as_often_as_its_chance_says():
    base, moved = np.split(backend.RowMaker(SPACE, 0).rows(REDRAW, 0, 140), 2)
    changed = base != moved
    assert changed.sum(axis=0) == pytest.approx([20, 0, 20, 20, 70, 70, 20], rel=0.06)
    assert (changed[:, 0] == changed[:, 2]).all()
    assert (changed[:, 0] != changed[:, 3]).any()


def test_each_variant_changes_what_it_names():
    rows = backend.RowMaker(SPACE, 0).rows(CONFIRM, 0, CONFIRM.n_runs)
    stars, variants = CONFIRM.layout()
    changes = {BASE: "", REPEAT: "", REST: "ace", OTHER: "abcde", 0: "d", 1: "b", 2: "abce"}
    for row, star, variant in zip(rows, stars, variants, strict=True):
        changed = row != rows[variants == BASE][star]
        assert changed.tolist() == [group in changes[variant] for group in GROUPS]


@pytest.mark.parametrize("round_", [SCREEN, CONFIRM, REDRAW])
def test_a_round_survives_json(round_):
    assert backend.round_from_dict(json.loads(json.dumps(round_.to_dict()))) == round_


@pytest.mark.parametrize(
    "damage", [{"kind": "x"}, {"moves": [1]}, {"n_stars": -1}, {"n_rest": 99}, {"factors": 3}]
)
def test_a_damaged_round_is_refused(damage):
    with pytest.raises(ValueError, match="not a round"):
        backend.round_from_dict(CONFIRM.to_dict() | damage)
