"""Fill the inputs' tokens in a template. Every other byte stays as it is."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ..files.text import as_western, exact_codec
from .fields import Writer, Writers
from .tokens import PEST, Finder, Stray, Token, delimiters

ARGUMENTS = "the command"

_PEST_HEADER = re.compile(
    r"(\ufeff?)[ \t]*[pj]tf[ \t]+([^\w\s]|_)[ \t]*(?:\r\n?|\n)", re.IGNORECASE
)
_LINE_END = re.compile(r"\r\n?|\n")
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_NAMES_SHOWN = 10


@dataclass(frozen=True)
class Field:
    """A token: the column of ``X`` that fills it, and how that is written."""

    column: int
    token: str
    write: Writer


@dataclass(frozen=True)
class Template:
    """``texts`` stand before, between and after the ``fields``.

    A ``western`` one is in Windows-1252, so a level's name is written in that too.
    """

    source: str
    codec: str
    texts: tuple[str, ...]
    fields: tuple[Field, ...]
    western: bool = False

    def written(self, field: Field, value: float) -> str:
        try:
            text = field.write(value)
            return (
                text.encode("cp1252").decode("ascii", "surrogateescape") if self.western else text
            )
        except ValueError as error:
            raise ValueError(f"{self.source}, token {field.token}: {error}.") from None

    def text(self, row: Sequence[float]) -> str:
        parts = [""] * (2 * len(self.fields) + 1)
        parts[::2] = self.texts
        parts[1::2] = [self.written(field, row[field.column]) for field in self.fields]
        return "".join(parts)

    def fill(self, row: Sequence[float]) -> bytes:
        return self.text(row).encode(self.codec, _errors(self.codec))


def parse_templates(
    sources: Sequence[tuple[str, bytes]],
    names: Sequence[str],
    token: str,
    default: Writer,
    *,
    own: Mapping[int, Writers] | None = None,
    arguments: Sequence[str] = (),
) -> list[Template]:
    """One template for each source, and then one for each of the command's ``arguments``.

    Marks that cannot be filled, and inputs that are in no template, are refused in one message.
    Numbers are written by ``default``, but for the columns that have their ``own`` writers.
    """
    parser = _Parser(names, token, Writers(default), own or {})
    templates = [parser.file(source, data) for source, data in sources]
    templates += map(parser.argument, arguments)
    used = {field.column for template in templates for field in template.fields}
    unused = [name for column, name in enumerate(names) if column not in used]
    faults = []
    for marked, heading in (
        ([each for each in parser.strays if each.stray.fault], "cannot be filled"),
        ([each for each in parser.strays if not each.stray.fault], "name no input"),
    ):
        if marked:
            listed = [each.described(unused or names) for each in marked[:_NAMES_SHOWN]]
            faults.append(f"These tokens {heading}: {_some(listed, len(marked))}.")
    if faults:
        faults.append("If they are the deck's own text, choose another token (--token).")
    mentioned = {each.stray.name for each in parser.strays if each.stray.fault}
    if unused := [name for name in unused if name not in mentioned]:
        example = "~name~" if token == PEST else token
        faults.append(
            f"These inputs are in no template: {_some(unused, len(unused))}. Write each as in "
            f"{unused[0].join(delimiters(example))}, if only in a comment."
        )
        if not used and sources:
            faults.append("For {name}, ${name}, $name or PEST's ptf files, set token (--token).")
    if faults:
        raise ValueError(" ".join(faults))
    return templates


@dataclass(frozen=True)
class _Located:
    stray: Stray
    source: str
    text: str

    def described(self, names: Sequence[str]) -> str:
        stray = self.stray
        line = len(_LINE_END.findall(self.text, 0, stray.start)) + 1
        hint = stray.fault
        if not hint:
            folded = {name.casefold(): name for name in names[:10_000]}
            close = difflib.get_close_matches(stray.name.casefold(), folded, n=1)
            hint = f"perhaps {folded[close[0]]}" if close else ""
        token = as_western(self.text[stray.start : stray.stop])
        return f"{token} ({self.source}, line {line}{hint and f'; {hint}'})"


class _Parser:
    def __init__(
        self, names: Sequence[str], token: str, numbers: Writers, own: Mapping[int, Writers]
    ) -> None:
        self._finder, self._token, self._numbers, self._own = Finder(names), token, numbers, own
        self.strays: list[_Located] = []

    def file(self, source: str, data: bytes) -> Template:
        codec = exact_codec(data)
        try:
            text = data.decode(codec, _errors(codec))
        except UnicodeError:
            raise ValueError(f"The template {source} is not valid {codec}.") from None
        header = _PEST_HEADER.match(text)
        if (header is not None) != (self._token == PEST):
            raise ValueError(
                f"{source} is a PEST template. Read it with token={PEST!r} (--token {PEST})."
                if header
                else f"{source} is no PEST template: its first line must be like 'ptf ~'."
            )
        if header:
            found = list(self._finder.pest(text, header[2], header.end()))
        else:
            found = list(self._finder.find(text, self._token))
        self.strays += [_Located(each, source, text) for each in found if isinstance(each, Stray)]
        texts, fields = self._cut(source, text, found, header.end() if header else 0)
        first = (header[1] if header else "") + texts[0]
        western = codec == "utf-8" and _NOT_UTF8.search(text) is not None
        return Template(source, codec, (first, *texts[1:]), fields, western)

    def argument(self, word: str) -> Template:
        """Marks around any other name are left to the program, as those of awk are."""
        found = [] if self._token == PEST else list(self._finder.find(word, self._token))
        return Template(ARGUMENTS, "utf-8", *self._cut(ARGUMENTS, word, found, 0))

    def _cut(
        self, source: str, text: str, found: Iterable[Token | Stray], done: int
    ) -> tuple[tuple[str, ...], tuple[Field, ...]]:
        texts, fields = [], []
        for each in found:
            if isinstance(each, Token):
                token = text[each.start : each.stop]
                try:
                    write = self._own.get(each.column, self._numbers).for_format(each.spec)
                except ValueError as error:
                    raise ValueError(f"{source}, token {token}: {error}") from None
                texts.append(text[done : each.start])
                fields.append(Field(each.column, token, write))
                done = each.stop
        return (*texts, text[done:]), tuple(fields)


def _errors(codec: str) -> str:
    """The handler with which any bytes come back as they were."""
    return "surrogateescape" if codec == "utf-8" else "surrogatepass"


def _some(items: Sequence[str], count: int) -> str:
    more = count - _NAMES_SHOWN
    return ", ".join(items[:_NAMES_SHOWN]) + f" and {more:,} more" * (more > 0)
