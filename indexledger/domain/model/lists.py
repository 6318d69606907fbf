"""Who is on each list on any date, by its spells, changes and snapshots together."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from copy import copy
from decimal import Decimal
from typing import NamedTuple

from indexledger.domain.model.dates import DAY
from indexledger.domain.model.factbook import FactBook
from indexledger.domain.model.facts import Action, ListChange, ListFact, ListSnapshot, Member


class Spell(NamedTuple):
    """An unbroken stay on a list, first and last day inclusive."""

    security: str
    first: dt.date
    opened_by: ListFact
    last: dt.date | None = None
    ended_by: ListFact | None = None

    @property
    def factor(self) -> Decimal:
        return self.opened_by.factor if isinstance(self.opened_by, Member) else Decimal(1)

    @property
    def fact_id(self) -> str:
        return self.opened_by.fact_id


class _Turn(NamedTuple):
    """On one day, departures come before arrivals, then a snapshot, then conversions."""

    day: dt.date
    order: int
    fact: ListFact | Action


_LAPSES, _REMOVED, _BEGINS, _ADDED, _SNAPSHOT, _CONVERTED = range(6)


def _turns(facts: Iterable[ListFact | Action]) -> Iterator[_Turn]:
    for fact in facts:
        if isinstance(fact, Action):
            yield _Turn(fact.date, _CONVERTED, fact)
        elif isinstance(fact, ListSnapshot):
            yield _Turn(fact.date, _SNAPSHOT, fact)
        elif isinstance(fact, ListChange):
            yield _Turn(fact.date, _ADDED if fact.change == "add" else _REMOVED, fact)
        else:
            yield _Turn(fact.first, _BEGINS, fact)
            if fact.last and fact.last < dt.date.max:
                yield _Turn(fact.last + DAY, _LAPSES, fact)


class MemberList:
    def __init__(self, name: str, facts: Iterable[ListFact | Action], book: FactBook) -> None:
        """The actions among the facts are conversions."""
        self.name = name
        self.snapshots: list[ListSnapshot] = []  # oldest first
        self.idle: list[ListChange] = []  # changes that found the list as they would leave it
        self._book = book
        self._spells: dict[str, list[Spell]] = {}
        self._current: set[str] = set()
        self._predecessors: dict[str, str] = {}  # of each successor that is only carrying on a spell
        self._edges: list[tuple[dt.date, str]] = []
        roster = ""  # the key of the current members, while they are a snapshot's
        for day, order, fact in sorted(_turns(facts), key=lambda turn: (turn.day, turn.order)):
            if isinstance(fact, ListSnapshot):
                self.snapshots.append(fact)
                if fact.roster != roster:
                    self._take_snapshot(fact)
                roster = fact.roster
                continue
            if isinstance(fact, Action):
                self._carry_on(fact)
            else:
                self._take_turn(day, fact, arrives=order in (_BEGINS, _ADDED))
            roster = ""
        self._spells = dict(sorted(self._spells.items()))
        self._edge_days = [day for day, _ in self._edges]

    def _take_snapshot(self, snapshot: ListSnapshot) -> None:
        members = set(self.roster(snapshot))
        self._predecessors.clear()
        for security in self._current - members:
            self._end(security, snapshot.date, snapshot)
        for security in members - self._current:
            self._begin(security, snapshot.date, snapshot)

    def _carry_on(self, conversion: Action) -> None:
        old, new = conversion.security, conversion.other or ""
        if old in self._current and new not in self._current:
            self._begin(new, conversion.date, self._spells[old][-1].opened_by)
            self._predecessors[new] = old

    def _take_turn(self, day: dt.date, fact: Member | ListChange, arrives: bool) -> None:
        self._predecessors.pop(fact.security, None)
        present = fact.security in self._current
        if isinstance(fact, ListChange) and present == arrives:
            self.idle.append(fact)
            return
        if present:
            self._end(fact.security, day, fact)
        if arrives:
            self._begin(fact.security, day, fact)

    def _begin(self, security: str, day: dt.date, fact: ListFact) -> None:
        self._spells.setdefault(security, []).append(Spell(security, day, fact))
        self._current.add(security)
        self._edges.append((day, security))

    def _end(self, security: str, day: dt.date, fact: ListFact) -> None:
        spells = self._spells[security]
        spells[-1] = spells[-1]._replace(last=day - DAY, ended_by=fact)
        self._current.remove(security)
        self._edges.append((day, security))
        for successor in [new for new, old in self._predecessors.items() if old == security]:
            del self._predecessors[successor]
            self._end(successor, day, fact)

    def begun(self, day: dt.date) -> bool:
        """Whether anyone has been on it by then."""
        return bool(self._edges) and self._edge_days[0] <= day

    def spells(self) -> Iterator[Spell]:
        return (spell for spells in self._spells.values() for spell in spells)

    def spell(self, security: str, day: dt.date) -> Spell | None:
        """The spell that covers the day."""
        latest = self.latest_spell(security, day)
        return latest if latest and day <= (latest.last or day) else None

    def latest_spell(self, security: str, day: dt.date) -> Spell | None:
        """The last spell begun by the day, ended or not."""
        spells = self._spells.get(security, [])
        place = bisect_right(spells, day, key=lambda spell: spell.first)
        return spells[place - 1] if place else None

    def on(self, day: dt.date) -> dict[str, Spell]:
        return {security: spell for security in self._spells if (spell := self.spell(security, day))}

    def changed(self, after: dt.date, through: dt.date) -> list[str]:
        """Securities with a spell that begins or lapses after one day, up to another."""
        first, last = bisect_right(self._edge_days, after), bisect_right(self._edge_days, through)
        return sorted({security for _, security in self._edges[first:last]}) if first < last else []

    def latest_snapshot(self, day: dt.date) -> ListSnapshot | None:
        place = bisect_right(self.snapshots, day, key=lambda snapshot: snapshot.date)
        return self.snapshots[place - 1] if place else None

    def opening_snapshot(self, day: dt.date) -> ListSnapshot | None:
        """The latest so far, or else the first."""
        return self.latest_snapshot(day) or next(iter(self.snapshots), None)

    def roster(self, snapshot: ListSnapshot) -> tuple[str, ...]:
        return self._book.rosters[snapshot.roster]

    def amounts(self, snapshot: ListSnapshot) -> dict[str, float]:
        return self._book.amounts(snapshot)


_MOST_KEPT = 64  # lists worked out; each of a provider's indices may have its own


class Lists:
    def __init__(self, book: FactBook) -> None:
        self._book = book
        self._lists: dict[str, MemberList] = {}
        self._conversions: list[Action] = []
        kinds: tuple[type[ListFact], ...] = (Member, ListChange, ListSnapshot)
        self._facts = [book.grouped(kind, "list") for kind in kinds]

    def facts(self, name: str) -> list[ListFact]:
        return [fact for of_kind in self._facts for fact in of_kind.get(name, ())]

    def through(self, conversions: Iterable[Action]) -> "Lists":
        """With each spell that is open at a conversion carried on by the successor, until it has its own."""
        if not (conversions := list(conversions)):
            return self
        lists = copy(self)
        lists._conversions, lists._lists = conversions, {}
        return lists

    @property
    def as_recorded(self) -> list[str]:
        """Their names, in the order of their first rows."""
        return list(dict.fromkeys(name for of_kind in self._facts for name in of_kind))

    @property
    def names(self) -> list[str]:
        return sorted(self.as_recorded)

    def __getitem__(self, name: str) -> MemberList:
        """A list with no rows is empty."""
        if name not in self._lists:
            if len(self._lists) >= _MOST_KEPT:
                self._lists.clear()
            self._lists[name] = MemberList(name, [*self.facts(name), *self._conversions], self._book)
        return self._lists[name]
