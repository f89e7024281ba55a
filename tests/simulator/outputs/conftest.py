import pytest

from salib_rpf.simulator.outputs import Reader


@pytest.fixture
def read(tmp_path):
    def call(data, kind=None, *selectors, n_outputs=0):
        (tmp_path / "out").write_bytes(data.encode() if isinstance(data, str) else data)
        return Reader(kind, selectors).read(tmp_path / "out", n_outputs)

    return call
