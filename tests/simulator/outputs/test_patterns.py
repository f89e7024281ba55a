import math
import random
import re
import tracemalloc

import pytest

from salib_rpf.simulator.outputs import Reader, patterns

NUMERIC = [r"peak = ([-+\d.eE]+)", r"peak =\s*([\d.]+)", r"peak = (\d+\.\d+)", r"peak = (\S+)"]


@pytest.mark.parametrize("pattern", NUMERIC)
@pytest.mark.parametrize(
    "last",
    [
        *("peak = NaN", "peak =    -nan", "peak = *****", "peak =********", "peak = +Infinity"),
        *("peak = 1.#INF", "peak = N/A", "peak = failed", "peak =", "peak = 1.25-3"),
        *("peak = 234.5671234.567", "peak = 3*0.0", "peak = 1.5E+", "peak = 1,234.5.6"),
    ],
)
def test_a_damaged_last_value_never_yields_to_an_earlier_one(read, pattern, last):
    try:
        found = read(f"peak = 1.5\npeak = 2.5\n{last}\n", "pattern", pattern)
    except ValueError as error:
        found = str(error)
    assert last.split("=")[-1].strip()[:3] in found or not math.isfinite(found[0])


@pytest.mark.parametrize(
    ("pattern", "good", "last"),
    [
        (r"^ *\d+ +[\d.]+ +([\d.]+)$", "  9  0.1  2.5", " 10  NaN  NaN"),
        (
            r"it (\d+) res [\d.E-]+ peak ([\d.]+) K",
            "it 9 res 1.0E-3 peak 2.5 K",
            "it 10 res NaN peak NaN K",
        ),
        (r"peak = ([\d.]+)", "peak = 2.5", "peak = -2.5"),
        (r"peak = ([\d.]+)", "peak = 2.5", "peak =1234.5"),
        (r"peak = ([\d.]+) K", "peak = 2.5 K", "peak = 2.5E+03 K"),
        (r"peak\n +([\d.]+)", "peak\n 2.5", "peak\n *****"),
        (r"^([\d.]+)$", "2.5", "Infinity"),
    ],
)
def test_a_last_line_that_the_pattern_misses_is_shown(read, pattern, good, last):
    assert read(f"{good}\n", "pattern", pattern)[-1] == 2.5
    with pytest.raises(ValueError, match=re.escape(last.split("\n")[-1].strip())):
        read(f"{good}\n{last}\nend\n", "pattern", pattern)


@pytest.mark.parametrize(
    ("pattern", "text"),
    [
        (r"peak.*?([\d.]+)", "peak = -1.5"),
        (r"peak.*(\d+\.\d+)", "peak = 123.5"),
        (r"peak = (\d+)", "peak = 1.5"),
        (r"peak = ([\d.]+)", "peak = 1,5"),
        (r"peak = (\S+)", "peak = 1,234"),
        (r"peak = ([\d.]+)", "peak = 1.5x10^3"),
        (r"peak = ([\d.]+)", "peak = *****"),
    ],
)
def test_a_part_of_a_number_is_not_taken_for_it(read, pattern, text):
    with pytest.raises(ValueError, match=re.escape(text.split()[-1])):
        read(text, "pattern", pattern)


@pytest.mark.parametrize(
    ("pattern", "text", "numbers"),
    [
        (r"peak = ([\d.]+)", "peak = NaN\npeak = 1.5\nmean = NaN\n*** peak found ***", [1.5]),
        (r"peak = ([\d.]+)", "peak = 1.5-103", [1.5e-103]),
        (r"peak = (\S+)", "peak = 1.+100", [1e100]),
        (r"peak = (\S+)", "mean = 0,25\npeak = 1,234", [1.234]),
        (r"node 5: T = ([\d.]+)", "node 5: T = 1.5\nnode 6: T = NaN", [1.5]),
        (r"^5 +(\S+)", "5 1.5\n6 NaN", [1.5]),
        (r"CO +([\d.]+)", "CO 1.5\nCO2 2.5", [1.5]),
        (r"^(.{7})(.{8})$", "234.5671234.567", [234.567, 1234.567]),
        (r"(\d+\.\d{3})\d", "234.5671234.567", [234.567]),
        (r"(\d+)-(\d+),(\d+)", "1-2,3", [1, 2, 3]),
        (r"step (\d+)/\d+", "step 3/10", [3]),
        (r"run-(\d+)", "run-5", [5]),
        (r"([\d.]+)$", f"1.5\n{'*' * 60}\n**** done ****", [1.5]),
        (r"\A[\s\S]*?peak = (\S+)", "peak = 1.5\npeak = NaN", [1.5]),
    ],
)
def test_what_a_pattern_chooses_on_purpose_is_read(read, pattern, text, numbers):
    assert read(text, "pattern", pattern) == numbers


def test_any_format_gives_the_last_number_or_a_failed_run(read):
    rng, n_read = random.Random(0), 0
    for _ in range(400):
        width, spec = rng.randrange(5, 14), rng.choice([".2f", ".3E", ".4g"])
        values = [rng.choice([1, 1, -1, math.nan]) * 10 ** rng.uniform(-5, 5) for _ in range(3)]
        texts = [format(x, spec) for x in values]
        fields = [text.rjust(width) if len(text) <= width else "*" * width for text in texts]
        log = "".join(f"step {i} peak ={field}\n" for i, field in enumerate(fields))
        try:
            found = read(log, "pattern", rng.choice(NUMERIC).replace("= ", "= +"))
        except ValueError:
            continue
        assert math.isnan(found[0]) or found == [float(fields[-1])], log
        n_read += 1
    assert n_read > 100


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(patterns, "PIECE_BYTES", 2**12)
    monkeypatch.setattr(patterns, "OVERLAP_BYTES", 2**8)


@pytest.mark.usefixtures("small_pieces")
@pytest.mark.parametrize("codec", ["utf-8", "utf-16"])
def test_a_long_log_is_read_in_pieces_wherever_they_are_cut(read, codec):
    pattern, filler = r"^débit = ([\d.]+)", "iterating\r\n" * 900
    for shift in range(4060, 4100):
        log = "débit = 1.5\n".ljust(shift // len("x".encode(codec.replace("16", "16-le"))))
        log += f"\ndébit = 1234.5\n{filler}"
        assert read(log.encode(codec), "pattern", pattern) == [1234.5]
    with pytest.raises(ValueError, match="débit = NaN"):
        read(f"{log}débit = NaN\n{filler}".encode(codec), "pattern", pattern)


@pytest.mark.usefixtures("small_pieces")
def test_a_long_log_is_never_held_whole(tmp_path):
    (log := tmp_path / "log").write_text("peak = 1.5\n" + "step 12 residual 0.25\n" * 50_000)
    tracemalloc.start()
    numbers = Reader("pattern", (r"peak = (\S+)",)).read(log)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert numbers == [1.5]
    assert peak < log.stat().st_size / 4
