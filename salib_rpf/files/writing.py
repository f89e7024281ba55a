"""Write files whole or not at all."""

import csv
import io
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from ..inputs.levels import Levels
from .text import FilePath, check_delimiter

_DELIMITERS = {".csv": ",", ".tsv": "\t"}
# Suffixes that promise a format which plain text is not.
_OTHER_FORMATS = (".gz", ".bz2", ".xz", ".zip", ".npz", ".xls", ".xlsx", ".ods", ".parquet")
# Seventeen significant digits identify any double.
_EXACT = "%.17g"


@contextmanager
def atomic_write(path: FilePath) -> Iterator[BinaryIO]:
    """Open a binary file that takes the place of ``path`` only once the block has succeeded."""
    if os.path.exists(path) and not os.path.isfile(path):  # a pipe or device cannot be replaced
        with open(path, "wb") as stream:
            yield stream
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with open(draft, "xb") as stream:
            with suppress(OSError):  # a new file, or a file system without modes
                shutil.copymode(target, draft)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    except OSError as error:
        if error.errno and error.filename in (None, str(draft)):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from error
        raise
    finally:
        with suppress(OSError):
            draft.unlink()


def spreadsheet_safe(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if risky else text


def write_table(
    path: FilePath,
    values: ArrayLike,
    *,
    header: Sequence[str] | None = None,
    delimiter: str | None = None,
    precision: int | None = None,
    levels: Mapping[int, Levels] | None = None,
) -> None:
    """Write numbers as ``.npy`` or as text, according to the suffix of ``path``.

    Parameters
    ----------
    header
        Column names. A ``.npy`` file has none.
    delimiter
        By default a comma for ``.csv``, a tab for ``.tsv``, and otherwise a space.
    precision
        Digits after the point, in exponent form. By default the values are read back exactly.
    levels
        The columns whose values a text file gives by name.
    """
    table, suffix = np.asarray(values, dtype=np.float64), Path(path).suffix.lower()
    if suffix in _OTHER_FORMATS:
        raise ValueError(f"{path}: cannot write {suffix} files; use .csv, .txt or .npy")
    if precision is not None and precision < 0:
        raise ValueError(f"precision must be 0 or more, not {precision}")
    delimiter = check_delimiter(delimiter) if delimiter else _DELIMITERS.get(suffix, " ")
    with atomic_write(path) as stream:
        if suffix == ".npy":
            np.save(stream, table)
            return
        if header is not None:
            stream.write(_line(map(spreadsheet_safe, header), delimiter))
        number = _EXACT if precision is None else f"%.{precision}e"
        if not levels:
            np.savetxt(stream, table, fmt=number, delimiter=delimiter)
            return
        for row in table:
            cells = [number % value for value in row.tolist()]
            for column, listed in levels.items():
                name = listed.name_of(row[column])
                cells[column] = name if listed.numeric else spreadsheet_safe(name)
            stream.write(_line(cells, delimiter))


def _line(cells: Iterable[str], delimiter: str) -> bytes:
    line = io.StringIO()
    csv.writer(line, delimiter=delimiter).writerow(cells)
    return line.getvalue().removesuffix("\r\n").encode() + b"\n"
