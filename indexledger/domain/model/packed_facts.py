"""Standing facts in groups, such as the rows of each list, kept compressed until a group is asked for.

A provider has tens of thousands of lists and definitions, and works on a few at a time.
"""

import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Generic, TypeVar, cast

import msgspec

from indexledger.domain.model.events import Event, FactsRecorded, FactsRetracted
from indexledger.domain.model.facts import Fact

F = TypeVar("F", bound=Fact)

_decode = msgspec.json.Decoder(list[Fact]).decode


class PackedFacts(Mapping[str, list[F]], Generic[F]):
    """By group, in the order that `FactBook.standing` gives. A group with no standing fact is absent."""

    def __init__(
        self, saved: Iterable[Event], drafted: Iterable[Event], group_of: Callable[[F], str]
    ) -> None:
        self._group_of = group_of
        self._count = 0  # of events so far
        self._parts: dict[str, list[tuple[int, bytes | list[F]]]] = {}  # each with its event's number
        self._retracted: dict[str, int] = {}  # fact id -> the last event that withdrew it
        self._corrected: dict[str, str] = {}  # fact id -> the group of its last version
        for event in saved:
            self._take(event, lambda facts: zlib.compress(msgspec.json.encode(facts), 1))
        for event in drafted:  # they have yet to be found fit to encode
            self._take(event, list)
        if self._retracted or self._corrected:
            self._parts = {group: parts for group, parts in self._parts.items() if self[group]}

    def _take(self, event: Event, pack: Callable[[list[F]], bytes | list[F]]) -> None:
        self._count += 1
        if isinstance(event, FactsRetracted):
            self._retracted |= dict.fromkeys(event.supersedes, self._count)
        elif isinstance(event, FactsRecorded):
            groups: dict[str, list[F]] = {}
            for fact in cast("list[F]", event.facts):
                groups.setdefault(group := self._group_of(fact), []).append(fact)
                if (event.supersedes or self._corrected) and self._was_corrected(fact.fact_id, event):
                    self._corrected[fact.fact_id] = group
            for group, facts in groups.items():
                self._parts.setdefault(group, []).append((self._count, pack(facts)))

    def _was_corrected(self, fact_id: str, event: FactsRecorded) -> bool:
        return fact_id in event.supersedes or fact_id in self._corrected

    def __getitem__(self, group: str) -> list[F]:
        standing: dict[str, F] = {}
        for number, part in self._parts[group]:
            for fact in cast("list[F]", _decode(zlib.decompress(part))) if isinstance(part, bytes) else part:
                name = fact.fact_id
                if number > self._retracted.get(name, 0) and self._corrected.get(name, group) == group:
                    standing[name] = fact
        return list(standing.values())

    def __contains__(self, group: object) -> bool:
        return group in self._parts

    def __iter__(self) -> Iterator[str]:
        return iter(self._parts)

    def __len__(self) -> int:
        return len(self._parts)
