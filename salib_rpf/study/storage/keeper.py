"""When a checkpoint gets a study's fits and its answer.

Both are only copies of what the runs give. So neither a refusal nor a full disk is an error here,
and merely opening a file adds neither to it.
"""

import math
import time
from collections.abc import Callable
from contextlib import suppress

from ..progress import analysing
from ..settings import Settings
from ..store import RunStore
from .answer import Answer
from .checkpoint import Checkpoint, Contents

_FEW_OUTPUTS, _SECONDS_PER_OUTPUT = 48, 0.05  # five times what an output's answer takes


class Keeper:
    """``answer`` is the one that was read from the file, while it can stand in for the planner."""

    def __init__(self) -> None:
        self.answer: Answer | None = None
        self._changed = False
        self._up_to_date = False  # of the file's answer
        self._last = -math.inf

    def read(self, contents: Contents, n_factors: int) -> None:
        self.answer = Answer.unpacked(contents.answer, contents.settings, contents.store, n_factors)
        self._up_to_date = self.answer is not None

    def note_change(self, *, outdates: bool = False) -> None:
        """The study writes to its file, which may be something that ``outdates`` the answer."""
        self._changed = True
        if outdates:
            self.answer, self._up_to_date = None, False

    def keep_fits(self, file: Checkpoint | None, store: RunStore) -> None:
        if file is not None and self._changed:
            with suppress(OSError):
                file.keep_fits(store.fits)

    def keep_answer(
        self,
        file: Checkpoint | None,
        settings: Settings,
        store: RunStore,
        make: Callable[[], Answer],
        *,
        final: bool,
    ) -> None:
        if file is None or not self._changed or self._up_to_date:
            return
        self.keep_fits(file, store)
        if final or self._is_due(store.n_outputs):
            with suppress(ValueError, OSError), analysing(store):
                file.keep_answer(make().packed(settings, store))
            self._up_to_date, self._last = True, time.monotonic()

    def _is_due(self, n_outputs: int) -> bool:
        """Keeps the answers of an unfinished study to a small part of its time.

        Among many outputs an answer costs more than a round of a quick model, since the planner
        itself looks at only a few of them. A reader who finds none still has the fits.
        """
        return time.monotonic() - self._last >= _SECONDS_PER_OUTPUT * (n_outputs - _FEW_OUTPUTS)
