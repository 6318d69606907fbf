"""The facts that stand after one entry, read from events as they are needed."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, compress, repeat
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar, cast

from indexledger.domain.model import quotes
from indexledger.domain.model.event_log import Store
from indexledger.domain.model.events import (
    QUOTE_YEARS,
    ROSTERS,
    AmountsRecorded,
    Entry,
    Event,
    FactsRecorded,
    FactsRetracted,
    QuotesRecorded,
    QuoteYearOpened,
    RosterRecorded,
    Stored,
    amounts_stream,
    fact_stream,
    quote_stream,
)
from indexledger.domain.model.facts import (
    Action,
    DefinitionFact,
    Fact,
    FactKind,
    ListSnapshot,
    QuoteKind,
    Security,
)
from indexledger.domain.model.packed_facts import PackedFacts
from indexledger.domain.model.security_master import SecurityMaster

E = TypeVar("E", bound=Event)
F = TypeVar("F", bound=Fact)


class Version(NamedTuple):
    fact: Fact | None  # None for a retraction
    entry: int
    source: str
    line: int


class Gap(NamedTuple):
    last_close: dt.date
    next_close: dt.date


class FactBook:
    """`drafted` events count as entry `basis + 1`, to see what an entry would do before it is saved."""

    def __init__(self, store: Store, basis: int, drafted: Sequence[tuple[str, Event]] = ()) -> None:
        self.store = store
        self.basis = basis
        self._drafted = drafted
        self._standing: dict[type, dict[str, Fact]] = {}
        self._grouped: dict[tuple[type, str], PackedFacts[Any]] = {}
        self._later_actions: dict[str, Action] = {}
        self._later_entries: tuple[int, Sequence[Entry]] = (basis, ())
        self._facts_in: dict[int, list[Event]] = {}
        self._close_days: dict[int, list[dt.date]] = {}
        self._unused_closes: dict[
            int, tuple[list[dt.date], quotes.Floats]
        ] = {}  # read for their days, by year

    def _read(
        self, stream: str, *types: type[E], through: int | None = None, after: int = 0
    ) -> list[Stored[E]]:
        drafted = [
            Stored(self.basis + 1, stream, event)
            for name, event in self._drafted
            if name == stream and isinstance(event, types)
        ]
        return [*self.store.read(stream, through or self.basis, *types, after=after), *drafted]

    def _fact_events(self, kind: FactKind) -> list[Stored[Event]]:
        # A holiday table is frozen by the run that first uses it, which comes after that run's basis.
        through = self.store.head().number if kind == "holidays" else None
        return self._read(fact_stream(kind), FactsRecorded, FactsRetracted, through=through)

    def entries_after(self, entry: int) -> Sequence[Entry]:
        if self._later_entries[0] != entry:
            self._later_entries = entry, self.store.entries(entry, self.basis)
        return self._later_entries[1]

    def facts_in(self, number: int) -> list[Event]:
        """The events by which an entry records or retracts facts and quotes.

        They are kept, since every series asks, and the entry may hold an event for each of those.
        """
        if number not in self._facts_in:
            (entry,) = self.store.entries(number - 1, number)
            found = self.store.events_of(entry, FactsRecorded, FactsRetracted, QuotesRecorded)
            self._facts_in[number] = [stored.event for stored in found]
        return self._facts_in[number]

    def standing(self, fact_type: type[F]) -> dict[str, F]:
        """The latest version of each fact not retracted, by id."""
        if fact_type not in self._standing:
            facts = self._standing[fact_type] = {}
            for _, _, event in self._fact_events(cast(FactKind, fact_type.__struct_config__.tag)):
                if isinstance(event, FactsRecorded):
                    facts.update({fact.fact_id: fact for fact in event.facts})
                elif isinstance(event, FactsRetracted):
                    for fact_id in event.supersedes:
                        del facts[fact_id]
        return cast(dict[str, F], self._standing[fact_type])

    def grouped(self, fact_type: type[F], field: str) -> PackedFacts[F]:
        """As `standing`, by the value of a field. They are never all in memory at once."""
        if (fact_type, field) not in self._grouped:
            stream = fact_stream(cast(FactKind, fact_type.__struct_config__.tag))
            saved = (stored.event for stored in self.store.scan(stream, self.basis))
            drafted = (event for name, event in self._drafted if name == stream)
            self._grouped[fact_type, field] = PackedFacts(saved, drafted, attrgetter(field))
        return self._grouped[fact_type, field]

    def definitions(self) -> Iterator[DefinitionFact]:
        """Those that stand, a series at a time."""
        return chain.from_iterable(self.grouped(DefinitionFact, "series").values())

    def actions_after(self, day: dt.date, entry: int, then: dict[str, Action]) -> dict[str, Action]:
        """The standing actions dated later, by id, given what they were at an earlier entry."""
        actions = {fact_id: action for fact_id, action in then.items() if action.date > day}
        for _, _, event in self._read(fact_stream("action"), Event, after=entry):
            for fact_id in cast(FactsRecorded | FactsRetracted, event).supersedes:
                actions.pop(fact_id, None)
            if isinstance(event, FactsRecorded):
                recorded = cast(list[Action], event.facts)
                actions.update({action.fact_id: action for action in recorded if action.date > day})
        self._later_actions = actions
        return actions

    def action(self, fact_id: str) -> Action:
        """After `actions_after`, a recent one is found without reading them all."""
        return self._later_actions.get(fact_id) or self.standing(Action)[fact_id]

    def versions(self, kind: FactKind) -> dict[str, list[Version]]:
        """Every version of each fact, oldest first, by id."""
        return _versions(self._fact_events(kind), lambda event: repeat(True))

    @cached_property
    def _action_events(self) -> list[Stored[Event]]:
        return self._fact_events("action")

    def action_versions_near(self, actions: Sequence[Action]) -> dict[str, list[Version]]:
        """As `versions`, but only of ids that these actions have, or that their securities' ever had."""
        events = self._action_events
        if not events:
            return {}
        recorded = [cast(list[Action], e.facts) for _, _, e in events if isinstance(e, FactsRecorded)]
        securities = {action.security for action in actions}
        theirs = [a for each in (actions, *recorded) for a in each if a.security in securities]
        ids, given = {a.fact_id for a in theirs}, {a.id for a in theirs if a.id}
        # An id that was given may look like the one that another security's action gets by default.
        owners = securities | {name[:at] for name in given for at, mark in enumerate(name) if mark == ":"}

        def wanted(event: FactsRecorded) -> list[bool]:
            facts = cast(list[Action], event.facts)
            return [a.id in ids if a.id else a.security in owners and a.fact_id in ids for a in facts]

        return _versions(events, wanted)

    @cached_property
    def security_master(self) -> SecurityMaster:
        return SecurityMaster(self.standing(Security).values())

    @cached_property
    def rosters(self) -> dict[str, tuple[str, ...]]:
        """The members of snapshots, by key."""
        return {event.key: event.securities for _, _, event in self._read(ROSTERS, RosterRecorded)}

    def amounts(self, snapshot: ListSnapshot) -> dict[str, float]:
        """By security, for a snapshot that has a measure."""
        (stored,) = self._read(amounts_stream(snapshot.amounts), AmountsRecorded)
        return dict(zip(self.rosters[snapshot.roster], stored.event.amounts, strict=True))

    @cached_property
    def _years(self) -> list[QuoteYearOpened]:
        return [stored.event for stored in self._read(QUOTE_YEARS, QuoteYearOpened)]

    def quote_years(self, kind: QuoteKind) -> list[int]:
        return sorted({opened.year for opened in self._years if opened.kind == kind})

    def quote_blocks(self, kind: QuoteKind, year: int) -> list[Stored[QuotesRecorded]]:
        return self._read(quote_stream(kind, year), QuotesRecorded)

    def every_block(self, kind: QuoteKind) -> list[QuotesRecorded]:
        return [stored.event for year in self.quote_years(kind) for stored in self.quote_blocks(kind, year)]

    def quote_tables(
        self, kind: QuoteKind, columns: dict[str, int], first_year: int = 1, last_year: int = 9999
    ) -> Iterator[tuple[list[dt.date], quotes.Floats]]:
        """The standing quotes a year at a time, so that only one year's events are in memory."""
        for year in self.quote_years(kind):
            if not first_year <= year <= last_year:
                continue
            if kind == "close" and columns is self.security_master.columns and year in self._unused_closes:
                yield self._unused_closes.pop(year)
            else:
                yield quotes.merge([stored.event for stored in self.quote_blocks(kind, year)], columns)

    def close_days(self, year: int) -> list[dt.date]:
        """The days of a year on which anything has a close."""
        if year not in self._close_days:
            tables = list(self.quote_tables("close", self.security_master.columns, year, year))
            self._unused_closes.update((year, table) for table in tables)
            self._close_days[year] = [day for days, _ in tables for day in days]
        return self._close_days[year]

    def gap_in_closes(self, day: dt.date, longest: dt.timedelta) -> Gap | None:
        """The first stretch, from `day` on, in which nothing has a close for longer than that."""
        years = [year for year in self.quote_years("close") if year >= day.year]
        for later in chain.from_iterable(map(self.close_days, years)):
            if later - day > longest:
                return Gap(day, later)
            day = max(day, later)
        return None

    @cached_property
    def first_close_day(self) -> dt.date | None:
        return next((days[0] for days in map(self.close_days, self.quote_years("close")) if days), None)

    @cached_property
    def last_close_day(self) -> dt.date | None:
        years = reversed(self.quote_years("close"))
        return next((days[-1] for days in map(self.close_days, years) if days), None)


def _versions(
    events: list[Stored[Event]], wanted: Callable[[FactsRecorded], Iterable[bool]]
) -> dict[str, list[Version]]:
    versions: dict[str, list[Version]] = {}
    for entry, _, event in events:
        if isinstance(event, FactsRecorded):
            for fact, line in compress(zip(event.facts, event.lines, strict=True), wanted(event)):
                versions.setdefault(fact.fact_id, []).append(Version(fact, entry, event.source, line))
        elif isinstance(event, FactsRetracted):
            for fact_id in event.supersedes.keys() & versions.keys():
                versions[fact_id].append(Version(None, entry, event.source, 0))
    return versions
