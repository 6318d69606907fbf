"""Takes a batch's facts, other than quotes, through the rules of their kinds."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

import msgspec

from indexledger.domain.model.batch import Batch, Withdrawal
from indexledger.domain.model.dates import DAY
from indexledger.domain.model.errors import suggestion
from indexledger.domain.model.facts import (
    Action,
    Alias,
    Closure,
    DefinitionFact,
    Fact,
    FactKind,
    Holder,
    ListChange,
    ListSnapshot,
    Member,
    Notification,
    Ruling,
    Security,
    Tax,
    is_later,
    kind_of,
)
from indexledger.domain.validation import actions
from indexledger.domain.validation.aliases import weigh_aliases
from indexledger.domain.validation.context import LoadContext, Row, place_of
from indexledger.domain.validation.definitions import weigh_definitions
from indexledger.domain.validation.differences import changed, describe_change
from indexledger.domain.validation.fact_diff import FactDiff
from indexledger.domain.validation.list_agreement import check_lists
from indexledger.domain.validation.names import Names, Unresolved
from indexledger.domain.validation.securities import touch_securities, weigh_securities
from indexledger.domain.validation.snapshots import weigh_snapshots
from indexledger.domain.validation.spells import touch_spells, weigh_spells

# Reviews and notice periods count trading days back from a later date, so a closure can move earlier ones.
CLOSURE_REACH = 62
_NAMING = (Action, Member, Holder, Ruling, ListChange, Alias)  # these name a security
_DATED_IN_MARKET = (Action, Holder, Closure)


def take_rows(context: LoadContext, batch: Batch) -> Names:
    """Drafts the events, and gives back the names that the batch's quotes may use."""
    by_kind = _rows_by_kind(batch)
    securities = _take_securities(context, by_kind.pop("security", []))
    names = _take_aliases(context, securities, by_kind.pop("alias", []), by_kind.get("action", []))
    replaced = [fact_id for fact_id in context.replaces if not fact_id.startswith("security:")]
    if batch.withdrawals or replaced:
        by_kind.setdefault("action", [])
    for kind, given in sorted(by_kind.items()):
        rows, versions = list(_identified(context, names, given)), None
        if kind == "action" and not (batch.withdrawals or replaced):
            versions = context.book.action_versions_near([row.fact for row in rows])
        diff: FactDiff[Any] = FactDiff(context, kind, versions)
        if kind == "action":
            context.renewed = _renewed(diff, by_kind.get("notification", []))
            _weigh_actions(diff, rows, batch.withdrawals, replaced)
        elif kind == "member":
            weigh_spells(diff, rows)
        elif kind == "change":
            diff.weigh(_without_renames(context, given, rows), lambda old, new: False)
        elif kind == "definition":
            weigh_definitions(diff, rows)
        else:
            diff.weigh(rows, lambda _, new: _is_unpublished(context, new))
        conclude(diff)
    if batch.snapshots:
        snapshots: FactDiff[ListSnapshot] = FactDiff(context, "snapshot")
        weigh_snapshots(snapshots, names, batch.snapshots)
        conclude(snapshots)
    if not context.problems:
        check_lists(context)
    return names


def _rows_by_kind(batch: Batch) -> dict[FactKind, list[Row[Any]]]:
    """In order of source, so that the order in which files are named changes nothing."""
    by_type: dict[type, list[Row[Any]]] = {}
    for rows in sorted(batch.rows, key=lambda rows: rows.source):
        source, amends = rows.source, rows.amends
        for fact, line in zip(rows.facts, rows.lines, strict=True):
            by_type.setdefault(type(fact), []).append(Row(fact, source, line, amends))
    return {kind_of(rows[0].fact): rows for rows in by_type.values()}


def _take_securities(context: LoadContext, rows: list[Row[Security]]) -> list[Security]:
    diff: FactDiff[Security] = FactDiff(context, "security")
    if rows:
        weigh_securities(diff, rows)
        conclude(diff)
    for fact_id in context.replaces:
        if fact_id.startswith("security:") and fact_id not in diff.offered:
            context.refuse("--replaces", f"no row is given to take the place of {fact_id}")
    return list(diff.outcome().values())


def _take_aliases(
    context: LoadContext, securities: list[Security], rows: list[Row[Alias]], action_rows: list[Row[Action]]
) -> Names:
    def all_actions() -> list[Action]:
        return [*context.book.standing(Action).values(), *(row.fact for row in action_rows)]

    if not rows:
        return Names(securities, all_actions, context.book.standing(Alias).values())
    plain = Names(securities, all_actions)
    diff: FactDiff[Alias] = FactDiff(context, "alias")
    weigh_aliases(diff, list(_identified(context, plain, rows)), plain)
    conclude(diff)
    names = Names(securities, all_actions, diff.outcome().values())
    names.loose = plain.loose
    return names


def _without_renames(
    context: LoadContext, given: list[Row[ListChange]], rows: list[Row[ListChange]]
) -> list[Row[ListChange]]:
    """A list of changes shows a new ticker as one name out and another in. `rows` name them by id."""
    moves = {(row.fact.fact_id, row.fact.change) for row in rows}
    as_written = {(row.fact.fact_id, row.fact.change) for row in given}
    renamed = {
        fact_id
        for fact_id, change in moves
        if change == "add" and (fact_id, "remove") in moves
        if not as_written.issuperset([(fact_id, "add"), (fact_id, "remove")])
    }
    for row in rows:
        if row.fact.fact_id in renamed and row.fact.change == "add":
            context.warn(row.place, f"left out: {row.fact.security} only changes its name on {row.fact.date}")
    return [row for row in rows if row.fact.fact_id not in renamed]


def _identified(context: LoadContext, names: Names, rows: list[Row[Any]]) -> Iterator[Row[Any]]:
    """The rows with every security named by its id. Those that cannot be are refused."""
    ids = names.ids
    for row in rows:
        fact = row.fact
        if not isinstance(fact, _NAMING) or (
            fact.security in ids and not (isinstance(fact, Action) and fact.other)
        ):
            yield row
            continue
        found = {"security": names.resolve(fact.security, _naming_day(fact))}
        if isinstance(fact, Action) and fact.other:
            found["other"] = names.resolve(fact.other, fact.date)
        if failures := [each for each in found.values() if isinstance(each, Unresolved)]:
            for failure in failures:
                context.refuse(row.place, *failure)
        elif found["security"] == found.get("other"):
            context.refuse(row.place, f"`other` is {found['other']} itself", "Name the other company.")
        else:
            yield row.stating(msgspec.structs.replace(fact, **found))


def _naming_day(fact: Action | Member | Holder | Ruling | ListChange | Alias) -> dt.date:
    if isinstance(fact, Alias):
        return dt.date.max
    if isinstance(fact, ListChange) and fact.change == "remove":
        return fact.date - DAY
    return fact.first if isinstance(fact, Member) else fact.date


def _renewed(diff: FactDiff[Action], rows: list[Row[Notification]]) -> set[str]:
    """Actions last changed by a message older than one given now. A change made by hand stands."""
    if not rows:
        return set()
    prepared = {row.fact.event: row.fact.prepared for row in rows}
    return {
        old.event
        for history in diff.context.book.versions("notification").values()
        for old, entry, *_ in history
        if isinstance(old, Notification)
        and is_later(prepared.get(old.event, ""), old.prepared)
        and old.event in diff.versions
        and diff.versions[old.event][-1].entry == entry
    }


def _weigh_actions(
    diff: FactDiff[Action], rows: list[Row[Action]], withdrawals: list[Withdrawal], replaced: list[str]
) -> None:
    actions.weigh_actions(diff, rows)
    for withdrawal in sorted(withdrawals, key=lambda each: (each.source, each.line)):
        fact_id = withdrawal.fact_id
        if fact_id in diff.standing or fact_id in diff.recorded:
            diff.retracted.setdefault(fact_id, withdrawal.source)
        elif fact_id in diff.versions:
            diff.counts.unchanged += 1
        else:
            place = place_of(withdrawal.source, withdrawal.line)
            remedy = "If its notice comes later, load this cancellation again with it."
            diff.context.warn(place, f"cancels {fact_id}, which is not recorded", remedy)
    for fact_id in sorted(set(replaced)):
        if fact_id not in diff.versions:
            diff.context.refuse(
                "--replaces", f"no action has the id {fact_id}", suggestion(fact_id, diff.standing)
            )
        elif fact_id in diff.standing and fact_id not in diff.offered:
            actions.replace_action(diff, fact_id)
        elif fact_id in diff.standing and fact_id not in diff.recorded and diff.recorded:
            cause = f"{fact_id} is to be replaced, but is given again"
            diff.context.refuse(diff.offered[fact_id].place, cause, "Take this row out.")
    actions.refuse_repeats(diff)


def _first_day(fact: Fact) -> tuple[str, dt.date] | None:
    """The scope that a fact bears on, and from when."""
    if isinstance(fact, _DATED_IN_MARKET):  # nearly all are, and this is quicker than matching
        return "market", fact.date
    match fact:
        case Tax():
            return "market", fact.first
        case ListChange() | ListSnapshot():
            return f"list:{fact.list}", fact.date
        case Ruling():
            return f"index:{fact.index}", fact.date
        case DefinitionFact():
            return f"index:{fact.series}", fact.effective or dt.date.min
    return None


def _is_unpublished(context: LoadContext, fact: Fact) -> bool:
    reach = _first_day(fact)
    return reach is None or context.is_unpublished(reach[1], reach[0])


def conclude(diff: FactDiff[Any]) -> None:
    """Drafts a diff's events, and notes how far back they reach."""
    diff.draft()
    if diff.kind == "security":
        touch_securities(diff)
    elif diff.kind == "member":
        touch_spells(diff)
    else:
        _touch(diff)
    if not diff.context.correct:
        _warn_of_news(diff)


def _touch(diff: FactDiff[Any]) -> None:
    earliest: dict[str, dt.date] = {}
    for change in diff.changes():
        for fact in change:
            if fact and (reach := _first_day(fact)) and reach[1] <= earliest.get(reach[0], dt.date.max):
                earliest[reach[0]] = reach[1]
    back = CLOSURE_REACH if diff.kind == "closure" else 0
    for scope, day in earliest.items():
        diff.context.touch(scope, dt.date.fromordinal(max(1, day.toordinal() - back)))


def _warn_of_news(diff: FactDiff[Any]) -> None:
    """News needs no --correct, but a value that it overwrites should not go unseen."""
    for fact_id in sorted(diff.recorded.keys() & diff.standing.keys()):
        old, row = diff.standing[fact_id], diff.recorded[fact_id]
        if not row.amends and any(before is not None for before, _ in changed(old, row.fact).values()):
            cause = f"{fact_id} is updated, which changes no published day: {describe_change(old, row.fact)}"
            diff.context.warn(row.place, cause)
