"""A row of units between a table's header and its data."""

import re

from indexledger.commands.readers.cells import is_gap, is_number, trimmed
from indexledger.commands.readers.layout import Layout
from indexledger.commands.readers.table import Row
from indexledger.commands.readers.units import unit_named

# What such a row has under a column whose values stand as they are.
_PLAIN = (
    r"(?i)[(\[]?(?:shares|units|number|count|ratio|fraction|per share|[dmy]+[-/.][dmy]+[-/.][dmy]+)[)\]]?"
)


def take_unit_row(layout: Layout, top: list[Row]) -> None:
    """Makes the first row part of the header, if it has nothing but units under the columns of figures."""
    line, row = next((row for row in top if row[0] > layout.line), (0, []))
    if not row or layout.tickers or any(row[len(layout.header) :]):
        return
    words = {at for name, at in layout.positions.items() if not is_number(layout.column(name))}
    units = {}
    for position, cell in enumerate(row):
        text = str(trimmed(cell))
        if position in words:  # a ticker may be spelt like any unit
            if text not in ("", "-") and not re.fullmatch(r"(?i)[dmy]+[-/.][dmy]+[-/.][dmy]+", text):
                return
        elif not (is_gap(text) or re.fullmatch(_PLAIN, text)):
            units[position] = unit_named(text)
            if text == "1000" or not units[position]:
                return
    if words and all(layout.units.get(position, unit) == unit for position, unit in units.items()):
        layout.line = line
        layout.units |= units
        layout.report.note(f"units on line {line}")
