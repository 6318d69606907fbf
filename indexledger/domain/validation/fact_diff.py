"""The rows of one kind of fact, weighed against every version of that kind on record."""

from collections.abc import Callable, Iterable, Iterator
from typing import Generic, cast

from indexledger.domain.corporate_actions.registry import ACTION_TYPES
from indexledger.domain.model.events import FactsRecorded, FactsRetracted, fact_stream
from indexledger.domain.model.factbook import F, Version
from indexledger.domain.model.facts import Action, Fact, FactKind, Security
from indexledger.domain.validation.context import CORRECT_IT, FEW, LoadContext, Row, place_of
from indexledger.domain.validation.differences import adds_nothing, completed, describe_change

_MOST_LIST_ROWS = 10_000  # to an event, so that thousands of lists can be read without holding them all


class FactDiff(Generic[F]):
    def __init__(
        self, context: LoadContext, kind: FactKind, versions: dict[str, list[Version]] | None = None
    ) -> None:
        """`versions` may leave out what has no bearing on the rows."""
        self.context = context
        self.kind = kind
        self.versions = context.book.versions(kind) if versions is None else versions
        self.standing = {
            fact_id: cast(F, fact) for fact_id, history in self.versions.items() if (fact := history[-1].fact)
        }
        self.counts = context.counts[kind]
        self.offered: dict[str, Row[F]] = {}  # every distinct row, recorded already or not
        self.recorded: dict[str, Row[F]] = {}  # the rows that this entry records
        self.retracted: dict[str, str] = {}  # fact id -> the source that withdraws it
        self.replaced_by: dict[str, str] = {}
        self.describe: Callable[[F, F], str] = describe_change

    def weigh(self, rows: Iterable[Row[F]], is_news: Callable[[F, F], bool]) -> None:
        """Takes new rows, and changed ones that are news or are given as corrections."""
        self._gather(rows)
        for fact_id, row in self.offered.items():
            old = self.standing.get(fact_id)
            if old is None:
                self.recorded[fact_id] = row
                continue
            whole = fact_id in self.context.replaces
            if row.fact == old or (not whole and adds_nothing(row.fact, old)):
                self.counts.unchanged += 1
                continue
            new = row.fact if whole else completed(row.fact, old)
            if self.context.correct or row.amends or is_news(old, new):
                self.recorded[fact_id] = row.stating(new)
            else:
                cause = f"contradicts {self.cite(fact_id)}: {self.describe(old, new)}"
                self.context.refuse(row.place, cause, CORRECT_IT + other_remedy(old))

    def _gather(self, rows: Iterable[Row[F]]) -> None:
        offered, versions, revive = self.offered, self.versions, self.context.correct
        for row in rows:
            fact_id = row.fact.fact_id
            if fact_id in versions and not revive and self._is_superseded(fact_id, row):
                self.counts.unchanged += 1
            elif (first := offered.setdefault(fact_id, row)) is not row:
                self.counts.unchanged += 1
                offered[fact_id] = self._reconcile(fact_id, first, row)

    def _is_superseded(self, fact_id: str, row: Row[F]) -> bool:
        *earlier, latest = self.versions[fact_id]
        if not earlier or fact_id in self.context.renewed or adds_nothing(row.fact, latest.fact):
            return False
        if not any(adds_nothing(row.fact, version.fact) for version in earlier):
            return False
        self.context.warn(
            row.place,
            f"left out: this version of {fact_id} was {'superseded' if latest.fact else 'retracted'} "
            f"in entry {latest.entry}",
            "To bring it back, give it again with --correct --reason TEXT.",
        )
        return True

    def _reconcile(self, fact_id: str, first: Row[F], second: Row[F]) -> Row[F]:
        """One row for two that have the same id."""
        if first.amends != second.amends:
            return first if first.amends else second
        one, other = completed(first.fact, second.fact), completed(second.fact, first.fact)
        if not adds_nothing(other, one):
            cause = f"contradicts {first.place or 'another row'} on {fact_id}: {self.describe(one, other)}"
            self.context.refuse(second.place, cause, "Keep the right row." + other_remedy(one))
        return first.stating(one)

    def cite(self, fact_id: str) -> str:
        """A fact's id, with where it comes from."""
        if fact_id in self.recorded:
            return f"{fact_id} ({self.recorded[fact_id].place or 'also given now'})"
        version: Version = self.versions[fact_id][-1]
        place = place_of(version.source, version.line)
        return f"{fact_id} (entry {version.entry}{f', {place}' if place else ''})"

    def retract(self, fact_id: str, source: str = "", successor: str = "") -> None:
        self.retracted[fact_id] = source
        if successor:
            self.replaced_by[fact_id] = successor

    def outcome(self) -> dict[str, F]:
        """What would stand afterwards."""
        facts = self.standing | {fact_id: row.fact for fact_id, row in self.recorded.items()}
        for fact_id in self.retracted:
            del facts[fact_id]
        return facts

    def changes(self) -> Iterator[tuple[F | None, F | None]]:
        """Each fact that this entry changes, before and after."""
        for fact_id, row in self.recorded.items():
            if fact_id not in self.retracted:
                yield self.standing.get(fact_id), row.fact
        for fact_id in self.retracted:
            if fact_id in self.standing:
                yield self.standing[fact_id], None

    def draft(self) -> None:
        """Adds the events to the entry. A fact given and cancelled together leaves both on the record."""
        by_source: dict[str, list[FactsRecorded]] = {}
        most = _MOST_LIST_ROWS if self.kind in ("member", "change") else len(self.recorded)
        for fact_id, row in self.recorded.items():
            if row.source not in by_source or len(by_source[row.source][-1].facts) == most:
                by_source.setdefault(row.source, []).append(FactsRecorded(row.source, [], [], {}))
            event = by_source[row.source][-1]
            event.facts.append(row.fact)
            event.lines.append(row.line)
            if fact_id in self.standing:
                event.supersedes[fact_id] = self.versions[fact_id][-1].entry
        recorded = [event for events in by_source.values() for event in events]
        retracted: dict[str, FactsRetracted] = {}
        for fact_id, source in sorted(self.retracted.items()):
            withdrawn = retracted.setdefault(source, FactsRetracted(source, {}, {}))
            just_given = fact_id in self.recorded
            withdrawn.supersedes[fact_id] = (
                self.context.book.basis + 1 if just_given else self.versions[fact_id][-1].entry
            )
            if fact_id in self.replaced_by:
                withdrawn.replaced_by[fact_id] = self.replaced_by[fact_id]
        stream = fact_stream(self.kind)
        self.context.events += [(stream, event) for event in (*recorded, *retracted.values())]
        corrected = sum(len(event.supersedes) for event in recorded)
        self.counts.new += len(self.recorded) - corrected
        self.counts.corrected += corrected
        self.counts.retracted += len(self.retracted)
        self.context.fact_ids += list(self.recorded | self.retracted)[: FEW + 1]


def other_remedy(fact: Fact) -> str:
    if isinstance(fact, Action) and ACTION_TYPES[fact.type].is_dividend:
        return " If both dividends are paid, give each its own id."
    if isinstance(fact, Security) and not fact.date:
        return " An undated row holds from the start: if this is a later change, give the row a `date`."
    return ""
