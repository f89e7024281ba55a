"""Report mistakes and doubts in one line each, for both command lines."""

import argparse
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

# What shells expect of a command that was misused, interrupted, or cut off by its reader.
_USAGE_STATUS = 2
_INTERRUPTED_STATUS = 130
_BROKEN_PIPE_STATUS = 141


def _fail(program: str, message: object, status: int = 1) -> NoReturn:
    _say(program, "error", message)
    raise SystemExit(status)


def _say(program: str, kind: str, message: object) -> None:
    print(f"{program}: {kind}: {' '.join(str(message).splitlines())}", file=sys.stderr)


def one_line_usage(parser: argparse.ArgumentParser, program: str) -> None:
    """Make ``parser`` refuse bad arguments in one line. SALib's parsers cannot be subclassed."""

    # `salib` keeps --help for itself, and shows a method's options when it is given none.
    hint = (
        f"see {program} --help"
        if program.startswith("salib-rpf")
        else f"{program} lists the options"
    )

    def error(message: str) -> NoReturn:
        _fail(program, f"{message} ({hint})", _USAGE_STATUS)

    parser.prog = program
    parser.error = error  # type: ignore[method-assign]


@contextmanager
def one_line_reports(program: str) -> Iterator[None]:
    """Print warnings without their source, and turn a refusal into a line and an exit status."""
    # A name that the terminal's encoding lacks must not cost the user the result.
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _say(program, "warning", message)
        try:
            yield
            sys.stdout.flush()
        except BrokenPipeError:
            # Python flushes once more on exit, which would print a traceback.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise SystemExit(_BROKEN_PIPE_STATUS) from None
        except OSError as error:
            _fail(program, f"{error.filename}: {error.strerror}" if error.filename else error)
        except ValueError as error:
            _fail(program, error)
        except MemoryError as error:
            _fail(program, f"out of memory. {error}")
        except KeyboardInterrupt:
            _fail(program, "interrupted", _INTERRUPTED_STATUS)
