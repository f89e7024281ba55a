"""Write a study's runs to a file: their inputs, their outputs, and why any failed."""

import argparse
from pathlib import Path

from ..results import wording
from ..results.coordinate import output_names
from ..runs.log import StudyLog
from ..runs.table import SUFFIXES, write_runs
from ..study.sources import stored_source
from .common.destination import check_destination


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", type=Path, help="a study's checkpoint, or its result in JSON")
    parser.add_argument("-o", "--output", type=Path, required=True, help=".csv, .tsv or .npy")


def execute(args: argparse.Namespace) -> None:
    check_destination(args.output, args.source, suffixes=SUFFIXES)
    source = stored_source(args.source)
    log = source.log
    assert isinstance(log, StudyLog)  # No file holds any other.
    outputs = output_names(log.outputs, source.coordinate, log.Y.shape[1])
    write_runs(args.output, log, outputs, source.failures)
    initial = f", of which {log.n_initial:,} are initial ones" if log.n_initial else ""
    print(f"Wrote {wording.count(len(log), 'run')} to {args.output}{initial}.")
