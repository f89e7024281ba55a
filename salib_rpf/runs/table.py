"""A study's runs as one table: the run's number, its inputs, its outputs and its status."""

import csv
import io
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..backend.core.arrays import Floats, Ints
from ..backend.core.limits import format_bytes
from ..files import atomic_write, spreadsheet_safe
from ..inputs.problem import Problem
from ..labelled import Labelled, RunTable, input_columns, open_table, read_runs
from .log import StudyLog

SUFFIXES = (".csv", ".tsv", ".npy")
NUMBER, STATUS = "run", "status"


def write_runs(
    path: Path, log: StudyLog, outputs: Sequence[str], failures: Mapping[int, str]
) -> None:
    """Stream the runs to a file, which appears whole or not at all. ``.npy`` has no status."""
    problem, suffix = log.require_problem(), path.suffix.lower()
    with atomic_write(path) as stream:
        if suffix == ".npy":
            shape = len(log), 1 + len(problem.names) + len(outputs)
            header = {"descr": "<f8", "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(stream, header)
            rows = (row for block in log.blocks() for row in np.column_stack(block).astype("<f8"))
            _write(stream, path, (row.tobytes() for row in rows), len(log))
        else:
            delimiter = "\t" if suffix == ".tsv" else ","
            headings = _line(map(spreadsheet_safe, _headings(problem.names, outputs)), delimiter)
            names = (name for levels in problem.levels.values() for name in levels.names)
            # Without a byte-order mark, Excel reads UTF-8 as a legacy code page.
            plain = headings.isascii() and all(map(str.isascii, (*names, *failures.values())))
            stream.write(b"\xef\xbb\xbf" * (not plain) + headings)
            cells = (row for block in log.blocks() for row in _cells(problem, *block, failures))
            _write(stream, path, (_line(row, delimiter) for row in cells), len(log))


def _write(stream: BinaryIO, path: Path, rows: Iterator[bytes], n_rows: int) -> None:
    """The first row shows whether the disk has room, before hours go into the others."""
    first = next(rows)
    if path.is_file() or not os.path.exists(path):
        needed, free = len(first) * n_rows, shutil.disk_usage(path.resolve().parent).free
        if needed > free:
            raise ValueError(
                f"{path} would take about {format_bytes(needed)}, and its disk has "
                f"{format_bytes(free)} free. A .npy file takes 8 bytes a value."
            )
    stream.write(first)
    stream.writelines(rows)


def _headings(inputs: Sequence[str], outputs: Sequence[str]) -> list[str]:
    """An input keeps its name. Any later heading that is taken gets underscores."""
    taken, others = set(inputs), []
    for name in (*outputs, NUMBER, STATUS):
        while name in taken:
            name += "_"
        taken.add(name)
        others.append(name)
    return [others[-2], *inputs, *others[:-2], others[-1]]


def _cells(
    problem: Problem, numbers: Ints, X: Floats, Y: Floats, failures: Mapping[int, str]
) -> Iterator[list[object]]:
    whole = np.flatnonzero(problem.whole).tolist()
    named = {
        column: dict(zip(levels.values, map(spreadsheet_safe, levels.names), strict=True))
        for column, levels in problem.levels.items()
        if not levels.numeric
    }
    for number, x, y in zip(numbers.tolist(), X, Y, strict=True):
        row = x.tolist()
        for column in whole:
            row[column] = int(row[column]) if row[column].is_integer() else row[column]
        for column, names in named.items():
            row[column] = names.get(row[column], "(another level)")
        failed = f"failed: {failures[number]}" if number in failures else "failed"
        yield [number, *row, *y.tolist(), failed if np.isnan(y).any() else "ok"]


def _line(cells: Iterable[object], delimiter: str) -> bytes:
    """All text is quoted, so that no separator within it can start a new cell."""
    line = io.StringIO()
    writer = csv.writer(
        line, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n"
    )
    writer.writerow(cells)
    return line.getvalue().encode(errors="backslashreplace")


def read_one_table(path: Path, problem: Problem, encoding: str | None = None) -> RunTable:
    """The runs in a file that has both inputs and outputs, such as `write_runs` writes."""
    table, n_inputs = open_table(path, problem, encoding=encoding), len(problem.names)
    values, header = table.values, table.header
    if header is None:
        numbers = values[:, 0]
        numbered = (numbers == np.round(numbers)).all() and (np.diff(numbers) > 0).all()
        if not numbered or values.shape[1] < n_inputs + 2:
            raise ValueError(
                f"{path} has no header, so each row must hold a rising run number, {n_inputs:,} "
                "inputs and then the outputs. Or give the inputs and the outputs as two files."
            )
        X, Y = values[:, 1 : 1 + n_inputs], values[:, 1 + n_inputs :]
        return read_runs(X, Y, problem, for_study=True)
    if header[0].rstrip("_") == NUMBER and header[-1].rstrip("_") == STATUS:
        table = _without_other_inputs(table, problem)
    return read_runs(table, table, problem, for_study=True)


def _without_other_inputs(table: Labelled, problem: Problem) -> Labelled:
    """In a table of `write_runs`, no column before the last input is an output."""
    inputs, header = set(input_columns(table, problem.names)), table.header or ()
    ignored = [k for k in range(1, max(inputs)) if k not in inputs]
    if ignored := [k for k in ignored if header[k] not in (problem.outputs or ())]:
        table.note(
            f"{len(ignored):,} columns, such as {header[ignored[0]]!r}, are neither inputs nor "
            "outputs of the problem. If they were inputs, these are runs of another model: give "
            "their checkpoint in place of the table, and that is allowed for."
        )
    return table.only(sorted({*range(table.width - 1)} - {*ignored}))
