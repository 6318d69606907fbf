"""Warns of facts that can be recorded, but are probably not what was meant."""

import datetime as dt
import unicodedata
from collections import Counter

import numpy as np

from indexledger.domain.corporate_actions.basis import without_basis
from indexledger.domain.corporate_actions.registry import ACTION_TYPES
from indexledger.domain.model import quotes
from indexledger.domain.model.calendars import built_in_markets, unknown_markets
from indexledger.domain.model.errors import suggestion
from indexledger.domain.model.events import QuotesRecorded
from indexledger.domain.model.facts import (
    Action,
    Closure,
    DefinitionFact,
    ListChange,
    ListFact,
    ListSnapshot,
    Member,
    Security,
    quote_id,
)
from indexledger.domain.model.lists import Lists
from indexledger.domain.model.wording import counted, figure
from indexledger.domain.validation.context import LoadContext

# Wider than a dealing spread, or the gap between two fixings of one day.
_MOST_APART = 0.02


def add_load_warnings(context: LoadContext, today: dt.date) -> None:
    _closes_after(context, today)
    if "action" in context.counts:
        _ratios_sharing_a_day(context)
    if "closure" in context.counts:
        _unused_calendars(context)
    if context.counts.keys() & {"member", "change", "snapshot"}:
        _lists_spelt_two_ways(context)
    blocks = [e for _, e in context.events if isinstance(e, QuotesRecorded) and e.kind in ("fx", "forward")]
    for key in sorted({(block.kind, block.days[0].year) for block in blocks}):
        _opposed_rates(context, [block for block in blocks if (block.kind, block.days[0].year) == key])


def _ratios_sharing_a_day(context: LoadContext) -> None:
    new = [(action, place) for action, place in context.recorded(Action) if action.new]
    if not new:
        return
    near = context.book.action_versions_near([action for action, _ in new]).items()
    ever = {fact_id: last.fact for fact_id, (*_, last) in near if isinstance(last.fact, Action)}
    ever |= {action.fact_id: action for action, _ in new}
    if not any(without_basis(ever.values())):
        return  # the usual case, which is settled without working out what stands afterwards
    places = {action.fact_id: place for action, place in new}
    for action, earlier in without_basis(context.after().standing(Action).values()):
        if (place := places.get(action.fact_id, places.get(earlier.fact_id))) is not None:
            title, first = (ACTION_TYPES[each.type].title for each in (action, earlier))
            context.warn(
                place,
                f"{action.security} has a {first} and a {title} on {action.date}, and the {title} has no "
                f"`basis`, so its ratio is taken per share after the {first}",
                "If it is per share held the night before, give it the basis overnight; if not, running.",
            )


def _closes_after(context: LoadContext, today: dt.date) -> None:
    by_source: dict[str, list[dt.date]] = {}
    for _, block in context.events:
        if isinstance(block, QuotesRecorded) and block.kind == "close" and block.days[-1] > today:
            closes = (quotes.values_of(block) >= 0).sum(axis=1).tolist()
            for day, count in zip(block.days, closes, strict=True):
                by_source.setdefault(block.source, []).extend([day] * count * (day > today))
    for source, days in by_source.items():
        if days:
            context.warn(
                source,
                f"it has {counted(len(days), 'close')} dated after today, the first {min(days)}",
                "If the date is wrong, retract them before the next run, and load them again.",
            )


def _lists_spelt_two_ways(context: LoadContext) -> None:
    """The spelling on record, or else the commoner, is taken for the right one."""
    new: list[tuple[ListFact, str]] = [
        *context.recorded(Member),
        *context.recorded(ListChange),
        *context.recorded(ListSnapshot),
    ]
    if not new:
        return
    lists, spellings = Lists(context.book), {_bare(fact.list) for fact, _ in new}
    known = [name for name in lists.as_recorded if _bare(name) in spellings for _ in lists.facts(name)]
    usual: dict[str, str] = {}
    for names in (known, [spell.list for spell, _ in new]):
        for name, _ in Counter(names).most_common():
            usual.setdefault(_bare(name), name)
    for name, place in {spell.list: place for spell, place in reversed(new)}.items():
        if (right := usual[_bare(name)]) != name:
            cause = (
                f"the list {name!r} is not the list {right!r}, so an index of one lacks the other's members"
            )
            context.warn(place, cause, "If they are meant to be one, load it with one spelling.")


def _bare(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def _unused_calendars(context: LoadContext) -> None:
    after = context.after()
    calendars = (str(each.settings.get("calendar", "")) for each in after.standing(DefinitionFact).values())
    used = {market for calendar in calendars for market in calendar.split("+")}
    used |= {row.exchange for row in after.standing(Security).values() if row.exchange}
    places: dict[str, str] = {}
    for fact, place in context.recorded(Closure):
        if fact.calendar not in used:
            places.setdefault(fact.calendar, place)
    for calendar, place in places.items():
        if unknown_markets(calendar, ()):
            hint = suggestion(calendar, [*sorted(used), *built_in_markets()])
            cause = f"no index or security uses the calendar {calendar}, so its closures change nothing yet"
            context.warn(place, cause, hint or "Name it as a definition's `calendar`.")


def _opposed_rates(context: LoadContext, new: list[QuotesRecorded]) -> None:
    """`new` are blocks of one kind and year."""
    kind = new[0].kind
    blocks = [stored.event for stored in context.after().quote_blocks(kind, new[0].days[0].year)]
    names = {name for block in blocks for name in block.names}
    for pair in sorted(names):
        reverse = "/".join(reversed(pair.split("/")))
        if pair < reverse and reverse in names:
            touched = {day for block in new if {pair, reverse} & set(block.names) for day in block.days}
            days, table = quotes.merge(blocks, {pair: 0, reverse: 1})
            apart = np.flatnonzero(np.abs(table.prod(axis=1) - 1) > _MOST_APART).tolist()
            if rows := [row for row in apart if days[row] in touched]:
                day, (one, other) = days[rows[0]], map(figure, table[rows[0]].tolist())
                more = f", and on {len(rows) - 1:,} more of that year's days" if len(rows) > 1 else ""
                context.warn(
                    new[0].source,
                    f"on {day} {pair} is {one} but {reverse} is {other}, which is not its inverse{more}",
                    f"Retract the wrong one: {quote_id(kind, pair, day)} or {quote_id(kind, reverse, day)}.",
                )
