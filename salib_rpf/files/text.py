"""Decode a text file into lines, and split lines into cells. Every reader starts here."""

import codecs
import csv
import io
import os
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from ..backend.estimate import RPFWarning

FilePath: TypeAlias = str | os.PathLike[str]

# In order of preference: a comma may also be a decimal mark, and a space part of a name.
DELIMITERS = (";", "\t", ",", "|", " ", ":")
# A row of ten million inputs, each written in full.
MAX_LINE_CHARACTERS = 2**28

# UTF-32 first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
}
_UNDECODED = re.compile("[\udc80-\udcff]")
# Byte-order marks recur where files were joined; DOS ends a file with Ctrl-Z.
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")
# A spreadsheet's error values start with "#" too, but stand for failed runs.
_COMMENT = re.compile(r'[\s,;"]*(#(?!N/?[AV]\b|[A-Z/0]+[!?])|![\s!]|//)')
_EMPTY = re.compile(r'(?:[\s,;|]|""(?=\s*[,;\t])|(?<=[,;\t])"")*')
_TRAILING_COMMENT = re.compile(r"(?<=[\s,;|])(#(?!\d|N/?[AV]\b|[A-Z/0]+[!?])|!\s)|(?<=\d)#\s")
_WORD = re.compile(r""""((?:[^"]|"")*)"(?!\S)|'([^']*)'(?!\S)|(\S+)""")


class Line(NamedTuple):
    number: int
    text: str


def refusal(path: FilePath, line: Line, cause: object) -> ValueError:
    return ValueError(f"{path}, line {line.number}: {cause}")


def check_size(path: FilePath, stream: io.BufferedReader, limit: int) -> int:
    """The file's size in bytes (0 for a pipe), or a refusal if that is over the limit."""
    size = os.fstat(stream.fileno()).st_size
    if size > limit:
        raise ValueError(f"{path}: {size / 2**30:,.1f} GiB is over the limit of {limit >> 30} GiB")
    return size


def read_lines(path: FilePath, stream: io.BufferedReader, encoding: str | None) -> Iterator[Line]:
    """The lines that are neither empty nor comments, whatever their encoding and ending."""
    head = stream.peek(4096)[:4096]
    for magic, kind in _NOT_TEXT.items():
        if head.startswith(magic):
            raise ValueError(f"{path}: this file is {kind}; save it as CSV or plain text")
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    codec = marked or encoding or _unmarked_encoding(head)
    try:
        text = io.TextIOWrapper(stream, codec, errors="surrogateescape")
    except LookupError:
        raise ValueError(f"{path}: unknown encoding {encoding!r}") from None
    number, guessed = 0, False
    with text:
        try:
            while raw := text.readline(MAX_LINE_CHARACTERS):
                number += 1
                line = Line(number, raw.rstrip("\n"))
                if len(raw) == MAX_LINE_CHARACTERS:
                    raise refusal(path, line, f"longer than {MAX_LINE_CHARACTERS:,} characters")
                if "\0" in raw:
                    raise refusal(path, line, "holds NUL bytes, so it is binary or damaged")
                if not raw.isascii() or "\x1a" in raw:
                    line = Line(number, _INVISIBLE.sub("", line.text))
                if _COMMENT.match(line.text) or _EMPTY.fullmatch(line.text):
                    continue
                if not raw.isascii() and _UNDECODED.search(raw):
                    if encoding or codec != "utf-8":
                        raise refusal(path, line, f"not valid {codec}")
                    line = _as_western(path, line, warn=not guessed)
                    guessed = True
                yield line
        except UnicodeError:
            raise ValueError(f"{path}: not valid {codec} after line {number}") from None


def _unmarked_encoding(head: bytes) -> str:
    """Digits in UTF-16 have a zero in every other byte."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > min(even, odd) * 2:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _as_western(path: FilePath, line: Line, *, warn: bool) -> Line:
    """Code pages agree on digits and delimiters, so a wrong guess can only misspell a name."""
    raw = line.text.encode("utf-8", "surrogateescape")
    try:
        text = raw.decode("cp1252")
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    if warn:
        message = (
            f"{path}, line {line.number}: not UTF-8, so read as Windows-1252: {text[:60]!r}. "
            "If the names look wrong, give the encoding or save the file as UTF-8."
        )
        warnings.warn(message, RPFWarning, stacklevel=2)
    return Line(line.number, text)


def split(text: str, delimiter: str, complete: Callable[[list[str]], bool] = any) -> list[str]:
    """The trimmed, unquoted cells of a line. A space stands for any run of white space.

    A comment is cut off only where the cells before it are ``complete``, which lets a name
    contain ``#``.
    """
    if "#" in text or "!" in text:
        for mark in _TRAILING_COMMENT.finditer(text):
            before = text[: mark.start()]
            if before.count('"') % 2 == 0 and complete(cells := _cells(before, delimiter)):
                return cells
    return _cells(text, delimiter)


def _cells(text: str, delimiter: str) -> list[str]:
    quoted = '"' in text or "'" in text
    if delimiter == " ":
        if not quoted:
            return text.split()
        return [(a.replace('""', '"') or b or c).strip() for a, b, c in _WORD.findall(text)]
    if not quoted:
        return [cell.strip() for cell in text.split(delimiter)]
    single = '"' not in text and re.search(rf"(^|{re.escape(delimiter)}) *'[^']*' *(\W|$)", text)
    quote = "'" if single else '"'
    try:
        cells = next(
            csv.reader([text], delimiter=delimiter, quotechar=quote, skipinitialspace=True)
        )
    except csv.Error:  # an unclosed quote in a very long line; the caller will refuse its cells
        cells = text.split(delimiter)
    return [cell.strip() for cell in cells]


def choose_delimiter(lines: Sequence[Line], fits: Callable[[str, str], bool]) -> str:
    """The delimiter with which most lines ``fit(text, delimiter)``."""

    def score(delimiter: str) -> tuple[int, int]:
        used = sum(delimiter in line.text for line in lines)
        if not used and delimiter != " ":
            return -1, 0
        # On a tie, one that the file uses throughout beats one that only its title has.
        fitting = sum(fits(line.text, delimiter) for line in lines)
        return fitting, delimiter == " " or 2 * used >= len(lines)

    return max(DELIMITERS, key=score)
