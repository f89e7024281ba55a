"""How many runs go into a batch, and whether a batch and a study fit in memory."""

import math

from ...backend import require_memory
from ...backend.core.checks import whole_number

# Arrays of this size are recycled by the allocator, not mapped and faulted in afresh each time.
_BATCH_BYTES = 2**24
_BATCH_ROWS = 1024
# What the estimates hold for each run: about 25 numbers. Their caches are of a fixed size.
_BYTES_PER_RUN = 200

# A slow model's batches aim at this time, which is about what a kill loses on each worker.
_TARGET_SECONDS = 1.0
# A model with a fixed cost for each call may take longer, up to this, to spread that cost.
_LONGEST_SECONDS = 30.0

# A study opens with single runs, as nothing is known yet of the model's speed.
_SINGLE_RUNS = 16

# BLAS rounds a row differently in batches of different shapes. So a quick model gets batches
# that do not depend on the clock or the workers, and repeats its outputs to the last bit.
_QUICK_SECONDS = 0.004
_QUICK_ROWS = 32
# This many long batches are more than a warm-up: the model is quick only for some inputs.
_LONG_BATCHES = 3


def batch_rows(size: int | None, n_columns: int, name: str) -> int:
    """The most rows in a batch: ``size`` (the option called ``name``) if given and possible."""
    if size is None:
        return max(1, min(_BATCH_ROWS, _BATCH_BYTES // (8 * n_columns)))
    return whole_number(name, size)


def require_batch_memory(n_rows: int, n_columns: int) -> None:
    require_memory(
        8 * n_rows * n_columns, f"A batch of {n_rows:,} runs", "Ask for smaller batches."
    )


def require_study_memory(n_runs: int) -> None:
    """Refuse runs that could not be analysed once paid for."""
    require_memory(
        _BYTES_PER_RUN * float(n_runs),
        f"Analysing {n_runs:,} runs",
        "Choose a smaller budget, or a larger tolerance.",
    )


class Pacer:
    """Sizes the driver's batches from the time that earlier ones took."""

    def __init__(self, n_columns: int, batch_size: int | None, *, quick: bool, singly: bool):
        self.quick = quick
        self._most = batch_rows(batch_size, n_columns, "batch_size")
        self._fixed = batch_size is not None
        self._singly = singly
        self._size = 1
        self._n_long = 0
        self._shortest = math.inf

    def size(self, start: int, n_left: int, n_workers: int) -> int:
        """The size of a batch from run ``start``, with ``n_left`` of its round to hand out."""
        if self._fixed:
            return self._most
        if start < _SINGLE_RUNS:
            return 1
        if self.quick:
            step = min(_QUICK_ROWS, self._most)
            return step - start % step
        if n_workers == 1:
            return self._size
        # Batches shrink towards the end of a round, so that the workers finish together.
        return min(self._size, math.ceil(n_left / (2 * n_workers)))

    def observe(self, n_rows: int, seconds: float) -> None:
        if n_rows == 0:
            return
        self._n_long += seconds > 2 * _TARGET_SECONDS
        was_quick = self.quick or seconds < _QUICK_SECONDS * n_rows
        self.quick = was_quick and self._n_long < _LONG_BATCHES
        self._shortest = min(self._shortest, seconds)
        limit = _TARGET_SECONDS
        if not self._singly:
            limit = max(limit, min(1.5 * self._shortest, _LONGEST_SECONDS))
        if seconds > 2 * limit:
            self._size = max(1, int(n_rows * limit / seconds))
        elif seconds <= limit:
            self._size = min(max(self._size, 2 * n_rows), self._most)
