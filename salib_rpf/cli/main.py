"""Choose a command, and import only that one."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version

from .common.console import one_line_reports, one_line_usage

# Listed here so that `--help` need not import NumPy and every command.
COMMANDS = {
    "demo": "rank the 1,311 loads of a power grid, beside reference indices",
    "check": "print the laws that a parameter file is understood to state",
    "plan": "say what an analysis will cost",
    "run": "run a study on a Python model or a program",
    "ask": "write a study's next runs to a file",
    "tell": "give a study the outputs of its runs",
    "status": "show how far a study has come",
    "report": "write a result as a page, CSV or JSON",
    "export": "write a study's runs to a table",
    "compare": "try several methods on one model, with one budget",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0, or raises SystemExit after one line on standard error."""
    words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    parser = argparse.ArgumentParser(
        prog="salib-rpf", description="Sobol' indices of models with very many inputs."
    )
    one_line_usage(parser, parser.prog)
    parser.add_argument("--version", action="version", version=version("salib-rpf"))
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    with one_line_reports(parser.prog):
        for name, summary in COMMANDS.items():
            subparser = commands.add_parser(name, help=summary)
            if name == words[0]:
                command = import_module(f".{name}", __package__)
                one_line_usage(subparser, subparser.prog)
                subparser.description = command.__doc__
                command.add_arguments(subparser)
        args = parser.parse_args(words)
        command.execute(args)
    return 0
