import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from salib_rpf.files import read_problem, read_table

CELLS = ["a", "b c", "0", "1", "2,5", "1.500", "1D3", "nan", "", '""', '"', "'", "#", "# x", "é"]
CELLS += ["name", "min", "max", "group", "dist", "sd", "norm", "triang", "weibull", "!", "9" * 400]
rows = st.lists(st.lists(st.sampled_from(CELLS), max_size=6), max_size=5)
tables = st.builds(
    lambda head, rows, delimiter, encoding: "\n".join(map(delimiter.join, head + rows)).encode(
        encoding
    ),
    st.sampled_from([[], [["name", "min", "max"]], [["a", "0", "1"]], [["", "lo", "hi", "dist"]]]),
    rows,
    st.sampled_from([",", ";", "\t", " ", "  "]),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
npy = io.BytesIO()
np.save(npy, np.eye(2))
damaged = st.builds(
    lambda whole, at, patch: whole[:at] + patch + whole[at + len(patch) :],
    tables | st.just(npy.getvalue()),
    st.integers(0, 80),
    st.binary(max_size=3),
)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("reader", [read_problem, read_table])
@settings(max_examples=400, deadline=None, derandomize=True)
@given(content=st.binary(max_size=60) | tables | damaged)
def test_readers_return_or_refuse_by_name(tmp_path_factory, reader, content):
    path = tmp_path_factory.getbasetemp() / "any.txt"
    path.write_bytes(content)
    message = str(path)
    try:
        reader(path)
    except ValueError as error:
        message = str(error)
    assert message.startswith(str(path))
