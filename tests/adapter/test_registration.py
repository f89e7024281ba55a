"""SALib gains the method in a fresh interpreter, whatever is imported first."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from SALib import ProblemSpec

from salib_rpf import adapter
from salib_rpf.models import analytic

CHECK = """
from SALib.sample import rpf as sampler
from SALib.analyze import rpf as analyzer
import salib_rpf, SALib.sample
assert (sampler.sample, analyzer.analyze) == (salib_rpf.sample, salib_rpf.analyze)
assert len(SALib.sample.__path__) == 2
"""
WITHOUT_PTH = "import sys; sys.meta_path[:] = [f for f in sys.meta_path if 'rpf' not in repr(f)]\n"


def python(code, folder):
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.parametrize(
    "first",
    ["", "import salib_rpf", WITHOUT_PTH + "import SALib; import salib_rpf"],
    ids=["nothing", "package", "salib without the pth file"],
)
def test_any_import_order(first, tmp_path):
    python(first + CHECK, tmp_path)


FOLDER = Path(adapter.__file__).parent
FORGET = "[sys.modules.pop(name) for name in list(sys.modules) if name.startswith('salib_rpf')]\n"


@pytest.mark.parametrize(
    ("file", "how"),
    [("salib_rpf.pth", "exec({!r})"), ("salib_rpf.start", "pkgutil.resolve_name({!r})()")],
)
def test_each_start_up_file_adds_the_method_and_forgets_the_package(file, how, tmp_path):
    (line,) = (text for text in (FOLDER / file).read_text().splitlines() if text[0] != "#")
    start = how.format(line)
    code = f"import pkgutil\n{start}\nassert 'salib_rpf' not in sys.modules\n{CHECK}"
    late = f"{start}\nassert sys.modules['salib_rpf'] is salib_rpf"
    python(WITHOUT_PTH + FORGET + code + late, tmp_path)


def test_start_up_and_import_load_nothing_heavy(tmp_path):
    loaded = python("import salib_rpf, sys; print(*sys.modules)", tmp_path).split()
    assert not {"numpy", "scipy", "SALib", "salib_rpf.backend"} & set(loaded)


@pytest.mark.filterwarnings("ignore:Parallel analysis")
def test_problem_spec_with_several_outputs():
    import matplotlib.pyplot as plt

    plt.switch_backend("Agg")
    models = [analytic.paper(200, seed) for seed in (1, 2)]
    spec = ProblemSpec(models[0].problem, outputs=["u", "v"]).sample_rpf(64, seed=0)
    spec.evaluate(lambda X: np.column_stack([model.evaluate(X) for model in models]))
    serial = spec.analyze_rpf().to_df()
    parallel = spec.analyze_rpf(nprocs=2).to_df()
    for model, one, other in zip(models, serial, parallel, strict=True):
        assert one.equals(other)
        np.testing.assert_allclose(one["ST"], model.ST, atol=0.02)
    assert len(spec.plot()) == 2
