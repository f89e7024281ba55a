import pytest

from tests.labelled import ways


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ways.write_problem()


@pytest.fixture
def T():
    return ways.table()


@pytest.fixture(params=ways.TABLE_WAYS, ids=lambda way: way.__name__)
def way(request):
    return request.param
