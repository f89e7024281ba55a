import subprocess
import sys

import pytest


@pytest.mark.parametrize("options", [{"timeout": 60}, {"n_jobs": 2}])
def test_a_frozen_application_is_refused_and_never_started(case, monkeypatch, options):
    started = []
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(subprocess, "Popen", lambda words, **_: started.append(words))
    with pytest.raises(ValueError, match="frozen application"):
        case.small(on_failure="drop", **options)
    assert not [words for words in started if sys.executable in words]
