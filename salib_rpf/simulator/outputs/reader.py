"""The four ways to choose the outputs in a file, and that by JSON's keys."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .columns import columns
from .everything import all_numbers
from .figures import excerpt, plain_text, value
from .patterns import last_match

MAX_OUTPUT_BYTES = 2**28


@dataclass(frozen=True)
class Reader:
    """Takes all the numbers in a file, or those that the ``selectors`` of one ``kind`` name."""

    kind: str | None = None
    selectors: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for pattern in self.selectors if self.kind == "pattern" else ():
            try:
                n_groups = re.compile(pattern).groups
            except re.error as error:
                raise ValueError(f"The pattern '{pattern}' is not valid: {error}.") from None
            if not n_groups:
                raise ValueError(
                    f"The pattern '{pattern}' must have parentheses around each number to read, "
                    r"as in 'drag = (\S+)'."
                )

    @property
    def names(self) -> tuple[str, ...]:
        """The outputs' names, if each selector or named group gives one number."""
        if self.kind != "pattern":
            return self.selectors
        return tuple(name for pattern in self.selectors for name in re.compile(pattern).groupindex)

    def read(self, path: Path, n_outputs: int = 0) -> list[float]:
        """The numbers, or a ``ValueError`` with a clause that follows the file's name.

        ``n_outputs``, if it is known, tells ``1,5`` as one number from two.
        """
        if self.kind == "pattern":
            return [x for pattern in self.selectors for x in last_match(pattern, path)]
        if (size := path.stat().st_size) > MAX_OUTPUT_BYTES:
            raise ValueError(
                f"has {size >> 20:,} MiB, and the limit is {MAX_OUTPUT_BYTES >> 20} MiB; a "
                "pattern reads a log of any size"
            )
        data = path.read_bytes()
        if self.kind == "column" or (self.kind is None and data.startswith(b"\x93NUMPY")):
            return columns(path, data, self.selectors)
        if self.kind == "key":
            document = _json(plain_text(data))
            return [x for key in self.selectors for x in _flattened(_at(document, key), key)]
        return all_numbers(plain_text(data), n_outputs)


def _json(text: str) -> Any:
    """The whole text, or else the last object that begins a line, as after a log."""
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError:
            if (start := text.rfind("\n{") + 1) == 0 and not text.startswith("{"):
                raise
            document, end = json.JSONDecoder().raw_decode(text, start)
            if later := re.compile(r'\{\s*"').search(text, end):
                raise json.JSONDecodeError("A later object", text, later.start()) from None
            return document
    except json.JSONDecodeError as error:
        shown = excerpt(text, error.pos, error.pos)
        raise ValueError(f"is not JSON: {error.msg} in line {error.lineno}, at {shown}") from None
    except RecursionError:
        raise ValueError("is not JSON: it is nested too deeply") from None


def _at(document: Any, key: str) -> Any:
    """``a.b.0`` leads through objects and lists, unless a key has those dots itself."""
    rest = key
    while not (isinstance(document, dict) and rest in document):
        step, dot, rest = rest.partition(".")
        try:
            document = document[int(step) if isinstance(document, list) else step]
        except (LookupError, TypeError, ValueError):
            keys = ", ".join(list(document)[:10]) if isinstance(document, dict) else ""
            raise ValueError(f"has no key {key!r}" + (keys and f", only {keys}")) from None
        if not dot:
            return document
    return document[rest]


def _flattened(entry: Any, key: str) -> list[float]:
    if isinstance(entry, list) and entry:
        return [number for item in entry for number in _flattened(item, key)]
    with suppress(ValueError, TypeError, OverflowError):
        return [value(entry.strip(), None) if isinstance(entry, str) else float(entry)]
    raise ValueError(f"has {json.dumps(entry)[:40]} under {key!r}, and not a number")
