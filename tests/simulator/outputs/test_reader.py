import math

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

seeded = settings(
    derandomize=True,
    deadline=None,
    max_examples=100,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("1.5D+03 -2.d-1 +.5 7 1.5-103", [1500, -0.2, 0.5, 7, 1.5e-103]),
        (" 1.000E+00-2.000E+00-3.5-400.25", [1, -2, -3.5, -400.25]),
        ("CO2 x1=3 rate_2: 4.5kg/m^3, T = 6. K", [3, 4.5, 6]),
        ("Solver v2.1, build 1.2.3 on 2024-01-05 at 12:30:01\nGRI-30 gives 8.", [8]),
        ("# step 1\n**** info ****\n\x1b[32m0.5\x1b[0m", [0.5]),
        ("a,b\n1,2\n", [1, 2]),
        ("1,2.5,3", [1, 2.5, 3]),
        ("1,5;2,25", [1.5, 2.25]),
        ("t;y\n1.234,5;1 234,5\n", [1234.5, 1234.5]),
        ('0.5,"1,234.5"', [0.5, 1234.5]),
        ("\uff10\uff0e\uff15", [0.5]),
        ("3,141593", [3.141593]),
        ('{"y1": [1e-3, \u22122]}', [0.001, -2]),
    ],
)
def test_all_numbers(read, text, numbers):
    assert read(text) == numbers


def test_a_comma_that_could_be_either_is_not_guessed(read):
    assert (read("1,5", n_outputs=1), read("1,5", n_outputs=2)) == ([1.5], [1, 5])
    with pytest.raises(ValueError, match="decimal mark"):
        read("1,5")


@pytest.mark.parametrize("word", ["NaN", "-nan(ind)", "Infinity", "-1.#IND00"])
def test_a_value_that_is_no_number_keeps_its_place(read, word):
    assert [math.isfinite(x) for x in read(f"1 {word} 2")] == [True, False, True]


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be"])
@pytest.mark.parametrize(
    ("text", "selection"),
    [
        ("débit = 1.5D+03\r\n", ()),
        ("débit = 2\r\ndébit = 1.5D+03\r\n", ("pattern", r"^débit = (\S+)$")),
        ("débit = 1.5D+03\r\n", ("pattern", r"= ([-+.\dE]+)")),
        ("Résultats\r\nstate;débit;x\r\nok;1,5D+03;0,5\r\n", ("column", "débit")),
        ('{"a": {"débit": [0, 1500]}}\r\n', ("key", "a.débit.1")),
        ('step 1\r\n{"a.b": "1.5D+03"}\r\ndone\r\n', ("key", "a.b")),
    ],
)
def test_each_way_reads_a_file_however_it_was_saved(read, codec, text, selection):
    assert read(text.encode(codec), *selection) == [1500]


def test_several_selections_come_in_their_order(read):
    assert read("t,lift,drag\n0,1,2\n1,3,4\n", "column", "drag", "lift") == [2, 4, 1, 3]
    assert read('{"a": [[1, 2], [3]], "b": true}', "key", "b", "a") == [1, 1, 2, 3]
    assert read("a 1 2\nb 3", "pattern", r"b (\d)", r"a (\d) (\d)") == [3, 1, 2]


@pytest.mark.parametrize(
    ("text", "selection", "cause"),
    [
        ("", (), "no number"),
        (b"\x01\x00\x00\x00\x009\x00\x00", (), "binary"),
        ("drag = *****", ("pattern", r"drag = (\S+)"), r"'\*+' where"),
        ("lift = 1", ("pattern", r"drag = (\S+)"), "nothing that matches"),
        ("lift,mass\n1.5,2\n", ("column", "drag"), "lift, mass"),
        ("lift,drag\n", ("column", "drag"), "no numbers"),
        ('{"lift": 1}', ("key", "drag"), "no key 'drag', only lift"),
        ('{"drag": null}', ("key", "drag"), "null"),
        ('{"drag": 1', ("key", "drag"), "not JSON"),
        ('{"drag": 1}\n{"drag": ****}', ("key", "drag"), r"line 2, at .*\*{4}"),
        ('{"drag": 1}\nstep 2: {"drag": NaN}', ("key", "drag"), "later object"),
        ('{"drag": "1,234"}', ("key", "drag"), "not a number"),
        ("1", ("pattern", "drag"), "parentheses"),
        ("1", ("pattern", "("), "not valid"),
    ],
)
def test_a_file_without_the_number_is_refused(read, text, selection, cause):
    with pytest.raises(ValueError, match=cause):
        read(text, *selection)


@seeded
@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=5),
    st.sampled_from([" ", "\n", ",", ", ", "\t", "; y="]),
    st.sampled_from(["e", "D"]),
)
def test_numbers_read_back_exactly(read, values, between, letter):
    assert read(between.join(f"{x:.16e}".replace("e", letter) for x in values)) == values
