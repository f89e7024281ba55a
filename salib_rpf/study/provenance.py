"""Keep the runs of one checkpoint to one command."""

from ..files.text import printable
from ..simulator.runner import Runner
from .state import State

_PARTS = {
    "token": "the token",
    "number_format": "the format of numbers",
    "read": "the file that is read",
    "selection": "the choice of outputs",
}


def remember_command(state: State, runner: Runner) -> None:
    """Note the command, unless the study has good runs from another and may not change."""
    before, now = state.notes.command, dict(runner.record)
    n_good = state.store.n_told - state.store.n_failed
    if before not in (None, now) and n_good and not runner.accept_changes:
        assert before is not None
        old, new = before["templates"], now["templates"]
        changes = [f"the template of {n}" for n in {**old, **new} if old.get(n) != new.get(n)]
        changes += [words for part, words in _PARTS.items() if before[part] != now[part]]
        if before["command"] != now["command"]:
            changes.insert(0, f"the command, which was: {before['command']}")
        raise ValueError(
            f"Since the {n_good:,} runs of {state.path or 'this study'} were made, this has "
            f"changed: {printable('; '.join(changes))}. If it changes the outputs, name a new "
            "checkpoint. If not, go on with accept_changes=True (--accept-changes)."
        )
    state.note(command=now)
