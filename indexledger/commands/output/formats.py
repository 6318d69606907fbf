"""A table as aligned text, CSV or JSON. Work goes column by column, which is what keeps it quick."""

import datetime as dt
import math
from collections.abc import Callable, Sequence
from itertools import repeat
from typing import Any

from indexledger.commands.output.figures import legible
from indexledger.commands.output.text import harmless, harmless_json, no_formula, width
from indexledger.projections.table import Column, Table

GAP = "  "


def as_text(table: Table) -> str:
    """For reading, so a column that is empty all the way down is left out."""
    columns = [cells for _, cells in aligned_columns(table)]
    return "\n".join([*map(str.rstrip, map(GAP.join, zip(*columns, strict=True))), ""])


def aligned_columns(table: Table) -> list[tuple[Column, list[str]]]:
    """Each that has anything in it, as its heading, a rule and its cells, all of one width."""
    columns = []
    for column, values in zip(table.columns, _by_column(table), strict=True):
        cells = _for_reading(column, values)
        if any(cells) or not cells:
            cells = list(map(harmless, cells)) if column.type is str else cells
            columns.append((column, _aligned(column, cells)))
    return columns


def as_csv(table: Table, *, for_terminal: bool = False) -> str:
    columns = []
    for column, values in zip(table.columns, _by_column(table), strict=True):
        cells = _cells(column, values)
        if column.type is str:
            cells = [_quoted(no_formula(harmless(cell) if for_terminal else cell)) for cell in cells]
        columns.append([_quoted(no_formula(column.name)), *cells])
    return "".join(",".join(row) + "\n" for row in zip(*columns, strict=True))


def as_json(table: Table) -> str:
    """An array of objects, one to a line."""
    import json

    encode = json.JSONEncoder(ensure_ascii=False, default=iso).encode
    lines = [harmless_json(encode(row)) for row in as_printed(table)]
    return "[\n" + ",\n".join(lines) + "\n]\n" if lines else "[]\n"


def as_printed(table: Table) -> Table:
    """Numbers rounded as CSV gives them, so that every format gives the same figures."""
    columns = [
        [_rounded(value, column.decimals) for value in values] if column.type is float else values
        for column, values in zip(table.columns, _by_column(table), strict=True)
    ]
    return Table(table.columns, zip(*columns, strict=True), table.warnings, table.notes)


def iso(moment: dt.date) -> str:
    if not isinstance(moment, dt.datetime):
        return moment.isoformat()
    return moment.astimezone(dt.UTC).replace(tzinfo=None).isoformat(timespec="microseconds") + "Z"


def in_full(number: float) -> str:
    """The shortest digits that give the number back, without an exponent."""
    text = repr(float(number) + 0.0)
    if "e" in text:
        from decimal import Decimal

        return f"{Decimal(text):f}"
    return text.removesuffix(".0")


def _rounded(value: float | None, decimals: int | None) -> float | None:
    if value is None or not math.isfinite(value):
        return None
    return value if decimals is None else round(value, decimals) + 0.0


def _by_column(table: Table) -> list[Sequence[Any]]:
    return list(zip(*table.rows, strict=True)) or [()] * len(table.columns)


def _for_reading(column: Column, values: Sequence[Any]) -> list[str]:
    if column.type is float:
        return legible(column, values)
    if column.type is dt.datetime:
        return [f"{value.astimezone(dt.UTC):%Y-%m-%d %H:%M:%S}Z" if value else "" for value in values]
    return _cells(column, values)


def _cells(column: Column, values: Sequence[Any]) -> list[str]:
    write = _writer(column)
    return ["" if value is None else write(value) for value in values]


def _writer(column: Column) -> Callable[[Any], str]:
    if column.type is float:
        return in_full if column.decimals is None else f"{{:z.{column.decimals}f}}".format
    if column.type is bool:
        return lambda flag: "true" if flag else "false"
    return iso if column.type is dt.datetime else str


def _quoted(cell: str) -> str:
    # A semicolon or tab separates cells in some locales, where it would let a formula start mid-text.
    if any(mark in cell for mark in ',";\t\r\n'):
        return '"' + cell.replace('"', '""') + '"'
    return cell


def _aligned(column: Column, cells: list[str]) -> list[str]:
    """The heading, a rule, and the cells: numbers to the right, the rest to the left."""
    cells = [harmless(column.name), *cells]
    plain = all(map(str.isascii, cells))
    size = max(map(len if plain else width, cells))
    pad = str.rjust if column.type in (int, float) else str.ljust
    sizes = repeat(size) if plain else (size + len(cell) - width(cell) for cell in cells)
    padded = list(map(pad, cells, sizes))
    return [padded[0], "-" * size, *padded[1:]]
