"""The ledger as it would be with one more entry, or without some corrections. Neither saves anything."""

import datetime as dt
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import TypeVar, cast

import numpy as np
from msgspec.structs import replace

from indexledger.commands.handlers.results import Correction
from indexledger.domain.model import quotes
from indexledger.domain.model.event_log import Draft, Encoded, Spooled, Store
from indexledger.domain.model.events import (
    Entry,
    Event,
    FactsRecorded,
    FactsRetracted,
    QuotesRecorded,
    Stored,
)
from indexledger.domain.model.facts import quote_id

E = TypeVar("E", bound=Event)


class _Unsaved:
    """The store as it stood when this was made."""

    def __init__(self, store: Store) -> None:
        self._store, self._saved = store, store.head()
        self._unsaved: list[Entry] = []
        self._events: list[Stored[Event]] = []

    def head(self) -> Entry:
        return self._unsaved[-1] if self._unsaved else self._saved

    def _cut(self, through: int | None) -> int:
        return self._saved.number if through is None else min(through, self._saved.number)

    def entries(self, after: int = 0, through: int | None = None) -> Sequence[Entry]:
        more = [each for each in self._unsaved if after < each.number <= (through or each.number)]
        return [*self._store.entries(after, self._cut(through)), *more]

    def read(self, stream: str, through: int, *types: type[E], after: int = 0) -> Sequence[Stored[E]]:
        more = [
            cast("Stored[E]", each)
            for each in self._events
            if each.stream == stream
            and after < each.entry <= through
            and isinstance(each.event, types or Event)
        ]
        return [*self._store.read(stream, self._cut(through), *types, after=after), *more]

    def scan(self, stream: str, through: int) -> Iterator[Stored[Event]]:
        return iter(self.read(stream, through))

    def last(self, stream: str, through: int) -> Stored[Event] | None:
        more = [each for each in self._events if each.stream == stream and each.entry <= through]
        return more[-1] if more else self._store.last(stream, self._cut(through))

    def check(self, after: int, through: int) -> None:
        self._store.check(after, self._cut(through))

    def follow(self, after: int, through: int) -> Iterator[tuple[Entry, Iterator[Stored[Event]]]]:
        return ((entry, self.events_of(entry, Event)) for entry in self.entries(after, through))

    def events_of(
        self, entry: Entry, *types: type[Event], note: Callable[[bytes], object] | None = None
    ) -> Iterator[Stored[Event]]:
        if entry not in self._unsaved:
            return self._store.events_of(entry, *types, note=note)
        return (each for each in self._events if each.entry == entry.number and isinstance(each.event, types))

    def size_of(self, entry: int) -> int:
        return self._store.size_of(entry)

    def encoded(self, stream: str, event: Event) -> Encoded:
        return self._store.encoded(stream, event)

    def close(self) -> None:
        self._store.close()

    def append(self, draft: Draft, after: Entry, spooled: Spooled | None = None) -> Entry:
        assert spooled is None, "only facts are supposed"
        entry = replace(
            after, number=after.number + 1, author=draft.author, command=draft.command, reason=draft.reason,
            touches=dict(draft.touches), events=len(draft.events), previous=after.hash, hash="",
        )  # fmt: skip
        self._unsaved.append(entry)
        self._events += [Stored(entry.number, stream, event) for stream, event in draft.events]
        return entry


def scratch(store: Store) -> Store:
    """What is appended to it stays in memory."""
    return _Unsaved(store)


class _Masked(_Unsaved):
    def __init__(self, store: Store, corrections: Collection[Correction], entries: Collection[int]) -> None:
        super().__init__(store)
        self._hidden = {(each.entry, each.fact_id) for each in corrections}
        self._days = {each.date for each in corrections}
        self._entries = entries

    def read(self, stream: str, through: int, *types: type[E], after: int = 0) -> Sequence[Stored[E]]:
        found = super().read(stream, through, *types, after=after)
        return [Stored(entry, stream, cast(E, self._mask(entry, event))) for entry, _, event in found]

    def _shows(self, entry: int, fact_id: str) -> bool:
        return entry not in self._entries and (entry, fact_id) not in self._hidden

    def _mask(self, entry: int, event: Event) -> Event:
        if isinstance(event, FactsRecorded):
            shown = [at for at, fact in enumerate(event.facts) if self._shows(entry, fact.fact_id)]
            return replace(
                event, facts=[event.facts[at] for at in shown], lines=[event.lines[at] for at in shown]
            )
        if isinstance(event, FactsRetracted):
            both = event.supersedes.items()
            return replace(
                event, supersedes={i: e for i, e in both if self._shows(entry, i) and self._shows(e, i)}
            )
        if isinstance(event, QuotesRecorded):
            values = quotes.values_of(event).copy()
            for row, column, name in quote_ids(event, self._days):
                values[row, column] = values[row, column] if self._shows(entry, name) else np.nan
            if entry in self._entries:
                values[:] = np.nan
            return replace(event, values=values.tobytes())
        return event


def without(store: Store, corrections: Collection[Correction], entries: Collection[int]) -> Store:
    """As if these corrections, and all the facts of these entries, had not been recorded."""
    return _Masked(store, corrections, entries)


def quote_ids(block: QuotesRecorded, days: Collection[dt.date | None]) -> Iterator[tuple[int, int, str]]:
    """The row, column and id of each of its quotes on those days."""
    for row, day in enumerate(block.days):
        if day in days:
            yield from ((row, at, quote_id(block.kind, name, day)) for at, name in enumerate(block.names))
