"""Try several methods on one Python model, each with the same budget."""

import argparse
import json
from pathlib import Path
from typing import Any

from ..comparison import METHODS, Comparison, compare
from ..comparison.contest import cost_statement, make_contest, size_methods
from ..files import atomic_write, read_problem, read_table, spreadsheet_safe
from ..results import export
from ..results.result import Result
from .common.destination import PICTURES, check_destination
from .common.loading import load_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-p", "--paramfile", type=Path, required=True, help="parameter file")
    parser.add_argument("-m", "--model", required=True, help="module:function or file.py:function")
    parser.add_argument(
        "--max-runs",
        type=float,
        default=10_000,
        metavar="N",
        help="budget of each method (default: 10000)",
    )
    parser.add_argument("-s", "--seed", type=int, help="(default: a new one)")
    parser.add_argument(
        "--methods", nargs="+", metavar="NAME", help=f"some of {', '.join(METHODS)} (default: all)"
    )
    parser.add_argument(
        "--reference",
        type=Path,
        help="true indices: a saved result or other JSON with S1 or ST, or a table of numbers "
        "with those headings, in the parameter file's order",
    )
    parser.add_argument("--column", type=int, help="which output, from 0, if there are several")
    parser.add_argument(
        "--vectorized",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="false if the model takes one row at a time",
    )
    parser.add_argument("--encoding", help="of text files that are in a legacy code page")
    parser.add_argument("-o", "--output", type=Path, help="save every method's indices as CSV")
    parser.add_argument("--plot", type=Path, help=f"save a picture: {', '.join(PICTURES)}")
    parser.add_argument("--dry-run", action="store_true", help="state the cost, and run nothing")


def execute(args: argparse.Namespace) -> None:
    for path, suffixes in ((args.output, (".csv",)), (args.plot, PICTURES)):
        if path is not None:
            check_destination(path, args.paramfile, args.reference, suffixes=suffixes)
    problem = read_problem(args.paramfile, encoding=args.encoding)
    methods = args.methods and [name for word in args.methods for name in word.split(",") if name]
    if args.dry_run:
        print(
            cost_statement(size_methods(make_contest(problem, args.max_runs, args.seed), methods))
        )
        return
    result = compare(
        problem,
        load_model(args.model),
        max_runs=args.max_runs,
        seed=args.seed,
        methods=methods,
        reference=args.reference and _read_reference(args.reference, args.encoding),
        output=args.column,
        vectorized=args.vectorized,
    )
    print(result)
    if not any(outcome.status == "ran" for outcome in result.outcomes.values()):
        raise ValueError("No method could run.")
    if args.output:
        frame = result.indices(limits=True)
        columns = [column.tolist() for _, column in frame.items()]
        rows = zip(map(spreadsheet_safe, result.names), *columns, strict=True)
        header = ["name", *(f"{method}_{key}" for method, key in frame.columns)]
        export.saved(export.quoted_csv(header, rows), args.output, for_excel=True)
    if args.plot:
        _save_plot(result, args.plot)


def _read_reference(path: Path, encoding: str | None) -> Any:
    if path.suffix.lower() != ".json":
        table = read_table(path, encoding=encoding, keep_text=True)
        if table.header is None:
            raise ValueError(f"{path} needs a first line that names its columns, S1 or ST.")
        numbers = table.without_text(path)
        return dict(zip(numbers.header or (), numbers.values.T, strict=True))
    try:
        document = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not JSON: {error}.") from None
    if isinstance(document, dict) and document.get("format") == export.FORMAT:
        return Result.read_json(path)
    return document


def _save_plot(result: Comparison, path: Path) -> None:
    from ..results.pictures.canvas import detached_figures

    with detached_figures(), atomic_write(path) as file:
        figure: Any = result.plot().figure
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=150)
