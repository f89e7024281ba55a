"""Write the next runs of a study to a file, for a model that lives elsewhere."""

import argparse
from contextlib import closing
from pathlib import Path

import numpy as np

from ..backend.core.checks import whole_number
from ..files import write_table
from ..study.engines.pacing import require_batch_memory
from ..study.store import name_runs
from .common.destination import check_destination
from .common.problems import problem_files
from .common.studies import add_checkpoint, add_study_options, open_study, standing

# A whole round in one file is the least trouble, up to this many values: 160 MB as .npy.
_DEFAULT_VALUES = 20_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_checkpoint(parser, "?")  # After the files of --initial, it is read as one of them.
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        help="CSV or .npy file: the run number, then the inputs. Not written once finished",
    )
    parser.add_argument(
        "-n", "--size", type=int, help="most runs to write (default: the rest of the round)"
    )
    add_study_options(parser)


def execute(args: argparse.Namespace) -> None:
    if args.checkpoint is None:
        if len(args.initial) != 3:
            raise ValueError("Name the study's file first, as in: salib-rpf ask study.rpf ...")
        args.checkpoint = args.initial.pop()
    check_destination(args.output, args.checkpoint, *problem_files(args), *args.initial)
    size = None if args.size is None else whole_number("--size", args.size)
    with closing(open_study(args)) as state:
        if not state.advance():
            print(f"{standing(state)} No file was written.")
            return
        n_columns = state.problem.space.n_columns
        runs = state.next_runs(size or max(1, _DEFAULT_VALUES // n_columns))
        again = " again" if runs[0] < state.notes.cursor else ""
        require_batch_memory(len(runs), 2 * n_columns)  # The rows, and their numbered copy.
        header = ["run", *state.problem.names]
        levels = {1 + column: listed for column, listed in state.problem.levels.items()}
        table = np.column_stack([runs, state.rows(runs)])
        write_table(args.output, table, header=header, levels=levels)
        state.note(cursor=int(runs[-1]) + 1)
        print(f"Wrote {name_runs(runs)}{again} to {args.output}. {standing(state)}")
