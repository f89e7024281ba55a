import pytest

from salib_rpf.files import atomic_write, spreadsheet_safe


def test_a_failed_write_leaves_the_good_file(tmp_path):
    def write():
        with atomic_write(path) as stream:
            stream.write(b"half")
            raise KeyboardInterrupt

    path = tmp_path / "X.txt"
    path.write_text("good")
    with pytest.raises(KeyboardInterrupt):
        write()
    assert (path.read_text(), list(tmp_path.iterdir())) == ("good", [path])


def test_links_and_modes_survive(tmp_path):
    path, link = tmp_path / "X.txt", tmp_path / "link"
    path.touch(0o600)
    link.symlink_to(path)
    with atomic_write(link) as stream:
        stream.write(b"new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)


def test_errors_name_the_users_path(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"X\.txt"), atomic_write(tmp_path / "no" / "X.txt"):
        pass


def test_only_formulas_are_escaped():
    for text in ("=1+1", "+a", "-a", "@a", " =a", "\ta"):
        assert spreadsheet_safe(text) == f"'{text}"
    assert spreadsheet_safe("a=b") == "a=b"
