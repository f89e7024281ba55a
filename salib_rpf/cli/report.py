"""Write a study or a saved result as one self-contained HTML page, as CSV or as JSON."""

import argparse
from pathlib import Path

from ..backend import issue_warnings
from ..results.result import Result
from ..study.sources import kind_of
from ..study.state import State
from .common.destination import check_destination


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", type=Path, help="a study's checkpoint, or a result in JSON")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        help=".html, .csv or .json (default: the source's name, with .html)",
    )
    parser.add_argument("--title", default="", help="the page's heading")
    parser.add_argument(
        "--of-mean", action="store_true", help="write the indices of a noisy model's mean response"
    )


def execute(args: argparse.Namespace) -> None:
    is_json = kind_of(args.source) == "json"
    output = args.output or args.source.with_suffix(".html")
    check_destination(output, args.source, suffixes=(".html", ".htm", ".csv", ".json", ""))
    if is_json:
        result = Result.read_json(args.source)
    else:
        result = State.load(args.source, read_only=True).result(predicting=False)
    result = result.of_mean() if args.of_mean else result
    if output.suffix.lower() == ".csv":
        result.to_csv(output)
        issue_warnings(result.estimates, result.outputs)  # The other two hold them.
    elif output.suffix.lower() == ".json":
        result.to_json(output)
    else:
        result.to_html(output, title=args.title)
    print(f"Wrote {output}")
