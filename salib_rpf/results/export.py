"""A result as CSV, and to and from JSON."""

from __future__ import annotations

import csv
import io
import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..files import atomic_write, spreadsheet_safe
from ..inputs.problem import Problem, problem_from_description
from ..runs.log import log_from_record, log_record
from .coordinate import Coordinate
from .records import INDEX_FIELDS, from_record, plain, to_record
from .tabulation import STATUS_WORDS, limit_columns
from .view import ResultView

FORMAT = "salib-rpf result"
# Format 2 adds the surrogate, both limits of each index, and a study's runs. Format 3 adds
# dependent inputs, seeds and events, whose inputs an older reader would fix by their total indices.
# Only they need it.
FORMAT_VERSION, _INDEPENDENT_VERSION = 3, 2


def saved(text: str, path: str | os.PathLike[str] | None, *, for_excel: bool = False) -> str:
    """Write ``text`` to ``path``, if there is one, and hand it back."""
    if path is not None:
        # Without a byte-order mark, Excel reads UTF-8 as a legacy code page.
        encoding = "utf-8-sig" if for_excel and not text.isascii() else "utf-8"
        with atomic_write(path) as file:
            file.write(text.encode(encoding, "backslashreplace"))
    return text


def csv_text(result: ResultView) -> str:
    columns = {key: np.atleast_2d(result[key]) for key in INDEX_FIELDS if key in result}
    columns |= limit_columns(result)
    columns["selected"] = columns["selected"].astype(np.int8)
    several = len(result.outputs) > 1
    names = [spreadsheet_safe(name) for name in result["names"]]
    rows = (
        (*[spreadsheet_safe(output)] * several, *row)
        for k, output in enumerate(result.outputs)
        for row in zip(names, *(column[k].tolist() for column in columns.values()), strict=True)
    )
    return quoted_csv(["output"] * several + ["name", *columns], rows)


def quoted_csv(header: Sequence[str], rows: Iterable[Sequence[str | float]]) -> str:
    """All text is quoted, so that no separator within a name can start a new cell."""
    text = io.StringIO()
    text.write(",".join(header) + "\n")
    csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    return text.getvalue()


def json_text(result: ResultView) -> str:
    record = to_record(result.estimates, result.history)
    entries = zip(result.outputs, record["outputs"], strict=True)
    space = result.problem and result.problem.space
    coupled = space and (space.couplings or len(space.seeds.columns))
    dependent = coupled or any(
        each.dependence or each.members or each.risk for each in result.estimates
    )
    document = {
        "format": FORMAT,
        "version": FORMAT_VERSION if dependent else _INDEPENDENT_VERSION,
        "status": result.status,
        "settings": plain(result.settings),
        "names": result["names"],
        **record,
        "outputs": [{"name": name} | entry for name, entry in entries],
        "coordinate": plain(result._coordinate),
        "failures": [{"run": run, "cause": cause} for run, cause in result.failures.items()],
        "runs": plain(log_record(result._runs)),
        "problem": result.problem.describe() if result.problem else None,
    }
    return json.dumps(document, allow_nan=False)


def read_json(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The arguments that make a `Result` again from its JSON file."""
    try:
        document = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not a result in JSON: {error}.") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{path} is JSON, but was not written by Result.to_json.")
    version = document.get("version")
    if not isinstance(version, int | float) or version < 1 or version % 1 != 0:
        raise ValueError(f"{path} is damaged: its version must be a whole number, not {version!r}.")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format {version}, and this version of salib-rpf reads up to format "
            f"{FORMAT_VERSION}. Upgrade salib-rpf."
        )
    try:
        return _arguments(document)
    except KeyError as error:
        raise ValueError(f"{path} is damaged: {error} is missing.") from None
    except (TypeError, ValueError, IndexError, OverflowError) as error:
        raise ValueError(f"{path} is damaged: {error}.") from None


def _arguments(document: dict[str, Any]) -> dict[str, Any]:
    names = [str(name) for name in document["names"]]
    outputs = [str(entry["name"]) for entry in document["outputs"]]
    if not names or not outputs:
        raise ValueError("it has no inputs or no outputs")
    if document["status"] not in (None, *STATUS_WORDS):
        raise ValueError(f"{document['status']!r} is not a status")
    (estimates, history), along = from_record(document, len(names)), document.get("coordinate")
    return {
        "estimates": estimates,
        "names": names,
        "outputs": outputs,
        "problem": (problem := _problem(document["problem"], names)),
        "runs": log_from_record(document.get("runs"), problem),
        "settings": dict(document["settings"]),
        "status": document["status"],
        "history": history,
        "failures": {int(f["run"]): str(f["cause"]) for f in document.get("failures", ())},
        "coordinate": along and Coordinate.of({along["name"]: along["values"]}, len(outputs)),
    }


def _problem(description: Any, names: list[str]) -> Problem | None:
    """The problem if it can be rebuilt; tables and reports do without it."""
    try:
        problem = None if description is None else problem_from_description(description)
    except ValueError:
        return None
    return problem if problem and list(problem.factor_names) == names else None
