"""Shares the work of reading the market between the families of one command."""

import datetime as dt
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from indexledger.domain.calculation.income import Incomes
from indexledger.domain.calendars import Calendar, Markets
from indexledger.domain.factbook import FactBook
from indexledger.domain.facts import Member, Tax
from indexledger.domain.family import Family
from indexledger.domain.lists import Lists
from indexledger.domain.market.policies import MarketTerms
from indexledger.domain.market.state import Snapshot
from indexledger.domain.market.sweep import build_tape
from indexledger.domain.market.tape import Tape
from indexledger.domain.taxes import TaxTables

if TYPE_CHECKING:
    from indexledger.domain.checks.scene import Suspect

Terms = tuple[MarketTerms, ...]


class Market(NamedTuple):
    book: FactBook
    lists: Lists
    tape: Tape
    incomes: Incomes
    suspects: "dict[tuple[int, int], list[Suspect]]"  # what the checks have found on the tape so far


class MarketCache:
    """Holds one tape at a time, so take families with the same terms together."""

    def __init__(self, book: FactBook) -> None:
        self.book = book
        self.markets = Markets(book)
        self._calendars: dict[Terms, Calendar] = {}
        self._latest: tuple[Terms, dt.date | None, Market] | None = None

    @cached_property
    def _lists(self) -> Lists:
        return Lists(self.book.standing(Member).values())

    @cached_property
    def taxes(self) -> TaxTables:
        return TaxTables(self.book.standing(Tax).values())

    def calendar(self, family: Family) -> Calendar:
        if family.terms not in self._calendars:
            eras = [(terms.start, terms.calendar) for terms in family.terms]
            self._calendars[family.terms] = Calendar(self.markets, eras)
        return self._calendars[family.terms]

    def market(
        self,
        family: Family,
        last: dt.date,
        resume: Snapshot | None = None,
        snapshot_on: dt.date | None = None,
    ) -> Market:
        calendar, first = self.calendar(family), family.root.first.base_date
        start = resume.day if resume else None
        if self._latest and self._latest[:2] == (family.terms, start):
            days = self._latest[2].tape.days
            if (resume or days[0] < first) and days[-1] >= calendar.on_or_before(last):
                return self._latest[2]
        self._latest = None  # frees the old tape first
        tape = build_tape(self.book, calendar, family.terms, first, last, resume, snapshot_on)
        self._latest = (
            family.terms,
            start,
            Market(self.book, self._lists, tape, Incomes(tape, self.taxes), {}),
        )
        return self._latest[2]
