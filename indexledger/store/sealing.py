"""Numbers, times, hashes and signs a draft, which makes it an entry."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain

from msgspec.structs import replace

from indexledger.domain.model.errors import refusal
from indexledger.domain.model.event_log import Draft, Spooled
from indexledger.domain.model.events import ENTRIES, Entry, Event, QuotesRecorded
from indexledger.store.codec import EventCodec
from indexledger.store.location import holds_password
from indexledger.store.rows import Row, entry_hash
from indexledger.store.soundness import RowDigests

Sign = Callable[[str], str]  # an entry's hash -> its signature


@dataclass
class SealedRows:
    """An entry's rows. They are made afresh for the hash and for each attempt to save them."""

    record: Row
    events: Callable[[], Iterator[Row]]
    digests: RowDigests

    def __iter__(self) -> Iterator[Row]:
        return chain([self.record], self.events())


def sealed(
    codec: EventCodec,
    draft: Draft,
    spooled: Spooled | tuple[()],
    after: Entry | None,
    versions: dict[str, int],
    now: dt.datetime,
    sign: Sign | None,
) -> tuple[Entry, SealedRows]:
    """The numbered, timed and hashed entry, and its rows. Its own comes first, since that is the lock."""
    if holds_password(f"{draft.author} {draft.reason}"):
        cause = "the reason or author quotes a URL with its password, which could never be removed"
        raise refusal("", cause, "Nothing was recorded. Leave the password out.")
    number = after.number + 1 if after else 1
    now = now.astimezone(dt.UTC)

    def row(position: int, stream: str, version: int, event: Event) -> Row:
        encoded = codec.encoded(stream, event)
        return Row(number, position, stream, version, encoded.topic, encoded.state)

    # Quotes are most of a large load, and are quicker to encode twice than to keep.
    drafted = [
        (stream, event if isinstance(event, QuotesRecorded) else codec.encoded(stream, event))
        for stream, event in draft.events
    ]

    def events() -> Iterator[Row]:
        latest = dict(versions)
        for position, (stream, event) in enumerate(chain(drafted, spooled), 1):
            latest[stream] += 1
            yield row(position, stream, latest[stream], event)

    entry = Entry(
        number=number,
        recorded_at=max(now, after.recorded_at) if after else now,
        author=draft.author,
        command=draft.command,
        reason=draft.reason,
        summary=draft.summary,
        sources=tuple(draft.sources),
        touches=dict(draft.touches),
        events=len(drafted) + len(spooled),
        previous=after.hash if after else "",
        hash="",
        signature="" if sign else None,  # so that removing a signature breaks the hash
    )
    unsealed = row(0, ENTRIES, number, entry)
    digests = RowDigests(unsealed)
    hash = entry_hash(unsealed, map(digests.add, events()))
    entry = replace(entry, hash=hash, signature=sign(hash) if sign else None)
    return entry, SealedRows(row(0, ENTRIES, number, entry), events, digests)
