"""What the projectors share: writing the rows of one entry."""

import datetime as dt
import sqlite3
from collections.abc import Iterable
from functools import cache
from typing import Any, ClassVar

import msgspec

from indexledger.domain.model.events import Entry, Event
from indexledger.projections.builders import bulk

_encoder = msgspec.json.Encoder()
iso = cache(dt.date.isoformat)


def as_json(value: object) -> str:
    return _encoder.encode(value).decode()


def each_as_json(values: Iterable[object]) -> list[str]:
    return _encoder.encode_lines(values).decode().split("\n")[:-1]


class EntryRows:
    READS: ClassVar[tuple[type[Event], ...]]  # other events need not be decoded for it

    def __init__(self, connection: sqlite3.Connection, entry: Entry) -> None:
        self._connection = connection
        self._entry = entry
        self._number = entry.number

    def apply(self, family: str, name: str, event: Event) -> None:
        """Takes an event of the stream `family/name`."""
        raise NotImplementedError

    def finish(self) -> None:
        """Called after the entry's last event."""

    def _insert(self, table: str, names: str, rows: Iterable[tuple[Any, ...]]) -> None:
        bulk.insert(self._connection, table, names, rows, self._number)

    def _insert_one(self, table: str, **row: object) -> int | None:
        statement = f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
        return self._connection.execute(statement, tuple(row.values())).lastrowid

    def _insert_columns(self, table: str, index: str, **columns: Iterable[Any]) -> None:
        rows = map((index,).__add__, zip(*columns.values(), strict=True))
        self._insert(table, "index_id " + " ".join(columns), rows)

    def _supersede(self, table: str, condition: str, *values: object) -> None:
        self._connection.execute(
            f"UPDATE {table} SET superseded = ? WHERE superseded IS NULL AND {condition}",
            (self._number, *values),
        )
