"""A finished study's result, as its checkpoint keeps it to spare a later reader the fits.

It is only a copy of what the runs give. Where anything that it rests on has changed, the runs are
analysed again.
"""

import hashlib
import json
import zlib
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ... import backend
from ...backend import Estimate, Snapshot
from ...backend.plugins import surrogates
from ...results.records import from_record, to_record
from ..settings import Settings
from ..store import RunStore

_KEY_BYTES, _LENGTH_BYTES = 32, 8


@dataclass(frozen=True, eq=False)
class Answer:
    """What the planner said when it wanted no more runs."""

    converged: bool
    found: tuple[int, ...]
    estimates: tuple[Estimate, ...]
    history: tuple[Snapshot, ...]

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
        if not data or data[:_KEY_BYTES] != _key(settings, store):
            return None
        try:
            body = zlib.decompress(data[_KEY_BYTES:])
        except zlib.error:  # a piece is missing
            return None
        end = _LENGTH_BYTES + int.from_bytes(body[:_LENGTH_BYTES], "little")

        def restore(entry: dict[str, Any]) -> Any:
            if "dtype" not in entry:
                return entry
            count = int(np.prod(shape := entry["shape"]))
            return np.frombuffer(body, entry["dtype"], count, end + entry["at"]).reshape(shape)

        record = json.loads(body[_LENGTH_BYTES:end], object_hook=restore)
        estimates, history = from_record(record, n_factors)
        return cls(record["converged"], tuple(record["found"]), tuple(estimates), tuple(history))


@cache
def _code_digest() -> str:
    """Of the backend's source, so that any better estimator takes the place of a stored answer."""
    sources = sorted(Path(backend.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()


def _key(settings: Settings, store: RunStore) -> bytes:
    makers = [_code_digest(), *(kind.name for kind in surrogates())]
    digest = hashlib.sha256(json.dumps([makers, asdict(settings), store.starts]).encode())
    digest.update(store.told.tobytes())
    digest.update(np.where(np.isnan(store.values), np.inf, store.values).astype("<f8").tobytes())
    return digest.digest()
