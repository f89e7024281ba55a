"""Decode a text file into lines, and split lines into cells. Every reader starts here."""

import codecs
import csv
import io
import os
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple, TypeAlias

from ..backend.core.estimate import RPFWarning
from .workbooks import workbook_rows

FilePath: TypeAlias = str | os.PathLike[str]

# In order of preference: a comma may also be a decimal mark, and a space part of a name.
DELIMITERS = (";", "\t", ",", "|", " ", ":")
# A row of ten million inputs, each written in full.
MAX_LINE_CHARACTERS = 2**28
_HEAD_BYTES = 4096
# Beyond this a quotation mark was forgotten, and the lines after it are data.
_MOST_LINES_IN_A_CELL = 4

# UTF-32 first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook of the old .xls kind, or an encrypted one",
    b"\x1f\x8b": "compressed with gzip",
}
_UNDECODED = re.compile("[\udc80-\udcff]")
_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(128, 256)}
_LOOSE_ACCENT = re.compile("[\u0300-\u036f]")  # as macOS stores them
_OPEN_QUOTE = re.compile(r'(^|[,;\t])"[^"]*$')
# Byte-order marks recur where files were joined; DOS ends a file with Ctrl-Z.
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")
# A spreadsheet's error values start with "#" too, but stand for failed runs.
_COMMENT = re.compile(r'[\s,;"]*(#(?!N/?[AV]\b|[A-Z/0]+[!?])|![\s!]|//|```)')
_EMPTY = re.compile(r'(?:[\s,;|]|""(?=\s*[,;\t])|(?<=[,;\t])"")*')
_TRAILING_COMMENT = re.compile(r"(?<=[\s,;|])(#(?!\d|N/?[AV]\b|[A-Z/0]+[!?])|!\s)|(?<=\d)#\s")
_WORD = re.compile(r""""((?:[^"]|"")*)"(?!\S)|'([^']*)'(?!\S)|(\S+)""")


class Line(NamedTuple):
    number: int
    text: str


class Row(NamedTuple):
    line: Line
    cells: list[str]


def refusal(path: FilePath, line: Line, cause: object) -> ValueError:
    return ValueError(f"{path}, line {line.number}: {cause}")


def check_size(path: FilePath, stream: io.BufferedReader, limit: int) -> int:
    """The file's size in bytes (0 for a pipe), or a refusal if that is over the limit."""
    size = os.fstat(stream.fileno()).st_size
    if size > limit:
        raise ValueError(f"{path}: {size / 2**30:,.1f} GiB is over the limit of {limit >> 30} GiB")
    return size


def check_delimiter(given: str) -> str:
    """The character that a user means, also by ``\\t`` as a shell passes it on, or by ``", "``."""
    delimiter = "\t" if given == r"\t" else given.strip() or given[:1]
    if len(delimiter) != 1 or delimiter.isalnum() or delimiter in "\"'\r\n.+-#%":
        raise ValueError(f"the delimiter must be one character such as ',', not {given!r}")
    return delimiter


def read_lines(
    path: FilePath,
    stream: io.BufferedReader,
    encoding: str | None,
    comments: list[str] | None = None,
) -> Iterator[Line]:
    """The lines that are neither empty nor comments, whatever their encoding and ending.

    ``comments`` receives those that stand above the first such line.
    """
    head = stream.peek(_HEAD_BYTES)[:_HEAD_BYTES]
    if head.startswith(b"PK\x03\x04"):
        rows = (Line(number, _joined(cells)) for number, cells in workbook_rows(path, stream))
        yield from filter(_has_content, rows)
        return
    for magic, kind in _NOT_TEXT.items():
        if head.startswith(magic):
            raise ValueError(f"{path}: this file is {kind}; save it as CSV or plain text")
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    codec = marked or encoding or _unmarked_encoding(head)
    lines, warned = _decoded(path, stream, codec), False
    for line in lines:
        if not _has_content(line):
            if comments is not None and line.text.strip():
                comments.append(as_western(line.text))
            continue
        comments = None
        if '"' in line.text:
            line = _with_quotes_closed(path, line, lines)
        if not line.text.isascii() and _UNDECODED.search(line.text):
            if encoding or codec != "utf-8":
                raise refusal(path, line, f"not valid {codec}")
            line = _western_line(path, line, warn=not warned)
            warned = True
        yield line


def _has_content(line: Line) -> bool:
    return not (_COMMENT.match(line.text) or _EMPTY.fullmatch(line.text))


def _joined(cells: list[str]) -> str:
    """A row of a workbook as a line. Text is quoted, so that nothing in it separates cells."""
    escaped = (
        unicodedata.normalize("NFC", _INVISIBLE.sub("", c)).replace('"', '""') for c in cells
    )
    return "\t".join(c if re.fullmatch(r"[\w.+-]*", c) else f'"{c}"' for c in escaped)


def _decoded(path: FilePath, stream: io.BufferedReader, codec: str) -> Iterator[Line]:
    try:
        decoded = io.TextIOWrapper(stream, codec, errors="surrogateescape")
    except LookupError:
        raise ValueError(f"{path}: unknown encoding {codec!r}") from None
    line = Line(0, "")
    with decoded:
        try:
            while text := decoded.readline(MAX_LINE_CHARACTERS):
                too_long = len(text) == MAX_LINE_CHARACTERS
                if not text.isascii() or "\x1a" in text:
                    text = _INVISIBLE.sub("", text)
                    if _LOOSE_ACCENT.search(text):
                        text = unicodedata.normalize("NFC", text)
                line = Line(line.number + 1, text.rstrip("\n"))
                if too_long:
                    raise refusal(path, line, f"longer than {MAX_LINE_CHARACTERS:,} characters")
                if "\0" in text:
                    raise refusal(path, line, "holds NUL bytes, so it is binary or damaged")
                yield line
        except UnicodeError:
            raise ValueError(f"{path}: not valid {codec} after line {line.number}") from None


def _with_quotes_closed(path: FilePath, line: Line, following: Iterator[Line]) -> Line:
    """Join the lines of a quoted cell, which a spreadsheet writes for a cell with a line break."""
    text = line.text
    if text.count('"') % 2 == 0 or not _OPEN_QUOTE.search(text):
        return line
    for more in islice(following, _MOST_LINES_IN_A_CELL):
        text += " " + more.text
        if '"' in more.text:
            # The first mark must end the cell; otherwise it opens one, and these were two rows.
            if text.count('"') % 2 or not re.match(r'[^"]*[^",;\t]"([,;\t]|\s*$)', more.text):
                break
            return Line(line.number, text)
    raise refusal(path, line, "a quotation mark is not closed")


def _unmarked_encoding(head: bytes) -> str:
    """Digits in UTF-16 have a zero in every other byte."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > min(even, odd) * 2:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def exact_codec(data: bytes) -> str:
    """A whole file's codec. It keeps the bytes' order, and a mark of that as a character."""
    for codec in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8"):
        if data.startswith("\ufeff".encode(codec)):
            return codec
    return _unmarked_encoding(data[:_HEAD_BYTES])


def decoded(data: bytes) -> str:
    """A whole file's text, whatever its encoding and line ends."""
    codec = exact_codec(data)
    text = data.decode(codec, "surrogateescape" if codec == "utf-8" else "replace")
    if not text.isascii():
        text = unicodedata.normalize("NFC", as_western(text))
    return _INVISIBLE.sub("", text).replace("\r\n", "\n").replace("\r", "\n")


def as_western(text: str) -> str:
    """The text, with the bytes that were not UTF-8 read as Windows-1252."""
    return text.translate(_WESTERN)


def printable(text: str) -> str:
    """One line of text from elsewhere, without the characters that would steer a terminal."""
    return "".join(c if c.isprintable() or c == "\t" else ascii(c)[1:-1] for c in text)


def _western_line(path: FilePath, line: Line, *, warn: bool) -> Line:
    """Code pages agree on digits and delimiters, so a wrong guess can only misspell a name."""
    text = as_western(line.text)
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
    # Only around a whole cell: `spreadsheet_safe` puts a lone apostrophe before some names.
    edge = re.escape(delimiter)
    single = '"' not in text and re.search(rf"(^|{edge}) *'[^']*' *({edge}|$)", text)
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
