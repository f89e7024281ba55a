"""Give a study the outputs of runs that `ask` handed out."""

import argparse
import warnings
from contextlib import closing
from pathlib import Path

import numpy as np

from ..backend import RPFWarning
from ..labelled import open_table
from ..study.failures import failure_refusal, odd_values
from ..study.telling import note_names, read_told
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
    with closing(open_study(args)) as state:
        names, parts = state.output_names, []
        for path in args.files:
            table = open_table(
                path,
                state.problem,
                outputs=[*(names or ()), *(args.columns or ())],
                encoding=args.encoding,
                delimiter=args.delimiter,
                numbered=True,
            )
            runs, outputs = read_told(state, table, names=names, chosen=args.columns)
            names = names or outputs.names
            parts.append((runs, outputs.values))
        if len({Y.shape[1] for _, Y in parts}) > 1:
            raise ValueError("The files do not all have the same number of outputs.")
        runs, Y = (np.concatenate(pieces) for pieces in zip(*parts, strict=True))
        before, told = state.store.n_told, np.unique(runs[state.store.told[runs]])
        old = state.store.values[told]
        refused = state.record(runs, Y, correcting=args.replace)
        n_new = state.store.n_told - before
        if n_new:
            note_names(state, names)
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
