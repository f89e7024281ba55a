"""`Command`: what the user says of a program, checked once."""

import hashlib
import os
import re
import shlex
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any, NoReturn, TypeAlias

import numpy as np

from ..backend.core.arrays import Floats
from ..files.text import FilePath, decoded, printable
from ..inputs.problem import Problem, check_problem
from ..processes.supervisor import Supervisor, check_timeout
from .fields import LevelWriters, WholeWriters, Writers, writer
from .line import anchored, parse_line
from .outputs import Reader
from .precision import try_fields
from .runner import DEFAULT_WORKDIR, Runner
from .templates import Template, parse_templates
from .tokens import PEST, delimiters

MAX_TEMPLATE_BYTES = 2**30

_Names: TypeAlias = str | Sequence[str] | None

_LINES_SHOWN = 500
_OUTPUTS_SHOWN = 50


class Command:
    """A program as the model of a study. Each run gets a new folder, where the program starts.

    Parameters
    ----------
    command
        The program and its arguments, as a text or a list of words. No shell reads it, but a text
        may have quotes, ``<``, ``>`` and ``2>``. The program, and a script that it is given, may
        be named relative to the present folder. Tokens in the arguments are filled.
    templates
        For each name in the run's folder, the template that is filled and written there.
    read
        The file in that folder, or the files, that hold the outputs. By default, standard output.
        All its numbers are read, unless one of the next three is given.
    column
        The heading of a table's column, or several.
    key
        A key in JSON, such as ``"forces.drag"``, or several.
    pattern
        A regular expression with parentheses around each number, or several. The last match counts.
    files
        Files and folders to copy into each run's folder. A mapping gives them new names.
    token
        How templates name an input: ``"@name@"``, ``"{name}"``, ``"$name"`` or the like, or
        ``"ptf"`` for PEST's files. A token may have a format, as in ``@k:.4e@``, or a width alone.
    number_format
        For real inputs whose tokens have no format. By default they are written in full. A level
        is written by its name, and an integer without a point.
    workdir
        Where the runs' folders are made: by default ``salib-rpf-runs``, in the present folder.
    keep
        Keep every run's folder. That of a failed run is always kept.
    accept_changes
        Go on with a checkpoint whose runs were made with another command or other templates.

    Examples
    --------
    >>> model = Command("./solver deck.in", templates={"deck.in": "deck.tpl"}, read="out.txt")
    ... # doctest: +SKIP
    >>> Si = salib_rpf.run(problem, model, timeout=600, n_jobs=8)  # doctest: +SKIP
    """

    def __init__(
        self,
        command: FilePath | Sequence[FilePath],
        *,
        templates: Mapping[str, FilePath] | None = None,
        read: FilePath | Sequence[FilePath] | None = None,
        column: _Names = None,
        key: _Names = None,
        pattern: _Names = None,
        files: FilePath | Sequence[FilePath] | Mapping[str, FilePath] = (),
        token: str = "@name@",
        number_format: str | None = None,
        workdir: FilePath | None = None,
        keep: bool = False,
        accept_changes: bool = False,
    ) -> None:
        self._typed = line = parse_line(command)
        mark = None if token == PEST else delimiters(token)[0]
        in_arguments = mark is not None and any(mark in word for word in line.words[1:])
        templates = {} if templates is None else templates
        if not isinstance(templates, Mapping) or not (templates or in_arguments):
            raise ValueError(
                "A command needs templates, through which the inputs reach it: each one's name in "
                "the run's folder, and its source, as in templates={'deck.in': 'deck.tpl'} "
                "(--template deck.tpl deck.in)."
            )
        self._token, self._format, self._write = token, number_format, writer(number_format)
        self._keep, self._accept_changes = bool(keep), bool(accept_changes)
        self._workdir = _absolute(DEFAULT_WORKDIR if workdir is None else workdir)
        self._templates = {_inside(n, "A template"): _absolute(s) for n, s in templates.items()}
        for source in self._templates.values():
            _read_template(source)
        self._files = _copies(files, self._workdir)
        self._reader = _reader(column=column, key=key, pattern=pattern)
        self._sources = tuple(_inside(name, "The file to read") for name in _listed(read))
        self._sources = self._sources or (_inside(line.stdout, "Standard output"),)
        for name in {line.stdout, line.stderr or os.devnull} - {os.devnull}:
            if _inside(name, "A file after >") in (*self._templates, *self._files):
                raise ValueError(f"The command's output would overwrite {name}.")
        own = {PurePath(name) for name in (*self._templates, *self._files, *self._sources)}
        self._line = replace(
            line, words=tuple(anchored(line.words, own)), stdin=_standard_input(line.stdin, own)
        )
        self._hint = _hint(self._line.words[1:], own)

    def bind(self, problem: Mapping[str, Any] | Problem) -> Runner:
        """An ordinary model, which maps rows of the problem's inputs to outputs.

        A study does this itself. It reads the templates, and refuses a token that is no input and
        an input that is in no template. Called outside a study, the model has no time-out, and its
        first failed run raises ``ValueError``.
        """
        checked = problem if isinstance(problem, Problem) else check_problem(problem)
        contents = {name: _read_template(source) for name, source in self._templates.items()}
        sources = [(self._templates[name].name, data) for name, data in contents.items()]
        words, own = self._line.words, _own_writers(checked)
        parsed = parse_templates(
            sources, checked.names, self._token, self._write, own=own, arguments=words[1:]
        )
        templates, arguments = parsed[: len(sources)], parsed[len(sources) :]
        _keep_levels_from_shells(words, arguments, checked)
        try_fields(parsed, checked)
        modes = (source.stat().st_mode & 0o777 for source in self._templates.values())
        return Runner(
            line=self._line,
            arguments=tuple(arguments),
            templates=dict(zip(contents, zip(templates, modes, strict=True), strict=True)),
            files=self._files,
            sources=self._sources,
            reader=self._reader,
            names=checked.names,
            n_outputs=len(checked.outputs or ()),
            workdir=self._workdir,
            keep=self._keep,
            hint=self._hint,
            record={
                "command": str(self._typed),
                "templates": {n: hashlib.sha256(d).hexdigest() for n, d in contents.items()},
                "token": self._token,
                "number_format": self._format,
                "read": [*self._sources],
                "selection": [self._reader.kind, *self._reader.selectors],
            },
            accept_changes=self._accept_changes,
        )

    def dry_run(
        self, problem: Mapping[str, Any] | Problem, *, timeout: float | None = None
    ) -> Floats:
        """Make one run, at the inputs' medians. Print the decks and what was read, and return that.

        A run that fails raises ``ValueError`` with the cause, and its folder is kept.
        """
        checked = problem if isinstance(problem, Problem) else check_problem(problem)
        runner, row, timeout = self.bind(checked), checked.nominal(), check_timeout(timeout)
        for name, (template, _) in runner.templates.items():
            lines = decoded(template.fill(row.tolist())).splitlines()
            print(f"--- {name}", *map(printable, _first(lines, _LINES_SHOWN, "lines")), sep="\n")
        print(f"--- Running {printable(str(runner.line_for(row.tolist())))}", flush=True)
        with closing(runner), closing(Supervisor()) as supervisor:
            values = runner.run(row, "dry-run", supervisor, timeout=timeout)
        names = checked.outputs or runner.reader.names
        if len(names) != len(values):
            names = tuple(f"output {i}" for i in range(len(values)))
        lines = [f"{name} = {value!r}" for name, value in zip(names, values, strict=True)]
        print(f"--- Read from {', '.join(runner.sources)}")
        print(*_first(lines, _OUTPUTS_SHOWN, "outputs"), sep="\n")
        return np.array(values)

    def __call__(self, X: object) -> NoReturn:
        raise ValueError(
            "A Command needs the inputs' names. Pass it to a study, or use command.bind(problem) "
            "as the model."
        )

    def __repr__(self) -> str:
        return f"<Command: {self._typed}>"


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _absolute(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"Expected the path of a file or folder, not {path!r}.")
    return Path(os.path.abspath(os.path.expanduser(path)))


def _inside(name: FilePath, what: str) -> str:
    """A name within the run's folder. Runs would share a file outside it."""
    path = PurePath(name if isinstance(name, str | os.PathLike) else "")
    if path.anchor or ".." in path.parts or not path.parts:
        raise ValueError(
            f"{what} must have a name within the run's own folder, such as 'deck.in' or "
            f"'results/out.txt', not {str(name)!r}."
        )
    return path.as_posix()


def _read_template(source: Path) -> bytes:
    if not source.is_file():
        raise ValueError(
            f"There is no template {source}. In Python its source comes second, as in "
            "templates={'deck.in': 'deck.tpl'}; on the command line it comes first."
        )
    if source.stat().st_size > MAX_TEMPLATE_BYTES:
        raise ValueError(f"The template {source} is over the limit of 1 GiB.")
    return source.read_bytes()


def _copies(files: Any, workdir: Path) -> dict[str, Path]:
    if isinstance(files, Mapping):
        pairs = [(_inside(name, "A file"), _absolute(source)) for name, source in files.items()]
    else:
        pairs = [(source.name, source) for source in map(_absolute, _listed(files))]
    copies = dict(pairs)
    for name, source in pairs:
        if not source.exists():
            raise ValueError(f"There is no file {source} to copy into the runs' folders.")
        if workdir.resolve().is_relative_to(source.resolve()):
            raise ValueError(f"{source} cannot be copied for each run: it holds the runs' folders.")
        if copies[name] != source:
            raise ValueError(f"{source} and {copies[name]} would both be copied to {name}.")
    return copies


def _reader(**selections: _Names) -> Reader:
    given = {kind: tuple(map(str, _listed(value))) for kind, value in selections.items()}
    chosen = [(kind, selectors) for kind, selectors in given.items() if selectors]
    if len(chosen) > 1:
        raise ValueError("Choose the outputs by one of column, key and pattern, not by several.")
    return Reader(*chosen[0]) if chosen else Reader()


def _standard_input(name: str | None, own: Collection[PurePath]) -> str | None:
    if name is None or any(path in own for path in (PurePath(name), *PurePath(name).parents)):
        return name
    if not os.path.exists(name):
        raise ValueError(f"The command reads from {name}, which is no template and no file.")
    return os.path.abspath(name)


def _hint(arguments: Sequence[str], own: Collection[PurePath]) -> str:
    """Name the likeliest cause of a failure: a file that is here, and not where the run is."""
    for word in arguments:
        parts = {PurePath(word), *PurePath(word).parents}
        if os.path.isfile(word) and not os.path.isabs(word) and parts.isdisjoint(own):
            return f" If it needs your {word}, list that under files (--file)."
    return ""


def _own_writers(problem: Problem) -> dict[int, Writers]:
    whole = dict.fromkeys(np.flatnonzero(problem.whole).tolist(), WholeWriters())
    return {**whole, **{i: LevelWriters(levels=levels) for i, levels in problem.levels.items()}}


def _keep_levels_from_shells(
    words: Sequence[str], arguments: Sequence[Template], problem: Problem
) -> None:
    """An argument is one word, whatever fills it. Within a script, a name could become code."""
    for before, argument in zip(words, arguments, strict=False):
        if re.fullmatch(r"-\w*[ce]", before) or re.search(r"\s", "".join(argument.texts)):
            for field in argument.fields:
                levels = problem.levels.get(field.column)
                for name in levels.names if levels else ():
                    if shlex.quote(name) != name:
                        raise ValueError(
                            f"The level {name!r} would stand within a script in the command, at "
                            f"{field.token}. Give the token as an argument of its own."
                        )


def _first(lines: list[str], count: int, what: str) -> list[str]:
    more = len(lines) - count
    return lines if more <= 0 else [*lines[:count], f"... and {more:,} more {what}"]
