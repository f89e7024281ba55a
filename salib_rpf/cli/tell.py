"""Give a study the outputs of runs that `ask` handed out."""

import argparse
import warnings
from contextlib import closing
from pathlib import Path

import numpy as np

from ..backend import RPFWarning
from ..backend.core.arrays import Floats, Ints
from ..files import Table, read_table
from ..files.echo import repeats_inputs
from ..study.failures import failure_refusal, odd_values
from ..study.state import State
from .common.studies import add_checkpoint, add_writer_options, open_study, standing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_checkpoint(parser)
    parser.add_argument(
        "files",
        type=Path,
        nargs="+",
        metavar="file",
        help="CSV or .npy: the run number, then the outputs; or the file from `ask` with the "
        "outputs added as columns",
    )
    parser.add_argument("--delimiter", help="between the columns (default: found from the file)")
    parser.add_argument(
        "--column",
        "--columns",
        action="append",
        dest="columns",
        metavar="NAME",
        help="the heading of an output; repeat it, or list several with commas (default: all)",
    )
    parser.add_argument(
        "--replace", action="store_true", help="correct the values of runs that were told before"
    )
    add_writer_options(parser)


def execute(args: argparse.Namespace) -> None:
    tables = [
        read_table(
            path, encoding=args.encoding, delimiter=args.delimiter, numbered=True, keep_text=True
        )
        for path in args.files
    ]
    with closing(open_study(args)) as state:
        names, parts = state.output_names, []
        for path, table in zip(args.files, tables, strict=True):
            try:
                runs, Y, header = _split(path, table, args.columns, state)
                names = names or header
                parts.append((runs, _in_order(Y, header, names)))
            except ValueError as error:
                raise ValueError(f"{path}: {error}") from None
        if len({Y.shape[1] for _, Y in parts}) > 1:
            raise ValueError("The files do not all have the same number of outputs.")
        runs, Y = (np.concatenate(pieces) for pieces in zip(*parts, strict=True))
        before, told = state.store.n_told, np.unique(runs[state.store.told[runs]])
        old = state.store.values[told]
        refused = state.record(runs, Y, correcting=args.replace)
        n_new = state.store.n_told - before
        if n_new and names and len(names) == Y.shape[1]:
            state.note(outputs=list(names))
        if len(refused):
            raise failure_refusal(refused)
        each = "one output" if Y.shape[1] == 1 else f"{Y.shape[1]} outputs"
        done = f"Stored {n_new} new runs of {len(runs)}, with {each} each."
        if args.replace:
            pairs = zip(old, state.store.values[told], strict=True)
            done += f" Replaced {sum(not np.array_equal(*p, equal_nan=True) for p in pairs)}."
        print(f"{done} {standing(state)}")
        if odd := next(filter(None, map(odd_values, state.store.values.T)), None):
            warnings.warn(odd[0].message, RPFWarning, stacklevel=1)


def _split(
    path: Path, table: Table, chosen: list[str] | None, state: State
) -> tuple[Ints, Floats, tuple[str, ...] | None]:
    """A table's run numbers, outputs and, if it has a header, the outputs' names."""
    if chosen is None:
        table = table.without_text(path)
    values, header = table.values, table.header
    at, columns = 0, list(range(1, values.shape[1]))
    if header is not None:
        titles = [title.casefold() for title in header]
        if "run" not in titles:
            raise ValueError("no column is headed 'run'. Copy it from the file that `ask` wrote.")
        at = titles.index("run")
        # An untitled column before the run numbers is the index that pandas and R add.
        columns = [i for i, title in enumerate(titles) if i > at or (i < at and title)]
    if at in table.labels:
        raise ValueError("its column of run numbers holds text.")
    runs = state.store.check_runs(values[:, at])
    columns = [i for i in columns if i not in table.labels]
    columns = sorted(set(columns) - set(_input_columns(table, columns, runs, state)))
    if chosen is not None:
        columns = _chosen(table, chosen, columns)
    if not columns:
        raise ValueError("it has no outputs. Each row needs its run number, then its outputs.")
    names = None if header is None else tuple(header[i] for i in columns)
    return runs, values[:, columns], names if names and all(names) else None


def _chosen(table: Table, chosen: list[str], outputs: list[int]) -> list[int]:
    listed = ([entry] if entry in (table.header or ()) else entry.split(",") for entry in chosen)
    columns = {table.column(name.strip()): name for names in listed for name in names}
    for column, name in columns.items():
        if column not in outputs:
            raise ValueError(f"the column {name!r} holds the run numbers or an input.")
    return list(columns)


def _input_columns(table: Table, columns: list[int], runs: Ints, state: State) -> list[int]:
    """The columns that repeat the inputs: all of them or none.

    They are known by name or else by value, since a program on the way may respell names.
    """

    def rows_at(rows: Ints) -> Floats:
        return np.concatenate([state.rows(runs[[i]]) for i in rows])

    names, header = state.problem.names, table.header
    by_title = {header[i]: i for i in reversed(columns)} if header else {}
    named = [by_title[name] for name in names if name in by_title]
    inputs = named if len(named) == len(names) else columns[: len(names)]
    if len(inputs) == len(names) and repeats_inputs(table.values[:, inputs], rows_at):
        return inputs
    if len(named) == len(names):
        raise ValueError(
            "its inputs are not those of its run numbers. It belongs to another study, its "
            "columns were sorted apart, or the inputs were rounded and should be left out."
        )
    if header and named:
        raise ValueError(
            f"the column {header[named[0]]!r} is one of the inputs. Give all the inputs or none."
        )
    return []


def _in_order(Y: Floats, header: tuple[str, ...] | None, names: tuple[str, ...] | None) -> Floats:
    """Several outputs are matched by name, since files may differ in their order."""
    if header is None or names is None or header == names or len(header) == len(names) == 1:
        return Y
    fold = str.casefold if len({name.casefold() for name in names}) == len(names) else str
    given, known = [fold(name) for name in header], [fold(name) for name in names]
    if sorted(given) != sorted(known) or len(set(known)) < len(known):
        raise ValueError(
            f"its outputs are {', '.join(header[:10])}, but the study's are "
            f"{', '.join(names[:10])}."
        )
    return Y[:, [given.index(name) for name in known]]
