"""Whether the spells, changes and snapshots of a list agree with one another."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cache, cached_property
from itertools import combinations, pairwise
from typing import NamedTuple

from indexledger.domain.model.dates import DAY
from indexledger.domain.model.facts import ListChange, ListFact, ListSnapshot, Member, kind_of
from indexledger.domain.model.lists import Lists, MemberList
from indexledger.domain.model.wording import counted, some
from indexledger.domain.validation.context import LoadContext, place_of

_CUT_SHORT = 0.8  # of the next or the last snapshot's members
_REMEDY = "Correct the wrong one with --correct --reason TEXT, or retract it."


class _Claim(NamedTuple):
    """A fact says that a security is on the list, or is not, on each of these days."""

    first: dt.date
    last: dt.date
    listed: bool
    fact: ListFact


def check_lists(context: LoadContext) -> None:
    given: dict[str, tuple[ListFact, str]] = {}
    for recorded in (context.recorded(Member), context.recorded(ListChange), context.recorded(ListSnapshot)):
        given |= {fact.fact_id: (fact, place) for fact, place in recorded}
    if not given:
        return
    lists, places = Lists(context.after()), {fact_id: place for fact_id, (_, place) in given.items()}
    for name in sorted({fact.list for fact, _ in given.values()}):
        facts = lists.facts(name)
        if not all(isinstance(fact, Member) for fact in facts):
            agreement = _Agreement(context, lists[name], places)
            agreement.refuse_contradictions(facts)
            agreement.warn_of_surprises()
            agreement.warn_of_missing_members(facts)


def _weekday(day: dt.date, step: dt.timedelta) -> dt.date:
    while day.weekday() > 4:
        day += step
    return day


def _claims(fact: Member | ListChange, starts: list[dt.date]) -> Iterator[_Claim]:
    """A change also speaks for the weekday before it, and the end of a spell for the weekday after."""
    if isinstance(fact, ListChange):
        joins, eve = fact.change == "add", fact.date - DAY
        yield _Claim(fact.date, _weekday(fact.date, DAY), joins, fact)
        yield _Claim(_weekday(eve, -DAY), eve, not joins, fact)
        return
    yield _Claim(fact.first, fact.last or fact.first, True, fact)
    if fact.last and fact.last < dt.date.max:
        after = _Claim(fact.last + DAY, _weekday(fact.last + DAY, DAY), False, fact)
        if not any(after.first <= start <= after.last for start in starts):
            yield after


class _Agreement:
    def __init__(self, context: LoadContext, source: MemberList, places: dict[str, str]) -> None:
        self._context, self._source = context, source
        self._places = places  # of the facts in this entry
        self._refused: set[frozenset[str]] = set()
        self._versions = cache(context.book.versions)
        self._rosters: dict[str, set[str]] = {}

    @cached_property
    def _dates(self) -> list[dt.date]:
        return [snapshot.date for snapshot in self._source.snapshots]

    def refuse_contradictions(self, facts: list[ListFact]) -> None:
        by_security: dict[str, list[Member | ListChange]] = {}
        for fact in facts:
            if not isinstance(fact, ListSnapshot):
                by_security.setdefault(fact.security, []).append(fact)
        for security, own in by_security.items():
            starts = [fact.first for fact in own if isinstance(fact, Member)]
            claims = [claim for fact in own for claim in _claims(fact, starts)]
            for one, other in combinations(claims, 2):
                if isinstance(one.fact, ListChange) or isinstance(other.fact, ListChange):
                    self._compare(security, one, other)
            for claim in claims:
                self._compare_with_snapshots(security, claim)

    def _compare_with_snapshots(self, security: str, claim: _Claim) -> None:
        first, last = bisect_left(self._dates, claim.first), bisect_right(self._dates, claim.last)
        for snapshot in self._source.snapshots[first:last]:
            if snapshot.roster not in self._rosters:
                self._rosters[snapshot.roster] = set(self._source.roster(snapshot))
            if (security in self._rosters[snapshot.roster]) != claim.listed:
                seen = _Claim(snapshot.date, snapshot.date, not claim.listed, snapshot)
                if self._compare(security, claim, seen):
                    return

    def _compare(self, security: str, one: _Claim, other: _Claim) -> bool:
        """Refuses two claims that cannot both hold, if either is new."""
        day, pair = max(one.first, other.first), frozenset((one.fact.fact_id, other.fact.fact_id))
        if one.listed == other.listed or day > min(one.last, other.last) or pair.isdisjoint(self._places):
            return False
        if pair not in self._refused:
            self._refused.add(pair)
            place = self._places.get(other.fact.fact_id, self._places.get(one.fact.fact_id, ""))
            has, lacks = (one, other) if one.listed else (other, one)
            cause = (
                f"on {day} {security} is on the list {self._source.name} by {self._cite(has.fact)}, "
                f"but off it by {self._cite(lacks.fact)}"
            )
            self._context.refuse(place, cause, _REMEDY)
        return True

    def _cite(self, fact: ListFact) -> str:
        if fact.fact_id in self._places:
            return f"{fact.fact_id} ({self._places[fact.fact_id]})"
        version = self._versions(kind_of(fact))[fact.fact_id][-1]
        return f"{fact.fact_id} (entry {version.entry}, {place_of(version.source, version.line)})"

    def warn_of_surprises(self) -> None:
        name, places = self._source.name, self._places
        for change, state in (("add", "has already"), ("remove", "does not have")):
            idle = [each for each in self._source.idle if each.change == change and each.fact_id in places]
            idle = [each for each in idle if not self._is_in_a_spell_too(each)]
            if idle:
                which = some([f"{each.security} on {each.date}" for each in idle])
                cause = f"{counted(len(idle), 'change')} would {change} what the list {name} {state}: {which}"
                remedy = "A change, or a snapshot to start from, may be missing."
                self._context.warn(places[idle[0].fact_id], cause, remedy)
        cut = {
            f"{spell.security} on {spell.ended_by.date}": place
            for spell in self._source.spells()
            if isinstance(spell.opened_by, Member) and isinstance(spell.ended_by, ListSnapshot)
            if (place := places.get(spell.ended_by.fact_id) or places.get(spell.fact_id))
        }
        if cut:
            cause = f"snapshots end {counted(len(cut), 'open spell')} on the list {name}: {some(list(cut))}"
            self._context.warn(next(iter(cut.values())), cause)

    def warn_of_missing_members(self, facts: list[ListFact]) -> None:
        source, places = self._source, self._places
        for before, after in pairwise(source.snapshots):
            short, full = sorted((before, after), key=lambda snapshot: snapshot.size)
            place = places.get(short.fact_id) or places.get(full.fact_id)
            if place and short.size <= min(_CUT_SHORT * full.size, full.size - 2):
                sizes = f"{counted(short.size, 'member')}, against {full.size:,} on {full.date}"
                cause = f"{short.fact_id} has {sizes}"
                self._context.warn(place, cause, "If its file was cut short, load it again with --correct.")
        for first in source.snapshots[:1]:
            earlier = [fact for fact in facts if isinstance(fact, ListChange) and fact.date < first.date]
            late = [spell.security for spell in source.spells() if spell.opened_by is first]
            ids = [first.fact_id, *(change.fact_id for change in earlier)]
            given = [places[each] for each in ids if each in places]
            if earlier and late and given:
                cause = f"the list {source.name} lacks {some(late)} until its first snapshot, of {first.date}"
                remedy = "Changes are not worked backwards: load the members as they were before the first."
                self._context.warn(given[0], cause, remedy)

    def _is_in_a_spell_too(self, change: ListChange) -> bool:
        spell = self._source.latest_spell(change.security, change.date)
        return spell is not None and (spell.first == change.date or spell.last == change.date - DAY)
