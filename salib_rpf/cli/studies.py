"""What the study commands share: their options, opening the study, and its state in words."""

import argparse
import time
from pathlib import Path

from ..files import read_problem
from ..inputs.problem import check_problem
from ..study.lock import InUseError
from ..study.state import State

_RETRY_SECONDS = 0.2


def add_checkpoint(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("checkpoint", type=Path, help="the study's file, such as study.rpf")


def add_writer_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--on-failure",
        choices=["raise", "drop"],
        help="refuse failed runs, or go on without them (default: the study's own, or raise)",
    )
    parser.add_argument(
        "--wait",
        type=float,
        default=0.0,
        metavar="SECONDS",
        help="how long to wait if the study has another writer (default: 0)",
    )
    parser.add_argument("--encoding", help="of text files that are in a legacy code page")


def add_study_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the study", "An option left out keeps its stored value.")
    group.add_argument("-p", "--paramfile", type=Path, help="parameter file; needed to begin")
    group.add_argument("-s", "--seed", type=int, help="(default: a new one)")
    group.add_argument("--max-runs", type=float, metavar="N", help="budget (default: 10000)")
    group.add_argument(
        "--tolerance", type=float, help="size of index that matters; 0 spends all (default: 0.01)"
    )
    group.add_argument("--conf-level", type=float, help="level of the intervals (default: 0.95)")
    add_writer_options(parser)


def open_study(args: argparse.Namespace) -> State:
    """Begin or resume the study that a command's options name, as its writer."""
    deadline = time.monotonic() + args.wait
    while True:
        try:
            return _open(args)
        except InUseError:
            if not time.monotonic() < deadline:
                raise
            time.sleep(_RETRY_SECONDS)


def _open(args: argparse.Namespace) -> State:
    names = ("seed", "max_runs", "tolerance", "conf_level", "on_failure")
    choices = {name: getattr(args, name, None) for name in names}
    if getattr(args, "paramfile", None) is not None:
        problem = check_problem(read_problem(args.paramfile, encoding=args.encoding))
        return State.start(problem, args.checkpoint, **choices)
    if args.checkpoint is None:
        raise ValueError("Give a parameter file with -p, or a study to go on with by -c.")
    if not args.checkpoint.exists():
        raise ValueError(
            f"There is no study at {args.checkpoint}. To begin one, give `ask` or `run` a "
            "parameter file with -p."
        )
    return State.load(args.checkpoint, read_only=False, **choices)


def standing(state: State) -> str:
    """One sentence on what the study needs next."""
    status, store = state.status, state.store
    if status != "unfinished":
        return f"The study is finished ({status}) after {store.n_told} runs."
    return (
        f"Round {len(store.rounds)} lacks {store.n_planned - store.n_told} of its "
        f"{store.rounds[-1].n_runs} runs."
    )
