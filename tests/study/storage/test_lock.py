import errno
import os

import pytest

from salib_rpf.study import Study, read_result

fcntl = pytest.importorskip("fcntl")


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_mount_without_locks_is_named_and_left_as_it_was(case, path, monkeypatch, code):
    def refuse(*arguments):
        raise OSError(code, os.strerror(code))

    Study(case.problem, checkpoint=path).close()
    before = path.read_bytes()
    monkeypatch.setattr(fcntl, "lockf", refuse)
    monkeypatch.setattr(fcntl, "fcntl", refuse)
    for call in (
        lambda: Study(case.problem, checkpoint=path.with_name("new.rpf")),
        lambda: Study.open(path),
        lambda: read_result(path),
    ):
        with pytest.raises(OSError, match="has no file locks"):
            call()
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], before)
