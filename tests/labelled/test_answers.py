"""What a model returns, and what a user tells."""

from collections import namedtuple
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from salib_rpf import Study, compare, run
from salib_rpf.study.state import State
from tests.labelled.ways import NAMES, PROBLEM, STUDY, assert_right, head, salib_rpf

Pair = namedtuple("Pair", "a b")
SWAPPED = {**PROBLEM, "outputs": ["b", "a"]}


def both(X):
    return {"a": head(X), "b": X[..., 1] + X[..., 5]}


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (both, {}),
        (lambda X: pd.DataFrame(both(X)), {}),
        (lambda X: pd.DataFrame(both(X)), {"on_failure": "drop"}),
        (lambda X: [both(x) for x in X], {}),
        (lambda X: pd.DataFrame(X, columns=NAMES).assign(**both(X), status="ok"), {}),
        (both, {"vectorized": False}),
        (lambda x: pd.Series(both(x)), {"vectorized": False}),
        (lambda x: Pair(**both(x)), {"vectorized": False}),
    ],
)
def test_a_model_names_its_outputs(model, options):
    for problem, names in ((SWAPPED, ("b", "a")), (PROBLEM, ("a", "b"))):
        Si = run(problem, model, **STUDY, **options)
        assert Si.outputs == names
        X, Y = Si.runs()
        np.testing.assert_allclose(Y[:, names.index("a")], head(X))


def test_a_comparison_takes_its_output_by_name():
    comparison = compare(SWAPPED, both, max_runs=60, methods=["study"], output="a", seed=1)
    assert_right(comparison.indices()["study", "ST"].reindex(NAMES, fill_value=0))


def test_the_names_are_kept_and_later_orders_follow_them(path):
    with Study(PROBLEM, checkpoint=path, **STUDY) as study:
        study.run(both, batch_size=10, stop=lambda: True)
    Si = run(PROBLEM, lambda X: dict(reversed(both(X).items())), checkpoint=path)
    assert Si.outputs == ("a", "b")
    assert_right(Si["ST"][0])


def test_rows_that_a_model_has_sorted_are_refused():
    with pytest.raises(ValueError, match=r"another order.*sort_index"):
        run(PROBLEM, lambda X: pd.DataFrame(both(X)).sort_values("a"), batch_size=20, **STUDY)


@pytest.mark.parametrize(
    ("vectorized", "size"), [(True, 10), (True, 1), (False, 10), (False, 1)], ids=str
)
def test_a_curve_of_another_length_names_its_run(vectorized, size):
    count = iter(range(100))

    def curve(x):
        return np.full(3 if next(count) == 14 else 5, x[0])

    model = (lambda X: [curve(x) for x in X]) if vectorized else curve
    with pytest.raises(ValueError, match="run 14"):
        run(PROBLEM, model, vectorized=vectorized, batch_size=size, **STUDY)


@pytest.fixture
def second_batch(path):
    with Study(SWAPPED, checkpoint=path, **STUDY) as study:
        study.ask(10)
        yield study, study.ask(10)


def stored(path):
    store = State.load(path, read_only=True).store
    return pd.DataFrame(store.values)[store.told]


@pytest.mark.parametrize(
    "telling",
    [
        lambda batch, Y: (batch, Y),
        lambda batch, Y: (batch, dict(Y)),
        lambda batch, Y: (batch, Y.set_axis(batch.runs)[::-1]),
        lambda batch, Y: (batch, Y.assign(run=batch.runs)[::-1].reset_index(drop=True)),
        lambda batch, Y: (batch.runs[::-1], Y[::-1]),
        lambda batch, Y: (pd.Series(batch.runs), Y[::-1]),
        lambda batch, Y: (batch, pd.DataFrame(batch.X, columns=NAMES).join(Y)),
    ],
)
def test_tell_matches_rows_and_columns(second_batch, path, telling):
    study, batch = second_batch
    study.tell(*telling(batch, pd.DataFrame(both(batch.X))))
    assert stored(path)[1].to_dict() == dict(zip(batch.runs, head(batch.X), strict=True))


def test_tell_takes_a_part_of_a_batch_and_one_run(second_batch, path):
    study, batch = second_batch
    study.tell(batch, pd.DataFrame(both(batch.X), index=batch.runs)[3:5])
    study.tell(19, both(batch.X[9]))
    assert stored(path)[1].to_dict() == pytest.approx(
        dict(zip([13, 14, 19], head(batch.X[[3, 4, 9]]), strict=True))
    )


def test_tell_refuses_the_rows_of_other_runs(second_batch, path):
    study, batch = second_batch
    Y = pd.DataFrame(batch.X, columns=NAMES).assign(**both(batch.X))
    with pytest.raises(ValueError, match="has run 0, which is not being told"):
        study.tell(batch, Y.assign(run=range(10)))
    with pytest.raises(ValueError, match="not those of its run numbers"):
        study.tell(batch, Y[::-1].reset_index(drop=True))
    assert stored(path).empty


@pytest.mark.parametrize(
    "text",
    [
        "run,y,notes\n0,1.5,\n1,2.5,\n",
        "run,y,notes\n0,1.5\n1,2.5\n",
        "run,checked by,y\n0,,1.5\n1,,2.5\n",
        "run,y,notes\n0,1.5,3\n1,2.5,rerun\n",
        "# y run\n2.5 1\n1.5 0\n",
        ",id,Run,y\n7,12,1,2.5\n3,11,0,1.5\n",
    ],
)
def test_the_command_skips_empty_columns_remarks_and_indices(text):
    salib_rpf("ask s.rpf -p p.txt -s 1 -o batch.csv")
    Path("y.csv").write_text(text)
    salib_rpf("tell s.rpf y.csv")
    assert stored("s.rpf").to_numpy().tolist() == [[1.5], [2.5]]


def test_an_empty_column_of_a_known_output_is_a_failure():
    salib_rpf("ask s.rpf -p p.txt -s 1 -o batch.csv --on-failure drop")
    Path("a.csv").write_text("run,y,z\n0,1.5,nan\n")
    Path("b.csv").write_text("run,z,y,notes\n1,,2.5,\n")
    salib_rpf("tell s.rpf a.csv b.csv")
    np.testing.assert_array_equal(stored("s.rpf"), [[1.5, np.nan], [2.5, np.nan]])
