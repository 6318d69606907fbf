"""What a row says of its security beside naming it: enough to add it, or to tell it from a namesake."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from msgspec.structs import replace

from indexledger.commands.readers import codes
from indexledger.commands.readers.cells import is_gap, trimmed
from indexledger.commands.readers.column_matching import descriptive_columns
from indexledger.commands.readers.context import Market
from indexledger.commands.readers.layout import Layout
from indexledger.commands.readers.report import BadValue
from indexledger.domain.model.batch import FactRows
from indexledger.domain.model.facts import Action, Holder, Member, Security

_PARSERS: dict[str, Callable[[str], str]] = {
    "name": codes.text, "ticker": codes.identifier, "isin": codes.isin, "currency": codes.currency,
    "country": codes.country, "exchange": codes.exchange,
}  # fmt: skip
_OF_A_LINE = (Action, Member, Holder)


class Describer:
    def __init__(self, layout: Layout) -> None:
        self.positions = descriptive_columns(layout)
        self._currency = layout.options.currency

    def cell(self, column: str, row: list[str]) -> str | None:
        """These columns are not what the file is loaded for, so one that cannot be read is left empty."""
        if column in self.positions and not is_gap(text := str(trimmed(row[self.positions[column]]))):
            with suppress(BadValue):
                return _PARSERS[column](text)
        return None

    def currency(self, row: list[str]) -> str | None:
        """The option stands in for a cell that is empty, but not for one that cannot be read."""
        stated = "currency" in self.positions and not is_gap(trimmed(row[self.positions["currency"]]))
        return self.cell("currency", row) if stated else self._currency

    def security(self, name: str, row: list[str]) -> Security:
        """Without the country, which takes long to look up and tells no lines apart."""
        cells: dict[str, Any] = {
            each: self.cell(each, row) for each in ("name", "ticker", "isin", "exchange")
        }
        return Security(name, currency=self.currency(row), **cells)


def settle_lines(layout: Layout, market: Market, rows: FactRows) -> None:
    """Names by id each fact whose ISIN or ticker several lines bear, if its row tells which."""
    named = {fact.security for fact in rows.facts if isinstance(fact, _OF_A_LINE)}
    if not (shared := set(filter(market.is_shared, named))):
        return
    describer, cells = Describer(layout), dict(layout.sound_rows())
    for place, (fact, line) in enumerate(zip(rows.facts, rows.lines, strict=True)):
        # The currency that an action is paid in does not tell its line.
        if isinstance(fact, _OF_A_LINE) and fact.security in shared:
            day = fact.first if isinstance(fact, Member) else fact.date
            currency = None if isinstance(fact, Action) else describer.currency(cells[line])
            security = market.line(fact.security, day, currency, describer.cell("exchange", cells[line]))
            rows.facts[place] = replace(fact, security=security)
