"""Run the code on a page of the manual, and put what it prints and draws under it.

A page's ``python`` and ``sh`` blocks run from top to bottom, in one new folder and one namespace.
CONTRIBUTING.md describes the comments that steer this.
"""

import io
import os
import re
import subprocess
import sys
import tempfile
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path

import matplotlib.pyplot as plt

from salib_rpf import RPFWarning

DOCS = Path(__file__).parents[1]
SHOWN_FOLDER = "/home/you/study"
WIDTH = 88
# Fits are greedy, so on another machine digits move, and small inputs come and go.
ABSOLUTE_SLACK, RELATIVE_SLACK, LINES_THAT_MAY_DIFFER = 0.02, 0.25, 1 / 3

_BLOCK = re.compile(
    r"""
    (?P<source>
        ^<!--\ hidden\n(?P<hidden>.*?)^-->\n
      | (?:^<!--\ (?:(?P<skip>not\ run:\ [^\n]+)|file:\ (?P<file>\S+))\ -->\n)?
        ^```(?P<language>\w+)\n(?P<code>.*?)^```\n
    )
    (?P<output>\n```text\n(?P<printed>.*?)^```\n)?
    (?P<pictures>(?:\n!\[[^\]]+\]\([^)]+\)\n)*)
    """,
    re.MULTILINE | re.DOTALL | re.VERBOSE,
)
_PICTURE = re.compile(r"\]\(([^)]+)\)")
_NUMBER = re.compile(r"(?<![\w.])[-<]?(\d+(?:,\d{3})*\.?\d*(?:e[-+]?\d+)?)")


@dataclass
class RunPage:
    """A page with its outputs of today, as it is stored and as the site shows it."""

    stored: str = ""
    shown: str = ""
    pictures: dict[str, bytes] = field(default_factory=dict)
    complaints: list[str] = field(default_factory=list)


def run_page(path: Path) -> RunPage:
    """Code that fails raises its exception. An output that has changed is a complaint."""
    text, page = path.read_text(encoding="utf-8"), RunPage()
    namespace, end = {"__name__": "__main__", "DOCS": DOCS}, 0
    plt.close("all")  # or they would count as the first block's
    with _new_folder() as folder:
        for block in _BLOCK.finditer(text):
            prose, end = text[end : block.start()], block.end()
            stored = shown = block[0]
            if block["file"]:
                Path(block["file"]).write_text(block["code"], encoding="utf-8")
                caption = f"{{code-block}} {block['language']}\n:caption: {block['file']}\n"
                shown = f"```{caption}\n{block['code']}```\n"
            elif not block["skip"] and block["language"] in ("python", "sh", None):
                printed = _tidy(_run(block, path, namespace), folder)
                line = text.count("\n", 0, block.start()) + 1
                complaints = _compare(block, printed), _keep_pictures(block, page.pictures)
                page.complaints += [f"line {line}: {each}" for each in complaints if each]
                stored, shown = _with_output(block, printed)
            page.stored += prose + stored
            page.shown += prose + shown
    page.stored += text[end:]
    page.shown += text[end:]
    return page


def resembles(stored: str, printed: str) -> bool:
    """Whether most lines of each text stand in the other, with about the same numbers."""
    sides = [[_split(line) for line in text.splitlines() if line] for text in (stored, printed)]
    return all(
        sum(not any(_alike(line, other) for other in others) for line in lines)
        <= LINES_THAT_MAY_DIFFER * len(lines)
        for lines, others in (sides, sides[::-1])
    )


def _split(line: str) -> tuple[str, list[float]]:
    numbers = [float(number.replace(",", "")) for number in _NUMBER.findall(line)]
    return "".join(_NUMBER.sub("#", line).split()), numbers


def _alike(one: tuple[str, list[float]], other: tuple[str, list[float]]) -> bool:
    return one[0] == other[0] and all(
        abs(a - b) <= ABSOLUTE_SLACK + RELATIVE_SLACK * min(a, b)
        for a, b in zip(one[1], other[1], strict=True)
    )


def _compare(block: re.Match[str], printed: str) -> str | None:
    if resembles(block["printed"] or "", printed):
        return None
    return f"the page shows another output than the code gives:\n{printed}"


def _keep_pictures(block: re.Match[str], pictures: dict[str, bytes]) -> str | None:
    names, numbers = _PICTURE.findall(block["pictures"]), plt.get_fignums()
    for name, number in zip(names, numbers, strict=False):
        plt.figure(number).savefig(png := io.BytesIO(), dpi=110, bbox_inches="tight")
        pictures[name] = png.getvalue()
    plt.close("all")
    if len(names) == len(numbers):
        return None
    return f"the code draws {len(numbers)} pictures, and {len(names)} stand under it"


def _with_output(block: re.Match[str], printed: str) -> tuple[str, str]:
    stored, shown = block["source"], "" if block["hidden"] else block["source"]
    if printed:
        stored += f"\n```text\n{printed}```\n"
        shown += f"\n```{{code-block}} text\n:class: output\n\n{printed}```\n"
    return stored + block["pictures"], shown + block["pictures"]


def _run(block: re.Match[str], path: Path, namespace: dict[str, object]) -> str:
    if block["language"] == "sh":
        return _run_shell(block["code"], path)
    group = "hidden" if block["hidden"] else "code"
    # Padded, so that a traceback gives the page's line numbers.
    code = "\n" * block.string.count("\n", 0, block.start(group)) + block[group]
    with redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", RPFWarning)
        warnings.showwarning = lambda message, *_: print(f"RPFWarning: {message}")
        exec(compile(code, str(path), "exec"), namespace)
    return printed.getvalue()


def _run_shell(code: str, path: Path) -> str:
    search = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["sh", "-ec", code],
        env={**os.environ, "PATH": search, "PYTHONUNBUFFERED": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"{path.name}: status {done.returncode} from\n{code}\n{done.stdout}")
    return done.stdout


def _tidy(printed: str, folder: Path) -> str:
    """Wrap long sentences, but not the rows of a table."""
    lines = printed.replace(str(folder), SHOWN_FOLDER).rstrip().splitlines()
    wrapped = (line if "  " in line.strip() else textwrap.fill(line, WIDTH) for line in lines)
    return "".join(f"{line.rstrip()}\n" for line in wrapped)


@contextmanager
def _new_folder() -> Iterator[Path]:
    home = Path.cwd()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        os.chdir(folder)
        sys.path.insert(0, str(folder))
        try:
            yield folder
        finally:
            os.chdir(home)
            sys.path.remove(str(folder))
            for module in folder.glob("*.py"):
                sys.modules.pop(module.stem, None)
