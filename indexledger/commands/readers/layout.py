"""A table whose header has been understood: its kind, and where each column is."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from indexledger.commands.readers.columns import Column, heading_key
from indexledger.commands.readers.options import ReadOptions
from indexledger.commands.readers.report import Report, quoted
from indexledger.commands.readers.table import Broken, Row, Table

_BLANK = " \t\r\n\xa0\u200b\ufeff\x1a"
_TOTALS = ("Total", "Totals", "Grand Total", "Grand total")


def is_blank(cells: list[str]) -> bool:
    return not "".join(cells).strip(_BLANK)


@dataclass
class Layout:
    table: Table
    options: ReadOptions
    report: Report
    kind: str
    columns: tuple[Column, ...]
    line: int  # the last line of the header
    header: list[str]  # without empty cells at its end
    titles: list[Row]
    positions: dict[str, int] = field(default_factory=dict)
    units: dict[int, str] = field(default_factory=dict)  # "%" or a currency, from the heading
    wide: dict[int, str] = field(default_factory=dict)  # a column for each security or currency
    tickers: list[str] = field(default_factory=list)  # a second header row, naming each column's security

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    @property
    def keys(self) -> list[str]:
        return [heading_key(cell) for cell in self.header]

    def rows(self) -> Iterator[Row]:
        """The rows below the header, each as wide as it. Those that cannot be are reported."""
        return self.fitted(self.table.rows(), self.report)

    def sound_rows(self) -> Iterator[Row]:
        return self.fitted(self.table.rows(), None)

    def fitted(self, rows: Iterable[Row], report: Report | None) -> Iterator[Row]:
        width, special, last = len(self.header), {self.header[0], *_TOTALS}, self.line
        for row in rows:
            line, cells = row
            if line <= last:
                continue
            if len(cells) == width and cells[0] not in special and cells[0][:1].isalnum():
                yield row
            elif fault := self._fault(cells):
                if report:
                    report.problem(line, *fault)
            elif self._is_data(cells):
                cells = cells[:width] + [""] * (width - len(cells))
                if not self._is_total(cells):
                    yield line, cells
                elif report:
                    report.warn(line, "skipped: it is a row of totals")

    def _is_total(self, cells: list[str]) -> bool:
        """A security may be called Total, so the row must also be one that could not be read."""
        needed = [self.positions[c.name] for c in self.columns if c.required and c.name in self.positions]
        unreadable = self.positions.get("date") == 0 or not all(cells[at].strip() for at in needed)
        return cells[0] in _TOTALS and unreadable

    def _fault(self, cells: list[str]) -> tuple[str, str] | None:
        if isinstance(cells, Broken):
            return cells.cause, cells.remedy
        extra = cells[len(self.header) :]
        if is_blank(extra) or cells[0].startswith("# "):
            return None
        value = next(cell for cell in extra if not is_blank([cell]))
        return (
            f"this row has more cells than the header's {len(self.header)}: {quoted(value)} has no column",
            "Put quotation marks around a value that has the separator in it.",
        )

    def _is_data(self, cells: list[str]) -> bool:
        """Not empty, a comment, a code fence, or the header again where files were joined."""
        if (
            is_blank(cells)
            or cells[0].startswith("# ")
            or (cells[0].startswith(("#", "```")) and len(cells) == 1)
        ):
            return False
        return [cell.strip(_BLANK) for cell in cells[: len(self.header)]] != self.header
