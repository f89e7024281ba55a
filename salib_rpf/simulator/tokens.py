"""Find where a text names an input between marks, and where it only nearly does."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..files.numbers import is_number
from ..files.text import as_western
from .fields import FORMAT

PEST = "ptf"

# Between marks, this is taken for a misspelt input, and anything else for the deck's own text.
_NAME = re.compile(r"[^\W\d][\w.-]*(?:\[[\w,]+\]|\([\w,]+\))?(?::[^\s:]+)?")
_WORD = re.compile(r"\w+")
_OPEN_FORMAT = re.compile(r":(%?\d{0,3}(?:\.\d{1,3})?[eEfFgGd])(?!\w)")
_QUOTED = re.compile(r"""(?<![\[(])(?:"[^"]*"|'[^']*')""")
_LOGIC = re.compile(r"\b(?:if|elif|else|for|in|is|and|or|not|set)\b")
_PROSE = re.compile(r";|[^\W\d]\s+[^\W\d]")
_STATEMENT = re.compile(r"\{%(?=(.{1,500}?)%\})")
_LONGEST = 500  # characters between two marks


@dataclass(frozen=True)
class Token:
    """The text from ``start`` to ``stop`` stands for this column, in the format ``spec``."""

    start: int
    stop: int
    column: int
    spec: str = ""


@dataclass(frozen=True)
class Stray:
    """Marks that cannot be filled. Without a ``fault``, the ``name`` in them is no input's."""

    start: int
    stop: int
    name: str
    fault: str = ""


def delimiters(token: str) -> tuple[str, str]:
    """What stands before and after the name in a token such as ``"${name}"`` or ``"$name"``."""
    before, word, after = token.partition("name") if isinstance(token, str) else ("", "", "")
    if not (word and before.strip() and (after.strip() or not (after or before[-1].isalnum()))):
        raise ValueError(
            "token must be the word name between two marks or after one, such as '@name@', "
            f"'{{name}}' or '$name', or {PEST!r} for PEST's template files; not {token!r}."
        )
    return before, after


def spelling(name: str) -> str:
    """One spelling for a name with accents, however its file stores them."""
    return name if name.isascii() else unicodedata.normalize("NFC", as_western(name))


class Finder:
    """Finds the tokens of these inputs, in the order of the text."""

    def __init__(self, names: Sequence[str]) -> None:
        self._columns = {spelling(name): column for column, name in enumerate(names)}
        self._has_spaces = any(" " in name for name in names)
        self._folded: dict[str, int | None] = {}
        # By a name's first word: where that word stands in the name, and the name's length.
        self._extents: dict[str, set[tuple[int, int]]] = defaultdict(set)
        for name, column in self._columns.items():
            self._folded[name.casefold()] = None if name.casefold() in self._folded else column
            if word := _WORD.search(name):
                self._extents[word[0]].add((word.start(), len(name)))
        self._stems = {name.rstrip("0123456789_") for name in self._folded}

    def find(self, text: str, token: str) -> Iterator[Token | Stray]:
        before, after = delimiters(token)
        if not after:
            yield from self._after_mark(text, before)
            return
        yield from self._between(text, before, after)
        for match in _STATEMENT.finditer(text) if before.startswith("{{") else ():
            if name := self._named_in(match[1]):
                yield Stray(match.start(), match.end(1) + 2, name, "statements are not run")

    def pest(self, text: str, mark: str, start: int) -> Iterator[Token | Stray]:
        """A field is as wide as its token, marks included, and names have no letter case."""
        mark = re.escape(mark)
        for match in re.compile(rf"{mark}([^{mark}\r\n]*)({mark}?)").finditer(text, start):
            name = spelling(match[1].strip())
            column = self._columns.get(name, self._folded.get(name.casefold()))
            if column is None or not match[2]:
                yield Stray(*match.span(), name)
            else:
                yield Token(*match.span(), column, str(len(match[0])))

    def _between(self, text: str, before: str, after: str) -> Iterator[Token | Stray]:
        # A lookahead, since the mark that closes a false token may open a true one.
        closed = rf"(?=(.{{1,{_LONGEST}}}?){re.escape(after)})?"
        candidate, done = re.compile(f"(?={re.escape(before)}{closed})"), 0

        def opens_token(at: int) -> bool:
            match = candidate.match(text, at)
            return bool(match and match[1] and self._filling(spelling(match[1])))

        for match in candidate.finditer(text):
            if (start := match.start()) < done:
                continue
            left = text[max(start - 1, done) : start]
            inside = spelling(match[1] or "")
            stop = match.end(1) + len(after) if match[1] else start
            right = text[stop : stop + 1]
            # Such a mark is not the closing one of this candidate.
            borrowed = before == after and bool(inside) and opens_token(stop - len(after))
            found: Token | Stray | None = None
            if filling := self._filling(inside) or (not borrowed and self._loosely(inside)):
                found = Token(start, stop, *filling)
                if (left, right) == (before[0], after[-1]) and not opens_token(stop):
                    fault = (
                        f"its marks are doubled; set token to '{left}{before}name{after}{right}'"
                    )
                    found = Stray(start - 1, stop + 1, inside, fault)
                elif (left, before) == ("$", "{"):
                    found = Stray(start - 1, stop, inside, f"set token to '${{name{after}'")
            elif self._is_misspelt(inside, left if len(before) == 1 else "", right):
                found = Stray(start, stop, inside.rpartition(":")[0] or inside)
            elif inside and not borrowed and before not in inside and inside[0] != before[-1]:
                found = self._expression(inside, start, stop, left, right, before == after)
            if found is None and before == after and left in " \t=(,\r\n":
                word = _WORD.match(text, start + len(before))
                ends = word and not text[word.end() : word.end() + 1].strip(" \t\r\n,;)")
                if word and ends and word[0] in self._columns:
                    found = Stray(start, word.end(), word[0], "its closing mark is missing")
            if found is not None:
                yield found
                done = found.stop

    def _filling(self, inside: str) -> tuple[int, str] | None:
        name, _, spec = (inside, "", "") if inside in self._columns else inside.rpartition(":")
        if name in self._columns and (FORMAT.fullmatch(spec) or _NAME.fullmatch(inside)):
            return self._columns[name], spec
        return None

    def _loosely(self, inside: str) -> tuple[int, str] | None:
        """With spaces inside the marks, or with a default value, which a study has no use for."""
        name, _, default = inside.rpartition("=")
        return self._filling((name if is_number(default.strip()) and name else inside).strip())

    def _is_misspelt(self, inside: str, left: str, right: str) -> bool:
        # After a letter it is an address, as in me@host@gate; after $ a shell's variable.
        if re.match(r"[\w$]", left):
            return False
        if self._has_spaces and not right.isalnum():
            inside = re.sub(r"\b \b", "_", inside)
        return _NAME.fullmatch(inside) is not None

    def _expression(
        self, inside: str, start: int, stop: int, left: str, right: str, alike: bool
    ) -> Stray | None:
        """Code around an input's name, as opposed to JSON, a block of statements or prose."""
        if alike and left.isalnum() and right.isalnum():  # from one address to the next
            return None
        if inside.strip().casefold() in self._folded:
            return Stray(start, stop, inside.strip())
        code = _QUOTED.sub("0", inside)
        name = self._named_in(code)
        if name is None or _PROSE.search(_LOGIC.sub("+", code.replace(name, "x"))):
            return None
        return Stray(start, stop, name, "only a name and a format are filled, never code")

    def _named_in(self, code: str) -> str | None:
        for word in _WORD.finditer(code):
            if span := self._name_at(code, word):
                return code[span[0] : span[1]]
        return None

    def _name_at(self, text: str, word: re.Match[str]) -> tuple[int, int] | None:
        """The span of the longest input's name whose first word is this, and that ends a word."""
        extents = self._extents.get(spelling(word[0]), ())
        for offset, length in sorted(extents, key=lambda extent: -extent[1]):
            start = word.start() - offset
            stop = start + length
            splits_word = re.fullmatch(r"\w\w", text[stop - 1 : stop + 1])
            if start >= 0 and spelling(text[start:stop]) in self._columns and not splits_word:
                return start, stop
        return None

    def _after_mark(self, text: str, mark: str) -> Iterator[Token | Stray]:
        """Whole words, and ``${name}``. Words unlike any input, as ``$HOME``, are the deck's."""
        done = 0
        word_at = re.compile(r"[\w\udc80-\udcff]+")
        bracketed = re.compile(rf"\{{(.{{1,{_LONGEST}}}?)\}}|\(\(?([^()\n]{{1,{_LONGEST}}})\)")
        for match in re.finditer(f"(?={re.escape(mark)})", text):
            if (start := match.start()) < done:
                continue
            at, left = start + len(mark), text[max(start - 1, done) : start]
            found: Token | Stray | None = None
            if word := word_at.match(text, at):
                found = self._whole_word(text, start, word, mark)
            elif inner := bracketed.match(text, at):
                inside = spelling(inner[1] or inner[2])
                if inner[1] and (filling := self._filling(inside) or self._loosely(inside)):
                    found = Token(start, inner.end(), *filling)
                else:
                    found = self._expression(inside, start, inner.end(), "", "", alike=False)
            if isinstance(found, Token) and left == mark[0]:
                name = text[at : found.stop]
                found = Stray(start - 1, found.stop, name, f"set token to '{left}{mark}name'")
            if found is not None:
                yield found
                done = found.stop

    def _whole_word(
        self, text: str, start: int, word: re.Match[str], mark: str
    ) -> Token | Stray | None:
        span = self._name_at(text, word)
        if span is None or span[0] != word.start():
            folded = spelling(word[0]).casefold()
            stem = re.split(r"(?<=.)[\d_]", folded, maxsplit=1)[0]
            resembles = folded.rstrip("0123456789_") in self._stems or stem in self._stems
            return Stray(start, word.end(), word[0]) if resembles and stem.isidentifier() else None
        name, stop = spelling(text[span[0] : span[1]]), span[1]
        if text.startswith(mark, stop) and not re.match(
            r"[\w{]", text[stop + len(mark) : stop + len(mark) + 1]
        ):
            return Stray(start, stop + len(mark), name, f"set token to '{mark}name{mark}'")
        spec = _OPEN_FORMAT.match(text, stop)
        return Token(
            start, spec.end() if spec else stop, self._columns[name], spec[1] if spec else ""
        )
