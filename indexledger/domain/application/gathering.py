"""Gathers the events of families, which other processes may have calculated, for one entry."""

from collections.abc import Sequence
from typing import NamedTuple

from indexledger.domain.engine.market import MarketCache
from indexledger.domain.events import Event, FactsRecorded, SeriesCalculated, fact_stream
from indexledger.domain.facts import Fact, Holidays


class Drafted(NamedTuple):
    """One family's events."""

    events: list[tuple[str, Event]]
    year: int  # the last that they publish; 0 if there are none
    holidays: list[Holidays]  # tables consulted so far that the ledger does not hold


def drafted(cache: MarketCache, events: list[tuple[str, Event]]) -> Drafted:
    years = [event.through.year for _, event in events if isinstance(event, SeriesCalculated)]
    encoded = cache.book.store.encoded
    return Drafted(
        [(stream, encoded(stream, event)) for stream, event in events],
        max(years, default=0),
        list(cache.markets.unrecorded),
    )


def gathered(parts: Sequence[Drafted]) -> list[tuple[str, Event]]:
    """Also freezes the holiday tables that were used, up to the year last published."""
    events, year = [event for part in parts for event in part.events], max((p.year for p in parts), default=0)
    used = {table.fact_id: table for part in parts for table in part.holidays if table.year <= year}
    tables: list[Fact] = [used[name] for name in sorted(used)]
    if tables:
        events.append((fact_stream("holidays"), FactsRecorded("", tables, [0] * len(tables))))
    return events
