import numpy as np

from salib_rpf.backend import Caveat


def test_printing_is_short_whatever_the_inputs_and_outputs(made):
    result = made(
        names=[f"{'n' * 200}{i}" for i in range(10_000)],
        outputs=[f"y{k}" for k in range(200)],
        active=np.arange(500),
        caveats=(Caveat("noise", "It is noisy."),),
    )
    lines = str(result).splitlines()
    assert len(lines) < 80
    assert max(map(len, lines)) <= 100
    assert "480 more" in str(result)
    assert lines[2].startswith("Aggregate of 200 outputs")
    assert lines[-1] == "Warning: Output y0 (and 199 more): It is noisy."
    assert len(result.warnings) == 200


def test_printing_says_how_a_study_ended(made):
    assert "without meeting" in str(made(status="budget spent", settings={"tolerance": 0.01}))
    assert "rare event" in str(made(status="budget spent", settings={"tolerance": 0.03}))
    assert "as asked" in str(made(status="budget spent", settings={"tolerance": 0}))
    assert "provisional" in str(made(status="unfinished"))
    assert [made(status=s).converged for s in ("converged", "unfinished")] == [True, False]
