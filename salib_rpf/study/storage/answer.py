"""A study's result so far, as its checkpoint keeps it to spare a later reader the fits.

It is only a copy of what the runs give. Where anything that it rests on has changed, the runs are
analysed again.
"""

import json
import zlib
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ...backend import Estimate, Planner, Snapshot
from ...backend.fit.model import all_predict
from ...backend.fit.packing import DAMAGE
from ...backend.plugins import surrogate_classes
from ...results.records import from_record, to_record
from ..settings import Settings, planner_settings
from ..store import RunStore
from .keys import KEY_BYTES, key_of

_LENGTH_BYTES = 8


@dataclass(frozen=True, eq=False)
class Answer:
    """What the planner said after the last complete round.

    It ``predicts`` unless a plugin's surrogate could not be stored with it.
    """

    converged: bool
    found: tuple[int, ...]
    estimates: tuple[Estimate, ...]
    history: tuple[Snapshot, ...]
    predicts: bool = True

    @classmethod
    def of(cls, planner: Planner, tolerance: float) -> "Answer":
        return cls(
            planner.meets(tolerance), planner.found, planner.estimates(tolerance), planner.history
        )

    def packed(self, settings: Settings, store: RunStore) -> bytes:
        """A key, and then compressed: the length of a JSON text, that text, and its arrays."""
        arrays = bytearray()

        def convert(numbers: Any) -> Any:
            if not isinstance(numbers, np.ndarray):
                return np.asarray(numbers).item()
            place = {"at": len(arrays), "dtype": numbers.dtype.str, "shape": numbers.shape}
            arrays.extend(numbers.tobytes())
            return place

        record = to_record(self.estimates, self.history, convert)
        text = json.dumps(record | {"converged": self.converged, "found": self.found}).encode()
        body = len(text).to_bytes(_LENGTH_BYTES, "little") + text + arrays
        return _key(settings, store) + zlib.compress(body, 1)

    @classmethod
    def unpacked(
        cls, data: bytes, settings: Settings, store: RunStore, n_factors: int
    ) -> "Answer | None":
        """The answer, if it is that of these settings and runs."""
        if not data or data[:KEY_BYTES] != _key(settings, store):
            return None
        try:
            return cls._read(zlib.decompress(data[KEY_BYTES:]), n_factors)
        except (zlib.error, *DAMAGE):  # A piece may be missing.
            return None

    @classmethod
    def _read(cls, body: bytes, n_factors: int) -> "Answer":
        end = _LENGTH_BYTES + int.from_bytes(body[:_LENGTH_BYTES], "little")

        def restore(entry: dict[str, Any]) -> Any:
            if "dtype" not in entry:
                return entry
            count = int(np.prod(shape := entry["shape"]))
            return np.frombuffer(body, entry["dtype"], count, end + entry["at"]).reshape(shape)

        record = json.loads(body[_LENGTH_BYTES:end], object_hook=restore)
        estimates, history = from_record(record, n_factors)
        predicts = all_predict(record["models"], surrogate_classes())
        found = tuple(record["found"])
        return cls(record["converged"], found, tuple(estimates), tuple(history), predicts)


def _key(settings: Settings, store: RunStore) -> bytes:
    """With no round open, an answer also says that these settings call for no more runs."""
    is_open = store.n_complete < len(store.rounds)
    facts = planner_settings(settings) if is_open else asdict(settings)
    return key_of(facts, store, store.n_complete)
