"""The store: hash-chained entries of events, in a SQLite file or on PostgreSQL."""

import datetime as dt
import os
from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest
from typing import Any, Self, TypeVar, cast

from eventsourcing.persistence import Notification

from indexledger.domain.model.errors import Problem, refusal
from indexledger.domain.model.event_log import Draft, Encoded, LostRace, Spooled
from indexledger.domain.model.events import ENTRIES, Entry, Event, Stored
from indexledger.store.application import LedgerApplication, create_ledger
from indexledger.store.codec import EventCodec
from indexledger.store.location import Location, shown
from indexledger.store.recorder import NO_LIMIT, PAGE, LedgerRecorder
from indexledger.store.refusals import Damaged, damaged
from indexledger.store.rows import Row, is_storable, is_well_typed
from indexledger.store.sealing import Sign, sealed
from indexledger.store.soundness import EntryDigests, Noted, Place, SoundEntries

E = TypeVar("E", bound=Event)
Clock = Callable[[], dt.datetime]

_PLACE = "entry, position, originator_id, originator_version, topic"
_OUTLINE_PAGE = 20_000
_LARGE_EVENT_BYTES = 1_000_000


def utc_now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)


class LedgerStore:
    def __init__(self, location: Location, clock: Clock = utc_now, noted: Noted | None = None) -> None:
        self.place = shown(location)
        self.sign: Sign | None = None
        self._clock = clock
        self._location, self._noted = location, noted
        self._applications = {os.getpid(): LedgerApplication(location)}
        self._codec = self._application.mapper.codec
        self._large_facts: dict[int, Stored[Event]] = {}
        self._sound = SoundEntries(self, self._entry, noted)

    @property
    def _application(self) -> LedgerApplication:
        """A forked process must neither use nor close its parent's connections."""
        if (process := os.getpid()) not in self._applications:
            self._applications[process] = LedgerApplication(self._location)
        return self._applications[process]

    @property
    def _recorder(self) -> LedgerRecorder:
        return self._application.recorder

    @classmethod
    def create(
        cls, location: Location, author: str, *, clock: Clock = utc_now, sign: Sign | None = None
    ) -> Self:
        """Makes a new ledger whose entry 1 is `init`. It never replaces anything."""
        draft = Draft("init", author, summary="Created the ledger")
        _, rows = sealed(EventCodec(shown(location)), draft, (), None, {}, clock(), sign)
        create_ledger(location, rows)
        return cls(location, clock)

    @classmethod
    def open(cls, location: Location, *, clock: Clock = utc_now, noted: Noted | None = None) -> Self:
        return cls(location, clock, noted)

    def close(self) -> None:
        self._application.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"LedgerStore({self.place!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        head = self.head()
        return _reopened, (self._location, self._noted, head.number, head.hash)

    def head(self) -> Entry:
        rows = self._select("WHERE originator_id = ? ORDER BY originator_version DESC LIMIT 1", ENTRIES)
        if not rows:
            raise damaged(self.place, "it has no entries")
        return self._entry(rows[0])

    def entries(self, after: int = 0, through: int | None = None) -> Sequence[Entry]:
        after = _bounded(after)
        # Limited by count, not by number, so that a missing entry shows even at the end of the range.
        clause = "WHERE originator_id = ? AND originator_version > ? ORDER BY originator_version LIMIT ?"
        rows = self._select(clause, ENTRIES, after, max(0, _bounded(through) - after))
        for number, row in enumerate(rows, after + 1):
            if row.originator_version != number:
                raise damaged(self.place, f"entry {number} is missing")
        return [self._entry(row) for row in rows]

    def read(self, stream: str, through: int, *types: type[E], after: int = 0) -> Sequence[Stored[E]]:
        """A stream's events of these types (of all, if none is given), oldest first."""
        if not is_storable(stream):
            return []
        topics = self._codec.topics(types or (Event,))
        clause = "originator_id = ? AND entry <= ? ORDER BY entry, position"
        rows = self._select_sparingly(topics, after, clause, stream, _bounded(through))
        self._require_run(stream, [row.originator_version for row in rows])
        return cast("list[Stored[E]]", list(map(self._stored_once, self._wanted(rows, topics, after))))

    def scan(self, stream: str, through: int) -> Iterator[Stored[Event]]:
        known = "WHERE originator_id = ? AND entry <= ?"
        query = f"SELECT originator_version, length(state) FROM {{table}} {known} ORDER BY entry, position"
        sizes = self._recorder.select(query, (stream, _bounded(through)))
        self._require_run(stream, [version for version, _ in sizes])
        first, size = 1, 0
        for last, length in sizes:
            size += length
            if size >= _LARGE_EVENT_BYTES or last == len(sizes):
                clause = "WHERE originator_id = ? AND originator_version BETWEEN ? AND ? ORDER BY 4"
                rows = self._select(clause, stream, first, last)
                self._require_run(stream, [row.originator_version for row in rows], first, last)
                self._sound.vouch_for(rows)
                yield from map(self._stored, rows)
                first, size = last + 1, 0

    def _require_run(self, stream: str, versions: list[int], first: int = 1, last: int = 0) -> None:
        for due, found in zip_longest(range(first, (last or len(versions)) + 1), versions):
            if found != due:
                raise damaged(self.place, f"event {due} of {stream!r} is missing or out of order")

    def _select_sparingly(self, topics: list[str], after: int, clause: str, *values: object) -> list[Row]:
        """Unwanted rows come without their bodies, so that a gap or an unknown event is still noticed."""
        marks = ", ".join("?" * len(topics)) or "NULL"
        state = f"CASE WHEN topic IN ({marks}) AND entry > ? THEN {self._recorder.state_column} END"
        query = f"SELECT {_PLACE}, {state} FROM {{table}} WHERE {clause}"
        return list(map(Row._make, self._recorder.select(query, (*topics, _bounded(after), *values))))

    def _wanted(self, rows: list[Row], topics: list[str], after: int) -> list[Row]:
        wanted = []
        for row in rows:
            if row.topic in topics and row.entry > after:
                wanted.append(row)
            else:
                self._codec.check_known(row)
        self._sound.vouch_for(wanted)
        return wanted

    def last(self, stream: str, through: int) -> Stored[Event] | None:
        if not is_storable(stream):
            return None
        clause = "WHERE originator_id = ? AND entry <= ? ORDER BY entry DESC, position DESC LIMIT 1"
        rows = self._select(clause, stream, _bounded(through))
        self._sound.vouch_for(rows)
        return self._stored(rows[0]) if rows else None

    def check(self, after: int, through: int) -> None:
        self._sound.check(range(after + 1, through + 1))

    def follow(self, after: int, through: int) -> Iterator[tuple[Entry, Iterator[Stored[Event]]]]:
        for entry in self.entries(after, through):
            yield entry, self.events_of(entry, Event)

    def events_of(
        self, entry: Entry, *types: type[Event], note: Callable[[bytes], object] | None = None
    ) -> Iterator[Stored[Event]]:
        """Raises at the end if they fail the entry's hash: what was built on them would outlive a restore."""
        topics = self._codec.topics(types)
        # Digests to be noted must be first hand, or `verify` would compare the noted ones with themselves.
        packed = self._sound.just_sealed.pop(entry.number, None) if note else None
        if packed or (not note and self._sound.knows(entry.number)):
            yield from self._digested_events(entry, topics)
        else:
            rows = self._rows_of(entry)
            digests = EntryDigests(entry, next(rows))
            for row in rows:
                digests.add(row)
                if row.topic in topics:
                    yield self._stored(row)
                else:
                    self._codec.check_known(row)
            if (packed := digests.packed()) is None:
                raise damaged(self.place, f"entry {entry.number} does not match its hash")
        if note and packed:
            note(packed)

    def _digested_events(self, entry: Entry, topics: list[str]) -> Iterator[Stored[Event]]:
        """Each is checked on its own, so the others need not be read."""
        self._sound.check([entry.number])
        clause = "entry = ? AND position >= ? AND position < ? ORDER BY position"
        for first in range(1, entry.events + 1, PAGE):
            end = min(first + PAGE, entry.events + 1)
            rows = self._select_sparingly(topics, 0, clause, entry.number, first, end)
            if len(rows) != end - first:
                raise self._incomplete(entry)
            yield from map(self._stored_once, self._wanted(rows, topics, 0))

    def _incomplete(self, entry: Entry) -> Damaged:
        return damaged(self.place, f"entry {entry.number} does not have the events it recorded")

    def size_of(self, entry: int) -> int:
        query = "SELECT coalesce(sum(length(state)), 0) FROM {table} WHERE entry = ?"
        return int(self._recorder.select(query, (entry,))[0][0])

    def encoded(self, stream: str, event: Event) -> Encoded:
        return self._codec.encoded(stream, event)

    def append(self, draft: Draft, after: Entry, spooled: Spooled | None = None) -> Entry:
        streams = {stream for stream, _ in draft.events} | (spooled.streams if spooled else set())
        for stream in streams:
            if stream == ENTRIES or not is_storable(stream):
                raise refusal(self.place, f"{stream!r} cannot name a stream of events", "Choose another id.")
        versions = self._recorder.stream_versions(streams)
        if self.head().hash == after.hash:
            entry, rows = sealed(self._codec, draft, spooled or (), after, versions, self._clock(), self.sign)
            if self._recorder.insert_entry(rows.record, rows):
                if rows.digests.size >= _LARGE_EVENT_BYTES:
                    self._sound.sealed(entry.number, rows.digests.packed(rows.record))
                return entry
            if self.head().hash == after.hash:
                raise damaged(self.place, f"stray events are in the way of entry {entry.number}")
        cause = f"another writer recorded entry {after.number + 1} first, so nothing was recorded"
        raise LostRace(Problem(self.place, cause, "Run the command again."))

    def rows(self, first: int | None = None, last: int | None = None) -> Iterator[Row]:
        """Undecoded and unchecked, in order: all, or from one entry's record through another's."""
        end = "1 = 1" if last is None else f"(entry, position) <= ({_bounded(last)}, 0)"
        rest = f"{end} ORDER BY entry, position LIMIT {PAGE}"
        start = "" if first is None else f"entry >= {_bounded(first)} AND"
        page = self._select(f"WHERE {start} {rest}")
        while page:
            yield from page
            if len(page) < PAGE:
                return
            page = self._select(f"WHERE (entry, position) > (?, ?) AND {rest}", *page[-1][:2])

    def outline(self, entry: int) -> Iterator[Place]:
        query = f"SELECT {_PLACE} FROM {{table}} WHERE entry = ? {{}} ORDER BY position LIMIT {_OUTLINE_PAGE}"
        page = self._recorder.select(query.replace("{}", ""), (entry,))
        while page:
            yield from page
            if len(page) < _OUTLINE_PAGE:
                return
            page = self._recorder.select(query.replace("{}", "AND position > ?"), (entry, page[-1][1]))

    def count_rows(self, through: int) -> int:
        return int(self._recorder.select("SELECT count(*) FROM {table} WHERE entry <= ?", (through,))[0][0])

    def storage_faults(self) -> list[str]:
        return self._recorder.storage_faults()

    def _rows_of(self, entry: Entry) -> Iterator[Row]:
        """Its stretch of the notification log. Entries are saved one at a time, so none interleave."""
        column = self._recorder.id_column
        query = f"SELECT min({column}), max({column}), count(*) FROM {{table}} WHERE entry = ?"
        [(start, stop, count)] = self._recorder.select(query, (entry.number,))
        if count != entry.events + 1:
            raise self._incomplete(entry)
        for position, item in enumerate(self._notifications(start, stop)):
            stream = cast("str", item.originator_id)
            row = Row(entry.number, position, stream, item.originator_version, item.topic, item.state)
            if not is_well_typed(row):
                raise self._incomplete(entry)
            yield row

    def _notifications(self, start: int, stop: int) -> Iterator[Notification]:
        while start <= stop and (page := self._application.notification_log.select(start, PAGE, stop)):
            yield from page
            start = page[-1].id + 1

    def _select(self, clause: str, *parameters: object) -> list[Row]:
        query = f"SELECT {_PLACE}, {self._recorder.state_column} FROM {{table}} {clause}"
        return list(map(Row._make, self._recorder.select(query, parameters)))

    def _stored(self, row: Row) -> Stored[Event]:
        return Stored(row.entry, row.originator_id, self._codec.decoded(row))

    def _stored_once(self, row: Row) -> Stored[Event]:
        """For a sound row. One command asks for years of actions several times over."""
        if len(row.state) < _LARGE_EVENT_BYTES or not row.originator_id.startswith("facts/"):
            return self._stored(row)
        if (key := hash(row)) not in self._large_facts:
            self._large_facts[key] = self._stored(row)
        return self._large_facts[key]

    def _entry(self, row: Row) -> Entry:
        entry = self._codec.decoded(row)
        if not isinstance(entry, Entry) or not entry.number == row.originator_version == row.entry:
            raise damaged(self.place, f"entry {row.originator_version} is out of place")
        return entry


def _reopened(location: Location, noted: Noted | None, number: int, hash: str) -> LedgerStore:
    store = LedgerStore.open(location, noted=noted)
    try:
        if [entry.hash for entry in store.entries(number - 1, number)] != [hash]:
            raise refusal(store.place, f"the ledger there has another entry {number}, or none")
    except BaseException:
        store.close()
        raise
    return store


def _bounded(number: int | None) -> int:
    """An entry number that both databases can take."""
    return NO_LIMIT if number is None else max(0, min(number, NO_LIMIT))
