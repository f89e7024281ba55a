"""The progress bar."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .state import State


@contextmanager
def progress_bar(state: State, progress: bool | str) -> Iterator[Callable[[], None]]:
    """Give a function that brings the bar up to date with ``state``."""
    if not (_is_watched() if progress == "auto" else progress):
        yield lambda: None
        return
    from tqdm.auto import tqdm

    def update() -> None:
        bar.set_postfix_str(f"{len(state.planner.found)} inputs found", refresh=False)
        bar.update(state.store.n_told - bar.n)

    with tqdm(
        total=state.settings.max_runs,
        initial=state.store.n_told,
        miniters=1,
        bar_format="{l_bar}{bar}| {n_fmt}/{total_fmt} runs, at most {remaining} left{postfix}",
    ) as bar:
        yield update
        update()
        if state.status != "unfinished":
            bar.total = bar.n  # Stopping below the budget is success, not an aborted bar.
            bar.set_description(state.status)


def _is_watched() -> bool:
    """Whether a person sees the output: a terminal or a notebook, but not a log."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel") or bool(getattr(sys.stderr, "isatty", bool)())
