"""A security's closes, restated for the actions since."""

import datetime as dt
from math import isnan
from typing import NamedTuple

import numpy as np

from indexledger.domain.calendars import PRICES, Calendar, Markets
from indexledger.domain.errors import LedgerError, refusal, suggestion
from indexledger.domain.factbook import FactBook
from indexledger.domain.market.policies import MarketTerms
from indexledger.domain.market.sweep import build_tape
from indexledger.domain.store.port import Store


class AdjustedPrice(NamedTuple):
    date: dt.date
    close: float
    currency: str
    factor: float  # for the actions since
    adjusted: float
    total_return: float  # also for the ordinary dividends since


def adjusted_prices(
    store: Store, basis: int, security: str, first: dt.date | None = None, last: dt.date | None = None
) -> list[AdjustedPrice]:
    """A security's closes, restated to the terms of the ledger's last close."""
    book = FactBook(store, basis)
    if security not in book.register:
        raise refusal("", f"there is no security {security}", suggestion(security, book.register.securities))
    if book.first_close_day is None or book.last_close_day is None:
        return []
    calendar = Calendar(Markets(book), [(dt.date.min, PRICES)])
    terms = [MarketTerms(dt.date.min, PRICES, None, None)]
    tape = build_tape(book, calendar, terms, book.first_close_day, book.last_close_day)
    column, end = tape.columns[security], len(tape.days)
    factors, paid = np.ones(end + 1), np.zeros(end + 1)
    for row, effects in tape.notable.items():
        for effect in effects:
            if effect.security == security and effect.stop and not tape.status(security, row).departure:
                raise LedgerError(effect.stop.problem(security, tape.days[row]))
        for effect in tape.price_factors(row - 1, row):
            factors[row] *= effect.price_after / effect.price_before if effect.security == security else 1.0
    payments = tape.payments
    for place in np.flatnonzero((payments.columns == column) & np.isnan(payments.special_shares)).tolist():
        row = int(payments.rows[place])
        price = tape.opening_price(security, row) if row else float("nan")
        paid[row] += 0.0 if isnan(price) else payments.amounts[place] / price
    since, with_income = (np.cumprod(each[:0:-1])[::-1].tolist() for each in (factors, factors * (1 - paid)))
    return [
        AdjustedPrice(
            day,
            close,
            tape.profile(security, row).currency,
            since[row],
            close * since[row],
            close * with_income[row],
        )
        for row, (day, close) in enumerate(zip(tape.days, tape.price[:, column].tolist(), strict=True))
        if tape.own[row, column] and (first or day) <= day <= (last or day)
    ]
