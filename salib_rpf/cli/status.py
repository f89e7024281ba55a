"""Show how far a study has come. It may be running."""

import argparse

from ..backend.core.events import Event
from ..files.text import printable
from ..study.state import State
from ..study.store import name_runs
from .common.studies import add_checkpoint, list_failures, standing

_NAMES_SHOWN = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_checkpoint(parser)
    parser.add_argument("--failures", action="store_true", help="list every failed run")


def execute(args: argparse.Namespace) -> None:
    state = State.load(args.checkpoint, read_only=True)
    store, settings, found = state.store, state.settings, state.found
    names = ", ".join(found[:_NAMES_SHOWN]) + (", ..." if found[_NAMES_SHOWN:] else "")
    lines = {
        "Status": f"{state.status}. {standing(state)}",
        "Runs": f"{store.n_told} of at most {settings.max_runs}, {store.n_failed} failed"
        + (f"; {store.n_initial} initial runs besides" if store.n_initial else ""),
        "Missing": name_runs(missing) if len(missing := store.missing()) else "none",
        "Found": f"{len(found)} of {state.problem.space.n_factors}" + (names and f": {names}")
        if found or state.history
        else "not known until the first round is complete",
        "Settings": f"seed {settings.seed}, tolerance {settings.tolerance}, "
        f"confidence {settings.conf_level}, on failure {settings.on_failure}"
        + f", rounds from {settings.round_size} runs"
        * bool(settings.round_size),
    }
    if settings.event:
        lines["Event"] = f"output {Event.of(settings.event)}"
    if settings.likely:
        lines["Likely"] = printable(", ".join(settings.likely))
    if command := state.notes.command:
        lines["Command"] = printable(command["command"])
    for label, text in lines.items():
        print(f"{label + ':':<10}{text}")
    list_failures(state, whole=args.failures)
    try:
        print(f"\n{state.result(predicting=False)}")
    except ValueError as reason:
        print(f"\nNo indices: {reason}")
