"""Finds a table's header under any titles, and from it the kind of file and its columns."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import islice
from typing import cast

from indexledger.commands.readers import codes, limits
from indexledger.commands.readers.cells import trimmed
from indexledger.commands.readers.columns import (
    ADJUSTED_HEADINGS,
    KIND_BY_NAME,
    UNUSED_HEADINGS,
    Column,
    columns_of,
    heading_key,
    is_heading,
    split_unit,
)
from indexledger.commands.readers.dates import looks_like_date
from indexledger.commands.readers.layout import Layout, is_blank
from indexledger.commands.readers.options import KINDS, ReadOptions
from indexledger.commands.readers.report import BadValue, Report, listed, quoted
from indexledger.commands.readers.table import Broken, Row, Table
from indexledger.domain.errors import LedgerError, Problem, refusal

_QUOTES = ("prices", "fx", "forwards")
_PERCENT_TYPES = ("fraction", "percentage", "factor")
# Columns that an option, a title or the file's name can stand in for, and that option.
_STAND_INS = {
    "securities": {"currency": "currency"},
    "prices": {"security": "security", "date": "date"},
    "fx": {"date": "date", "base": "currency"},
    "forwards": {"date": "date", "base": "currency"},
    "actions": {"security": "security"},
    "members": {"list": "list", "from": "date"},
    "taxes": {"from": "date"},
    "holders": {"security": "security", "date": "date"},
}


class NoTable(LedgerError):
    """Nothing in it looks like a header."""


def find_layout(
    table: Table, options: ReadOptions, report: Report, names: Collection[str] = (), check: bool = True
) -> Layout:
    """`names` are securities, which may head the columns of a wide table."""
    filled = (row for row in table.rows() if isinstance(row[1], Broken) or not is_blank(row[1]))
    top = list(islice(filled, limits.TITLE_ROWS + 3))
    if not top:
        raise NoTable(Problem(table.source, "there is nothing in it", "Give a header row, then the data."))
    named = options.kind or next(filter(None, (KIND_BY_NAME.get(heading_key(n)) for n in table.names)), None)
    # A name like "holdings" or "price" is only a hint; a kind's own name is binding.
    binding = options.kind or (named if named in map(heading_key, table.names) else None)
    hinted = {named} | {
        KIND_BY_NAME.get(word) for n in table.names for word in re.findall("[a-z]+", n.lower())
    }
    candidates = []
    for index, (_, cells) in enumerate(top[: limits.TITLE_ROWS + 1]):
        if any(is_heading(heading_key(cell)) for cell in cells[:200]) or index == 0 or options.map:
            for kind in [binding] if binding else KINDS:
                layout = _attempt(table, options, report, kind, top, index, names)
                candidates.append((_merit(layout, kind in hinted), layout))
            if max(merit for merit, _ in candidates)[0] > 1 and _has_figures(top[index + 1 : index + 2]):
                break
    merit, layout = max(candidates, key=lambda candidate: candidate[0])
    rivals = {other.kind for each, other in candidates if each == merit and other.line == layout.line}
    if not binding and (not merit[0] or len(rivals - {"forwards"}) > 1):
        raise _unrecognised(layout, top, hinted)
    if check:
        _check(layout)
    return layout


def _has_figures(rows: list[Row]) -> bool:
    return any(char.isdigit() for _, cells in rows for cell in cells for char in cell[:40])


def _unrecognised(layout: Layout, top: list[Row], hinted: set[str | None]) -> LedgerError:
    if layout.kind in hinted and layout.positions:
        return LedgerError(*_missing_problems(layout))
    line, cells = (layout.line, layout.header) if layout.positions else top[0]
    if isinstance(cells, Broken):
        return refusal(layout.report.place(line), cells.cause, cells.remedy)
    problem = Problem(
        layout.report.place(line),
        f"neither the file's name nor its headings ({listed(cells)}) tell what it holds",
        f"Give --kind ({', '.join(KINDS)}), and --map for headings of its own.",
    )
    return LedgerError(problem) if len(layout.positions) > 1 else NoTable(problem)


def _merit(layout: Layout, hinted: bool) -> tuple[int, bool, int, int]:
    missing = _missing(layout)
    stand_ins = _STAND_INS.get(layout.kind, {})
    found = len(layout.positions)
    if not missing:
        fit = 2
    elif not all(name in stand_ins for name in missing):
        fit = 0
    elif layout.kind == "members":  # any table that names securities could be one
        fit = (
            2
            if "asset_class" in layout.positions
            else int(hinted or "from" in layout.positions and found > 2)
        )
    elif layout.kind == "securities":
        fit = int(found > 1)
    else:
        fit = 2 if found > 1 else 0
    if layout.wide and layout.kind == "prices" and not layout.tickers:
        fit = min(fit, 1 + hinted)
    return fit, hinted, found + len(layout.wide) * (layout.kind != "prices"), -len(missing)


def _missing(layout: Layout) -> list[str]:
    have = set(layout.positions)
    if layout.wide:
        have |= {"security", "close", "base", "quote", "rate"}
    if "pair" in have:
        have |= {"base", "quote"}
    if layout.kind == "securities" and "date" in have:
        have.add("currency")
    have |= {
        name for name, option in _STAND_INS.get(layout.kind, {}).items() if getattr(layout.options, option)
    }
    return [column.name for column in layout.columns if column.required and column.name not in have]


def _attempt(
    table: Table,
    options: ReadOptions,
    report: Report,
    kind: str,
    top: list[Row],
    index: int,
    names: Collection[str],
) -> Layout:
    line, cells = top[index]
    header = [str(trimmed(cell)) for cell in cells] or [""]
    while len(header) > 1 and not header[-1]:
        header.pop()
    layout = Layout(table, options, report, kind, columns_of(kind), line, header, top[:index])
    below = top[index + 1 : index + 3]
    if kind in ("prices", "levels") and (stacked := _stacked(layout, below)):
        return stacked
    _place(layout, names if kind == "prices" else ())
    if kind in (*_QUOTES, "levels") and "date" not in layout.positions and not header[0] and below:
        first = below[0][1][:1]
        if first and looks_like_date(first[0]):  # a data frame's unnamed index
            layout.positions["date"] = 0
    if kind in _QUOTES and set(layout.positions) == {"date"}:
        _widen(layout, names)
    return layout


def _ignored(layout: Layout) -> set[str]:
    return set(map(heading_key, layout.options.ignore))


def _place(layout: Layout, securities: Collection[str] = ()) -> None:
    ignored = _ignored(layout)
    free = {p: cell for p, cell in enumerate(layout.header) if cell and heading_key(cell) not in ignored}
    ours = {heading_key(column.name): column for column in layout.columns}
    for left, right in cast(Mapping[str, str], layout.options.map).items():
        for name, heading in ((left, right), (right, left)):
            column = ours.get(heading_key(name))
            found = [p for p, cell in free.items() if cell == heading]
            found = found or [p for p, cell in free.items() if heading_key(cell) == heading_key(heading)]
            if column and found:
                _take(layout, column, found[0], free.pop(found[0]))
                break
    keys: dict[str, int] = {}
    for position, cell in free.items():
        if cell not in securities or heading_key(cell) in ours:
            bare, unit = split_unit(cell)
            keys.setdefault(heading_key(bare if _is_unit(unit) else cell), position)
    for column in layout.columns:
        key = next((key for key in column.headings if key in keys), None)
        if key and column.name not in layout.positions:
            _take(layout, column, keys[key], free[keys[key]])
            if not (column.name == "security" and key.startswith("isin")):
                del keys[key]


def _is_unit(unit: str) -> bool:
    return unit == "%" or codes.is_currency(codes.CURRENCY_SIGNS.get(unit, unit))


def _take(layout: Layout, column: Column, position: int, heading: str) -> None:
    layout.positions[column.name] = position
    unit = "%" if heading.startswith("%") else split_unit(heading)[1]
    if _is_unit(unit):
        layout.units[position] = unit


def _widen(layout: Layout, securities: Collection[str]) -> None:
    ignored = _ignored(layout) | {"unnamed0"}
    rest = {
        position: cell
        for position, cell in enumerate(layout.header)
        if cell and position != layout.positions["date"] and heading_key(cell) not in ignored
    }
    rates = all(_is_rate_heading(cell) and cell not in securities for cell in rest.values())
    if layout.kind != "prices":
        layout.wide = rest if any(map(_is_rate_heading, rest.values())) else {}
        if (
            not rates
            and layout.options.kind is None
            and layout.kind not in map(heading_key, layout.table.names)
        ):
            layout.wide = {}
    elif not any(
        heading_key(cell) in ADJUSTED_HEADINGS | {"high"} and cell not in securities for cell in rest.values()
    ):
        layout.wide = rest


def _is_rate_heading(cell: str) -> bool:
    try:
        return codes.is_currency(cell) or bool(codes.pair(cell))
    except BadValue:
        return False


def _stacked(layout: Layout, below: list[Row]) -> Layout | None:
    """The header of two or three rows that a data frame with (field, ticker) columns writes."""
    if not below or not below[0][1]:
        return None
    second = [str(trimmed(cell)) for cell in below[0][1]]
    rows = {heading_key(row[0]): row for row in (layout.header, second)}
    if set(rows) != {"price", "ticker"} or len(second) < len(layout.header):
        return None
    line = below[0][0]
    if len(below) > 1 and below[1][1] and is_blank(below[1][1][1:]) and not looks_like_date(below[1][1][0]):
        line = below[1][0]
    width = len(layout.header)
    stacked = replace(
        layout, line=line, header=["Date", *rows["price"][1:width]], tickers=rows["ticker"][:width]
    )
    closes = {p: stacked.tickers[p] for p, key in enumerate(stacked.keys) if key == "close"}
    stacked.positions = {"date": 0}
    if layout.kind == "prices":
        stacked.wide = closes
    elif len(closes) == 1:
        stacked.positions["level"] = next(iter(closes))
    return stacked


def _missing_problems(layout: Layout) -> list[Problem]:
    stand_ins = _STAND_INS.get(layout.kind, {})
    problems = []
    for name in _missing(layout):
        if (layout.kind, name) in (("prices", "security"), ("actions", "security"), ("members", "from")):
            continue  # a title or the file's name may tell
        remedy = f"Add it, or name the heading that holds it with --map {name}=HEADING"
        remedy += f", or give --{stand_ins[name]}." if name in stand_ins else "."
        if name == "close" and ADJUSTED_HEADINGS.intersection(layout.keys):
            remedy = "Adjusted closes would count each action twice: give the closes as traded."
        cause = f"there is no column {name} among {listed(layout.header)}"
        problems.append(Problem(layout.report.place(layout.line), cause, remedy))
    return problems


def _check(layout: Layout) -> None:
    """Refuses a header that lacks a column, repeats one or misspells one; warns of those left out."""
    place, problems = layout.report.place(layout.line), []
    taken, ignored = {*layout.positions.values(), *layout.wide}, _ignored(layout)
    unused = []
    for position, cell in enumerate(layout.header):
        key = heading_key(cell)
        if position in taken or not cell or key in ignored or layout.tickers:
            continue
        if any(heading_key(layout.header[other]) == key for other in taken):
            problems.append(Problem(place, f"two columns are headed {quoted(cell)}", "Remove or rename one."))
        elif meant := _misspelt(layout, cell):
            remedy = f"Rename it or give --map {quoted(f'{meant}={cell}')}; or leave it out with --ignore."
            problems.append(Problem(place, f"the heading {quoted(cell)} looks like {meant}", remedy))
        elif key not in UNUSED_HEADINGS:
            unused.append(cell)
    problems += _unit_problems(layout) + _missing_problems(layout)
    if problems:
        raise LedgerError(*problems)
    if unused and layout.kind in KINDS:
        cause = f"not read, as {layout.kind} have no such column: {listed(unused)}"
        layout.report.warn(layout.line, cause, "Use --map if one is needed, or --ignore to say it is not.")
    _account(layout)


def _unit_problems(layout: Layout) -> list[Problem]:
    problems = []
    for name, position in layout.positions.items():
        column, unit = layout.column(name), layout.units.get(position)
        kind = column.trait.type if column.trait else column.type
        fits = (
            kind in _PERCENT_TYPES if unit == "%" else kind == "money" or name in ("close", "level", "price")
        )
        if unit and not fits:
            cause = (
                f"the heading {quoted(layout.header[position])} gives {name} in {unit}, which it cannot be"
            )
            problems.append(
                Problem(layout.report.place(layout.line), cause, "Convert the column, and rename it.")
            )
    return problems


def _misspelt(layout: Layout, heading: str) -> str | None:
    """The absent column that this heading nearly names, or names with a unit that cannot be applied."""
    import difflib

    key = heading_key(split_unit(heading)[0])
    absent = {heading_key(c.name): c.name for c in layout.columns if c.name not in layout.positions}
    if key != heading_key(heading):
        for column in layout.columns:
            if column.name not in layout.positions and key in column.headings:
                return column.name
    if is_heading(key) or layout.kind not in KINDS:
        return None
    near = difflib.get_close_matches(key, absent, n=1, cutoff=0.8)
    swapped = [name for name in absent if sorted(name) == sorted(key)]
    return absent[(near or swapped)[0]] if near or swapped else None


def _account(layout: Layout) -> None:
    report = layout.report
    report.note(layout.table.how)
    for line, cells in layout.titles:
        filled = [cell for cell in cells if not is_blank([cell])]
        if len(filled) >= max(2, len(layout.positions)) and any(map(looks_like_date, filled)):
            report.warn(line, f"taken for a title, as it is above the header: {listed(filled)}")
    if layout.titles:
        report.note(f"header on line {layout.line}")
    for name, position in layout.positions.items():
        if heading_key(layout.header[position]) != heading_key(name):
            report.note(f"{name} from {quoted(layout.header[position])}")
