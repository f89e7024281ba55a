"""The manual's code runs."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^(<!-- not run -->\s*)?```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
SHELL = re.compile(r"^<!-- run -->\s*```sh\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    p
    for p in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
    if b"```python" in p.read_bytes()
]
EXAMPLES = [p for p in sorted(ROOT.glob("docs/examples/*.py")) if not p.stem.endswith("_model")]
SMALL = {"ignition_study.py": ["--runs", "600"]}


def run(script, folder, *arguments):
    done = subprocess.run(
        [sys.executable, script, *arguments],
        cwd=folder,
        env={**os.environ, "MPLBACKEND": "Agg"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_on_a_page_runs(page, tmp_path):
    text, code = page.read_text(encoding="utf-8"), ""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for lines in SHELL.findall(text):
        subprocess.run(
            ["sh", "-ec", lines], cwd=tmp_path, env={**os.environ, "PATH": path}, check=True
        )
    for block in BLOCK.finditer(text):
        if not block[1]:  # padded, so that a traceback gives the page's line numbers
            code += "\n" * (text.count("\n", 0, block.start(2)) - code.count("\n")) + block[2]
    script = tmp_path / f"{page.stem}_page.py"
    script.write_text(code, encoding="utf-8")
    run(script, tmp_path)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_an_example_runs(example, tmp_path):
    run(example, tmp_path, *SMALL.get(example.name, []))


def test_every_warning_is_in_the_manual():
    code = re.compile(r'(?:Caveat\(|_if\(\n.*,)\s*"([a-z-]+)",')
    sources = (path.read_text(encoding="utf-8") for path in ROOT.glob("salib_rpf/**/*.py"))
    codes = {found for source in sources for found in code.findall(source)}
    page = (ROOT / "docs/inputs.md").read_text(encoding="utf-8")
    assert len(codes) > 5
    assert {found for found in codes if f"`{found}`" not in page} == set()


@pytest.mark.parametrize("name", ["Martinez", "Jansen", "MauntzKucherenko"])
def test_the_manual_names_the_classes_that_would_misread_a_design(name):
    assert f"{name}SensitivityAlgorithm" in (ROOT / "docs/openturns.md").read_text(encoding="utf-8")
