"""Problems in formats of keys and values: JSON is read, and TOML and YAML are named and refused."""

import io
import json
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from unicodedata import normalize

from ...backend.core.estimate import RPFWarning
from ...inputs.families import SALIBS, family_named
from ...inputs.problem import check_problem
from ..text import FilePath, Line
from .entries import doubt_about

_KEYS = ("names", "bounds", "num_vars", "groups", "dists")
_JSON_START = re.compile(rb"[\0\s\xef\xbb\xbf\xfe\xff]*(\[[\0\s]*)?\{[\0\s]*[\"'}]")
_KEY_AND_VALUE = re.compile(
    r"""\s*(-\s+)?[\w."'-]+\s*(=|:(?!\S))\s*([\[{"'].*|[^\s,;:]*)\s*|\s*-\s+(\[.*|\S+)|\[.*\]\s*"""
)
_OTHER_FORMATS = (".toml", ".yaml", ".yml")


def is_json(path: FilePath, stream: io.BufferedReader) -> bool:
    return Path(path).suffix.lower() == ".json" or bool(_JSON_START.match(stream.peek(1)))


def refuse_other_formats(path: FilePath, lines: Sequence[Line]) -> None:
    """Split at its commas, a list in TOML or YAML could pass for an input."""
    count = sum(
        len(line.text) < 10**5 and bool(_KEY_AND_VALUE.fullmatch(line.text)) for line in lines
    )
    if Path(path).suffix.lower() in _OTHER_FORMATS or 3 * count > 2 * len(lines):
        raise ValueError(
            f"{path}: TOML and YAML are not read. Save the problem as JSON, or as a table with one "
            "line 'name lower upper' for each input"
        )


def read_json_problem(path: FilePath, data: bytes, encoding: str | None) -> dict[str, Any]:
    """SALib's problem dict, with the keys that a table gives, and ``outputs`` if it has them."""
    try:
        text = data.decode(encoding).lstrip("\ufeff") if encoding else data
        given = json.loads(text, object_pairs_hook=_once_each)
    except UnicodeError:
        raise ValueError(f"{path}: not valid {encoding or 'UTF-8'}; give its encoding") from None
    except (ValueError, LookupError, RecursionError) as error:
        raise ValueError(f"{path}: cannot be read as JSON: {error}") from None
    if not isinstance(given, dict) or "bounds" not in given:
        raise ValueError(f"{path}: expected SALib's problem, an object with 'names' and 'bounds'")
    for key in ("names", "groups"):  # as in a table, whose header they may have to match
        if isinstance(given.get(key), list):
            given[key] = [
                normalize("NFC", x).strip() if isinstance(x, str) else x for x in given[key]
            ]
    words = list(map(str, given["dists"])) if isinstance(given.get("dists"), list) else []
    if words:
        given["dists"] = [family_named(word) or word for word in words]
    try:
        checked = check_problem(given)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    problem: dict[str, Any] = dict.fromkeys(_KEYS) | checked.subset(range(len(checked.names)))
    notes = [
        f"the key {key!r} is ignored"
        for key in given.keys() - {*problem, "outputs", "sample_scaled"}
    ]
    for name, word, bounds in zip(checked.names, words, problem["bounds"], strict=False):
        dist = family_named(word) or word
        if dist in SALIBS and (doubt := doubt_about(word, dist, bounds)):
            notes.append(f"for {name!r}, {doubt}")
    for note in notes:
        warnings.warn(f"{path}: {note}.", RPFWarning, stacklevel=3)
    return problem


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"the key {key!r} stands twice")
        found[key] = value
    return found
