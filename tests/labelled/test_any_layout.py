"""One table, permuted, relabelled and padded: the same indices, or a refusal with its cause."""

import numpy as np
import pandas as pd
import pytest

from salib_rpf import Study, run
from salib_rpf.study import read_result
from tests.labelled.ways import NAMES, PROBLEM, STUDY, assert_right, head, salib_rpf

pytestmark = pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
SEEDS = range(4)


def disguised(frame, rng):
    case = rng.choice([str, str.upper, str.title])
    prefix = rng.choice(["", "par", "in_", "x."])
    frame = frame.rename(columns=lambda name: case(prefix * (name in NAMES) + name))
    pads = {"id": rng.permutation(len(frame)) + 1, "solver": "newton", "notes": np.nan}
    frame = frame.assign(**{name: pad for name, pad in pads.items() if rng.random() < 0.5})
    return frame.iloc[rng.permutation(len(frame)), rng.permutation(frame.shape[1])]


def tables(T, seed):
    rng = np.random.default_rng(seed)
    if seed % 2:
        return (disguised(T, rng),) * 2
    T = T.rename_axis("run")
    X = disguised(T[NAMES].assign(spare=rng.random(len(T))), rng)
    return X, disguised(T[["head", *NAMES[: rng.integers(7)]]], rng)


@pytest.mark.parametrize("seed", SEEDS)
def test_runs_that_exist(way, T, seed):
    assert_right(way(*tables(T, seed)))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_lost_name_is_refused_and_never_guessed(way, T, seed):
    rng = np.random.default_rng(seed)
    lost = rng.choice(NAMES)
    X = T[np.roll(NAMES, rng.integers(1, 6))].rename(columns={lost: "other"})
    with pytest.raises(ValueError, match=f"no column is headed {lost}"):
        way(disguised(X, rng).sort_index(), T[["head"]])


@pytest.mark.parametrize("seed", SEEDS)
def test_openturns(T, seed):
    ot = pytest.importorskip("openturns")
    import openturns_rpf as otrpf

    def sample(frame):
        numbers = frame.select_dtypes("number").dropna(axis=1).reset_index()
        made = ot.Sample(numbers.to_numpy(dtype=float))
        made.setDescription(list(numbers.columns))
        return made

    law = ot.JointDistribution([ot.Uniform(0.0, 1.0)] * 6)
    law.setDescription(NAMES)
    X, Y = map(sample, tables(T, 2 * seed))
    algorithm = otrpf.RandomizedPickFreezeSensitivityAlgorithm(X, Y)
    algorithm.setMethod("given")
    algorithm.setDistribution(law)
    assert list(algorithm.getInputSample().getDescription()) == NAMES
    assert_right(algorithm.getTotalOrderIndices())

    model = ot.SymbolicFunction(NAMES, ["4 * kx + 2 * rch + wel"])
    study = otrpf.RandomizedPickFreezeSimulationAlgorithm(law, model)
    study.setInitialDesign(*map(sample, tables(T, seed)))
    study.setMaximumCallsNumber(50)
    study.run()
    assert_right(study.getResult().getTotalOrderIndices())


def answer(X, rng, **labels):
    return disguised(pd.DataFrame(X, columns=NAMES).assign(head=head(X), **labels), rng)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_models_result(seed):
    rng = np.random.default_rng(seed)
    assert_right(run(PROBLEM, lambda X: answer(X, rng).sort_index(), **STUDY)["ST"])


@pytest.mark.parametrize("seed", SEEDS)
def test_tell(seed):
    rng, study = np.random.default_rng(seed), Study(PROBLEM, **STUDY)
    while (batch := study.ask(20)) is not None:
        study.tell(batch, answer(batch.X, rng, **({"run": batch.runs} if seed % 2 else {})))
    assert_right(study.result()["ST"])


@pytest.mark.parametrize("seed", SEEDS[:2])
def test_the_command_tell(seed):
    rng, ask = np.random.default_rng(seed), "ask s.rpf -p p.txt --max-runs 50 -s 1 -n 25 -o b.csv"
    while "finished" not in salib_rpf(ask)[0]:
        batch = pd.read_csv("b.csv")
        answer(batch[NAMES].to_numpy(), rng, run=batch["run"]).to_csv("y.csv")
        salib_rpf("tell s.rpf y.csv")
    assert_right(read_result("s.rpf")["ST"])
