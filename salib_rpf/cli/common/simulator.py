"""The options that make a program the model."""

import argparse
from pathlib import Path

from ...simulator import Command

# Each flag, and the name of its value among the parsed arguments and in `Command`.
_FLAGS = {
    "--template": "templates",
    "--file": "files",
    "--read": "read",
    "--column": "column",
    "--key": "key",
    "--pattern": "pattern",
    "--token": "token",
    "--number-format": "number_format",
    "--workdir": "workdir",
    "--keep": "keep",
    "--accept-changes": "accept_changes",
}


def add_command_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "a program as the model", "Each run has its own folder, where the command starts."
    )
    group.add_argument(
        "--command", help="the program and its arguments, in quotes; they may hold tokens"
    )
    group.add_argument(
        "--template",
        dest="templates",
        action="append",
        nargs=2,
        metavar=("SOURCE", "NAME"),
        help="fill SOURCE, and write it as NAME in the run's folder; may be repeated",
    )
    group.add_argument(
        "--file",
        dest="files",
        action="extend",
        nargs="+",
        type=Path,
        metavar="PATH",
        help="files or folders to copy into each run's folder",
    )
    for flag, value, purpose in (
        ("--read", "NAME", "take all numbers in this file (default: standard output)"),
        ("--column", "HEADING", "take only this column of a table"),
        ("--key", "KEY", "take only this key of JSON, such as forces.drag"),
        ("--pattern", "REGEX", r"take only what is in parentheses, as in 'drag = (\S+)'"),
    ):
        group.add_argument(flag, action="append", metavar=value, help=f"{purpose}; may be repeated")
    group.add_argument("--token", help="@name@ (default), {name}, $name or the like; or ptf")
    group.add_argument(
        "--number-format", metavar="FORMAT", help="such as .6e (default: numbers in full)"
    )
    group.add_argument(
        "--workdir", type=Path, help="where the runs' folders go (default: salib-rpf-runs)"
    )
    for flag, purpose in (
        ("--keep", "keep every run's folder, and not only those of failed runs"),
        ("--accept-changes", "go on, although the command or a template has changed"),
        ("--dry-run", "make one run, show its decks and outputs, and store nothing"),
    ):
        group.add_argument(flag, action="store_true", help=purpose)


def command_of(args: argparse.Namespace) -> Command | None:
    """``None`` if there is no ``--command``, and then none of its options either."""
    given = {flag: name for flag, name in _FLAGS.items() if getattr(args, name)}
    if args.command is None:
        if stray := [*given, *["--dry-run"] * args.dry_run]:
            raise ValueError(f"{stray[0]} goes with --command.")
        return None
    options = {name: getattr(args, name) for name in given.values()}
    options["templates"] = {name: source for source, name in args.templates or ()}
    if len(options["templates"]) < len(args.templates or ()):
        raise ValueError("Two templates would be written under the same name.")
    return Command(args.command, **options)
