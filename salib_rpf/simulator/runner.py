"""One run of a program: make its folder, start it, read its outputs, and clear up."""

import errno
import itertools
import math
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from ..backend.core.arrays import Floats
from ..backend.core.outputs import as_numbers
from ..files.text import decoded
from ..processes.errors import RunFailure, SetupError, ending
from ..processes.supervisor import Child, Supervisor
from .line import CommandLine, executable, why_it_cannot_start
from .outputs import Reader
from .templates import Template

DEFAULT_WORKDIR = "salib-rpf-runs"

_TAIL_BYTES = 2**16
_QUOTED_CHARACTERS = 200
_BUSY_PAUSES = (0.01, 0.1, 1.0)


@dataclass(frozen=True)
class Runner:
    """A `Command` that knows its problem. Called on rows, it is an ordinary model.

    Attributes
    ----------
    arguments
        The line's words after the program, which may hold tokens.
    templates, files
        By their names in a run's folder. A template comes with its file's permissions.
    sources
        The files to read in that folder.
    hint
        Added to the cause of a run that fails.
    record, accept_changes
        What a checkpoint remembers of the command, and whether that may differ.
    """

    line: CommandLine
    arguments: tuple[Template, ...]
    templates: Mapping[str, tuple[Template, int]]
    files: Mapping[str, Path]
    sources: tuple[str, ...]
    reader: Reader
    names: tuple[str, ...]
    n_outputs: int
    workdir: Path
    keep: bool
    hint: str
    record: Mapping[str, Any]
    accept_changes: bool

    def __call__(self, X: ArrayLike) -> Floats:
        """The outputs of each row of ``X``, or of one row. A failed run raises ``ValueError``."""
        rows = as_numbers("X", X)
        if rows.ndim not in (1, 2) or rows.shape[-1] != len(self.names):
            raise ValueError(
                f"X must have {len(self.names)} columns, one for each input, but its shape is "
                f"{rows.shape}."
            )
        Y: list[list[float]] = []
        with closing(self), closing(Supervisor()) as supervisor:
            for i, row in enumerate(np.atleast_2d(rows)):
                Y.append(self.run(row, f"row-{i}", supervisor, n_outputs=len(Y[0]) if Y else 0))
        values = np.array(Y if rows.ndim == 2 else Y[0])
        return values[..., 0] if values.shape[-1] == 1 else values

    def run(
        self,
        row: Floats,
        label: str,
        supervisor: Supervisor,
        *,
        timeout: float | None = None,
        n_outputs: int = 0,
        last_try: bool = True,
    ) -> list[float]:
        """The outputs, or a `RunFailure`. Any other error is no fault of this run."""
        folder, keep = self._new_folder(label), self.keep
        try:
            with supervisor.scratch(folder):
                self._furnish(folder, row.tolist())
                try:
                    self._execute(self.line_for(row.tolist()), folder, supervisor, timeout)
                except RunFailure:
                    _require_room(folder)
                    raise
                _require_room(folder)
                return self._outputs(folder, self.n_outputs or n_outputs)
        except OSError as error:
            # A copy of a folder lists its files' faults, and has no cause of its own.
            listed = isinstance(error, shutil.Error) and isinstance(error.args[0], list)
            cause = error.args[0][0][2] if listed else error.strerror or error
            named = f" ({error.filename})" * bool(error.filename)
            raise SetupError(
                f"Cannot write a run's files in {self.workdir}: {cause}{named}. If that disk is "
                "full, make room, or choose another folder with workdir (--workdir)."
            ) from error
        except RunFailure as failure:
            keep = keep or last_try
            raise RunFailure(f"{failure}{self.hint} Its folder {folder} is kept.") from None
        finally:
            if not keep:
                _remove(folder)

    def line_for(self, row: Sequence[float]) -> CommandLine:
        words = (argument.text(row) for argument in self.arguments)
        return replace(self.line, words=(self.line.words[0], *words))

    def close(self) -> None:
        """Leave no empty folder of ours where the user stands."""
        if self.workdir.name == DEFAULT_WORKDIR:
            with suppress(OSError):
                self.workdir.rmdir()

    def _new_folder(self, label: str) -> Path:
        """Never one that exists, so that no run can read what another has left."""
        for count in itertools.count(1):
            folder = self.workdir / (label if count == 1 else f"{label}-{count}")
            try:
                folder.mkdir(parents=True)
                break
            except OSError as error:
                # Another study may have just removed the empty workdir.
                gone = isinstance(error, FileNotFoundError) and count < 3
                if not gone and not (isinstance(error, FileExistsError) and self.workdir.is_dir()):
                    raise SetupError(
                        f"Cannot make a run's folder in {self.workdir}: {error.strerror}. Choose "
                        "another with workdir (--workdir)."
                    ) from error
        return folder

    def _furnish(self, folder: Path, row: Sequence[float]) -> None:
        for name in (*self.files, *self.templates, *filter(None, self._streams)):
            if os.path.dirname(name):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name, source in self.files.items():
            if source.is_dir():
                shutil.copytree(source, folder / name, dirs_exist_ok=True)
            else:
                shutil.copy2(source, folder / name)
        if self.files:  # They may hold an old result, or a deck that cannot be written to.
            for name in (*self.sources, *self.templates):
                (folder / name).unlink(missing_ok=True)
        for name, (template, mode) in self.templates.items():
            (folder / name).write_bytes(template.fill(row))
            if mode & 0o111:
                (folder / name).chmod(mode | 0o700)

    @property
    def _streams(self) -> tuple[str, str | None]:
        """Two openings of one file would write over each other, so they share one."""
        out, err = self.line.stdout, self.line.stderr
        return out, None if err is None or Path(err) == Path(out) else err

    def _execute(
        self, line: CommandLine, folder: Path, supervisor: Supervisor, timeout: float | None
    ) -> None:
        with ExitStack() as stack:

            def opened(name: str | None, mode: str, otherwise: int) -> IO[bytes] | int:
                if name is None:
                    return otherwise
                return stack.enter_context(open(folder / name, mode, buffering=0))

            child = self._start(
                line.words,
                folder,
                supervisor,
                stdin=opened(self.line.stdin, "rb", subprocess.DEVNULL),
                stdout=opened(self.line.stdout, "wb", subprocess.DEVNULL),
                stderr=opened(self._streams[1], "wb", subprocess.STDOUT),
            )
        with child.limited(timeout):
            status = child.wait()
        if status or child.timed_out:
            supervisor.require_open()
            how = f"timed out after {timeout:g} s" if child.timed_out else ending(status)
            raise RunFailure(f"The command {how}.{self._last_words(folder)}")

    def _start(
        self, words: Sequence[str], folder: Path, supervisor: Supervisor, **streams: Any
    ) -> Child:
        program, pauses = executable(words[0], folder), list(_BUSY_PAUSES)
        while True:
            try:
                return supervisor.start([program, *words[1:]], cwd=folder, **streams)
            except OSError as error:
                # A program just written is busy while another thread's fork still has it open.
                if error.errno != errno.ETXTBSY or not pauses:
                    cause = why_it_cannot_start(program, error)
                    raise SetupError(f"Cannot start {words[0]}: {cause}.") from error
                time.sleep(pauses.pop(0))

    def _outputs(self, folder: Path, n_outputs: int) -> list[float]:
        values = []
        for name in self.sources:
            label = "Its standard output" if name == CommandLine.stdout else name
            try:
                values += self.reader.read(folder / name, n_outputs * (len(self.sources) == 1))
            except FileNotFoundError:
                cause = f"The command wrote no {name}.{self._last_words(folder)}"
                raise RunFailure(cause) from None
            except OSError as error:
                raise RunFailure(f"{label} cannot be read: {error.strerror}.") from None
            except ValueError as error:
                raise RunFailure(f"{label} {error}.") from None
            if not all(map(math.isfinite, values)):
                place = next(i for i, x in enumerate(values) if not math.isfinite(x))
                word = "NaN" if math.isnan(values[place]) else f"{values[place]}inity"
                raise RunFailure(f"{label} has {word} for output {place}.")
        if n_outputs not in (0, len(values)):
            raise RunFailure(other_count(len(values), n_outputs))
        return values

    def _last_words(self, folder: Path) -> str:
        """The last line of standard error, or else of standard output."""
        for name in filter(None, reversed(self._streams)):
            with suppress(OSError), open(folder / name, "rb") as file:
                file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
                if text := decoded(file.read()).strip():
                    return f" It last said {text.splitlines()[-1].strip()[:_QUOTED_CHARACTERS]!r}."
        return ""


def other_count(found: int, expected: int) -> str:
    return f"The command gave {found:,} number{'s' * (found != 1)}, and not {expected:,}."


def _require_room(folder: Path) -> None:
    """Raise ``OSError`` on a full disk, where a program fails or cuts its output short."""
    try:
        is_full = shutil.disk_usage(folder).free == 0
    except OSError:
        return
    if is_full:  # Some mounts never tell their room.
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(bytes(_TAIL_BYTES))


def _remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    if folder.exists():  # Copies of write-protected folders are protected too.
        for parent, folders, files in os.walk(folder):
            for path in (Path(parent, name) for name in (*folders, *files)):
                with suppress(OSError):
                    if not path.is_symlink() and (path.is_dir() or os.name != "posix"):
                        path.chmod(0o700)
        shutil.rmtree(folder, ignore_errors=True)
