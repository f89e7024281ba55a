"""A result as CSV, and to and from JSON."""

from __future__ import annotations

import csv
import io
import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..backend.core.arrays import Floats, Ints
from ..backend.core.estimate import Caveat, Estimate, LassoPath, PairIndices, Snapshot
from ..files import atomic_write, spreadsheet_safe
from ..inputs.problem import Problem, problem_from_description
from .tabulation import INDEX_FIELDS, STATUS_WORDS
from .view import ResultView

FORMAT = "salib-rpf result"
FORMAT_VERSION = 1

# The parts of a study's snapshot that have one entry for each output.
ROUND_FIELDS = ("first", "total", "total_conf", "rest", "missed")


def saved(text: str, path: str | os.PathLike[str] | None, *, for_excel: bool = False) -> str:
    """Write ``text`` to ``path``, if there is one, and hand it back."""
    if path is not None:
        # Without a byte-order mark, Excel reads UTF-8 as a legacy code page.
        encoding = "utf-8-sig" if for_excel and not text.isascii() else "utf-8"
        with atomic_write(path) as file:
            file.write(text.encode(encoding, "backslashreplace"))
    return text


def csv_text(result: ResultView) -> str:
    keys = [key for key in INDEX_FIELDS if key in result]
    several = len(result.outputs) > 1
    names = [spreadsheet_safe(name) for name in result["names"]]
    rows = (
        (*[spreadsheet_safe(output)] * several, *row)
        for k, output in enumerate(result.outputs)
        for row in zip(names, *(np.atleast_2d(result[x])[k].tolist() for x in keys), strict=True)
    )
    return quoted_csv(["output"] * several + ["name", *keys], rows)


def quoted_csv(header: Sequence[str], rows: Iterable[Sequence[str | float]]) -> str:
    """All text is quoted, so that no separator within a name can start a new cell."""
    text = io.StringIO()
    text.write(",".join(header) + "\n")
    csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    return text.getvalue()


def json_text(result: ResultView) -> str:
    keys = {attribute: key for key, attribute in INDEX_FIELDS.items()}
    document = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "status": result.status,
        "settings": _plain(result.settings),
        "names": result["names"],
        "outputs": [
            {"name": name} | {keys.get(key, key): part for key, part in _plain(estimate).items()}
            for name, estimate in zip(result.outputs, result.estimates, strict=True)
        ],
        "history": _plain(result.history),
        "problem": result.problem.describe() if result.problem else None,
    }
    return json.dumps(document, allow_nan=False)


def _plain(value: Any) -> Any:
    """The value in JSON's own types, with ``null`` for a number that is not finite."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, np.ndarray | np.generic):
        finite = value.dtype.kind in "biuf" and np.isfinite(value).all()
        return value.tolist() if finite else _plain(value.tolist())
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return str(value)


def read_json(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The arguments that make a `Result` again from its JSON file."""
    try:
        document = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not a result in JSON: {error}.") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{path} is JSON, but was not written by Result.to_json.")
    if document.get("version") != FORMAT_VERSION:
        raise ValueError(
            f"{path} has format {document.get('version')!r}, and this version of salib-rpf reads "
            f"format {FORMAT_VERSION}. Upgrade salib-rpf."
        )
    try:
        return _arguments(document)
    except KeyError as error:
        raise ValueError(f"{path} is damaged: {error} is missing.") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{path} is damaged: {error}.") from None


def _arguments(document: dict[str, Any]) -> dict[str, Any]:
    names = [str(name) for name in document["names"]]
    outputs = [str(entry["name"]) for entry in document["outputs"]]
    if not names or not outputs:
        raise ValueError("it has no inputs or no outputs")
    if document["status"] not in (None, *STATUS_WORDS):
        raise ValueError(f"{document['status']!r} is not a status")
    return {
        "estimates": [_estimate(entry, len(names)) for entry in document["outputs"]],
        "names": names,
        "outputs": outputs,
        "problem": _problem(document["problem"], names),
        "settings": dict(document["settings"]),
        "status": document["status"],
        "history": [_snapshot(entry, len(names), len(outputs)) for entry in document["history"]],
    }


def _problem(description: Any, names: list[str]) -> Problem | None:
    """The problem if it can be rebuilt; tables and reports do without it."""
    try:
        problem = None if description is None else problem_from_description(description)
    except ValueError:
        return None
    return problem if problem and list(problem.factor_names) == names else None


def _estimate(entry: dict[str, Any], n_factors: int) -> Estimate:
    has_total = entry["ST"] is not None
    pair_factors = _positions(entry["pairs"]["factors"], n_factors).reshape(-1, 2)
    low, high = _floats(entry["rest_interval"], 2).tolist()
    surrogate, unexplained = entry.get("surrogate"), entry.get("unexplained")  # Not in older files.
    return Estimate(
        method=str(entry["method"]),
        first=_floats(entry["S1"], n_factors),
        first_conf=_floats(entry["S1_conf"], n_factors),
        total=_floats(entry["ST"], n_factors) if has_total else None,
        total_conf=_floats(entry["ST_conf"], n_factors) if has_total else None,
        active=_positions(entry["active"], n_factors).ravel(),
        rest=float(_floats(entry["rest"])),
        rest_interval=(low, high),
        interaction=float(_floats(entry["interaction"])),
        variance=float(_floats(entry["variance"])),
        conf_level=float(entry["conf_level"]),
        n_runs=int(entry["n_runs"]),
        n_failed=int(entry["n_failed"]),
        pairs=PairIndices(
            pair_factors,
            _floats(entry["pairs"]["index"], len(pair_factors)),
            _floats(entry["pairs"]["conf"], len(pair_factors)),
        ),
        path=None if entry["path"] is None else _path(entry["path"], n_factors),
        caveats=tuple(Caveat(str(c["code"]), str(c["message"])) for c in entry["caveats"]),
        design={str(key): int(size) for key, size in dict(entry["design"]).items()},
        surrogate=None if surrogate is None else str(surrogate),
        unexplained=None if unexplained is None else float(unexplained),
    )


def _path(entry: dict[str, Any], n_factors: int) -> LassoPath:
    factors = _positions(entry["factors"], n_factors).ravel()
    penalties = _floats(entry["penalties"], -1)
    coefficients = _floats(entry["coefficients"], len(factors), len(penalties))
    penalty, threshold = _floats([entry["penalty"], entry["threshold"]], 2).tolist()
    return LassoPath(penalties, factors, coefficients, penalty, threshold)


def _snapshot(entry: dict[str, Any], n_factors: int, n_outputs: int) -> Snapshot:
    factors = _positions(entry["factors"], n_factors).ravel()
    first, total, total_conf = (
        _floats(entry[k], n_outputs, len(factors)) for k in ROUND_FIELDS[:3]
    )
    return Snapshot(
        n_runs=int(entry["n_runs"]),
        factors=factors,
        first=first,
        total=total,
        total_conf=total_conf,
        rest=_floats(entry["rest"], n_outputs),
        missed=_floats(entry["missed"], n_outputs),
    )


def _floats(values: Any, *shape: int) -> Floats:
    return np.array(values, dtype=float).reshape(shape)


def _positions(values: Any, n_factors: int) -> Ints:
    positions = np.array(values, dtype=np.intp)
    if ((positions < 0) | (positions >= n_factors)).any():
        raise ValueError("it refers to an input that it does not name")
    return positions
