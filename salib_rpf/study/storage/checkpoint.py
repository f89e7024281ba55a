"""A study's SQLite file. docs/reference/checkpoints.md describes the format."""

import hashlib
import json
import os
import sqlite3
import threading
import weakref
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from ...backend import Round, round_from_dict
from ...backend.core.arrays import Floats, Ints
from ...backend.designs.rounds import Redraw
from ...inputs.problem import Problem
from ...runs.initial import Admission, InitialRuns, require_initial_memory
from ..settings import Notes, Settings
from ..store import RunStore
from .lock import lock_for_writing, require_locks

# Format 2 adds probes and initial runs; format 3 further settings and notes, the causes of
# failures, and the answer; format 4 nudges; and format 5 the fits, the hint, and what each initial
# run is good for. An older file is marked with this format when it first gets a record that its own
# may not have.
# The fits and the answer mark no file, since any release does without those that it cannot use.
# Format 6 adds rank correlations, ensembles, copulas, seeds and events. Only they need it.
FORMAT, _INDEPENDENT_FORMAT = 6, 5
APPLICATION_ID = int.from_bytes(b"SRPF", "big")
_JOURNAL_MARK = bytes.fromhex("d9d505f920a163d7")

# How long a reader and the writer wait for each other's transaction.
_BUSY_SECONDS = 60.0
# Batches and the initial runs are stored in pieces of 8 MiB. SQLite takes at most 1 GB in a record.
_PIECE_VALUES = 2**20

_TABLES = (
    "facts (name TEXT PRIMARY KEY, json TEXT NOT NULL, checksum BLOB NOT NULL)",
    "rounds (number INTEGER PRIMARY KEY, json TEXT NOT NULL, checksum BLOB NOT NULL)",
    "batches (runs BLOB NOT NULL, outputs BLOB NOT NULL, checksum BLOB NOT NULL)",
    "initial (number INTEGER PRIMARY KEY, piece BLOB NOT NULL, checksum BLOB NOT NULL)",
)
_CAUSES = "causes (run INTEGER PRIMARY KEY, json TEXT NOT NULL, checksum BLOB NOT NULL)"
_ANSWER = "answer (number INTEGER PRIMARY KEY, piece BLOB NOT NULL, checksum BLOB NOT NULL)"
_FITS = "fits (place TEXT PRIMARY KEY, fit BLOB NOT NULL, checksum BLOB NOT NULL)"

# Closing any descriptor of a file drops all of a process's POSIX locks on it, SQLite's included.
# So no thread may open or close a checkpoint while another is inside a transaction.
_file_access = threading.RLock()


@dataclass(frozen=True)
class Contents:
    """Everything in a checkpoint. ``problem`` is JSON, left unparsed as it can be large."""

    problem: bytes
    fingerprint: str
    settings: Settings
    notes: Notes
    store: RunStore
    answer: bytes


class Checkpoint:
    """An open checkpoint. Opening and reading change nothing; each write is durable on return.

    ``mode`` is ``"read"``, ``"write"``, or ``"create"`` to write and make the file if need be.
    """

    def __init__(self, path: Path, mode: str) -> None:
        self.path = path
        self._fits: dict[str, bytes] = {}  # that the file is known to have
        with _file_access, ExitStack() as stack:
            if is_new := mode == "create" and not path.exists():
                path.touch()
            _check_header(path)
            require_locks(path, is_new=is_new)
            if mode != "read":
                stack.callback(lock_for_writing(path))
            with self._reading():
                # Readers open "rw" too: after a kill, the first to come rolls the journal back.
                self._db = sqlite3.connect(
                    f"{_uri(path.absolute())}?mode=rw",
                    uri=True,
                    timeout=_BUSY_SECONDS,
                    isolation_level=None,
                    check_same_thread=False,
                )
                stack.callback(self._db.close)
                self._db.text_factory = bytes
                self._db.execute("PRAGMA synchronous = EXTRA")
                self._db.execute(f"PRAGMA query_only = {int(mode == 'read')}")
            self._finalizer = weakref.finalize(self, _close, stack.pop_all(), os.getpid())

    def close(self) -> None:
        self._finalizer()

    def read(self) -> Contents | None:
        """The checked contents, or ``None`` if the file is empty."""
        with self._reading():
            with self._transaction("BEGIN"):
                pages, page_size = self._pragma("page_count"), self._pragma("page_size")
                if pages == 0:
                    return None
                if self.path.stat().st_size < pages * page_size:
                    raise ValueError("it is cut short")
                if self._pragma("quick_check") != b"ok":
                    raise ValueError("SQLite's integrity check fails")
                facts = dict(self._verified("SELECT name, json, checksum FROM facts"))
                rounds = self._verified("SELECT number, json, checksum FROM rounds ORDER BY 1")
                batches = self._verified(
                    "SELECT runs, outputs, checksum FROM batches ORDER BY rowid"
                )
                explains = self._db.execute("PRAGMA table_info(causes)").fetchall()
                causes = self._verified("SELECT * FROM causes") if explains else []
                answer, self._fits = self._read_answer(), self._read_fits()
            sizes = json.loads(facts.get(b"initial", b"null"))
        initial = None if sizes is None else self._read_initial(**sizes)
        with self._reading():
            store = _rebuild_store(RunStore(initial), rounds, batches, causes)
            store.fits.update(self._fits)
            return Contents(
                facts[b"problem"],
                json.loads(facts[b"fingerprint"]),
                Settings(**json.loads(facts[b"settings"])),
                Notes(**json.loads(facts[b"notes"])),
                store,
                answer,
            )

    def create(self, problem: Problem, settings: Settings, store: RunStore) -> None:
        with self._writing():
            self._db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            space = problem.space
            plain = not (space.couplings or len(space.seeds.columns) or settings.event)
            self._mark(_INDEPENDENT_FORMAT if plain else FORMAT)
            for table in _TABLES:
                self._db.execute(f"CREATE TABLE {table}")
            self._put("facts", "problem", json.dumps(problem.describe()))
            self._put("facts", "fingerprint", json.dumps(problem.fingerprint()))
            self._put("facts", "settings", json.dumps(settings.stored()))
            self._put("facts", "notes", json.dumps(asdict(Notes())))
            if store.initial is not None:
                self._put_initial(store.initial)
            for number, round_ in enumerate(store.rounds):
                self._put_round(number, round_)
            if store.n_told:
                self._put_batch(np.flatnonzero(store.told), store.values[store.told])
            self._put_causes(store.causes)

    def save(self, fact: Settings | Notes) -> None:
        with self._writing():
            if isinstance(fact, Settings):
                self._mark(FORMAT if fact.event else _INDEPENDENT_FORMAT)
                self._put("facts", "settings", json.dumps(fact.stored()))
            else:
                self._mark()
                self._put("facts", "notes", json.dumps(asdict(fact)))

    def add_round(self, number: int, round_: Round) -> None:
        with self._writing():
            if isinstance(round_, Redraw):
                self._mark()
            self._put_round(number, round_)

    def add_batch(self, runs: Ints, Y: Floats, causes: Mapping[int, str], void: list[int]) -> None:
        """Store outputs, and the ``causes`` of failures in place of those that are ``void``."""
        with self._writing():
            self._put_batch(runs, Y)
            for run in void:
                self._db.execute("DELETE FROM causes WHERE run = ?", (run,))
            self._put_causes(causes)

    def add_causes(self, causes: Mapping[int, str]) -> None:
        with self._writing():
            self._put_causes(causes)

    def keep_answer(self, data: bytes) -> None:
        step = 8 * _PIECE_VALUES
        with self._writing():
            self._db.execute("DROP TABLE IF EXISTS answer")
            self._db.execute(f"CREATE TABLE {_ANSWER}")
            for number, start in enumerate(range(0, len(data), step)):
                self._put("answer", number, data[start : start + step])

    def keep_fits(self, fits: Mapping[str, bytes]) -> None:
        """Store those that the file lacks."""
        if new := {place: fit for place, fit in fits.items() if self._fits.get(place) != fit}:
            with self._writing():
                self._db.execute(f"CREATE TABLE IF NOT EXISTS {_FITS}")
                for place, fit in new.items():
                    self._put("fits", place, fit)
            self._fits |= new

    def _mark(self, least: int = _INDEPENDENT_FORMAT) -> None:
        self._db.execute(f"PRAGMA user_version = {max(self._pragma('user_version'), least)}")

    def _read_fits(self) -> dict[str, bytes]:
        """Any that is damaged is left out, since the runs give it again."""
        try:
            records = self._db.execute("SELECT place, fit, checksum FROM fits").fetchall()
        except sqlite3.OperationalError:
            return {}
        return {at.decode(): fit for at, fit, checksum in records if _checksum(at, fit) == checksum}

    def _read_answer(self) -> bytes:
        """A missing or damaged one is empty, since the runs give it again."""
        try:
            return b"".join(piece for _, piece in self._verified("SELECT * FROM answer ORDER BY 1"))
        except (sqlite3.OperationalError, ValueError):
            return b""

    def _put_initial(self, initial: InitialRuns) -> None:
        (n_runs, n_inputs), n_outputs = initial.X.shape, initial.Y.shape[1]
        sizes = {"n_runs": n_runs, "n_inputs": n_inputs, "n_outputs": n_outputs}
        admission = initial.admission and initial.admission.to_dict()
        more = {"outputs": initial.outputs, "admission": admission}
        self._put("facts", "initial", json.dumps(sizes | more))
        pieces = (
            values[start : start + _PIECE_VALUES]
            for values in (initial.X.ravel(), initial.Y.ravel())
            for start in range(0, len(values), _PIECE_VALUES)
        )
        for number, piece in enumerate(pieces):
            self._put("initial", number, piece.astype("<f8").tobytes())

    def _read_initial(
        self,
        n_runs: int,
        n_inputs: int,
        n_outputs: int,
        outputs: list[str] | None,
        admission: dict[str, Any] | None = None,
    ) -> InitialRuns:
        """They never change, so each piece has a short transaction that holds no writer up."""
        n_values = n_runs * (n_inputs + n_outputs)
        require_initial_memory(n_values)
        values, filled, number = np.empty(n_values), 0, 0
        with self._reading():
            while filled < n_values:
                with self._transaction("BEGIN"):
                    records = self._verified(f"SELECT * FROM initial WHERE number = {number}")
                if not records:
                    raise ValueError("some of the initial runs are missing")
                piece = np.frombuffer(records[0][1], dtype="<f8")
                values[filled : filled + len(piece)] = piece
                filled, number = filled + len(piece), number + 1
        X, Y = (part.reshape(n_runs, -1) for part in np.split(values, [n_runs * n_inputs]))
        return InitialRuns(
            X, Y, tuple(outputs) if outputs else None, Admission.from_dict(admission, n_runs)
        )

    def _put_causes(self, causes: Mapping[int, str]) -> None:
        if causes:
            self._mark()
            self._db.execute(f"CREATE TABLE IF NOT EXISTS {_CAUSES}")
        for run, cause in causes.items():
            self._put("causes", run, json.dumps(cause))

    def _put_round(self, number: int, round_: Round) -> None:
        self._put("rounds", number, json.dumps(round_.to_dict()))

    def _put_batch(self, runs: Ints, Y: Floats) -> None:
        step = max(_PIECE_VALUES // Y.shape[1], 1)
        for at in (slice(start, start + step) for start in range(0, len(runs), step)):
            self._put("batches", runs[at].astype("<i8").tobytes(), Y[at].astype("<f8").tobytes())

    def _put(self, table: str, key: str | int | bytes, value: str | bytes) -> None:
        record = (key, value, _checksum(key, value))
        self._db.execute(f"INSERT OR REPLACE INTO {table} VALUES (?, ?, ?)", record)

    def _pragma(self, name: str) -> Any:
        return self._db.execute(f"PRAGMA {name}").fetchall()[0][0]

    def _verified(self, query: str) -> list[tuple[Any, bytes]]:
        records = self._db.execute(query).fetchall()
        if any(_checksum(key, value) != checksum for key, value, checksum in records):
            raise ValueError("a record does not match its checksum")
        return [(key, value) for key, value, _ in records]

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[None]:
        with _file_access:
            try:
                self._db.execute(begin)
                yield
                self._db.execute("COMMIT")
            finally:
                self._db.rollback()  # Does nothing after a commit.

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, ValueError, TypeError, LookupError) as error:
            cause = f"the record {error} is missing" if isinstance(error, KeyError) else str(error)
            if any(sign in cause for sign in ("locked", "I/O", "unable to open", "readonly")):
                raise OSError(f"Cannot read {self.path}: {cause}.") from error
            raise ValueError(
                f"{self.path} is damaged: {cause.rstrip('.')}. Restore a copy, or start again "
                "with a new file."
            ) from error

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            with self._transaction("BEGIN IMMEDIATE"):
                yield
        except sqlite3.Error as error:
            raise OSError(
                f"Cannot write to {self.path}: {error}. Earlier batches are safe; if the disk "
                "is full, make room and repeat the call."
            ) from error


def holds_a_study(path: Path) -> bool:
    """Whether there is more than an empty file, or one whose making was cut short."""
    return path.is_file() and path.stat().st_size > 0 and not _is_unborn(path)


def _is_unborn(path: Path) -> bool:
    """Whether a journal says that the file was empty before the write that it guards.

    SQLite may write a large transaction's first page last, so the file itself cannot say.
    """
    try:
        with open(f"{path.resolve()}-journal", "rb") as journal:
            header = journal.read(20)
    except OSError:
        return False
    return header[:8] == _JOURNAL_MARK and header[16:20] == bytes(4)


def _uri(path: PurePath) -> str:
    """SQLite takes no host in a URI, so the server of a Windows share goes into the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def _close(resources: ExitStack, owner: int) -> None:
    if os.getpid() == owner:  # SQLite connections must not be touched across a fork.
        with _file_access:
            resources.close()


def _check_header(path: Path) -> None:
    """Refuse from the first bytes, since SQLite may alter a foreign database by opening it."""
    with path.open("rb") as file:
        header = file.read(100)
    if not header or (not any(header) and _is_unborn(path)):
        return
    version, application = (int.from_bytes(header[at : at + 4], "big") for at in (60, 68))
    if not header.startswith(b"SQLite format 3\0") or application != APPLICATION_ID or not version:
        raise ValueError(f"{path} is not a salib-rpf checkpoint, or its header is damaged.")
    if version > FORMAT:
        raise ValueError(
            f"{path} has the newer format {version}, and this salib-rpf reads up to format "
            f"{FORMAT}. Upgrade salib-rpf."
        )


def _checksum(*fields: object) -> bytes:
    digest = hashlib.sha256()
    for field in fields:
        data = field if isinstance(field, bytes) else str(field).encode()
        digest.update(len(data).to_bytes(8, "little"))
        digest.update(data)
    return digest.digest()


def _rebuild_store(
    store: RunStore,
    rounds: list[tuple[int, bytes]],
    batches: list[tuple[bytes, bytes]],
    causes: list[tuple[int, bytes]],
) -> RunStore:
    """A later batch corrects an earlier one."""
    for expected, (number, text) in enumerate(rounds):
        if number != expected:
            raise ValueError(f"round {expected} is missing")
        store.add_round(round_from_dict(json.loads(text)))
    for numbers, outputs in batches:
        runs = np.frombuffer(numbers, dtype="<i8").astype(np.intp)
        if runs.max() >= store.n_planned:
            raise ValueError(f"round {len(rounds)} is missing")
        store.enter(runs, np.frombuffer(outputs, dtype="<f8").reshape(len(runs), -1))
    if not all(store.is_complete(number) for number in range(len(rounds) - 1)):
        raise ValueError("runs of a finished round are missing")
    if any(run >= store.n_planned for run, _ in causes):
        raise ValueError(f"round {len(rounds)} is missing")
    store.explain({run: json.loads(text) for run, text in causes})
    return store
