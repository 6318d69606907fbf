"""Turns the events of one entry into the audit tables that have rows for each index."""

import sqlite3

from msgspec.structs import astuple

from indexledger.domain.model import events
from indexledger.domain.model.events import Entry, Event
from indexledger.domain.model.records import Step
from indexledger.projections.builders import holdings
from indexledger.projections.builders.rows import EntryRows, as_json, iso
from indexledger.projections.schema import TRAIL_TABLES


def take_back(connection: sqlite3.Connection, index: str, after: int) -> None:
    """Leaves an index's rows as they were at an entry."""
    for table in TRAIL_TABLES:
        connection.execute(f"DELETE FROM {table} WHERE index_id = ? AND entry > ?", (index, after))
        restore = f"UPDATE {table} SET superseded = NULL WHERE index_id = ? AND superseded > ?"
        connection.execute(restore, (index, after))


class TrailProjector(EntryRows):
    READS = (events.Adjusted, events.Published, events.Restated)

    def __init__(self, connection: sqlite3.Connection, entry: Entry) -> None:
        super().__init__(connection, entry)
        # Mornings wait for the publication that covers them, to be written in bulk.
        self._mornings: dict[str, list[tuple[str, list[Step]]]] = {}

    def apply(self, family: str, name: str, event: Event) -> None:
        match event:
            case events.Adjusted():
                self._mornings.setdefault(name, []).append((iso(event.date), event.steps))
                if weights := event.reweighting:
                    row = (name, iso(event.date), iso(weights.priced), as_json(weights.capped))
                    self._insert("reweightings", "index_id date priced capped", [row])
            case events.Published():
                self._published(name, event)
            case events.Restated() if family != "series":
                self._restated(name, iso(event.first))

    def finish(self) -> None:
        for index in list(self._mornings):
            self._write_mornings(index)

    def _write_mornings(self, index: str) -> None:
        if mornings := self._mornings.pop(index, None):
            rows = ((index, day, *astuple(step)) for day, steps in mornings for step in steps)
            self._insert("steps", "index_id date " + " ".join(Step.__struct_fields__), rows)
            holdings.fold(self._connection, index, mornings, self._number)

    def _published(self, index: str, event: events.Published) -> None:
        self._write_mornings(index)
        paid, carried = event.dividends, event.carried
        self._insert_columns(
            "dividends",
            index,
            date=map(iso, paid.days),
            security=paid.securities,
            fact=paid.facts,
            amount=paid.amounts,
            tax_rate=paid.tax_rates,
            gross_points=paid.gross_points,
            net_points=paid.net_points,
        )
        self._insert_columns(
            "carried", index, date=map(iso, carried.days), security=carried.securities, price=carried.prices
        )

    def _restated(self, index: str, first: str) -> None:
        self._write_mornings(index)
        for table in ("carried", "steps", "reweightings", "dividends"):
            self._supersede(table, "index_id = ? AND date >= ?", index, first)
        holdings.restate(self._connection, index, first, self._number)
