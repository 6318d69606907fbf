"""Snapshots of lists: their members named by id, and their contents stored once."""

import datetime as dt
import hashlib
import struct
from collections.abc import Sequence
from itertools import repeat

from indexledger.domain.model.batch import SnapshotRows
from indexledger.domain.model.events import ROSTERS, AmountsRecorded, RosterRecorded, amounts_stream
from indexledger.domain.model.facts import ListSnapshot
from indexledger.domain.model.wording import counted, some
from indexledger.domain.validation.context import LoadContext, Row, place_of
from indexledger.domain.validation.fact_diff import FactDiff
from indexledger.domain.validation.names import Names, Unresolved


def weigh_snapshots(diff: FactDiff[ListSnapshot], names: Names, given: list[SnapshotRows]) -> None:
    """A snapshot that differs from the one recorded for its day is never news."""
    offer = _Offer(diff.context, names)
    rows = [offer.row(each) for each in sorted(given, key=lambda each: (each.source, each.list, each.date))]
    offer.report()
    diff.describe = offer.describe
    diff.weigh([row for row in rows if row], lambda old, new: False)
    stored = [version.fact for versions in diff.versions.values() for version in versions]
    earlier = [fact for fact in stored if isinstance(fact, ListSnapshot)]
    fresh = [row.fact for row in diff.recorded.values()]
    events = diff.context.events
    for key in sorted({fact.roster for fact in fresh} - {fact.roster for fact in earlier}):
        events.append((ROSTERS, RosterRecorded(key, offer.rosters[key])))
    for key in sorted({fact.amounts for fact in fresh if fact.measure} - {fact.amounts for fact in earlier}):
        amounts = tuple(amount for (amount,) in struct.iter_unpack("<d", offer.amounts[key]))
        events.append((amounts_stream(key), AmountsRecorded(amounts)))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


class _Offer:
    def __init__(self, context: LoadContext, names: Names) -> None:
        self._context, self._names = context, names
        self._ids = {security: security for security in names.ids}  # names that mean the same on every day
        self._unresolved: set[str] = set()
        self._doubled: dict[str, str] = {}  # security -> where it is first given twice
        self.rosters: dict[str, tuple[str, ...]] = {}
        self.amounts: dict[str, bytes] = {}

    def row(self, rows: SnapshotRows) -> Row[ListSnapshot] | None:
        known = self._ids
        ids = [
            known.get(name) or self._identify(name, rows, line)
            for name, line in zip(rows.names, rows.lines, strict=True)
        ]
        if "" in ids:
            return None
        held = dict(zip(ids, rows.amounts or repeat(0.0), strict=False))
        if len(held) < len(ids):
            held = self._added_up(ids, rows)
        roster = tuple(sorted(held))
        key, amounts = _digest("\0".join(roster).encode()), ""
        self.rosters.setdefault(key, roster)
        if rows.measure:
            packed = struct.pack(f"<{len(roster)}d", *map(held.__getitem__, roster))
            self.amounts.setdefault(amounts := _digest(packed), packed)
        snapshot = ListSnapshot(rows.list, rows.date, len(roster), key, rows.measure, amounts)
        return Row(snapshot, rows.source, rows.lines[0])

    def _identify(self, name: str, rows: SnapshotRows, line: int) -> str:
        found = self._names.resolve(name, rows.date)
        if isinstance(found, Unresolved):
            if name not in self._unresolved:
                self._context.refuse(place_of(rows.source, line), *found)
            self._unresolved.add(name)
            return ""
        if not self._names.turning_points(name):
            self._ids[name] = found
        return found

    def _added_up(self, ids: Sequence[str], rows: SnapshotRows) -> dict[str, float]:
        """A row that is only repeated counts once."""
        amounts: dict[str, set[float]] = {}
        for security, line, amount in zip(ids, rows.lines, rows.amounts or repeat(0.0), strict=False):
            if security in amounts:
                self._doubled.setdefault(security, place_of(rows.source, line))
            amounts.setdefault(security, set()).add(amount)
        return {security: sum(sorted(each)) for security, each in amounts.items()}

    def report(self) -> None:
        for security, place in self._doubled.items():
            cause = f"{security} is in this snapshot more than once: equal amounts count once, others add up"
            self._context.warn(
                place,
                cause,
                "If two companies share this ticker, take ids from another column with --map.",
            )

    def describe(self, old: ListSnapshot, new: ListSnapshot) -> str:
        before, after = (
            set(self.rosters.get(each.roster) or self._context.book.rosters[each.roster])
            for each in (old, new)
        )
        differences = {"also has": after - before, "lacks": before - after}
        said = [f"it {verb} {some(sorted(names))}" for verb, names in differences.items() if names]
        return ", and ".join(said) or f"it has other amounts for the same {counted(new.size, 'member')}"


def touch_carried_back(context: LoadContext) -> None:
    """An index that starts before its list's first snapshot rests on everything up to that snapshot."""
    days = {scope: day for scope, day in context.touches.items() if not scope.startswith("index:")}
    if not days:
        return
    for definition in context.book.definitions():
        settings = definition.settings
        if settings.get("weighting") == "holdings" and not definition.effective:
            name, base = settings.get("members") or definition.series, _day(settings["base_date"])
            dates = [each.date for each in context.book.standing(ListSnapshot).values() if each.list == name]
            touched = min(days.get("market", dt.date.max), days.get(f"list:{name}", dt.date.max))
            if dates and base < touched <= min(dates):
                context.touch(f"index:{definition.series}", base)


def _day(setting: dt.date | str) -> dt.date:
    return dt.date.fromisoformat(str(setting))
