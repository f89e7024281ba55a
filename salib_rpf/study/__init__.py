"""Adaptive studies: streamed, parallel and resumable."""

from .study import Batch, Study, read_result, run

__all__ = ["Batch", "Study", "read_result", "run"]
