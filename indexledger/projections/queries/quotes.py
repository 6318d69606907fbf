"""Reads packed quote blocks without numpy."""

import json
import sys
import zlib
from array import array
from collections.abc import Iterator
from itertools import accumulate
from math import isnan
from typing import NamedTuple

from indexledger.projections.view import Damaged, View

_RETRACTED = -1.0


class Quote(NamedTuple):
    """One version of one quote. `value` is None for a retraction."""

    day: str
    value: float | None
    entry: int
    source: str
    line: int


def _unpack(code: str, packed: bytes, cells: int) -> "array[float]":
    values: array[float] = array(code)
    if not isinstance(packed, bytes) or len(packed) != cells * values.itemsize:
        raise Damaged("a quote block has the wrong size")
    values.frombytes(packed)
    if sys.byteorder == "big":
        values.byteswap()
    return values


def quotes_on(view: View, kind: str, day: str, basis: int) -> dict[str, float]:
    """One day's quotes as they stood after the entry `basis`."""
    blocks = view.rows(
        "SELECT days, names, packed FROM quote_blocks"
        " WHERE kind = :kind AND month = :month AND entry <= :at AND instr(days, :day) ORDER BY block",
        kind=kind,
        month=day[:7],
        day=day,
        at=basis,
    )
    standing: dict[str, float] = {}
    for days_text, names_text, packed in blocks:
        days, names = json.loads(days_text), json.loads(names_text)
        start = days.index(day) * len(names)
        row = _unpack("d", packed, len(days) * len(names))[start : start + len(names)]
        standing.update((name, value) for name, value in zip(names, row, strict=True) if not isnan(value))
    return {name: value for name, value in standing.items() if value != _RETRACTED}


def histories(view: View, kind: str, through: str) -> dict[str, dict[str, float]]:
    """Every standing quote up to a day, by name and day."""
    blocks = view.rows(
        "SELECT days, names, packed FROM quote_blocks"
        " WHERE kind = :kind AND month <= :month AND entry <= :at ORDER BY block",
        kind=kind,
        month=through[:7],
    )
    found: dict[str, dict[str, float]] = {}
    for days_text, names_text, packed in blocks:
        days, names = json.loads(days_text), json.loads(names_text)
        values = _unpack("d", packed, len(days) * len(names))
        for column, name in enumerate(names):
            cells = zip(days, values[column :: len(names)], strict=True)
            found.setdefault(name, {}).update(cell for cell in cells if not isnan(cell[1]))
    return {
        name: {d: value for d, value in cells.items() if value != _RETRACTED} for name, cells in found.items()
    }


def versions(view: View, kind: str, name: str, first: str, last: str) -> Iterator[Quote]:
    """Every version of one name's quotes in a range of days, in the order recorded."""
    blocks = view.rows(
        "SELECT block FROM quote_blocks WHERE kind = :kind AND month BETWEEN :first AND :last"
        " AND entry <= :at AND instr(names, :name) ORDER BY block",
        kind=kind,
        first=first[:7],
        last=last[:7],
        name=json.dumps(name, ensure_ascii=False),
    )
    for (block,) in blocks:
        ((entry, source, days_text, names_text, packed_lines, packed),) = view.rows(
            "SELECT entry, source, days, names, lines, packed FROM quote_blocks WHERE block = :block",
            block=block,
        )
        days, names = json.loads(days_text), json.loads(names_text)
        if name not in names:
            continue
        cells, column = len(days) * len(names), slice(names.index(name), None, len(names))
        lines = list(accumulate(_unpack("i", zlib.decompress(packed_lines), cells)))
        for day, value, line in zip(days, _unpack("d", packed, cells)[column], lines[column], strict=True):
            if first <= day <= last and not isnan(value):
                yield Quote(day, None if value == _RETRACTED else value, entry, source, int(line))


def last_close_day(view: View) -> str:
    """The latest day on which anything has a close; empty if none has."""
    known = "FROM quote_blocks WHERE kind = 'close' AND entry <= :at"
    for (month,) in view.rows(f"SELECT DISTINCT month {known} ORDER BY month DESC"):
        blocks = view.rows(f"SELECT DISTINCT days {known} AND month = :month", month=month)
        for day in sorted({day for (days,) in blocks for day in json.loads(days)}, reverse=True):
            if quotes_on(view, "close", day, view.entry):
                return str(day)
    return ""
