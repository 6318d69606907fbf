"""Brings read models up to an entry of the store."""

import sqlite3
import time
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

from indexledger.domain.model.errors import refusal
from indexledger.domain.model.event_log import Store
from indexledger.domain.model.events import Entry, Event, Stored, index_stream
from indexledger.domain.model.progress import Progress
from indexledger.projections import places
from indexledger.projections.builders import bulk
from indexledger.projections.builders.audit import AuditProjector
from indexledger.projections.builders.projector import Projector
from indexledger.projections.builders.rows import EntryRows
from indexledger.projections.builders.trail import TrailProjector, take_back
from indexledger.projections.schema import SCHEMA_VERSION, SHARED, audit_entry, create_tables, read_position
from indexledger.store.head import Head

# Small entries share a commit, since each commit waits for the disk.
_SECONDS_BETWEEN_COMMITS = 2.0

# The audit rows of an entry this size take about a tenth of a second to write.
_LARGE_ENTRY_BYTES = 2_000_000


class _Done(NamedTuple):
    """The last entry in each set of tables."""

    published: int = 0
    audit: int = 0


def follow(
    connection: sqlite3.Connection,
    store: Store,
    head: Head,
    progress: Progress | None,
    *,
    whole: bool = True,
    afresh: bool = False,
) -> None:
    """Projects whole entries through `head`, saving the position with their rows.

    Unless `whole`, the audit tables stop before the first large entry.
    """

    def reached(done: _Done) -> int:
        return done.audit if whole else done.published

    done = _Done()
    while reached(done) < head.number:
        with connection, bulk.without_collection():
            places.begin_writing(connection)
            # Read under the lock: another process may have done the work while this one waited.
            done = _Done() if afresh else _entries_done(connection, store, head)
            if not done.published:
                create_tables(connection)
            if afresh:
                connection.execute("DROP TABLE IF EXISTS checkpoints")
            deadline = time.monotonic() + _SECONDS_BETWEEN_COMMITS
            entries = store.entries(reached(done), head.number)
            if reached(done) < head.number and not entries:
                raise refusal("", f"the ledger has no entry {reached(done) + 1}", "Run `indexledger verify`.")
            for entry in entries:
                done = _project(connection, store, entry, done, whole)
                if progress:
                    progress("Updating read models", entry.number, head.number)
                if time.monotonic() > deadline:
                    break
            if entries:
                _note_position(connection, head, done)
        afresh = False


def follow_index(connection: sqlite3.Connection, store: Store, head: Head, index: str) -> None:
    """Takes the shared audit tables, and one index's rows, as far as the published tables have got."""
    with connection, bulk.without_collection():
        places.begin_writing(connection)
        done, reached = _entries_done(connection, store, head), audit_entry(connection, index)
        if reached >= done.published:
            return
        entries = {entry.number: entry for entry in store.entries(reached, done.published)}
        shared = audit_entry(connection, SHARED)
        for entry in entries.values():
            if entry.number > shared:
                _feed([AuditProjector(connection, entry)], store.events_of(entry, *AuditProjector.READS))
        store.check(reached, done.published)
        trail = store.read(index_stream(index), done.published, *TrailProjector.READS, after=reached)
        for number, events in groupby(trail, lambda stored: stored.entry):
            _feed([TrailProjector(connection, entries[number])], events)
        for name in {SHARED, index}:
            connection.execute("DELETE FROM ahead WHERE index_id = ?", (name,))
            connection.execute("INSERT INTO ahead VALUES (?, ?)", (name, done.published))


def on_chain(store: Store, number: int, hash: str) -> bool:
    return number > 0 and [entry.hash for entry in store.entries(number - 1, number)] == [hash]


def _entries_done(connection: sqlite3.Connection, store: Store, head: Head) -> _Done:
    position = read_position(connection)
    if position and position.ledger_id == head.ledger_id and on_chain(store, position.number, position.hash):
        done = _Done(position.number, audit_entry(connection))
        if 0 < done.audit <= done.published:
            return done
    return _Done()


def _project(connection: sqlite3.Connection, store: Store, entry: Entry, done: _Done, whole: bool) -> _Done:
    projectors: list[EntryRows] = []
    large, note = store.size_of(entry.number) >= _LARGE_ENTRY_BYTES, None
    if done.published < entry.number:
        projectors.append(Projector(connection, entry))
        done = done._replace(published=entry.number)
        note = partial(_note_digests, connection, entry.number) if large else None
    if done.audit == entry.number - 1 and (whole or not large):
        _bring_into_step(connection, entry.number)
        if audit_entry(connection, SHARED) < entry.number:
            projectors.append(AuditProjector(connection, entry))
        projectors.append(TrailProjector(connection, entry))
        done = done._replace(audit=entry.number)
    types = [kind for each in projectors for kind in each.READS]
    _feed(projectors, store.events_of(entry, *types, note=note))
    return done


def _bring_into_step(connection: sqlite3.Connection, entry: int) -> None:
    """Indices that are ahead are written again with the rest, so that rows are always in one order."""
    for (index,) in connection.execute(
        "SELECT index_id FROM ahead WHERE index_id <> ?", (SHARED,)
    ).fetchall():
        take_back(connection, index, entry - 1)
        connection.execute("DELETE FROM ahead WHERE index_id = ?", (index,))


def _feed(projectors: Sequence[EntryRows], events: Iterable[Stored[Event]]) -> None:
    for _, stream, event in events:
        family, _, name = stream.partition("/")
        for projector in projectors:
            projector.apply(family, name, event)
    for projector in projectors:
        projector.finish()


def _note_digests(connection: sqlite3.Connection, entry: int, digests: bytes) -> None:
    connection.execute("INSERT INTO digests VALUES (?, ?)", (entry, digests))


def _note_position(connection: sqlite3.Connection, head: Head, done: _Done) -> None:
    connection.execute("DELETE FROM ahead WHERE entry <= ?", (done.audit,))
    connection.execute("DELETE FROM position")
    connection.execute(
        "INSERT INTO position SELECT entry, hash, ?, ?, ? FROM entries WHERE entry = ?",
        (head.ledger_id, SCHEMA_VERSION, done.audit, done.published),
    )
