"""Each round's fits, kept beside the runs so that none is made twice.

A fit is only a copy of what the runs give. One that is damaged or stale is made again.
"""

import json
import zlib
from collections.abc import Callable, Mapping
from typing import Any

from ...backend.fit.crossfit import CrossFit
from ...backend.fit.packing import DAMAGE
from ...backend.fit.resuming import pack_fit, unpack_fit
from ...backend.plugins import surrogate_classes
from ...backend.sample.sample import Laws
from ..progress import count_fit
from ..store import RunStore
from .keys import KEY_BYTES, key_of


class StoredFits:
    """The `FitStore` of one planner, made with ``settings``. It calls ``made`` after each fit."""

    def __init__(
        self, store: RunStore, settings: Mapping[str, Any], made: Callable[[], None] | None
    ) -> None:
        self._store, self._settings, self._made = store, settings, made
        self._keys: dict[int, bytes] = {}

    def fitted(
        self, n_rounds: int, output: int, make: Callable[[], CrossFit], laws: Laws
    ) -> CrossFit:
        if n_rounds not in self._keys:
            self._keys[n_rounds] = key_of(self._settings, self._store, n_rounds)
        key, place = self._keys[n_rounds], f"{n_rounds}/{output}"
        data = self._store.fits.get(place, b"")
        if data[:KEY_BYTES] == key:
            try:
                packed = json.loads(zlib.decompress(data[KEY_BYTES:]))
                return unpack_fit(packed, laws, surrogate_classes())
            except (zlib.error, *DAMAGE):
                pass
        fit = make()
        count_fit()
        if (packed := pack_fit(fit, laws, surrogate_classes())) is not None:
            self._store.fits[place] = key + zlib.compress(json.dumps(packed).encode(), 1)
            if self._made is not None:
                self._made()
        return fit
