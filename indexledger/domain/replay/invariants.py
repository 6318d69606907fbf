"""What must hold of everything that a series has on the record. It is judged from the events alone."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from indexledger.domain.model.aggregates import Breach, Index, Series
from indexledger.domain.model.command_line import command
from indexledger.domain.model.errors import LedgerError, Problem
from indexledger.domain.model.events import Event, Published, index_stream
from indexledger.domain.model.factbook import FactBook
from indexledger.domain.model.facts import Action
from indexledger.domain.model.records import Step
from indexledger.domain.model.settings import Filter, IndexSpec
from indexledger.domain.model.wording import some
from indexledger.domain.replay.family import Family
from indexledger.domain.replay.replay import Replay
from indexledger.domain.replay.valuation import closes_in, unsupported_levels


def breaches(records: Mapping[str, Index], family: Family, book: FactBook) -> list[Breach]:
    """Oldest first: all that can be seen without prices."""
    found = [breach for record in records.values() for breach in record.breaches or _without_members(record)]
    return sorted([*found, *_Structure(records, family, book).breaches()])


def require_sound(series: Series, events: Sequence[tuple[str, Event]], replay: Replay) -> None:
    """Refuses an entry whose events, which `series` has taken, would damage it."""
    found = breaches(series.indices, replay.family, replay.market.book)
    closes = closes_in(replay.history, len(series.indices))
    publications = defaultdict(list)
    for stream, event in events:
        if isinstance(event, Published):
            publications[stream].append(event)
    for index, record in series.indices.items():
        if published := publications[index_stream(index)]:
            found += unsupported_levels(record, published, closes) or _other_members(record, series, replay)
    if found:
        remedy = (
            "This is a fault in indexledger, and nothing was recorded for the series."
            " Please report it. `indexledger verify` checks what is already published."
        )
        raise LedgerError(*(problem_of(b, "this would damage the ledger: ", remedy) for b in earliest(found)))


def damage(found: Iterable[Breach], series: Series) -> list[Problem]:
    """Breaches that are already on the record, with the command that mends them."""
    remedy = mending(series.id, series.kept_through > dt.date.min)
    return [problem_of(breach, "its published history is damaged: ", remedy) for breach in earliest(found)]


def mending(series: str, has_kept_days: bool) -> str:
    restate = command("recalc", series, restate=True, include_kept=has_kept_days, reason="TEXT")
    return f"Publish it again: {restate}"


def earliest(found: Iterable[Breach]) -> list[Breach]:
    """One for each index or group of indices."""
    return sorted({breach.indices: breach for breach in sorted(found, reverse=True)}.values())


def problem_of(breach: Breach, preface: str, remedy: str) -> Problem:
    return Problem(f"{breach.indices[0]} on {breach.day}", preface + breach.cause, remedy)


def _without_members(record: Index) -> list[Breach]:
    first = record.published.days[:1]
    if record.is_condensed or not first or (record.mornings and record.mornings[0].date <= first[0]):
        return []
    return [Breach(first[0], (record.id,), "its holdings do not give its level")]


def _other_members(record: Index, series: Series, replay: Replay) -> list[Breach]:
    """The replay has judged the counts of its own members, so the record must hold just those."""
    day, state = replay.history.days[replay.end_row - 1], replay.calculators[record.id].state
    if series.reached[record.id] != day or state.ended or replay.halts:
        return []
    rights_lines = {line for holding in state.holdings.values() for line in holding.rights_lines}
    apart = (record.holdings_before(dt.date.max).keys() ^ replay.membership.members(record.id)) - rights_lines
    cause = f"its members are not those that its rules chose, as to {some(sorted(apart))}"
    return [Breach(day, (record.id,), cause)] if apart else []


def _is_composite(spec: IndexSpec) -> bool:
    return bool(spec.parents) and spec.filter == Filter() and not spec.minor


class _Structure:
    """Follows the recorded members of a series' tiers and composites through the days."""

    def __init__(self, records: Mapping[str, Index], family: Family, book: FactBook) -> None:
        self._root, self._book = family.root, book
        specs = (spec for version in family.root.versions for spec in version.specs)
        involved = {i for s in specs if s.tier or _is_composite(s) for i in (s.id, *s.parents)}
        self._records = {index: records[index] for index in involved if index in records}
        self._members = defaultdict(set, {i: set(record.opening) for i, record in self._records.items()})

    def breaches(self) -> Iterator[Breach]:
        changes: dict[dt.date, list[tuple[str, Step]]] = defaultdict(list)
        for index, record in self._records.items():
            for morning in record.mornings:
                changes[morning.date] += [(index, step) for step in morning.steps if step.change]
        for day in sorted(day for day, steps in changes.items() if steps):
            for index, step in changes[day]:
                members = self._members[index]
                (members.add if step.change == "add" else members.discard)(step.security)
            yield from self._on(day, sorted({step.security for _, step in changes[day]}))

    def _on(self, day: dt.date, moved: list[str]) -> Iterator[Breach]:
        specs, members = self._root.version_on(day).specs, self._members
        tiers = [spec.id for spec in specs if spec.tier]
        for security in moved:
            holders = tuple(tier for tier in tiers if security in members[tier])
            if len(holders) > 1 and not self._is_rights_line(security):
                yield Breach(day, holders, f"{security} is in two tiers, {' and '.join(holders)}")
        sized = {spec.id for spec in specs if spec.size}
        for spec in filter(_is_composite, specs):
            # An empty index of no fixed size may have ended as worthless, and then takes no new members.
            has_ended = not members[spec.id] and sized.isdisjoint(spec.parents)
            part_has_ended = any(not members[part] and part not in sized for part in spec.parents)
            for security in moved:
                held = security in members[spec.id]
                if held == any(security in members[part] for part in spec.parents):
                    continue
                if not ((part_has_ended if held else has_ended) or self._is_rights_line(security)):
                    cause = f"it is not the union of {' and '.join(spec.parents)}, as to {security}"
                    yield Breach(day, (spec.id, *spec.parents), cause)

    def _is_rights_line(self, security: str) -> bool:
        """Such a line stays with whichever indices held its share on the ex-date."""
        return security not in self._book.security_master or security in self._named_rights_lines

    @cached_property
    def _named_rights_lines(self) -> set[str | None]:
        facts = (version.fact for each in self._book.versions("action").values() for version in each)
        return {fact.other for fact in facts if isinstance(fact, Action) and fact.type == "rights"}
