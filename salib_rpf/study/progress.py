"""The progress bar of the runs, and the sign of life from long fits."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any, Protocol

from .settings import Settings
from .store import RunStore

_QUIET_SECONDS = 2.0  # of fitting, before it is worth a line
_TICK_SECONDS = 0.5

_wanted: ContextVar[bool | str] = ContextVar("progress", default="auto")
_line: ContextVar["_FitLine | None"] = ContextVar("line", default=None)


class _Study(Protocol):
    settings: Settings
    store: RunStore

    @property
    def found(self) -> tuple[str, ...]: ...
    @property
    def status(self) -> str: ...


@contextmanager
def showing(progress: bool | str) -> Iterator[None]:
    """Let a caller's ``progress`` hold for all fits within."""
    token = _wanted.set(progress)
    try:
        yield
    finally:
        _wanted.reset(token)


@contextmanager
def progress_bar(state: _Study, progress: bool | str) -> Iterator[Callable[[], None]]:
    """Give a function that brings the bar up to date with ``state``."""
    if not _is_shown(progress):
        yield lambda: None
        return
    from tqdm.auto import tqdm

    def update() -> None:
        bar.set_postfix_str(f"{len(state.found)} inputs found", refresh=False)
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


@contextmanager
def analysing(store: RunStore) -> Iterator[None]:
    """All work within shares one line, which shows once it takes long, and is then wiped."""
    with ExitStack() as stack:
        if _line.get() is None and _is_shown(_wanted.get()):
            line = _FitLine(store.n_initial + store.starts[store.n_complete])
            stack.callback(line.close)
            stack.callback(_line.reset, _line.set(line))
        yield


def count_fit() -> None:
    if (line := _line.get()) is not None:
        line.n_fits += 1


class _FitLine:
    """A thread draws it, since a single fit may take a minute and has no steps to count."""

    def __init__(self, n_runs: int) -> None:
        self.n_fits, self._n_runs = 0, n_runs
        self._began, self._over = time.monotonic(), threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._over.set()
        self._thread.join()

    def _draw(self) -> None:
        if self._over.wait(_QUIET_SECONDS):
            return
        from tqdm.auto import tqdm

        with tqdm(desc=self._words(tqdm), bar_format="{desc}", leave=False) as bar:
            while not self._over.wait(_TICK_SECONDS):
                bar.set_description_str(self._words(tqdm))

    def _words(self, tqdm: Any) -> str:
        spent = tqdm.format_interval(time.monotonic() - self._began)
        return f"Analysing {self._n_runs:,} runs: {spent}, surrogates fitted: {self.n_fits}"


def _is_shown(progress: bool | str) -> bool:
    """``"auto"`` is where a person sees the output: a terminal or a notebook, but not a log."""
    if progress != "auto":
        return bool(progress)
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel") or bool(getattr(sys.stderr, "isatty", bool)())
