"""The engine's saved states, kept with the read models. Losing any of them costs only time."""

import hashlib
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from indexledger.domain.store.port import Store
from indexledger.projections import places

# A run must not wait long for a cache.
_LOCK_WAIT_MILLISECONDS = 2000


class StoredCheckpoints:
    """Each names the ledger's head when saved, and is used only while that entry is on the chain."""

    def __init__(self, connect: Callable[[], sqlite3.Connection], store: Callable[[], Store]) -> None:
        self._connect = connect
        self._store = store

    def get(self, key: str) -> bytes | None:
        with suppress(sqlite3.Error, OSError, UnicodeError), self._impatient() as connection:
            found = connection.execute(
                "SELECT entry, checksum, state FROM checkpoints WHERE key = ?", (key,)
            ).fetchall()
            for number, checksum, state in found:
                if isinstance(number, int) and number > 0 and isinstance(state, bytes):
                    for entry in self._store().entries(number - 1, number):
                        if checksum == _checksum(key, entry.hash, state):
                            return state
        return None

    def put(self, states: dict[str, bytes]) -> None:
        with suppress(sqlite3.Error, OSError, UnicodeError), self._impatient() as connection, connection:
            head = self._store().head()
            places.begin_writing(connection)
            # Made here and not with the other tables, so that a run need not import sqlite-utils.
            connection.execute(
                "CREATE TABLE IF NOT EXISTS checkpoints"
                " (key TEXT PRIMARY KEY, entry INTEGER, checksum TEXT, state BLOB)"
            )
            connection.executemany(
                "INSERT OR REPLACE INTO checkpoints VALUES (?, ?, ?, ?)",
                (
                    (key, head.number, _checksum(key, head.hash, state), state)
                    for key, state in states.items()
                ),
            )

    @contextmanager
    def _impatient(self) -> Iterator[sqlite3.Connection]:
        connection = self._connect()
        connection.execute(f"PRAGMA busy_timeout = {_LOCK_WAIT_MILLISECONDS}")
        try:
            yield connection
        finally:
            connection.execute(f"PRAGMA busy_timeout = {places.LOCK_WAIT_SECONDS * 1000}")


def _checksum(key: str, head: str, state: bytes) -> str:
    return hashlib.sha256(f"{head} {len(key)} {key}".encode() + state).hexdigest()
