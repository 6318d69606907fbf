"""What the application and the projections ask of a store."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

from indexledger.domain.model.errors import LedgerError
from indexledger.domain.model.events import Entry, Event, Source, Stored

E = TypeVar("E", bound=Event)


class LostRace(LedgerError):
    """Another writer recorded an entry first. Load again, decide again, and retry."""


class Encoded(Event, frozen=True):
    """Stands in a draft for an event that is already in its stored form."""

    topic: str
    state: bytes


@dataclass
class Draft:
    """An entry before the store has numbered, timed and hashed it."""

    command: str
    author: str
    reason: str = ""
    summary: str = ""
    sources: tuple[Source, ...] = ()
    touches: dict[str, dt.date] = field(default_factory=dict)
    events: list[tuple[str, Event]] = field(default_factory=list)  # (stream, event), in order


class Spooled(Protocol):
    """Events that are too many to hold in memory. They can be gone through more than once."""

    @property
    def streams(self) -> set[str]: ...

    def __len__(self) -> int: ...

    def __iter__(self) -> Iterator[tuple[str, Event]]: ...


class Store(Protocol):
    """A pickled copy opens the same ledger for itself, only to read it."""

    def close(self) -> None: ...

    def head(self) -> Entry: ...

    def entries(self, after: int = 0, through: int | None = None) -> Sequence[Entry]: ...

    def read(self, stream: str, through: int, *types: type[E], after: int = 0) -> Sequence[Stored[E]]:
        """A stream's events of these types from entries past `after` and up to `through`, oldest first."""

    def scan(self, stream: str, through: int) -> Iterator[Stored[Event]]:
        """All that `read` would give, a little at a time."""

    def last(self, stream: str, through: int) -> Stored[Event] | None:
        """A stream's latest event from entries up to `through`."""

    def check(self, after: int, through: int) -> None:
        """Refuses unless these entries match their hashes. Reading checks only those that it meets."""

    def follow(self, after: int, through: int) -> Iterator[tuple[Entry, Iterator[Stored[Event]]]]:
        """Each entry in the range, with its events in order. Only their end shows that they are sound."""

    def events_of(
        self, entry: Entry, *types: type[Event], note: Callable[[bytes], object] | None = None
    ) -> Iterator[Stored[Event]]:
        """As `follow` gives them, but only of these types. `note` is given their digests at the end."""

    def size_of(self, entry: int) -> int:
        """Of its stored events, in bytes or nearly."""

    def encoded(self, stream: str, event: Event) -> Encoded:
        """Takes less memory than the event, and passes quickly between processes."""

    def append(self, draft: Draft, after: Entry, spooled: Spooled | None = None) -> Entry:
        """Saves the draft's events and then any spooled, as the entry after `after`, or raises `LostRace`."""
