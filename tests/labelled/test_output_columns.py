"""Which columns are outputs, and which output each one is."""

import numpy as np
import pandas as pd
import pytest

from salib_rpf import RPFWarning, Study, analyze
from salib_rpf.inputs.problem import check_problem
from salib_rpf.labelled import read_runs
from salib_rpf.study import read_result
from tests.labelled.ways import (
    NAMES,
    OTHER_ORDER,
    PROBLEM,
    STUDY,
    assert_right,
    salib_analyze,
    salib_rpf,
)


def outputs(T, Y, names=None):
    return read_runs(T[NAMES], Y, check_problem({**PROBLEM, "outputs": names})).outputs


def test_outputs_are_matched_by_name(T):
    Y = pd.DataFrame({"a": T["head"], "b": T.sy + T.et})
    problem = {**PROBLEM, "outputs": ["b", "a"]}
    for Si in (
        analyze(problem, T[NAMES], Y, method="given"),
        Study(problem, initial=(T[NAMES], Y), **STUDY).result(),
    ):
        assert Si.outputs == ("b", "a")
        assert_right(Si["ST"][1])
    assert analyze(PROBLEM, T[NAMES], dict(Y), method="given").outputs == ("a", "b")


def test_other_forms_and_other_names(T):
    a, b = T["head"].to_numpy(), T.sy.to_numpy() ** 2
    frame = pd.DataFrame({"A": a, "spare": 1.5, "B": b})
    for Y in (frame, frame.to_dict("list"), frame.to_dict("records"), frame.to_records()):
        np.testing.assert_array_equal(outputs(T, Y, ["b", "a"]).values.T, [b, a])
    with pytest.raises(ValueError, match="'a' stands where 'b' would"):
        outputs(T, {"a": a, "c": b}, ["b", "a"])
    with pytest.warns(RPFWarning, match="taken in their order"):
        np.testing.assert_array_equal(outputs(T, {"u": a, "v": b}, ["b", "a"]).values.T, [a, b])
    curves = outputs(T, {"peak": a, "flow": np.column_stack([a, b])})
    assert curves.names == ("peak", "flow[0]", "flow[1]")


def test_one_table_serves_for_both(way, T):
    both = T[[*OTHER_ORDER, "head"]]
    assert_right(way(both, both))
    with pytest.raises(ValueError, match=r"no outputs.*is an input"):
        way(T[NAMES], T[OTHER_ORDER])


def test_the_command_does_not_guess_among_several(T):
    T[[*OTHER_ORDER, "head"]].assign(seconds=T.sy**2).to_csv("T.csv", index=False)
    with pytest.raises(ValueError, match=r"any of head, seconds\. Choose the output with -c"):
        salib_analyze("-X T.csv -Y T.csv")
    for column in ("kx", "0"):
        with pytest.raises(ValueError, match="is an input"):
            salib_analyze(f"-X T.csv -Y T.csv -c {column}")
    assert_right(salib_analyze("-X T.csv -Y T.csv -c HEAD")[0])


def test_the_first_of_several_outputs_is_taken_as_in_salib(T):
    T[NAMES].to_csv("X.csv", index=False)
    T[["head"]].assign(flow=T.sy**2).to_csv("Y.csv")
    total, said = salib_analyze("-X X.csv -Y Y.csv")
    assert_right(total)
    assert "'head' is analysed" in said


@pytest.mark.parametrize("columns", [[*OTHER_ORDER, "head"], ["riv", "head"]])
def test_an_input_without_a_heading_is_known_by_its_values(T, columns):
    np.savetxt("X.txt", T[NAMES])
    np.savetxt("Y.txt", T[columns], fmt="%.4g")
    with pytest.raises(ValueError, match="repeat the inputs, so column 0 is no output"):
        salib_analyze("-X X.txt -Y Y.txt")


def test_an_output_may_bear_the_name_of_an_input(T):
    assert outputs(T, {"kx": T.kx + T.sy, "head": T["head"]}).names == ("kx", "head")


@pytest.mark.parametrize("shuffled", [False, True])
def test_the_index_of_filtered_rows_is_dropped(way, T, shuffled):
    kept = T[np.arange(120) % 7 > 0]
    kept = kept.sample(frac=1, random_state=0) if shuffled else kept
    assert_right(way(kept[NAMES], kept[["head"]]))


def test_an_index_under_any_heading_or_none_is_no_output(T):
    kept = T[np.arange(120) % 7 > 0].sample(frac=1, random_state=0)
    np.savetxt("X.txt", kept[NAMES])
    kept["head"].to_csv("Y.csv", header=False)
    with pytest.raises(ValueError, match="column 0 numbers the runs"):
        salib_analyze("-X X.txt -Y Y.csv")
    kept["head"].to_csv("Y.csv", index_label="Versuch")
    total, said = salib_analyze("-X X.txt -Y Y.csv")
    assert_right(total)
    assert "'Versuch' numbers the runs" in said


def test_a_table_of_dakota_as_both_files(T):
    runs = T[[*OTHER_ORDER, "head"]].rename(columns={"head": "response_fn_1"})
    runs.insert(0, "interface", "NO_ID")
    runs.set_axis(range(1, 121)).to_csv("tabular.dat", sep=" ", index_label="%eval_id")
    salib_rpf("ask s.rpf -p p.txt -o b.csv --initial tabular.dat tabular.dat")
    result = read_result("s.rpf")
    assert result.outputs == ("response_fn_1",)
    assert_right(result["ST"])


def test_an_error_code_is_named_by_its_rows(T):
    T.loc[[17, 80], "head"] = -9999
    with pytest.warns(RPFWarning) as caught:
        analyze(PROBLEM, T, T, method="given")
    said = " ".join(str(warning.message) for warning in caught)
    assert "-9999 in rows 17, 80" in said
    assert "logarithm" not in said
    with pytest.warns(RPFWarning, match="-9999 in rows 17, 80 of the initial runs"):
        Study(PROBLEM, initial=(T, T), **STUDY)


def test_a_word_among_the_numbers_is_shown(T):
    Y = pd.DataFrame({"a": [*T["head"][1:], "diverged"], "b": T["head"]})
    with pytest.raises(ValueError, match=r"'a' must hold real numbers.*'diverged'"):
        outputs(T, Y)


def test_curves_of_unequal_lengths_name_the_run(T):
    curves = [np.ones(9 if run == 41 else 12) for run in range(120)]
    for Y in (curves, {"flow": curves}, pd.Series(curves)):
        with pytest.raises(ValueError, match="9 values for run 41, but 12"):
            outputs(T, Y)


def test_whole_numbers_may_be_outputs(T):
    assert outputs(T, {"label": T.kx > 0.5, "case": T.sy // 0.3}).names == ("label", "case")
    runs = T[NAMES].assign(count=(1e7 * T["head"]).round()).sort_values("count")
    runs.to_csv("T.csv", index=False)
    assert_right(salib_analyze("-X T.csv -Y T.csv -c count")[0])
