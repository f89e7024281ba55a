"""Connect to the Dask scheduler that ``--scheduler`` names."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at this address, or in this scheduler file; ``None`` for none."""
    if address is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise ValueError("--scheduler needs Dask: install salib-rpf's extra 'dask'.") from None
    is_file = address.lower().endswith(".json")
    if not address.strip() or (is_file and not os.path.isfile(address)):
        raise ValueError(f"--scheduler needs an address or a scheduler file, not {address!r}.")
    where: dict[str, Any] = {"scheduler_file" if is_file else "address": address}
    connect: Any = distributed.Client
    try:
        client = connect(**where, set_as_default=False)
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise ValueError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        yield client
