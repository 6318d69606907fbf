"""The market as rules read it: by day and security, at one close or on one morning."""

import datetime as dt
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import compress
from math import fsum, isnan, nan, prod

import numpy as np

from indexledger.domain.market.history import MarketHistory
from indexledger.domain.market.state import Effect
from indexledger.domain.market.volumes import MonthTraded, monthly_turnover
from indexledger.domain.model.dates import DAY
from indexledger.domain.model.facts import Action
from indexledger.domain.model.security_master import Profile
from indexledger.domain.model.stops import no_rate


class Close:
    """Prices and rates of one close. What is unknown is NaN.

    With a later `as_of` row, shares, floats, descriptions and statuses are that morning's, and
    each price is multiplied by the factors of the actions in between.
    """

    def __init__(
        self, history: MarketHistory, row: int, as_of: int, currency: str, floats: dict[str, float]
    ) -> None:
        self._history = history
        self._row = row
        self._as_of = as_of
        self.day = history.days[row]
        self.currency = currency
        self.securities = history.security_master.securities
        self._floats = floats
        self._columns = history.columns
        self._yields: dict[dt.date, dict[str, float]] = {}
        self._restatements: dict[int, dict[str, list[tuple[int, float]]]] = {}
        self._profiles = dict(history.security_master.unchanging)
        self._prices: list[float] = history.price[row].tolist()
        self._values: list[float] = history.values(currency)[row].tolist()
        sizes: list[list[float]] = [each.tolist() for each in history.sizes(as_of)]
        self._shares, self._free_floats, self._weights = sizes
        for effect in history.price_factors(row, as_of):
            factor, column = effect.price_after / effect.price_before, history.columns[effect.security]
            self._prices[column] *= factor
            self._values[column] *= 1.0 if effect.kind == "redenomination" else factor
        for conversion in history.conversions:
            if self.day < conversion.date <= history.days[as_of]:
                self._price_successor(conversion)

    def _price_successor(self, conversion: Action) -> None:
        """A line that did not trade yet was worth what the line that it succeeds was."""
        history, old, new = self._history, conversion.security, conversion.other or ""
        row = history.row_on_or_before(conversion.date - DAY) + 1
        bids = (each for each in history.notable.get(row, ()) if each.kind == "conversion")
        bid = next((each for each in bids if each.security == old), None)
        if bid and bid.price_before > 0 and isnan(self.price(new)):
            price = bid.other_price * self.price(old) / bid.price_before
            for effect in history.price_factors(row, self._as_of):
                price *= effect.price_after / effect.price_before if effect.security == new else 1.0
            self._prices[self._columns[new]] = price
            self._values[self._columns[new]] = price * self.rate(self.profile(new).currency, self.currency)

    def profile(self, security: str) -> Profile:
        if security not in self._profiles:
            self._profiles[security] = self._history.profile(security, self._as_of)
        return self._profiles[security]

    def price(self, security: str) -> float:
        """In the quote currency."""
        return self._prices[self._columns[security]]

    def shares(self, security: str) -> float:
        return self._shares[self._columns[security]]

    def free_float(self, security: str) -> float:
        """Before foreign limits and bands."""
        return self._free_floats[self._columns[security]]

    def weight(self, security: str) -> float:
        """The investability weight that the indices use."""
        return self._floats.get(security, self._weights[self._columns[security]])

    def uncut_weight(self, security: str) -> float:
        """The investability weight before any override by the rules."""
        return self._weights[self._columns[security]]

    def share_value(self, security: str) -> float:
        """One share in the index currency. A missing exchange rate stops the series."""
        value = self._values[self._columns[security]]
        if isnan(value) and not isnan(self.price(security)):
            raise no_rate(
                self.profile(security).currency, self.currency, self.day, f"the value of {security}"
            )
        return value

    def full_value(self, security: str) -> float:
        return self.share_value(security) * self.shares(security)

    def fully_paid_value(self, security: str) -> float:
        """With the calls still due on a partly paid share."""
        value = self.full_value(security)
        if value and security in self._history.per_share:
            value *= 1 + self._history.stated(security, self._as_of).calls / self.price(security)
        return value

    def annual_dividend(self, security: str) -> float | None:
        """As its description states it, following the splits since."""
        stated = self._history.stated(security, self._as_of).annual_dividend
        return stated.amount if stated else None

    def investable_value(self, security: str) -> float:
        return self.full_value(security) * self.weight(security)

    def rate(self, source: str, target: str) -> float:
        return self._history.rates.series(source, target).item(self._row)

    def departure(self, security: str) -> Action | None:
        """Its takeover or delisting, unless it has been listed again since."""
        return self._history.status(security, self._as_of).departure

    def suspension(self, security: str) -> Action | None:
        return self._history.status(security, self._as_of).suspension

    def first_close(self, security: str) -> dt.date | None:
        first = self._history.first_closes.get(security)
        return first if first and first <= self.day else None

    def trading_record(self, security: str) -> int | None:
        """Trading days from its first close through this one; None for a full record."""
        first = self.first_close(security)
        if first is None:
            return 0
        if first <= self._first_trading_day:
            return None
        if first in self._history.rows:
            return self._row - self._history.rows[first] + 1
        return len(self._history.calendar.days(first, self.day))

    @cached_property
    def _first_trading_day(self) -> dt.date:
        return self._history.calendar.on_or_after(self._history.first_day or self.day)

    def value_traded(self, security: str, since: dt.date) -> float:
        """Volume times close, in the index currency, after `since`. NaN without volumes or rates."""
        history = self._history
        rows, column = slice(history.row_on_or_before(since) + 1, self._row + 1), self._columns[security]
        volumes, values = history.volumes[rows, column], history.values(self.currency)[rows, column]
        given = ~np.isnan(volumes) & ~np.isnan(history.price[rows, column])
        return fsum((volumes[given] * values[given]).tolist()) if given.any() else nan

    def past_values(self, security: str, count: int) -> list[float]:
        """`share_value` at the last `count` closes, oldest first, leaving out those at which it had none."""
        history = self._history
        if count < 1:
            return []
        start = history.row_on_or_before(history.calendar.shift(self.day, 1 - count))
        values = history.values(self.currency)[start : self._row + 1, self._columns[security]].copy()
        for row, factor in self._factors_after(start).get(security, ()):
            values[: row - start] *= factor
        found: list[float] = values[values > 0].tolist()
        return found

    def _factors_after(self, start: int) -> dict[str, list[tuple[int, float]]]:
        """By security, each morning that restates its earlier values, and by how much."""
        if start not in self._restatements:
            found = self._restatements[start] = {}
            for row in range(start + 1, self._as_of + 1):
                for effect in self._history.price_factors(row - 1, row, self._as_of - 1):
                    if effect.kind != "redenomination":
                        found.setdefault(effect.security, []).append(
                            (row, effect.price_after / effect.price_before)
                        )
        return self._restatements[start]

    def dividend_yield(self, security: str, since: dt.date) -> float:
        if since not in self._yields:
            self._yields[since] = self.dividend_yields(since)
        return self._yields[since].get(security, 0.0)

    def dividend_yields(self, since: dt.date) -> dict[str, float]:
        """Ordinary dividends gone ex after `since`, restated for later actions, over the price."""
        history, payments = self._history, self._history.payments
        start = history.row_on_or_before(since)
        restating: dict[str, list[tuple[int, float]]] = {}
        for row in range(start + 1, self._row + 1):
            for effect in history.notable.get(row, ()):
                if effect.multiplier != 1 or effect.kind == "redenomination":
                    priced = effect.price_before > 0
                    factor = effect.price_after / effect.price_before if priced else 1 / effect.multiplier
                    restating.setdefault(effect.security, []).append((row, factor))
        yields: dict[str, float] = {}
        after = -1 if since < history.days[0] else start
        span = slice(*np.searchsorted(payments.rows, [after, self._row], side="right"))
        prices = history.price[self._row].take(payments.columns[span])
        cells = (each[span].tolist() for each in (payments.rows, payments.columns, payments.amounts))
        counted = (payments.goes_ex[span] & (prices > 0)).tolist()
        for paid_on, column, amount, price, fact in compress(
            zip(*cells, prices.tolist(), payments.facts[span], strict=True), counted
        ):
            security = history.securities[column]
            if not paid_on:
                amount *= self._early_scale(security, fact, since)
            for row, factor in restating.get(security, ()):
                amount *= factor if row > paid_on else 1.0
            yields[security] = yields.get(security, 0.0) + amount / price
        return yields

    def paid(self) -> set[str]:
        """The ids of the dividends that could be valued."""
        return set(self._history.payments.facts)

    def _early_scale(self, security: str, fact: str, since: dt.date) -> float:
        """Row 0 holds every dividend before the closes begin, divided for the splits before it too."""
        history = self._history
        if (date := history.early_dates[fact]) <= since:
            return 0.0
        actions = (each for each in history.notable.get(0, ()) if each.security == security)
        return prod(each.multiplier for each in actions if history.early_dates.get(each.fact, date) < date)


class MarketView:
    """The market on one morning, after its corporate actions. Any day may be given for a trading day."""

    def __init__(self, history: MarketHistory, row: int) -> None:
        self._history = history
        self._row = row
        self.day = history.days[row]
        self.previous_day = history.days[row - 1]
        self.calendar = history.calendar
        self.security_master = history.security_master

    def _row_on(self, day: dt.date | None) -> int:
        return self._row if day is None else self._history.row_on_or_before(day)

    def has_closes(self, day: dt.date) -> bool:
        """Whether the ledger's closes had begun by then."""
        return (self._history.first_day or dt.date.max) <= day

    def trading_day(self, day: dt.date) -> dt.date:
        """The day whose close is read for this one."""
        return self._history.days[self._row_on(day)]

    def days_after(self, day: dt.date) -> list[dt.date]:
        """Trading days through this morning's."""
        return self._history.days[self._row_on(day) + 1 : self._row + 1]

    def profile(self, security: str, day: dt.date | None = None) -> Profile:
        return self._history.profile(security, self._row_on(day))

    @property
    def redescribed(self) -> Sequence[str]:
        """Securities whose descriptions change this morning."""
        return self._history.redescribed.get(self._row, ())

    def departure(self, security: str, day: dt.date | None = None) -> Action | None:
        """Its takeover or delisting, unless it has been listed again since."""
        return self._history.status(security, self._row_on(day)).departure

    def suspension(self, security: str, day: dt.date | None = None) -> Action | None:
        return self._history.status(security, self._row_on(day)).suspension

    @property
    def suspended(self) -> Mapping[str, Action]:
        """Securities that are suspended and not gone, with their suspensions."""
        return self._history.suspended_on(self._row)

    def is_gone(self, security: str) -> bool:
        """Taken over or delisted, and not trading on since."""
        return self._history.is_gone(security, self._row)

    def traded(self, security: str, day: dt.date) -> bool:
        """Whether it had a close of its own that day."""
        return bool(self._history.own[self._row_on(day), self._history.columns[security]])

    def price(self, security: str, day: dt.date) -> float:
        """In the quote currency and the shares of that day."""
        return self._history.price.item(self._row_on(day), self._history.columns[security])

    def opening_price(self, security: str) -> float:
        """The previous close after all of the morning's actions."""
        return self._history.opening_price(security, self._row)

    def rate(self, source: str, target: str, day: dt.date) -> float:
        return self._history.rates.series(source, target).item(self._row_on(day))

    def effects_of(self, ex_date: dt.date) -> Sequence[Effect]:
        """The corporate actions of the first morning on or after the date."""
        return self._history.notable.get(self._row_on(ex_date - DAY) + 1, ())

    def actions_between(self, after: dt.date, through: dt.date) -> list[Effect]:
        """The corporate actions of the mornings after one close, up to another."""
        rows = range(self._row_on(after) + 1, self._row_on(through) + 1)
        return [effect for row in rows for effect in self._history.notable.get(row, ())]

    def adjustments_after(self, day: dt.date) -> list[Effect]:
        """The actions that restate a close of that day to this morning's terms."""
        return self._history.price_factors(self._row_on(day), self._row)

    def monthly_turnover(
        self,
        securities: Sequence[str],
        first: dt.date,
        last: dt.date,
        least_days: int = 1,
        weighted: bool = False,
        month_end_float: bool = False,
    ) -> dict[str, list[MonthTraded]]:
        """See `volumes.monthly_turnover`."""
        return monthly_turnover(self._history, securities, first, last, least_days, weighted, month_end_float)
