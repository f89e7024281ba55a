"""All the numbers in a text: the right ones, or a refusal that shows the text."""

import math
import random
import re

import pytest

from salib_rpf.simulator.outputs.everything import all_numbers

RULE = "*" * 72


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("3*0.0", [0, 0, 0]),
        ("&OUT\n X= 2*1.5  , 2.5 ,\n N=2*0\n /", [1.5, 1.5, 2.5, 0, 0]),
        ("1.+100 -.5-200-1.5+101", [1e100, -0.5e-200, -1.5e101]),
        ("0x1.8p+1 -0x1p-2", [3, -0.25]),
        ("12.-34. 5-10-200", [12, -34, 5, -10, -200]),
        ("peak.......1.5\nT = \u20132.5", [1.5, -2.5]),
        ("rate = 0.5 1/s, area 2.5 m**2, 3m2 and 4.5eV", [0.5, 2.5, 3, 4.5]),
        ("Solver 4.2.1, version 10.12.3, 24-Dec-2026 2026-12-24T10:11:12Z\n24.12.2026\n7", [7]),
        ("The drag is 1.5. It was 2.5...", [1.5, 2.5]),
        (
            "failure load 1.5\nfailed cells = 3\nfatal cases: 4\nError in mass 1e-5",
            [1.5, 3, 4, 1e-5],
        ),
        ("x = 1.5.\ny=-12.25. Done\nT [K]: 0.125.\nz = 1.5e-3.", [1.5, -12.25, 0.125, 1.5e-3]),
        ("error 1: 0.5", [1, 0.5]),
        ("PM2.5 = 3 in fort.10", [3]),
        (
            "L2 error = 0.01\nerror: 2e-3\nfailed = 0\nError 0.5\nWarnings: none",
            [0.01, 2e-3, 0, 0.5],
        ),
        ('{"error": null, "failed": 0, "y": 1.5}', [0, 1.5]),
        (f"{RULE}\n*** Step done ***\n* drag = 0.5\n{RULE}\n1.5\n", [0.5, 1.5]),
        ("***********\n* Results *\n***********\n2.5", [2.5]),
        ("run,y\n1,234.5\n", [1, 234.5]),
        ("100,200,300", [100, 200, 300]),
        ("lift/drag = 1.5/2.5 +/- 0.1", [1.5, 2.5, 0.1]),
    ],
)
def test_what_is_plain_is_read(read, text, numbers):
    assert read(text) == numbers


@pytest.mark.parametrize(
    "line",
    [
        *("12.5********  3.25", "********", "*** 1.5", "peak = ****", "peak*****", "****** K"),
        *("*** peak = ***", "1.5 #### 2.5", "#DIV/0!", "1.5 ????? 2.5"),
        *("234.5671234.567", "1.251.50", "1.000E+002.000E+00", "123.456.", "1e+051e+06"),
        *("1.25-3", "1.25+3", "12.5-103", "0.1234-1001.234E+00", "3*", "2*3", "999999999*0.0"),
        *("1.5E", "1.5E+", "1.5D-", "1.5E 03", "1.5-", "x = - 1.5", "--1.5"),
        *("1.5 E+03", "1.0e+03 *", "[1. 2. ... 9. 10.]", "array([1, 2, ..., 9, 10])"),
        *("1.5x10^3", "1.5 \u00d7 10\u00b3", "10^3", "1/3", "1O5", "1_000", "1'000", "0x1F"),
        *(
            "peak1234.5",
            "x.25E-3",
            "x244.  0.",
            "x = 73.151.",
            "peakNaN",
            "NaNNaN",
            "NaN1.5",
            "peak.....5",
            "steps 1-10",
        ),
        *("1.5 N/A 2.5", "1.5, null", "NA", "total = 1,234.5", "n = 1,234,567"),
        *("Error 2: not converged", "ERROR 17", "STOP 1", "Run failed after 12 steps"),
        *("Warning: CFL is 1.5", "Error in line 12", "solver did not converge in 50 iterations"),
        *("failed with code = 3", "FATAL: node 3", "not converged, residual = 0.3"),
        "forrtl: severe (174): SIGSEGV",
    ],
)
def test_what_may_be_damaged_is_shown(read, line):
    with pytest.raises(ValueError, match=re.escape(line.removeprefix("*** p"))):
        read(f"0.5\n{line}\n")


def test_a_row_that_overflowed_throughout_is_no_rule(read):
    with pytest.raises(ValueError, match="line 2"):
        read("    1.0000" * 8 + "\n" + "*" * 80)


def test_the_count_of_outputs_settles_a_mark_of_thousands(read):
    assert read("y = 1,234.5", n_outputs=1) == [1234.5]
    assert read("y = 1,234.5", n_outputs=2) == [1, 234.5]


def fortran(x, letter, width, digits):
    """A field under the edit descriptor F, E, D or ES, and the value that it stands for."""
    if not math.isfinite(x):
        text = "NaN" if math.isnan(x) else "-" * (x < 0) + ("Infinity" if width > 8 else "Inf")
    elif letter == "F":
        text = f"{x:#.{digits}f}"
        x = float(text)
    else:
        shift = letter != "ES"
        digits = max(digits, shift)
        mantissa, power = f"{abs(x):#.{digits - shift}e}".split("e")
        x = math.copysign(float(f"{mantissa}e{power}"), x)
        power = int(power) + shift
        text = "-" * (x < 0) + (f"0.{mantissa.replace('.', '')}" if shift else mantissa)
        text += f"{letter[0]}{power:+03d}" if abs(power) < 100 else f"{power:+04d}"
    if len(text) > width and digits:
        text = re.sub(r"^(-?)0\.", r"\1.", text)
    return (text.rjust(width), x) if len(text) <= width else ("*" * width, math.nan)


def printf(x, letter, width, digits):
    text = x.hex() if letter == "a" else f"%#{width}.{digits}{letter}" % x
    return (f" {text}", x) if letter == "a" else (text, float(text))


def records(seed, count):
    """Lines of fields in one format, each with the values written."""
    rng = random.Random(seed)
    for _ in range(count):
        letter = rng.choice(["F", "E", "D", "ES", "f", "e", "g", "a"])
        write = fortran if letter.isupper() else printf
        digits = rng.randrange(9)
        width = digits + rng.randrange(3, 12)
        scale = rng.choice([1, 3, 6] if letter in "Ff" else [3, 30, 300])
        values = [rng.choice([-1, 1]) * 10 ** rng.uniform(-scale, scale) for _ in range(4)]
        if rng.random() < 0.1:
            values[rng.randrange(4)] = rng.choice([math.nan, math.inf, -math.inf])
        yield [write(x, letter, width, digits) for x in values[: rng.randint(1, 4)]]


def test_any_format_gives_the_same_numbers_or_a_failed_run():
    n_read = 0
    for i, record in enumerate(records(0, 6000)):
        texts, values = zip(*record, strict=True)
        line = ["", "peak =", "x"][i % 3] + "".join(texts)
        is_clear = all(text[0] == " " for text in texts) and all(map(math.isfinite, values))
        try:
            found = all_numbers(f"7.0\n{line}\n", 0)
        except ValueError:
            assert not is_clear, line
            continue
        if all(map(math.isfinite, found)):  # else the run fails too
            assert found == [7, *values], line
            n_read += 1
    assert n_read > 3000
