"""Scripts written for ``sobol`` run on ``rpf`` with the README's changes, and agree with it."""

import argparse
import inspect
import pickle
import runpy
import sys
from importlib import import_module
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from SALib import ProblemSpec

import salib_rpf
from salib_rpf.results import sobol as sobol_shapes

pytestmark = pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")

NAMES = ["x0", "x1", "x2", "x3"]


def problem(**more):
    return {"num_vars": 4, "names": NAMES, "bounds": [[0.0, 1.0]] * 4, **more}


def model(X):
    return X[:, 0] * X[:, 1]


def method(name):
    """The README's changes: the name, ``X`` before ``Y``, and ``as_sobol()`` for its shapes."""
    ours = name == "rpf"
    analyze = import_module(f"SALib.analyze.{name}").analyze
    return SimpleNamespace(
        name=name,
        sample=import_module(f"SALib.sample.{name}").sample,
        analyze=analyze if ours else lambda p, X, *args, **kw: analyze(p, *args, **kw),
        shaped=lambda Si: Si.as_sobol() if ours else Si,
    )


def basic(m):
    X = m.sample(problem(), 64, seed=1)
    Si = m.analyze(problem(), X, model(X), print_to_console=True, seed=1)
    return Si["ST"], Si["ST_conf"]


def every_keyword(m):
    X = m.sample(problem(), N=64, calc_second_order=True, scramble=True, skip_values=64, seed=1)
    options = {"parallel": False, "n_processors": 2, "keep_resamples": True, "seed": [1, 2]}
    Si = m.analyze(problem(), X, Y=model(X), num_resamples=50, conf_level=0.99, **options)
    return Si["S1"], Si["S1_conf"]


def positional(m):
    X = m.sample(problem(), 64, calc_second_order=False, seed=np.random.default_rng(1))
    Si = m.analyze(problem(), X, model(X), False, 50, 0.95, False, False, None, False, 1)
    total, _first = m.shaped(Si).to_df()
    return total["ST"], total["ST_conf"]


def second_order_matrix(m):
    X = m.sample(problem(), 64, seed=1)
    Si = m.analyze(problem(), X, model(X), calc_second_order=True, seed=np.random.PCG64(1))
    return Si["S2"], Si["S2_conf"]


def three_frames(m):
    X = m.sample(problem(), 64, seed=1)
    Si = m.shaped(m.analyze(problem(), X, model(X), seed=1))
    _total, _first, second = Si.to_df()
    assert Si.problem["names"] == NAMES
    assert second.index[0] == ("x0", "x1")
    return second["S2"], second["S2_conf"]


def row_of_axes(m):
    X = m.sample(problem(), 64, seed=1)
    Si = m.shaped(m.analyze(problem(), X, model(X), seed=1))
    bars = Si.plot()[0].patches
    return [bar.get_height() for bar in bars], Si["ST_conf"]


def groups(m):
    grouped = problem(groups=["a", "b", "a", "c"])
    X = m.sample(grouped, 64, seed=1)
    _total, first, _second = m.shaped(m.analyze(grouped, X, model(X), seed=1)).to_df()
    assert list(first.index) == ["a", "b", "c"]
    return first["S1"], first["S1_conf"]


def other_laws_in_a_frame(m):
    laws = problem(dists=["norm", "unif", "unif", "unif"])
    X = pd.DataFrame(m.sample(laws, 64, seed=1), columns=NAMES)
    Si = m.analyze(laws, X, (X.x0 + 3 * X.x1).to_numpy(), seed=1)
    return Si["S1"], Si["S1_conf"]


def chained(m):
    spec = getattr(ProblemSpec(problem(outputs=["y"])), f"sample_{m.name}")(64, seed=1)
    getattr(spec.evaluate(model), f"analyze_{m.name}")(calc_second_order=True, seed=1)
    return spec.analysis["S2"], spec.analysis["S2_conf"]


def time_series(m):
    spec = getattr(ProblemSpec(problem()), f"sample_{m.name}")(64, seed=1)
    spec.evaluate(lambda X: 1 - X[:, [3]] * np.arange(3))
    results = getattr(spec, f"analyze_{m.name}")(seed=1).analysis.values()
    return np.nan_to_num([[Si[key] for Si in results] for key in ("ST", "ST_conf")])


SCRIPTS = [basic, every_keyword, positional, second_order_matrix, three_frames, row_of_axes]
SCRIPTS += [groups, other_laws_in_a_frame, chained, time_series]


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("script", SCRIPTS)
def test_a_script_agrees_with_sobol(script):
    (ours, our_conf), (theirs, their_conf) = (np.array(script(method(n))) for n in ("rpf", "sobol"))
    np.testing.assert_array_equal(np.isnan(ours), np.isnan(theirs))
    assert not (abs(ours - theirs) > our_conf + their_conf).any()


@pytest.mark.parametrize(
    ("step", "name"), [("sample", "sobol"), ("sample", "saltelli"), ("analyze", "sobol")]
)
def test_salibs_arguments_and_flags_are_all_taken(step, name):
    ours, theirs = (import_module(f"SALib.{step}.{each}") for each in ("rpf", name))
    taken, wanted = (inspect.signature(getattr(m, step)).parameters for m in (ours, theirs))
    assert set(wanted) <= set(taken)
    in_order = [
        [key for key, p in each.items() if p.kind == p.POSITIONAL_OR_KEYWORD and key != "X"]
        for each in (taken, wanted)
    ]
    assert in_order[0][: len(in_order[1])] == in_order[1]
    common = import_module(f"SALib.{step}.common_args")
    parsers: list[argparse.ArgumentParser] = [common.create(m.cli_parse) for m in (ours, theirs)]
    assert set(parsers[1]._option_string_actions) <= set(parsers[0]._option_string_actions)


@pytest.fixture(scope="module")
def Si():
    X = salib_rpf.sample(problem(), 64, False, 0, seed=[1, 2])
    return salib_rpf.analyze(problem(), X, model(X))


def test_the_second_order_matrix(Si):
    assert Si["S2"][0, 1] == pytest.approx(1 / 7, abs=0.01)
    assert Si["S2"][2, 3] == 0
    assert list(Si) == ["S1", "S1_conf", "ST", "ST_conf", "names"]
    assert list(Si.as_sobol()) == ["S1", "S1_conf", "ST", "ST_conf", "S2", "S2_conf"]
    assert len(pickle.loads(pickle.dumps(Si.as_sobol())).to_df()) == 3


def test_a_matrix_too_large_points_to_pairs(Si, monkeypatch):
    monkeypatch.setattr(sobol_shapes, "MAX_MATRIX_INPUTS", 3)
    with pytest.raises(ValueError, match=r"Si\.pairs"):
        Si.copy()["S2"]


def test_errors_point_to_as_sobol(Si):
    with pytest.raises(ValueError, match="as_sobol"):
        _total, _first, _second = Si.to_df()
    with pytest.raises(KeyError, match="as_sobol"):
        Si.to_df()[0]
    with pytest.raises(TypeError, match="as_sobol"):
        Si.plot()[0]


def test_one_constant_output_does_not_stop_the_others():
    spec = ProblemSpec(problem()).sample_rpf(32, seed=1)
    spec.evaluate(lambda X: np.exp(-X[:, [3]] * np.arange(3)))
    with pytest.warns(salib_rpf.RPFWarning, match="constant|Saltelli") as caught:
        spec.analyze_rpf()
    assert any("constant" in str(warning.message) for warning in caught)
    assert [Si["ST"][3] for Si in spec.analysis.values()] == pytest.approx([0, 1, 1], abs=0.01)


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
def test_the_modules_run_as_commands(tmp_path, monkeypatch, capsys):
    def python_m(step, words):
        monkeypatch.setattr(sys, "argv", ["rpf", "-p", "p.txt", "--max-order", "1", *words.split()])
        runpy.run_module(f"SALib.{step}.rpf", run_name="__main__")

    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.txt").write_text("".join(f"{name} 0 1\n" for name in NAMES))
    python_m("sample", "-n 32 -o X.csv -s 1 --header --scramble 1 --skip-values 32")
    X = pd.read_csv("X.csv")
    assert list(X) == NAMES
    pd.DataFrame({"status": "ok", "seconds": X.x0, "y": X.x2}).to_csv("Y.csv", index=False)
    for column in ("y", "2"):
        python_m("analyze", f"-X X.csv -Y Y.csv -c {column} --parallel --processors 2")
        printed = capsys.readouterr().out
        assert "x2" in printed
        assert "x0" not in printed
