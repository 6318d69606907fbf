"""Turns the events of one entry into the rows of the audit tables that indices share: facts and decisions."""

import datetime as dt
from collections.abc import Iterable
from operator import attrgetter
from typing import Any

from indexledger.domain.model import events
from indexledger.domain.model.events import Event
from indexledger.domain.model.facts import Security
from indexledger.domain.model.records import Decision
from indexledger.domain.model.security_master import DESCRIPTIVE
from indexledger.projections.builders import bulk
from indexledger.projections.builders.rows import EntryRows, as_json, each_as_json, iso

_PROFILE = " ".join(DESCRIPTIVE)
_RANK = "security company rank value before after rule note line distance"
_rank_cells = attrgetter(*_RANK.split())


class AuditProjector(EntryRows):
    READS = (
        events.FactsRecorded, events.FactsRetracted, events.QuotesRecorded,
        events.Restated, events.Decided, events.RosterRecorded,
    )  # fmt: skip

    def apply(self, family: str, name: str, event: Event) -> None:
        match event:
            case events.FactsRecorded():
                self._facts_recorded(event, name)
            case events.FactsRetracted():
                self._facts_retracted(event, name)
            case events.QuotesRecorded():
                self._quotes_recorded(event)
            case events.Restated() if family == "series":
                self._supersede("decisions", "series = ? AND date >= ?", name, iso(event.first))
            case events.Decided():
                self._decided(name, event.decision)
            case events.RosterRecorded():
                self._insert("rosters", "key securities", [(event.key, as_json(event.securities))])

    def _supersede_facts(self, ids: Iterable[str], kind: str) -> None:
        for fact_id in ids:
            self._supersede("facts", "id = ? AND +kind = ?", fact_id, kind)
            if kind == "security":
                self._supersede("securities", "fact = ?", fact_id)

    def _facts_recorded(self, event: events.FactsRecorded, kind: str) -> None:
        self._supersede_facts(event.supersedes, kind)
        bodies = each_as_json(event.facts)
        source, subject = event.source, _action_subject if kind == "action" else _subject
        rows: Iterable[tuple[Any, ...]] = (
            (*subject(fact), kind, body, source, line)
            for fact, body, line in zip(event.facts, bodies, event.lines, strict=True)
        )
        self._insert("facts", "id security other date kind body source line", rows)
        if kind == "security":
            rows = (
                (
                    fact.security,
                    _subject(fact)[3],
                    *(getattr(fact, name) for name in _PROFILE.split()),
                    fact.fact_id,
                )
                for fact in event.facts
                if isinstance(fact, Security)
            )
            self._insert("securities", f"security date {_PROFILE} fact", rows)

    def _facts_retracted(self, event: events.FactsRetracted, kind: str) -> None:
        self._connection.executemany(
            "UPDATE facts SET retracted = 1, replaced_by = ?"
            " WHERE id = ? AND +kind = ? AND superseded IS NULL",
            ((event.replaced_by.get(fact_id), fact_id, kind) for fact_id in event.supersedes),
        )
        self._supersede_facts(event.supersedes, kind)

    def _quotes_recorded(self, event: events.QuotesRecorded) -> None:
        month = iso(event.days[0])[:7]
        block = (
            event.kind,
            month,
            event.source,
            as_json(event.days),
            as_json(event.names),
            event.lines,
            event.values,
        )
        self._insert("quote_blocks", "kind month source days names lines packed", [block])
        self._insert(
            "quote_corrections",
            "kind name date replaces",
            (
                (event.kind, *quote.partition(":")[2].rsplit(":", 1), replaces)
                for quote, replaces in event.supersedes.items()
            ),
        )

    def _decided(self, series: str, decision: Decision) -> None:
        number = self._insert_one(
            "decisions",
            series=series,
            key=decision.key,
            kind=decision.kind,
            date=iso(decision.date),
            cutoff=_optional(decision.cutoff),
            effective=_optional(decision.effective),
            edition=decision.edition,
            notes=as_json(decision.notes),
            lists=as_json(decision.lists),
            entry=self._number,
        )
        self._connection.executemany(
            "INSERT INTO moves VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                (number, m.index, m.security, m.change, m.rule, m.note, m.fact, m.inherits, m.price, m.factor)
                for m in decision.moves
            ),
        )
        for ranking in decision.rankings:
            ranking_number = self._insert_one(
                "rankings",
                decision=number,
                indices=as_json(ranking.indices),
                thresholds=as_json(ranking.thresholds),
                reserve=as_json(ranking.reserve),
            )
            screens = each_as_json([row.screens for row in ranking.rows])
            rows = (
                (ranking_number, *_rank_cells(row), results)
                for row, results in zip(ranking.rows, screens, strict=True)
            )
            bulk.insert(self._connection, "ranks", f"ranking {_RANK} screens", rows, None)


def _optional(day: dt.date | None) -> str | None:
    return iso(day) if day else None


def _subject(fact: Any) -> tuple[str, str, str, str]:
    """A fact's id, the security it is about, the other one it names, and its date."""
    day = getattr(fact, "date", None) or getattr(fact, "first", None) or getattr(fact, "effective", None)
    return fact.fact_id, getattr(fact, "security", ""), "", iso(day) if day else ""


def _action_subject(action: Any) -> tuple[str, str, str, str]:
    return action.fact_id, action.security, action.other or "", iso(action.date)
