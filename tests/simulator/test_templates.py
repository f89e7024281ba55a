import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from salib_rpf.simulator.fields import fitted, writer
from salib_rpf.simulator.templates import parse_templates

seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)


def filled(data, token="@name@", default=None, **values):
    data = data.encode() if isinstance(data, str) else data
    (template,) = parse_templates([("deck.tpl", data)], list(values), token, writer(default))
    return template.fill(list(values.values()))


@pytest.mark.parametrize(
    "text",
    [
        "{k} ${k} $HOME {{ k }} {% raw %} %s \\n",
        "me@example.org, you@example.org me@example.org,you@example.org",
        "me@k ",
        "me@host@gate @ @@ @ j @",
        "@echo off\r\n\x1a\x00",
    ],
)
def test_nothing_but_a_token_changes(text):
    assert filled(f"{text} @k@{text}", k=1.5) == f"{text} 1.5{text}".encode()


@pytest.mark.parametrize(
    "codec", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-16-le", "utf-32"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_the_encoding_and_line_ends_stay(codec, end):
    text = f"! Température{end}a = @débit@{end}b = @k@@k@"
    expected = text.replace("@débit@", "0.25").replace("@k@", "-2.0")
    assert filled(text.encode(codec), débit=0.25, k=-2.0) == expected.encode(codec)


@seeded
@given(st.binary().map(lambda b: b.replace(b"@", b"")), st.floats(allow_nan=False))
def test_any_bytes_stay_and_a_number_is_written_in_full(data, value):
    head = b"# a header that is long enough to be no other encoding\n" * (1 + len(data))
    before, _, number = filled(head + data + b" @k@", k=value).rpartition(b" ")
    assert (before, float(number)) == (head + data, value)


def test_names_are_text_whatever_they_hold():
    values = {"a:b": 1.0, "2 O + M <=> O2": 2.0, "$(x); `y`": 3.0, "k": 4.0, "k1": 5.0}
    assert filled(" ".join(f"@{name}@" for name in values), **values) == b"1.0 2.0 3.0 4.0 5.0"


@pytest.mark.parametrize(
    ("token", "text", "expected"),
    [
        ("{name}", '{"a": {"b": {k}}} ${HOME} @k@', '{"a": {"b": 1.5}} ${HOME} @k@'),
        ("${name}", "${k:.2f} $HOME {k} ${#x}", "1.50 $HOME {k} ${#x}"),
        ("<<name>>", "<a><<k>></a>", "<a>1.5</a>"),
        ("@name@", "@k:8.2e@|@k:%6.2f@|@k:7@|", "1.50e+00|  1.50|    1.5|"),
        ("ptf", "ptf _\n_k   _", "   1.5"),
        ("@name@", "@ k @ @k = 2@ @\tk:.2f @ me@x k @k@", "1.5 1.5 1.50 me@x k 1.5"),
        ("{name}", "{ k } {k=1.0} {k = -2e3}", "1.5 1.5 1.5"),
        (
            "{name}",
            '{"k": {k}} {"k": 1} { k 3; } {{k}, 2}',
            '{"k": 1.5} {"k": 1} { k 3; } {1.5, 2}',
        ),
        ("{{name}}", "{{ k }} {{k}} {k}", "1.5 1.5 {k}"),
        (
            "$name",
            "$k,${k}_$k:.2f $HOME $1 $kind $(date) k",
            "1.5,1.5_1.50 $HOME $1 $kind $(date) k",
        ),
        ("ptf", "ptf ~\r\na~K    ~b~ k~\r\n", "a    1.5b 1.5\r\n"),
    ],
)
def test_other_tokens_and_formats(token, text, expected):
    assert filled(text, token, k=1.5).decode() == expected


def test_a_token_without_a_closing_mark_is_a_whole_word():
    values = {"X1": 1.0, "X10": 2.0, "X1.a": 3.0, "débit": 4.0}
    text = "$X10 $X1 $X1.a $X1.ab $X1$X10 $débit"
    for codec in ("utf-8", "cp1252"):
        assert filled(text.encode(codec), "$name", **values) == b"2.0 1.0 3.0 1.0.ab 1.02.0 4.0"


@pytest.mark.parametrize(
    ("token", "marked", "advice"),
    [
        *(
            ("{name}", marked, "never code")
            for marked in ("{2*w}", "{v = w + 1}", "{sqrt(2*w)}", "{w!r}", "{'%g' % w}", "{p['w']}")
        ),
        ("{name}", "{w if w > 0 else 0}", "never code"),
        ("{name}", "{ W }", "perhaps w"),
        ("{name}", "{{w}}", "'{{name}}'"),
        ("{name}", "{{ w }}", "'{{name}}'"),
        ("{name}", "${w}", "'${name}'"),
        ("{{name}}", "{{w | int}}", "never code"),
        ("{{name}}", "{% if w > 1 %}", "not run"),
        ("@name@", "@@w@@", "'@@name@@'"),
        ("@name@", "@w*2@", "never code"),
        ("@name@", "@{w}@", "never code"),
        ("@name@", "@w", "closing mark"),
        ("<name>", "<<w>>", "'<<name>>'"),
        ("$name", "$w2", "perhaps w"),
        ("$name", "$W", "perhaps w"),
        ("$name", "$(w)", "perhaps w"),
        ("$name", "${2*w}", "never code"),
        ("$name", "$w$", "'$name$'"),
        ("$name", "$$w", "'$$name'"),
    ],
)
def test_other_marks_around_a_name_are_refused(token, marked, advice):
    cause = re.escape(f"{marked} (deck.tpl, line 2; ") + f".*{re.escape(advice)}"
    with pytest.raises(ValueError, match=cause):
        filled(f"a = {token.replace('name', 'w')}\nb = {marked}\n", token, w=2.0)


def test_a_misspelt_name_may_have_spaces_where_the_inputs_do():
    text, values = "@author is me@example.org @flow rate@", {"flow rate": 1.0}
    assert filled(text, **values).endswith(b"org 1.0")
    with pytest.raises(ValueError, match="no input: @wall heat@"):
        filled(f"{text} @wall heat@", **values)


def test_a_default_format_yields_to_a_tokens_own():
    assert filled("@k@ @n:d@", default=".3e", k=1 / 3, n=4.0) == b"3.333e-01 4"


@pytest.mark.parametrize(
    ("value", "width", "text"),
    [
        (1 / 3, 6, ".33333"),
        (-1234.5678, 8, "-1234.57"),
        (1.23456789e-12, 10, "1.2346e-12"),
        (9.9999999, 4, "10.0"),
        (12345678.9, 6, "1.23e7"),
        (1e-5, 8, " 0.00001"),
        (300.0, 4, "300."),
    ],
)
def test_a_field_holds_as_many_digits_as_fit(value, width, text):
    assert fitted(value, width) == text


@seeded
@given(st.floats(-1e300, 1e300), st.integers(10, 30))
def test_a_field_has_its_width_a_point_and_the_value(value, width):
    text = fitted(value, width)
    assert len(text) == width
    assert "." in text
    np.testing.assert_allclose(float(text), value, rtol=5 * 10.0 ** (7 - width), atol=1e-323)


@pytest.mark.parametrize(
    ("text", "token", "cause"),
    [
        (
            "@rho@\r\n@kapa@",
            "@name@",
            r"@kapa@ \(deck.tpl, line 2; perhaps kappa\).*template: kappa",
        ),
        ("{rho} {kappa}", "@name@", "no template: rho, kappa.*set token"),
        ("@rho@ @kappa:open()@", "@name@", "no format"),
        ("@rho@ @kappa:d@", "@name@", "no whole number"),
        ("@rho@ @kappa:2@", "@name@", "@kappa:2@.*does not fit"),
        ("ptf @\n@rho@ @kappa@", "@name@", "--token ptf"),
        ("~rho~ ~kappa~", "ptf", "first line"),
        ("ptf ~\n~rho~ ~kappa~\n~rho", "ptf", "line 3"),
        ("rho", "name", "between two marks"),
    ],
)
def test_mistakes_are_named(text, token, cause):
    with pytest.raises(ValueError, match=cause):
        filled(text, token, rho=1.0, kappa=-123.5)
