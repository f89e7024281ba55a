"""Split a command into words as a shell would, and find its program. No shell is run."""

import os
import re
import shlex
import shutil
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path, PurePath

_QUOTED = r"""'[^']*'|"(?:[^"\\]|\\.)*"|\\.""" if os.name == "posix" else r'"[^"]*"'
_PART = re.compile(
    rf"""(?P<operator>2>&1|[12]?>>?|[<|&;`]+|\$[({{\w]\w*)|(?:{_QUOTED}|\$(?![({{\w])|[^\s<>|&;`$])+""",
    re.DOTALL,
)
_ESCAPE = re.compile(r"\\(?:\r\n|.)", re.DOTALL)
_STREAMS = {"<": "stdin", ">": "stdout", "1>": "stdout", "2>": "stderr"}

_INTERPRETER = re.compile(r"(?:(?:ba|da|k|z|t?c)?sh|python[\d.]*|perl|ruby|node|julia|Rscript)")
_SCRIPTS = {".awk", ".bash", ".bat", ".exe", ".jar", ".jl", ".js", ".lua", ".m", ".pl", ".ps1"}
_SCRIPTS |= {".py", ".r", ".rb", ".sh", ".tcl"}


@dataclass(frozen=True)
class CommandLine:
    """A program with its arguments, and the files in the run's folder that are its streams.

    ``stderr`` is ``None`` if it goes with ``stdout``.
    """

    words: tuple[str, ...]
    stdin: str | None = None
    stdout: str = "stdout.txt"
    stderr: str | None = "stderr.txt"

    def __str__(self) -> str:
        plain, text = CommandLine(()), shlex.join(self.words)
        for sign, stream in (("<", "stdin"), (">", "stdout"), ("2>", "stderr")):
            if (name := getattr(self, stream)) != getattr(plain, stream):
                text += " 2>&1" if name is None else f" {sign} {shlex.quote(name)}"
        return text


def parse_line(command: str | os.PathLike[str] | Sequence[str | os.PathLike[str]]) -> CommandLine:
    """A text is split at its spaces, and may have ``<``, ``>`` and ``2>``. A list is the words."""
    if isinstance(command, str) and not os.path.isfile(command):
        line = _split(command)
    else:
        try:
            given = [command] if isinstance(command, str | os.PathLike) else command
            line = CommandLine(tuple(map(_word, given)))
        except TypeError:
            raise ValueError(
                f"The command must be a text or a list of words, not {command!r}."
            ) from None
    if not (line.words and line.words[0]):
        raise ValueError("The command is empty. Name the program to run.")
    return line


def _word(given: object) -> str:
    return str(given) if isinstance(given, int | float) else os.fsdecode(given)  # type: ignore[arg-type]


def _split(command: str) -> CommandLine:
    words: list[str] = []
    streams: dict[str, str | None] = {}
    awaited = None
    for part in _PART.finditer(_continued(command)):
        operator = part["operator"]
        if operator is None and awaited is None:
            words.append(_unquoted(part[0], command))
        elif operator is None and awaited is not None:
            if awaited == "stdout" and streams.get("stderr", "") is None:
                # After 2>&1, errors stay where the output went until now.
                streams["stderr"] = streams.get("stdout", CommandLine.stdout)
            streams[awaited], awaited = _unquoted(part[0], command), None
        elif operator == "2>&1" and awaited is None:
            streams["stderr"] = None
        elif operator in _STREAMS and awaited is None:
            awaited = _STREAMS[operator]
        else:
            raise ValueError(
                f"The command has {operator!r}, which needs a shell, and none is used. Put the "
                "steps in a script, or give them to one yourself: sh -c '...'."
            )
    if awaited is not None:
        raise ValueError(f"The command {command!r} ends without the file for its {awaited}.")
    if words and re.match(r"\w+=", words[0]) and os.name == "posix":
        words.insert(0, "env")
    return CommandLine(tuple(words), **streams)  # type: ignore[arg-type]


def _continued(command: str) -> str:
    """Join the lines that end in a backslash, as a shell does outside single quotes."""

    def joined(part: re.Match[str]) -> str:
        if part[0].startswith("'"):
            return part[0]
        return _ESCAPE.sub(lambda escape: escape[0] * (not escape[0].endswith("\n")), part[0])

    return re.sub(rf"(?s)\\\r\n|{_QUOTED}", joined, command) if os.name == "posix" else command


def _unquoted(word: str, command: str) -> str:
    if os.name != "posix":  # A backslash belongs to a path there.
        return word.replace('"', "")
    try:
        text = "".join(shlex.split(word))
    except ValueError:
        raise ValueError(f"The command {command!r} has a quotation that is not closed.") from None
    return os.path.expanduser(text) if word.startswith("~/") else text


def anchored(words: Sequence[str], own: Collection[PurePath]) -> list[str]:
    """The words, with the program and any script named from the present folder made absolute.

    Other files stay as they are: the program may write them, and runs must not share them. So do
    those that a run has of its ``own``.
    """

    def is_ours(word: str) -> bool:
        path = PurePath(word)
        return path not in own and not any(parent in own for parent in path.parents)

    program = words[0]
    if is_ours(program) and (os.path.dirname(program) or not shutil.which(program)):
        if os.path.isfile(program):
            program = os.path.abspath(program)
        elif os.path.dirname(program) and not os.path.isabs(program):
            raise ValueError(f"There is no program {program} in {os.getcwd()}.")
    return [
        program,
        *(
            os.path.abspath(word) if is_ours(word) and _is_program(word, before) else word
            for before, word in pairwise(words)
        ),
    ]


def _is_program(word: str, before: str) -> bool:
    if not os.path.isfile(word):
        return False
    suffix = PurePath(word).suffix.lower()
    if suffix in _SCRIPTS or _INTERPRETER.fullmatch(PurePath(before).name.removesuffix(".exe")):
        return True
    # Some file systems call every file executable, so its first bytes decide.
    if os.access(word, os.X_OK | os.R_OK):
        with open(word, "rb") as file:
            return file.read(4).startswith((b"#!", b"\x7fELF", b"\xcf\xfa\xed", b"\xca\xfe\xba"))
    return False


def executable(program: str, folder: Path) -> str:
    """The program's path for a run in ``folder``, on the machine that makes the run."""
    if os.path.dirname(program):
        return os.path.join(folder, program)
    if found := shutil.which(program):
        return os.path.abspath(found)
    return os.path.join(folder, program) if (folder / program).is_file() else program


def why_it_cannot_start(program: str, error: OSError) -> str:
    if isinstance(error, PermissionError):
        return "it is not executable. Allow that with chmod +x, or name its interpreter before it"
    if not isinstance(error, FileNotFoundError):
        return f"{error.strerror}. A script needs a first line such as #!/bin/sh"
    if os.path.isfile(program):
        return "the interpreter in its first line does not exist, or that line ends as on Windows"
    return "there is no such program" + " on the PATH" * (not os.path.dirname(program))
