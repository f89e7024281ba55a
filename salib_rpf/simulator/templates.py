"""Find the inputs' tokens in a template, and fill them. Every other byte stays as it is."""

import difflib
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from ..files.text import as_western, exact_codec
from .fields import FORMAT, Writer, fitted, writer

PEST = "ptf"

# Between delimiters, this is taken for a misspelt input, and anything else for the deck's own text.
_NAME = re.compile(r"[^\W\d][\w.-]*(?:\[[\w,]+\]|\([\w,]+\))?(?::[^\s:]+)?")
_PEST_HEADER = re.compile(r"(\ufeff?)[ \t]*[pj]tf[ \t]+([^\w\s])[ \t]*(?:\r\n?|\n)", re.IGNORECASE)
_LINE_END = re.compile(r"\r\n?|\n")
_NAMES_SHOWN = 10


@dataclass(frozen=True)
class Field:
    """A token: the column of ``X`` that fills it, and how that is written."""

    column: int
    token: str
    write: Writer


@dataclass(frozen=True)
class Template:
    """``texts`` stand before, between and after the ``fields``."""

    source: str
    codec: str
    texts: tuple[str, ...]
    fields: tuple[Field, ...]

    def written(self, field: Field, value: float) -> str:
        try:
            return field.write(value)
        except ValueError as error:
            raise ValueError(f"{self.source}, token {field.token}: {error}.") from None

    def fill(self, row: Sequence[float]) -> bytes:
        parts = [""] * (2 * len(self.fields) + 1)
        parts[::2] = self.texts
        parts[1::2] = [self.written(field, row[field.column]) for field in self.fields]
        return "".join(parts).encode(self.codec, _errors(self.codec))


def delimiters(token: str) -> tuple[str, str]:
    """What stands before and after the name in a token such as ``"${name}"``."""
    before, _, after = token.partition("name") if isinstance(token, str) else ("", "", "")
    if not (before.strip() and after.strip()):
        raise ValueError(
            f"token must be the word name between two marks, such as '@name@', '{{name}}' or "
            f"'${{name}}', or {PEST!r} for PEST's template files; not {token!r}."
        )
    return before, after


def parse_templates(
    sources: Sequence[tuple[str, bytes]], names: Sequence[str], token: str, default: Writer
) -> list[Template]:
    """Refuses tokens that are no input, and inputs that are in no template, all in one message."""
    parser = _Parser(names, token, default)
    templates = [parser.parse(source, data) for source, data in sources]
    used = {field.column for template in templates for field in template.fields}
    unused = [name for column, name in enumerate(names) if column not in used]
    faults = []
    if parser.strays:
        listed = _some([stray.described(unused or names) for stray in parser.strays[:_NAMES_SHOWN]])
        more = len(parser.strays) - _NAMES_SHOWN
        faults.append(
            f"These tokens name no input: {listed}{f' and {more:,} more' * (more > 0)}. If they "
            "are the deck's own text, choose another token."
        )
    if unused:
        example = "~name~" if token == PEST else token
        faults.append(
            f"These inputs are in no template: {_some(unused)}. Write each as in "
            f"{unused[0].join(delimiters(example))}, if only in a comment."
        )
        if not used and sources:
            faults.append("For {name}, ${name} or PEST's ptf files, set token (--token).")
    if faults:
        raise ValueError(" ".join(faults))
    return templates


@dataclass(frozen=True)
class _Stray:
    """A token that names no input."""

    token: str
    name: str
    source: str
    text: str
    position: int

    def described(self, names: Sequence[str]) -> str:
        line = len(_LINE_END.findall(self.text, 0, self.position)) + 1
        close = difflib.get_close_matches(self.name, names[:10_000], n=1)
        hint = f"; perhaps {close[0]}" if close else ""
        return f"{as_western(self.token)} ({self.source}, line {line}{hint})"


class _Parser:
    def __init__(self, names: Sequence[str], token: str, default: Writer) -> None:
        self._token, self._default = token, default
        self._columns = {_spelling(name): column for column, name in enumerate(names)}
        self._folded = _unambiguous_folds(self._columns) if token == PEST else {}
        self._has_spaces = any(" " in name for name in names)
        self.strays: list[_Stray] = []

    def parse(self, source: str, data: bytes) -> Template:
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
        found = self._pest(source, text, header) if header else self._delimited(source, text)
        texts, fields, done = [], [], header.end() if header else 0
        for start, stop, field in found:
            texts.append(text[done:start])
            fields.append(field)
            done = stop
        texts.append(text[done:])
        texts[0] = (header[1] if header else "") + texts[0]
        return Template(source, codec, tuple(texts), tuple(fields))

    def _delimited(self, source: str, text: str) -> Iterator[tuple[int, int, Field]]:
        before, after = delimiters(self._token)
        # A lookahead, since the mark that closes a false token may open a true one.
        candidate = re.compile(rf"{re.escape(before)}(?=(.{{1,500}}?){re.escape(after)})")
        done = 0
        for match in candidate.finditer(text):
            start, stop, inside = match.start(), match.end(1) + len(after), _spelling(match[1])
            token = text[start:stop]
            if start < done:
                continue
            name, _, spec = (inside, "", "") if inside in self._columns else inside.rpartition(":")
            if name in self._columns and (FORMAT.fullmatch(spec) or _NAME.fullmatch(inside)):
                try:
                    write = writer(spec) if spec else self._default
                except ValueError as error:
                    raise ValueError(f"{source}, token {token}: {error}") from None
                yield start, stop, Field(self._columns[name], token, write)
                done = stop
            elif self._is_meant(inside, text[start - 1 : start], text[stop : stop + 1]):
                self.strays.append(_Stray(token, name or inside, source, text, start))
                done = stop

    def _is_meant(self, inside: str, left: str, right: str) -> bool:
        """Whether this is a misspelt token, by its text and the characters beside its marks."""
        # After a letter it is an address, as in me@host@gate; after $ a shell's variable.
        if re.match(r"[\w$]", left) and len(delimiters(self._token)[0]) == 1:
            return False
        if self._has_spaces and not right.isalnum():
            inside = re.sub(r"\b \b", "_", inside)
        return _NAME.fullmatch(inside) is not None

    def _pest(
        self, source: str, text: str, header: re.Match[str]
    ) -> Iterator[tuple[int, int, Field]]:
        """A field is as wide as its token, marks included, and names have no letter case."""
        mark = re.escape(header[2])
        for match in re.compile(rf"{mark}([^{mark}\r\n]*)({mark}?)").finditer(text, header.end()):
            name = _spelling(match[1].strip())
            column = self._columns.get(name, self._folded.get(name.casefold()))
            if column is None or not match[2]:
                self.strays.append(_Stray(match[0], name, source, text, match.start()))
            else:
                yield *match.span(), Field(column, match[0], partial(fitted, width=len(match[0])))


def _unambiguous_folds(columns: Mapping[str, int]) -> dict[str, int | None]:
    folded: dict[str, int | None] = {}
    for name, column in columns.items():
        folded[name.casefold()] = None if name.casefold() in folded else column
    return folded


def _spelling(name: str) -> str:
    """One spelling for a name with accents, however its file stores them."""
    return name if name.isascii() else unicodedata.normalize("NFC", as_western(name))


def _errors(codec: str) -> str:
    """The handler with which any bytes come back as they were."""
    return "surrogateescape" if codec == "utf-8" else "surrogatepass"


def _some(items: Sequence[str]) -> str:
    more = len(items) - _NAMES_SHOWN
    return ", ".join(items[:_NAMES_SHOWN]) + f" and {more:,} more" * (more > 0)
