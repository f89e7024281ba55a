import pytest


@pytest.fixture
def write(tmp_path):
    """Save a sheet, whose lines " / " separates."""

    def write(text, name="p.csv"):
        (tmp_path / name).write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        return tmp_path / name

    return write
