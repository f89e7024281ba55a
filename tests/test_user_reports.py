"""Faults that people have met in other tools, through SALib's functions and its command line."""

import copy
import re
import subprocess
import sys
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from SALib.analyze.rpf import analyze
from SALib.sample import latin
from SALib.sample.rpf import sample
from SALib.scripts import salib as salib_script
from scipy import stats

from salib_rpf import RPFWarning
from salib_rpf.files import read_table, write_table
from salib_rpf.models import analytic

MODEL = analytic.paper(100, seed=3)
PROBLEM, ACTIVE = MODEL.problem, np.argsort(-MODEL.ST)[:3]
NAMES = [PROBLEM["names"][i] for i in ACTIVE]
INERT = int(np.flatnonzero(MODEL.ST == 0)[40])


def salib(*words):
    """The exit status of the ``salib`` command."""
    with mock.patch.object(sys, "argv", ["salib", *map(str, words)]):
        try:
            salib_script.main()
        except SystemExit as stop:
            return stop.code
    return 0


def write_problem(problem):
    p = len(problem["names"])
    rows = zip(
        problem["names"],
        problem["bounds"],
        problem.get("groups", ["NA"] * p),
        problem.get("dists", ["unif"] * p),
        strict=True,
    )
    with open("p.txt", "w") as file:
        file.writelines(f"{n} {low} {high} {g} {d}\n" for n, (low, high), g, d in rows)


class Functions:
    """Gives X from `sample`, and from `analyze` the printed result and the warnings."""

    sample = staticmethod(sample)

    def analyze(self, problem, X, Y, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            printed = str(analyze(problem, X, Y, **options))
        assert all(warning.category is RPFWarning for warning in caught)
        return printed, " ".join(str(warning.message) for warning in caught)


class CommandLine:
    """The same through files. A refusal must be one line, which is raised as ValueError."""

    def __init__(self, capsys):
        self.capsys = capsys

    def call(self, action, problem, *words, **options):
        write_problem(problem)
        flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]
        status = salib(action, "rpf", "-p", "p.txt", *words, *flags)
        out, err = self.capsys.readouterr()
        if status:
            assert re.fullmatch(f"salib {action} rpf: error: .*\n", err)
            raise ValueError(err)
        return out, err

    def sample(self, problem, N, **options):
        self.call("sample", problem, "-n", N, "-o", "X.npy", **options)
        return np.load("X.npy")

    def analyze(self, problem, X, Y, **options):
        np.save("X.npy", X)
        np.savetxt("Y.txt", Y)
        return self.call("analyze", problem, "-X", "X.npy", "-Y", "Y.txt", **options)


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command_line(capsys):
    return CommandLine(capsys)


@pytest.fixture(params=["functions", "command line"])
def way(request, command_line):
    return Functions() if request.param == "functions" else command_line


@pytest.fixture
def runs():
    X = sample(PROBLEM, 64, n_subsets=24, seed=0)
    return X, MODEL.evaluate(X)


def listed(printed, name=r"x\d+"):
    """The inputs in a printed table, in order."""
    return re.findall(rf"^\s*({name})\s+\d", printed, re.MULTILINE)


def changed(key, value, default=None):
    entries = list(PROBLEM.get(key, [default] * 100))
    entries[INERT] = value
    return {**PROBLEM, key: entries}


def test_27005_inputs_work_and_print_briefly(way):
    model = analytic.paper(27_005, seed=1)
    X = way.sample(model.problem, 8, seed=0)
    printed, _ = way.analyze(model.problem, X, model.evaluate(X))
    assert set(listed(printed)) == {f"x{i}" for i in np.flatnonzero(model.ST)}
    assert "rest" in printed
    assert len(printed.splitlines()) < 30


def test_a_design_larger_than_memory_is_refused(way):
    with pytest.raises(ValueError, match=r"TB.*run"):
        way.sample(PROBLEM, 2**28)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce RLIMIT_AS")
def test_refusals_under_a_real_memory_cap():
    write_problem(PROBLEM)
    np.lib.format.open_memmap("big.npy", "w+", np.float32, (600_000, 100))
    code = """
import resource, psutil, sys
from SALib.analyze import rpf
from SALib.sample import rpf
from SALib.scripts.salib import main
cap = psutil.Process().memory_info().vms + 400_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for words in ("sample rpf -n 16384 -o X.npy", "analyze rpf -X big.npy -Y big.npy"):
    sys.argv[1:] = [*words.split(), "-p", "p.txt"]
    try:
        main()
    except SystemExit as stop:
        print(stop.code)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.split() == ["1", "1"]
    assert re.fullmatch(r"(salib \w+ rpf: error: .* needs .*B of memory.*run.*\n){2}", done.stderr)


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_FSIZE")
def test_a_write_that_fails_midway_leaves_the_old_file(tmp_path):
    write_problem(PROBLEM)
    (tmp_path / "X.txt").write_text("good")
    code = """
import resource
from SALib.scripts.salib import main
resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, 1_000_000))
main()
"""
    words = ["sample", "rpf", "-p", "p.txt", "-n", "32", "-o", "X.txt"]
    done = subprocess.run([sys.executable, "-c", code, *words], capture_output=True, text=True)
    assert done.returncode == 1
    assert re.fullmatch(r"salib sample rpf: error: X\.txt: .*\n", done.stderr)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["X.txt", "p.txt"]
    assert (tmp_path / "X.txt").read_text() == "good"


@pytest.mark.filterwarnings("ignore::salib_rpf.RPFWarning")
@pytest.mark.parametrize("p", [1, 2, 3])
def test_very_few_inputs(way, p):
    problem = {"names": [f"x{i}" for i in range(p)], "bounds": [(0, 1)] * p}
    X = way.sample(problem, 64, seed=0)
    printed, _ = way.analyze(problem, X, X @ np.arange(1, p + 1))
    assert listed(printed) == problem["names"][::-1]


def test_the_number_of_runs_is_known_beforehand(way):
    assert way.sample(PROBLEM, 16, n_subsets=20).shape == (41 * 16, 100)


def test_the_largest_inputs_are_printed_in_order_without_a_warning(way, runs):
    printed, doubts = way.analyze(PROBLEM, *runs)
    assert (listed(printed), doubts) == (NAMES, "")


def test_failed_runs_are_refused_or_dropped(way, runs):
    X, Y = runs
    failed = np.sort(np.random.default_rng(0).choice(len(Y), 31, replace=False))
    Y[failed], Y[failed[5]] = np.nan, np.inf
    with pytest.raises(ValueError, match=rf"31 .*{failed[0]}, {failed[1]}"):
        way.analyze(PROBLEM, X, Y)
    printed, doubts = way.analyze(PROBLEM, X, Y, on_failure="drop")
    assert listed(printed) == NAMES
    assert "31 of" in doubts
    assert "depends on" not in doubts


def test_failures_that_depend_on_an_input_name_it(way, runs):
    X, Y = runs
    Y[X[:, INERT] > 0.95] = np.nan
    assert f"depends on x{INERT}." in way.analyze(PROBLEM, X, Y, on_failure="drop")[1]


def test_short_outputs_are_refused_with_both_counts(way, runs):
    X, Y = runs
    with pytest.raises(ValueError, match=r"(?=.*3,?136)(?=.*3,?100)"):
        way.analyze(PROBLEM, X, Y[:3100])


@pytest.mark.parametrize(
    "alter",
    [
        lambda Y: Y + 1e9,
        lambda Y: Y * 1e-12,
        np.float32,
        lambda Y: np.char.mod("%.4g", Y).astype(float),
        lambda Y: Y[:, None],
    ],
    ids=["shifted", "scaled", "float32", "four digits", "one column"],
)
def test_the_form_of_the_outputs_changes_nothing(way, runs, alter):
    X, Y = runs
    assert listed(way.analyze(PROBLEM, X, alter(Y))[0]) == NAMES
    same, expected = analyze(PROBLEM, X, alter(Y)), analyze(PROBLEM, X, Y)
    np.testing.assert_allclose(same["ST"], expected["ST"], atol=1e-3)


def test_inert_inputs_are_exactly_zero(runs):
    result = analyze(PROBLEM, *runs)
    assert not np.delete(result["ST"], ACTIVE).any()
    assert ((result["S1"] >= 0) & (result["S1"] <= result["ST"]) & (result["ST"] <= 1)).all()


def test_another_samplers_design_is_refused(way):
    X = latin.sample(dict(PROBLEM), 980, seed=1)
    with pytest.raises(ValueError, match=r"not a .*pick-freeze design"):
        way.analyze(PROBLEM, X, MODEL.evaluate(X))


def test_shuffled_outputs_are_caught(way, runs):
    X, Y = runs
    printed, doubts = way.analyze(PROBLEM, X, np.random.default_rng(0).permutation(Y))
    assert "order" in doubts
    assert listed(printed) == []


@pytest.mark.parametrize("odd_run", [192.53, 200])
def test_a_constant_output_is_called_so(way, runs, odd_run):
    Y = np.full(len(runs[0]), 192.53)
    Y[70] = odd_run
    with pytest.raises(ValueError, match=r"constant at 192\.53"):
        way.analyze(PROBLEM, runs[0], Y)


def test_one_constant_column_among_200_stops_no_other():
    X = sample(PROBLEM, 8, n_subsets=20, seed=0)
    Y = np.outer(MODEL.evaluate(X), np.arange(200))
    with pytest.warns(RPFWarning, match="constant"):
        total = analyze(PROBLEM, X, Y)["ST"]
    assert total.shape == (200, 100)
    assert not total[0].any()
    assert ((total[1:] > 0) == (MODEL.ST > 0)).all()


def test_a_fixed_input_is_passed_through(way):
    problem = changed("bounds", (2.5, 2.5))
    X = way.sample(problem, 32, seed=0)
    assert (X[:, INERT] == 2.5).all()
    assert listed(way.analyze(problem, X, MODEL.evaluate(X) * X[:, INERT])[0]) == NAMES


@pytest.mark.parametrize(
    ("bounds", "dist"), [((1, 0), "unif"), ((-1, 1), "logunif"), ((0, 1), "nrom")]
)
def test_a_faulty_input_is_named(way, bounds, dist):
    problem = {**changed("dists", dist, "unif"), "bounds": changed("bounds", bounds)["bounds"]}
    with pytest.raises(ValueError, match=f"'x{INERT}'"):
        way.sample(problem, 8)


@pytest.mark.filterwarnings("ignore:With 3 inputs")
def test_groups_keep_their_names(way):
    problem = {"names": list("wxyz"), "bounds": [(0, 1)] * 4, "groups": list("babc")}
    X = way.sample(problem, 64, seed=0)
    Y = X @ [1, 3, 1, 2]
    assert listed(way.analyze(problem, X, Y)[0], "[abc]") == ["a", "c", "b"]
    table = analyze(problem, X, Y).to_df()
    assert list(table.index) == ["b", "a", "c"]
    np.testing.assert_allclose(table["S1"], np.array([2, 9, 4]) / 15, atol=0.05)


def test_a_dependent_block_is_ranked_whole_and_other_dependence_refused():
    block = stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]])
    dists, groups = [stats.norm()] * 100, list(PROBLEM["names"])
    for i in ACTIVE[:2]:
        dists[i], groups[i] = block, "block"
    problem = {**PROBLEM, "dists": dists, "groups": groups}
    X = sample(problem, 256, n_subsets=20, seed=0)
    total = analyze(problem, X, X[:, ACTIVE].sum(axis=1)).to_df()["ST"]
    assert dict(total[total > 0]) == pytest.approx({"block": 0.75, NAMES[2]: 0.25}, abs=0.05)
    with pytest.raises(ValueError, match="independence"):
        sample({**PROBLEM, "corr": np.eye(100)}, 8)


def test_boolean_and_three_level_inputs():
    problem = {"dists": [stats.bernoulli(0.5), stats.randint(0, 3)] * 50}
    X = sample(problem, 128, n_subsets=20, seed=0)
    result = analyze(problem, X, X[:, ACTIVE].sum(axis=1))
    variances = np.where(ACTIVE % 2, 2 / 3, 1 / 4)
    assert set(result.active) == set(ACTIVE)
    np.testing.assert_allclose(result["ST"][ACTIVE], variances / variances.sum(), atol=0.03)


def test_the_callers_objects_are_read_as_they_are_and_left_alone(runs):
    X, Y = runs
    X.flags.writeable = Y.flags.writeable = False
    problem = copy.deepcopy(PROBLEM)
    sample(problem, 8)
    expected = analyze(problem, X, Y)["ST"]
    for forms in ((pd.DataFrame(X), pd.Series(Y)), (X.tolist(), Y.tolist())):
        np.testing.assert_allclose(analyze(problem, *forms)["ST"], expected)
    assert problem == PROBLEM


def test_seeds(way):
    first, again, other = (way.sample(PROBLEM, 8, seed=seed) for seed in (0, 0, 1))
    assert (first == again).all()
    assert (first != other).any()


def test_a_larger_design_starts_with_the_smaller(way):
    small, large = (way.sample(PROBLEM, N, seed=0) for N in (16, 32))
    assert (large[: len(small)] == small).all()


def test_noise_shows_in_the_rest(way, runs):
    X, Y = runs
    Y += np.random.default_rng(0).normal(0, Y.std() / 2, len(Y))  # a fifth of the variance
    printed, doubts = way.analyze(PROBLEM, X, Y)
    assert set(listed(printed)) == set(NAMES)
    assert "noise" in doubts
    with pytest.warns(RPFWarning):
        assert analyze(PROBLEM, X, Y).rest == pytest.approx(0.2, abs=0.05)


def test_a_dense_model_is_called_not_sparse(way, runs):
    assert "not sparse" in way.analyze(PROBLEM, runs[0], runs[0].sum(axis=1))[1]


def test_text_files_with_salibs_flags(command_line):
    flags = ["-n", "16", "-o", "X.txt", "-s", "1", "--delimiter", ",", "--precision", "5"]
    command_line.call("sample", PROBLEM, *flags)
    X = read_table("X.txt").values
    write_table("X.csv", X[:, ::-1], header=PROBLEM["names"][::-1])
    write_table("Y.csv", np.column_stack([range(len(X)), MODEL.evaluate(X)]), header=["run", "y"])
    for design in ("X.txt", "X.csv"):
        printed, _ = command_line.call("analyze", PROBLEM, "-X", design, "-Y", "Y.csv", "-c", 1)
        assert set(listed(printed)) == set(NAMES)
    for column, cause in ((0, "numbers the runs"), (2, "no column 2")):
        with pytest.raises(ValueError, match=cause):
            command_line.call("analyze", PROBLEM, "-X", "X.txt", "-Y", "Y.csv", "-c", column)


@pytest.mark.parametrize(
    "flags", ["-n 0", "-n many", "-n 8 --design none", "-n 8 -s -1", "-n 8 -p none", "-n 8 -o a/X"]
)
def test_a_mistake_leaves_the_old_file(command_line, tmp_path, flags):
    (tmp_path / "X.txt").write_text("good")
    with pytest.raises(ValueError, match="error"):
        command_line.call("sample", PROBLEM, "-o", "X.txt", *flags.split())
    assert (tmp_path / "X.txt").read_text() == "good"


def test_commands_keep_inputs_and_outputs_apart(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_problem(PROBLEM)
    before = (tmp_path / "p.txt").read_text()
    assert salib("sample", "rpf", "-p", "p.txt", "-n", 16, "-o", "p.txt") == 1
    assert (tmp_path / "p.txt").read_text() == before
    X = sample(PROBLEM, 16, seed=0)
    write_table("X.npy", X)
    write_table("Y.txt", np.column_stack([X, MODEL.evaluate(X)]), precision=3)
    words = ("analyze", "rpf", "-p", "p.txt", "-X", "X.npy", "-Y", "Y.txt")
    assert salib(*words) == 1
    assert "repeat the inputs" in capsys.readouterr().err
    assert salib(*words, "-c", X.shape[1]) == 0


def test_an_output_before_nearly_equal_inputs_is_no_echo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    narrow = {**PROBLEM, "bounds": [[0.999, 1.001]] * len(PROBLEM["names"])}
    write_problem(narrow)
    X = sample(narrow, 16, seed=0)
    write_table("X.npy", X)
    write_table("Y.npy", np.column_stack([5 * X[:, 3], X]))
    assert salib("analyze", "rpf", "-p", "p.txt", "-X", "X.npy", "-Y", "Y.npy") == 0


def test_a_sobol_scripts_second_order_option_can_stay():
    X = sample(PROBLEM, 64, calc_second_order=False, seed=0)
    np.testing.assert_array_equal(X, sample(PROBLEM, 64, seed=0))
    result = analyze(PROBLEM, X, MODEL.evaluate(X), calc_second_order=False)
    assert result.active.tolist() == ACTIVE.tolist()
