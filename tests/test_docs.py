"""The manual is complete, and its build notices code that fails or an output that is stale.

The pages' code is run by `make docs`, and not here.
"""

import ast
import re
import runpy
from importlib import import_module
from pathlib import Path

import pytest

from salib_rpf.cli.main import COMMANDS

ROOT = Path(__file__).parents[1]
TABLE = "x1  0.512\nx2  0.301\nx3  0.004\n"


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def runner():
    return runpy.run_path(str(ROOT / "docs/_ext/page_runner.py"))


@pytest.fixture
def run_text(runner, tmp_path):
    def run(text):
        (tmp_path / "page.md").write_text(text, encoding="utf-8")
        return runner["run_page"](tmp_path / "page.md")

    return run


@pytest.mark.parametrize(
    ("printed", "alike"),
    [
        ("x1  0.498\nx2  0.310\nx3  0.011\n", True),
        ("x1  0.512\nx2  0.301\nx9  0.003\n", True),
        ("x1  0.301\nx2  0.512\nx3  0.004\n", False),
        ("x4  0.512\nx5  0.301\nx3  0.004\n", False),
        (TABLE + "A warning.\nAnd another.\n", False),
        ("", False),
    ],
)
def test_an_output_may_differ_only_a_little(runner, printed, alike):
    assert runner["resembles"](TABLE, printed) == alike


def test_a_stale_output_is_reported_and_replaced(run_text):
    stale = run_text("Text.\n\n```python\nprint(6 * 7)\n```\n\n```text\n7\n```\n\nMore.\n")
    assert len(stale.complaints) == 1
    assert "\n42\n" in stale.shown
    fresh = run_text(stale.stored)
    assert (fresh.complaints, fresh.stored) == ([], stale.stored)


def test_blocks_share_a_folder_and_hidden_ones_are_not_shown(run_text):
    done = run_text(
        "<!-- file: a.txt -->\n```text\nfrom the page\n```\n\n"
        "<!-- hidden\nimport shutil\nshutil.copy('a.txt', 'b.txt')\n-->\n\n"
        "<!-- not run: it would fail -->\n```sh\nfalse\n```\n\n"
        "```sh\ncat b.txt\n```\n\n```text\nfrom the page\n```\n"
    )
    assert done.complaints == []
    assert "shutil" not in done.shown


def test_a_picture_needs_its_place_on_the_page(run_text):
    code = "```python\nimport matplotlib.pyplot as plt\nplt.figure().gca()\n```\n"
    assert len(run_text(code).complaints) == 1
    assert run_text(f"{code}\n![Axes](a.png)\n").pictures["a.png"].startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "text",
    [
        "```python\nraise RuntimeError\n```\n",
        "<!-- hidden\nraise RuntimeError\n-->\n",
        "```sh\nfalse\ntrue\n```\n",
    ],
)
def test_code_that_fails_stops_the_build(run_text, text):
    with pytest.raises(RuntimeError):
        run_text(text)


def test_every_warning_is_in_the_manual():
    code = re.compile(r'(?:Caveat\(|_if\(\n.*,)\s*"([a-z-]+)",')
    sources = (path.read_text(encoding="utf-8") for path in ROOT.glob("*_rpf/**/*.py"))
    codes = {found for source in sources for found in code.findall(source)}
    assert len(codes) > 5
    assert {found for found in codes if f"`{found}`" not in page("warnings.md")} == set()


def test_the_manual_quotes_the_warnings_as_they_are():
    trees = (ast.parse(path.read_bytes()) for path in ROOT.glob("*_rpf/**/*.py"))
    texts = [str(n.value) for tree in trees for n in ast.walk(tree) if isinstance(n, ast.Constant)]
    quotes = re.findall(r'(?:^\| | or )"([^"]+)"', page("warnings.md"), re.MULTILINE)
    assert len(quotes) > 5
    assert [quote for quote in quotes if not any(quote in text for text in texts)] == []


@pytest.mark.parametrize("module", ["salib_rpf", "salib_rpf.plots", "salib_rpf.study"])
def test_every_exported_name_is_listed_as_public(module):
    assert [n for n in import_module(module).__all__ if f"`{n}`" not in page("api.md")] == []


def test_every_command_is_in_the_reference():
    assert set(re.findall(r"\{flags\} (\w+)$", page("reference/commands.md"), re.M)) == {*COMMANDS}


@pytest.mark.parametrize("name", ["Martinez", "Jansen", "MauntzKucherenko"])
def test_the_manual_names_the_classes_that_would_misread_a_design(name):
    assert f"{name}SensitivityAlgorithm" in page("openturns.md")
