"""One entry in the making: what it was asked to do, what is wrong with it, and what it would record."""

import datetime as dt
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, cast

import msgspec

from indexledger.domain.model.errors import Problem
from indexledger.domain.model.events import Event, FactsRecorded, SeriesCalculated, series_stream
from indexledger.domain.model.factbook import F, FactBook
from indexledger.domain.model.facts import DefinitionFact

FEW = 20  # the most fact ids that a result lists
CORRECT_IT = "If the new one is right, give it again with --correct --reason TEXT."


class Row(msgspec.Struct, Generic[F], gc=False):
    """A fact on offer, and where it was read."""

    fact: F
    source: str
    line: int
    amends: bool = False

    @property
    def place(self) -> str:
        return place_of(self.source, self.line)

    def stating(self, fact: F) -> "Row[F]":
        """The same row, with its fact put another way."""
        return Row(fact, self.source, self.line, self.amends)


def place_of(source: str, line: int) -> str:
    return f"{source}:{line}" if source and line else source


@dataclass
class Counts:
    new: int = 0
    corrected: int = 0  # took the place of a recorded version
    retracted: int = 0
    unchanged: int = 0  # already recorded, repeated, or left out because it had been superseded


@dataclass
class LoadContext:
    book: FactBook
    reason: str = ""
    correct: bool = False
    replaces: Sequence[str] = ()
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    counts: defaultdict[str, Counts] = field(default_factory=lambda: defaultdict(Counts))
    fact_ids: list[str] = field(default_factory=list)  # complete only while there are `FEW`
    renewed: set[str] = field(default_factory=set)  # actions that a later message may bring back as they were
    touches: dict[str, dt.date] = field(default_factory=dict)
    events: list[tuple[str, Event]] = field(default_factory=list)

    def refuse(self, place: str, cause: str, remedy: str = "") -> None:
        self.problems.append(Problem(place, cause, remedy))

    def warn(self, place: str, cause: str, remedy: str = "") -> None:
        self.warnings.append(Problem(place, cause, remedy))

    def touch(self, scope: str, day: dt.date) -> None:
        self.touches[scope] = min(day, self.touches.get(scope, day))

    def recorded(self, kind: type[F]) -> Iterator[tuple[F, str]]:
        """The facts of one kind that have been drafted so far, with their places."""
        for _, event in self.events:
            if isinstance(event, FactsRecorded) and isinstance(event.facts[0], kind):
                for fact, line in zip(cast(list[F], event.facts), event.lines, strict=True):
                    yield fact, place_of(event.source, line)

    def after(self) -> FactBook:
        """The facts as they would stand with what has been drafted so far."""
        return FactBook(self.book.store, self.book.basis, list(self.events))

    @cached_property
    def published(self) -> dict[str, dt.date]:
        """The last published day of each series and index that has one."""
        through: dict[str, dt.date] = {}
        for series in self.book.grouped(DefinitionFact, "series"):
            last = self.book.store.last(series_stream(series), self.book.basis)
            if last and isinstance(last.event, SeriesCalculated):
                # An index whose parent was corrected may be listed by two series.
                for name, day in ({series: last.event.through} | last.event.indices).items():
                    through[name] = max(day, through.get(name, day))
        return through

    def last_published(self, scope: str = "market") -> dt.date | None:
        """The last published day of anything that may read a scope."""
        kind, _, name = scope.partition(":")
        if kind == "index":
            return self.published.get(name)
        readers: Container[str] = self.book.grouped(DefinitionFact, "series")
        if kind != "market":
            readers = {
                definition.series
                for definition in self.book.standing(DefinitionFact).values()
                if definition.settings.get("rulebook") or name in definition.settings.values()
            }
        return max((day for series, day in self.published.items() if series in readers), default=None)

    def is_unpublished(self, day: dt.date, scope: str = "market") -> bool:
        last = self.last_published(scope)
        return last is None or day > last
