"""Lets an event be used only once its entry has been found to match its hash."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby, islice
from operator import attrgetter
from typing import Protocol

from indexledger.domain.model.events import Entry
from indexledger.store.refusals import Damaged, damaged
from indexledger.store.rows import EntryHash, Row, is_well_typed

# Gives the digests that were noted earlier, by entry, for any entries from one number through another.
Noted = Callable[[int, int], Mapping[int, bytes]]
Place = tuple[int, int, str, int, str]  # a row without its state

_PLACES_AT_ONCE = 1000
_SIZE = 16  # bytes of a SHA-256


class Rows(Protocol):
    place: str

    def rows(self, first: int, last: int, /) -> Iterator[Row]:
        """From one entry's record through another's."""

    def outline(self, entry: int) -> Iterator[Place]: ...


class RowDigests:
    """Digests each row of an entry, so that it can later be checked on its own."""

    def __init__(self, record: Row) -> None:
        self.size = 0  # of the events, in bytes
        self._outline, self._digests = _Outline(), bytearray()
        self._places = [record[:5]]

    def add(self, row: Row) -> Row:
        self.size += len(row.state)
        self._digests += _digest(row)
        self._places.append(row[:5])
        if len(self._places) == _PLACES_AT_ONCE:
            self._outline.add(self._places)
            self._places = []
        return row

    def packed(self, record: Row) -> bytes:
        """The sealed record's digest, each event's, and then the outline's."""
        self._outline.add(self._places)
        return _digest(record) + self._digests + self._outline.digest()


class EntryDigests:
    """Hashes a stored entry, and digests its rows on the way."""

    def __init__(self, entry: Entry, record: Row) -> None:
        self._entry, self._record = entry, record
        self._hash, self._rows = EntryHash(record, entry.hash, entry.signature), RowDigests(record)

    def add(self, row: Row) -> None:
        self._hash.add(self._rows.add(row))

    def packed(self) -> bytes | None:
        """None unless the entry matches its hash."""
        return self._rows.packed(self._record) if self._hash.hex() == self._entry.hash else None


class _Outline:
    """Digests the text of a list of places, which may be too long to hold."""

    def __init__(self) -> None:
        self._sha, self._before = hashlib.sha256(), "["

    def add(self, places: list[Place]) -> None:
        if places:
            self._sha.update(f"{self._before}{ascii(places)[1:-1]}".encode())
            self._before = ", "

    def digest(self) -> bytes:
        self._sha.update(b"]")
        return self._sha.digest()[:_SIZE]


def _digest(row: Row) -> bytes:
    sha = hashlib.sha256(ascii(row[:5]).encode())
    sha.update(row.state)
    return sha.digest()[:_SIZE]


def _outline_digest(places: Iterator[Place]) -> bytes:
    outline = _Outline()
    while some := list(islice(places, _PLACES_AT_ONCE)):
        outline.add(some)
    return outline.digest()


def _matches(digests: bytes, row: Row) -> bool:
    start = row.position * _SIZE if is_well_typed(row) else -1
    return start >= 0 and digests[start : start + _SIZE] == _digest(row)


class SoundEntries:
    """An entry is hashed once, and its rows are then known by their digests.

    Digests noted by an earlier command spare that once. Where they do not fit, the entry is hashed after all.
    """

    def __init__(self, store: Rows, decode: Callable[[Row], Entry], noted: Noted | None) -> None:
        self._store = store
        self._decode = decode
        self._noted = noted
        self._digests: dict[int, bytes] = {}
        self.just_sealed: dict[int, bytes] = {}  # until they are noted
        self._complete: set[int] = set()  # entries seen to have all their rows, and no others

    def sealed(self, number: int, digests: bytes) -> None:
        """Takes those of an entry that this process has just hashed and saved."""
        self._digests[number] = self.just_sealed[number] = digests

    def knows(self, number: int) -> bool:
        self._recall({number} - self._digests.keys())
        return number in self._digests

    def vouch_for(self, rows: Sequence[Row]) -> None:
        unknown = {row.entry for row in rows} - self._digests.keys()
        self._recall(unknown)
        self._hash(unknown - self._digests.keys())
        for row in rows:
            if not _matches(self._digests[row.entry], row):
                self._hash([row.entry])
                if not _matches(self._digests[row.entry], row):
                    raise self._unsound(row.entry)

    def check(self, numbers: Iterable[int]) -> None:
        """Also notices a row that was hidden from those who read its stream."""
        wanted = set(numbers) - self._complete
        self._recall(wanted - self._digests.keys())
        for number in wanted & self._digests.keys():
            if self._digests[number].endswith(_outline_digest(self._store.outline(number))):
                self._complete.add(number)
        self._hash(wanted - self._complete)

    def _recall(self, numbers: set[int]) -> None:
        if not (numbers and self._noted):
            return
        for number, digests in self._noted(min(numbers), max(numbers)).items():
            if number in numbers and self._are_of(number, digests):
                self._digests[number] = digests

    def _are_of(self, number: int, digests: bytes) -> bool:
        """The record holds the entry's hash, so only that very entry has the same."""
        records = [row for each in (number, number + 1) for row in self._store.rows(each, each)]
        if not (records and all(map(is_well_typed, records)) and _matches(digests, records[0])):
            return False
        entry, *following = map(self._decode, records)
        return all(each.previous == entry.hash for each in following)

    def _hash(self, numbers: Iterable[int]) -> None:
        for _, run in groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0]):
            stretch = [number for _, number in run]
            self._hash_stretch(stretch[0], stretch[-1])

    def _hash_stretch(self, first: int, last: int) -> None:
        """The record after the last is read too, since it holds that one's hash."""
        found: dict[int, bytes] = {}
        previous = None
        for number, group in groupby(self._store.rows(first, last + 1), attrgetter("entry")):
            rows = iter(group)
            record = next(rows)
            if not is_well_typed(record) or record.position or number != first + len(found):
                raise self._unsound(first + len(found))
            entry = self._decode(record)
            if previous not in (None, entry.previous):
                raise damaged(self._store.place, f"entry {number} does not follow the entry before")
            if number <= last:
                found[number], previous = self._digests_of(entry, record, rows), entry.hash
        if last not in found:
            raise damaged(self._store.place, f"entry {first + len(found)} is missing")
        self._digests |= found
        self._complete |= found.keys()

    def _digests_of(self, entry: Entry, record: Row, events: Iterator[Row]) -> bytes:
        digests = EntryDigests(entry, record)
        for position, row in enumerate(events, 1):
            if not is_well_typed(row) or row.position != position:
                raise self._unsound(entry.number)
            digests.add(row)
        if (packed := digests.packed()) is None:
            raise self._unsound(entry.number)
        return packed

    def _unsound(self, number: int) -> Damaged:
        return damaged(self._store.place, f"entry {number} does not match its hash")
