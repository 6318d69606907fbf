"""What was calculated for one index, and the events that publish it."""

import datetime as dt
import zlib
from bisect import bisect_left
from dataclasses import dataclass, field
from itertools import repeat
from math import isnan
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from indexledger.domain.market.history import MarketHistory
from indexledger.domain.model.events import Adjusted, Published
from indexledger.domain.model.quotes import Floats
from indexledger.domain.model.records import Carried, Dividends, Figures, Step
from indexledger.domain.model.version import ENGINE_VERSION


class Spell(NamedTuple):
    """A security's time in the index, as a column and rows of the market history."""

    column: int
    first: int
    end: int  # the first row on which it is no longer held


_encode = msgspec.msgpack.Encoder().encode


def trail_of(steps: list[Step]) -> int:
    """Leaves out the wording, which a release may improve."""
    essence = [
        (s.cause, s.security, s.fact, s.change, s.price_after, s.quantity_after, s.shares) for s in steps
    ]
    return zlib.crc32(_encode(essence))


@dataclass
class IndexOutput:
    """Arrays run over the market history's rows or its payments; days not calculated are NaN."""

    history: MarketHistory
    currency: str
    divisors: Floats
    gross_xd: Floats
    net_xd: Floats
    gross_points: Floats
    net_points: Floats
    tax_rates: Floats
    levels: dict[str, Floats] = field(default_factory=dict)
    adjusted: list[Adjusted] = field(default_factory=list)
    spells: list[Spell] = field(default_factory=list)
    # By row and column: where the index carried another price than the market did.
    prices: dict[tuple[int, int], float] = field(default_factory=dict)
    # By payment: where the index ignored a change in shares by which the market's amount is divided.
    amount_scales: dict[int, float] = field(default_factory=dict)
    _trails: dict[dt.date, int] = field(default_factory=dict)  # a restatement asks for them several times

    @classmethod
    def empty(cls, history: MarketHistory, currency: str) -> "IndexOutput":
        days, payments = len(history.days), len(history.payments.facts)
        by_day = (np.full(days, np.nan), np.zeros(days), np.zeros(days))
        return cls(history, currency, *by_day, np.zeros(payments), np.zeros(payments), np.zeros(payments))

    def price(self, row: int, column: int) -> float:
        """The one that the index used at that close."""
        return self.prices.get((row, column), self.history.price.item(row, column))

    def _rows(self, first: dt.date, last: dt.date) -> NDArray[np.int64]:
        start, end = self._bounds(first, last)
        return np.flatnonzero(~np.isnan(self.divisors[start:end])) + start

    def _bounds(self, first: dt.date, last: dt.date) -> tuple[int, int]:
        return bisect_left(self.history.days, first), self.history.row_on_or_before(last) + 1

    def steps_between(self, first: dt.date, last: dt.date) -> list[Adjusted]:
        start = bisect_left(self.adjusted, first, key=lambda morning: morning.date)
        return [morning for morning in self.adjusted[start:] if morning.date <= last]

    def figures(self, first: dt.date = dt.date.min, last: dt.date = dt.date.max) -> Figures:
        rows = self._rows(first, last)
        days = [self.history.days[row] for row in rows.tolist()]
        trails = self._trails
        trails |= {m.date: trail_of(m.steps) for m in self.steps_between(first, last) if m.date not in trails}
        levels = {name: series[rows] for name, series in self.levels.items()}
        return Figures(
            days,
            self.divisors[rows].tolist(),
            {name: _optional(series) for name, series in levels.items() if not np.isnan(series).all()},
            self.gross_xd[rows].tolist(),
            self.net_xd[rows].tolist(),
            list(map(trails.get, days, repeat(0))),
        )

    def publication(self, first: dt.date, last: dt.date, basis: int, mornings: list[Adjusted]) -> Published:
        rows, (start, end) = self._rows(first, last), self._bounds(first, last)
        dividends, untaxed = self._dividends(start, end)
        clipped = (Spell(column, max(joined, start), min(left, end)) for column, joined, left in self.spells)
        held = [spell for spell in clipped if spell.first < spell.end]
        rate_rows = np.append(rows[:1] - 1, rows)
        rates = {
            quoted: _optional(self.history.rates.series(quoted, self.currency)[rate_rows])
            for quoted in self._currencies(held, start, mornings)
        }
        restart_rates = {
            self.history.days[row]: {
                quoted: _optional(self.history.rates.series(quoted, self.currency)[row - 1 : row])[0]
                for quoted in rates
            }
            for row in rows[1:][np.diff(rows) > 1].tolist()
        }
        figures, carried = self.figures(first, last), self._carried(held)
        return Published(basis, ENGINE_VERSION, figures, dividends, carried, rates, untaxed, restart_rates)

    def _currencies(self, held: list[Spell], start: int, mornings: list[Adjusted]) -> list[str]:
        names = [self.history.securities[column] for column, first, _ in held if first == start]
        at_first = {self.history.profile(name, start).currency for name in names}
        return sorted(at_first | {step.currency for morning in mornings for step in morning.steps})

    def _carried(self, held: list[Spell]) -> Carried:
        history = self.history
        cells = sorted(
            (first + offset, column)
            for column, first, end in held
            for offset in history.lacks_close[column, first:end].nonzero()[0].tolist()
        )
        return Carried(
            [history.days[row] for row, _ in cells],
            [history.securities[column] for _, column in cells],
            [self.price(*cell) for cell in cells],
        )

    def _dividends(self, start: int, end: int) -> tuple[Dividends, tuple[str, ...]]:
        history, payments = self.history, self.history.payments
        earned = (self.gross_points != 0) | (self.net_points != 0)
        places = np.flatnonzero(earned & (payments.rows >= start) & (payments.rows < end))
        rows, tax_rates = payments.rows[places].tolist(), self.tax_rates[places]
        scales = [self.amount_scales.get(n, 1.0) for n in places.tolist()] if self.amount_scales else 1.0
        names = [history.securities[column] for column in payments.columns[places].tolist()]
        untaxed = {
            history.profile(names[n], rows[n]).country for n in np.flatnonzero(np.isnan(tax_rates)).tolist()
        }
        dividends = Dividends(
            [history.days[row] for row in rows],
            names,
            [payments.facts[place] for place in places.tolist()],
            (payments.amounts[places] * scales).tolist(),
            np.nan_to_num(tax_rates).tolist(),
            self.gross_points[places].tolist(),
            self.net_points[places].tolist(),
        )
        return dividends, tuple(sorted(country or "(no country)" for country in untaxed))


def _optional(series: Floats) -> list[float | None]:
    values: list[float | None] = series.tolist()
    if not np.isnan(series).any():
        return values
    return [None if value is None or isnan(value) else value for value in values]
