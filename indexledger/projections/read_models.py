"""The read models of one ledger: a disposable SQLite file that follows the store and mends itself."""

import datetime as dt
import os
import sqlite3
import zlib
from collections.abc import Callable
from contextlib import closing, suppress
from functools import cached_property
from json import JSONDecodeError
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeVar

from indexledger.domain.model.errors import Problem, refusal
from indexledger.projections import places
from indexledger.projections.known_at import entry_known_at
from indexledger.projections.schema import AUDIT_TABLES, SHARED, audit_entry, read_position
from indexledger.projections.view import Damaged, View
from indexledger.store.head import Head, peek_head

if TYPE_CHECKING:
    from indexledger.domain.model.event_log import Store
    from indexledger.domain.model.progress import Progress
    from indexledger.projections.checkpoints import StoredCheckpoints

T = TypeVar("T")

_FAULTS = (sqlite3.DatabaseError, OSError, Damaged, JSONDecodeError, UnicodeDecodeError, zlib.error)
# What a garbled value leads to. If it comes again from a fresh file, the file was not the cause.
_SUSPECTS = (ValueError, LookupError)


class ReadModels:
    """Opening costs nothing: the file is found, checked and brought up to date when first needed.

    Use an instance from one thread at a time.
    """

    def __init__(self, location: str, progress: "Progress | None", store: "Store | None") -> None:
        self.location = location
        self._progress = progress
        self._store = store
        self._close_store: Callable[[], None] | None = None
        self._connection: sqlite3.Connection | None = None
        self._places = places.places(location, lambda: peek_head(location).ledger_id)
        self._place: Path | None = None
        self._placed = False
        self._file: tuple[int, int] | None = None
        self._process = os.getpid()
        self._inherited: sqlite3.Connection | None = None

    @classmethod
    def open(
        cls,
        location: str | os.PathLike[str],
        progress: "Progress | None" = None,
        store: "Store | None" = None,
    ) -> Self:
        """`store` is the ledger at `location`, if the caller has it open; it stays the caller's to close."""
        return cls(os.fspath(location), progress, store)

    @property
    def path(self) -> Path | None:
        """The file in use, or None if the read models are in memory."""
        if not self._placed:
            self._place, self._placed = next(self._places, None), True
        return self._place

    def refresh(self, whole: bool = True) -> int:
        """Catches up with the ledger, and gives the number of its last entry.

        Unless `whole`, the audit rows of a large entry are left until a query needs them.
        """
        head = peek_head(self.location)
        return self._mending(lambda connection: self._catch_up(connection, head, whole))

    def rebuild(self) -> int:
        """Throws everything away, checkpoints too, and builds it again from events."""
        head, usual = peek_head(self.location), self.path
        entry = self._mending(lambda connection: self._catch_up(connection, head, afresh=True))
        if self.path != usual:  # the next command may still read the file that could not be written
            with ReadModels(self.location, self._progress, self._store) as others:
                if problems := others.compare_with_rebuild():
                    cause = "these read models are wrong, and cannot be written from here"
                    remedy = "Have someone with write access run `indexledger rebuild`, or query a backup."
                    raise refusal(problems[0].place, cause, remedy)
        return entry

    def as_of(self, known_at: int | str | dt.date | None = None) -> View:
        """What was known at an entry's number, an ISO time, or a date (the end of that UTC day)."""
        head = peek_head(self.location)

        def find(connection: sqlite3.Connection) -> View:
            self._catch_up(connection, head, whole=False)
            with connection:
                connection.execute("BEGIN")
                return View(self, *entry_known_at(connection, known_at, head.number))

        return self._mending(find)

    def answer(self, view: View, ask: Callable[[sqlite3.Connection], T]) -> T:
        """Runs a query in one read transaction, rebuilding first if the view's entry has gone."""

        def holds_entry(connection: sqlite3.Connection) -> bool:
            found = connection.execute("SELECT hash FROM entries WHERE entry = ?", (view.entry,)).fetchone()
            return bool(found == (view.hash,))

        def attempt(connection: sqlite3.Connection) -> T:
            whole = False
            for _ in range(3):
                try:
                    with connection:
                        connection.execute("BEGIN")
                        if read_position(connection) and holds_entry(connection):
                            complete = audit_entry(connection, view.only_index) >= view.entry
                            return ask(connection) if complete else _without_audit_tables(connection, ask)
                except _NeedsAuditTables:
                    whole = True
                head = peek_head(self.location)
                self._catch_up(connection, head, whole and view.only_index is None)
                if whole and view.only_index:
                    from indexledger.projections.builders.following import follow_index

                    follow_index(connection, self._opened_store(), head, view.only_index)
            raise refusal("", f"the ledger no longer holds entry {view.entry} as it was", "Ask again.")

        return self._mending(attempt)

    def compare_with_rebuild(self) -> list[Problem]:
        """Where the stored rows differ from a fresh build."""
        from indexledger.projections.builders.following import follow
        from indexledger.projections.comparison import differences

        head = peek_head(self.location)

        def compare(connection: sqlite3.Connection) -> list[Problem]:
            self._catch_up(connection, head)
            # An empty name is a private file that SQLite removes by itself.
            with closing(sqlite3.connect("" if self.path else ":memory:", isolation_level=None)) as fresh:
                follow(fresh, self._opened_store(), head, self._progress)
                with connection:
                    connection.execute("BEGIN")
                    if (position := read_position(connection)) is None:
                        raise Damaged("no position")
                    if audit_entry(connection, SHARED) > audit_entry(connection):
                        connection.rollback()  # another process has taken some tables ahead of the rest
                        return compare(connection)
                    # Another process may since have recorded more, and left the audit tables behind.
                    audited = position._replace(number=audit_entry(connection))
                    follow(fresh, self._opened_store(), audited, self._progress)
                    follow(fresh, self._opened_store(), position, self._progress, whole=False)
                    return differences(connection, fresh, str(self.path or "read models"))

        return self._mending(compare)

    @cached_property
    def checkpoints(self) -> "StoredCheckpoints":
        from indexledger.projections.checkpoints import StoredCheckpoints

        return StoredCheckpoints(self._connected, self._opened_store)

    def noted_digests(self, first: int, last: int) -> dict[int, bytes]:
        """Those of large entries, if they can be had at once. The store sees whether they are its own."""
        select = "SELECT entry, packed FROM digests WHERE entry BETWEEN ? AND ? AND typeof(packed) = 'blob'"
        with suppress(sqlite3.Error, OSError, UnicodeError):
            if self.path and self.path.exists():
                with places.impatient(self._connected()) as connection:
                    return dict(connection.execute(select, (first, last)))
        return {}

    def close(self) -> None:
        self._disconnect()
        if self._close_store:
            self._close_store()
            self._store = self._close_store = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _catch_up(
        self, connection: sqlite3.Connection, head: Head, whole: bool = True, afresh: bool = False
    ) -> int:
        if afresh or read_position(connection) != head or (whole and audit_entry(connection) != head.number):
            from indexledger.projections.builders.following import follow

            follow(connection, self._opened_store(), head, self._progress, whole=whole, afresh=afresh)
        return head.number

    def _mending(self, work: Callable[[sqlite3.Connection], T]) -> T:
        """Does the work, replacing a damaged file once, and leaving a place that cannot be used."""
        replaced = False
        while True:
            try:
                return work(self._connected())
            except UnicodeEncodeError as error:
                raise refusal("", f"{error.object!a} is not valid text") from None
            except (*_FAULTS, *_SUSPECTS) as error:
                if isinstance(error, sqlite3.ProgrammingError) or (
                    replaced and not isinstance(error, _FAULTS)
                ):
                    raise
                if replaced and (self.path is None or isinstance(error, Damaged)):
                    cause = f"the ledger's events do not give this answer: {error}"
                    raise refusal("", cause, "Run `indexledger verify`.") from error
                self._disconnect()
                damaged = not replaced and not places.is_out_of_reach(error)
                replaced = self.path is None or (damaged and places.discard(self.path))
                self._placed = replaced

    def _connected(self) -> sqlite3.Connection:
        if self._process != os.getpid():  # a forked process must neither use nor close its parent's
            self._process, self._inherited, self._connection = os.getpid(), self._connection, None
        if self._connection is not None and self._file != places.identity(self.path):
            self._disconnect()  # deleted or swapped since it was opened
        if self._connection is None:
            self._connection = places.connect(self.path, self.location)
            self._file = places.identity(self.path)
        return self._connection

    def _disconnect(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    def _opened_store(self) -> "Store":
        if self._store is None:
            from indexledger.store.ledger_store import LedgerStore

            store = LedgerStore.open(self.location, noted=self.noted_digests)
            self._store, self._close_store = store, store.close
        return self._store


class _NeedsAuditTables(Exception):
    pass


def _without_audit_tables(connection: sqlite3.Connection, ask: Callable[[sqlite3.Connection], T]) -> T:
    """SQLite names each table that a statement reads, so no query has to say which it needs."""
    wanted = []

    def authorize(action: int, table: str | None, *_: str | None) -> int:
        if action == sqlite3.SQLITE_READ and table in AUDIT_TABLES:
            wanted.append(table)
            return sqlite3.SQLITE_DENY
        return sqlite3.SQLITE_OK

    connection.set_authorizer(authorize)
    try:
        return ask(connection)
    finally:
        connection.set_authorizer(None)
        if wanted:
            raise _NeedsAuditTables
