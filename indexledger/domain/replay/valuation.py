"""Values an index's recorded holdings, without the calculator, to see that they give its levels."""

import datetime as dt
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import repeat

import numpy as np

from indexledger.domain.market.history import MarketHistory
from indexledger.domain.model.aggregates import Breach, Held, Index
from indexledger.domain.model.events import Adjusted, Published
from indexledger.domain.model.factbook import FactBook
from indexledger.domain.model.quotes import Floats

# Gives a new table of days by securities, with zero where there is no close.
Closes = Callable[[list[dt.date], list[str]], Floats]

_TOLERANCE = 1e-9
_CELLS_AT_ONCE = 100_000  # of closes: few enough to stay in the processor's cache


def closes_in(history: MarketHistory, indices: int) -> Closes:
    """For one of several indices it is quicker to clear the carried prices of the whole market, once."""

    def cleared(span: slice) -> Floats:
        table = np.zeros((len(history.price[span]), len(history.securities) + 1))  # the last is for unknowns
        np.copyto(table[:, :-1], history.price[span], where=history.own[span])
        return table

    whole = cleared(slice(None)) if indices > 2 else None

    def closes(days: list[dt.date], names: list[str]) -> Floats:
        rows = np.fromiter(map(history.rows.__getitem__, days), np.intp, len(days))
        span = slice(rows[0], rows[-1] + 1)
        columns = np.fromiter(map(history.columns.get, names, repeat(-1)), np.intp, len(names))
        table = (cleared(span) if whole is None else whole[span]).take(columns, axis=1)
        return table if len(table) == len(rows) else table[rows - rows[0]]

    return closes


def recorded_closes(book: FactBook) -> Closes:
    """As they were loaded, so that no release's way of reading the market comes into it."""
    columns = book.security_master.columns

    @cache
    def rows_of(year: int) -> dict[dt.date, Floats]:
        # The last column, of zeros, stands for any unknown security.
        return {
            day: row
            for days, table in book.quote_tables("close", columns, year, year)
            for day, row in zip(days, np.pad(np.nan_to_num(table), ((0, 0), (0, 1))), strict=True)
        }

    def closes(days: list[dt.date], names: list[str]) -> Floats:
        places = np.array([columns.get(name, -1) for name in names], dtype=np.intp)
        table = np.zeros((len(days), len(names)))
        for row, day in enumerate(days):
            if (quoted := rows_of(day.year).get(day)) is not None:
                table[row] = quoted[places]
        return table

    return closes


def unsupported_levels(record: Index, publications: Sequence[Published], closes: Closes) -> list[Breach]:
    """The first day of these publications, which `record` has taken, that its holdings do not give."""
    days = [day for each in publications for day in each.figures.days]
    if not days or record.breaches:
        return []
    opening = record.holdings_before(days[0])
    mornings = [morning for morning in record.mornings if days[0] <= morning.date <= days[-1]]
    names = sorted({*opening, *(step.security for morning in mornings for step in morning.steps)} - {""})
    columns = {name: column for column, name in enumerate(names)}
    prices = _prices(days, columns, publications, closes)
    currencies = sorted({currency for each in publications for currency in each.rates})
    values = _values_by_currency(opening, mornings, days, prices, columns, currencies)
    for place, currency in enumerate(currencies):
        values[:, place] *= [rate or 0.0 for each in publications for rate in _closing_rates(each, currency)]
    given = values[:, :-1].sum(axis=1) / [d for each in publications for d in each.figures.divisors]
    levels = np.array([x for each in publications for x in each.figures.levels.get("price", ())], dtype=float)
    wrong = np.flatnonzero(~(np.abs(given - levels) <= _TOLERANCE * levels))
    return [Breach(days[row], (record.id,), "its holdings do not give its level") for row in wrong[:1]]


def _prices(
    days: list[dt.date], columns: dict[str, int], publications: Sequence[Published], closes: Closes
) -> Iterator[tuple[int, Floats]]:
    """Some days at a time, each with its first row."""
    size, rows = 1 + _CELLS_AT_ONCE // (len(columns) or 1), {day: row for row, day in enumerate(days)}
    carried_in: list[list[tuple[int, int, float]]] = [[] for _ in range(0, len(days), size)]
    for carried in (each.carried for each in publications):
        for day, name, price in zip(carried.days, carried.securities, carried.prices, strict=True):
            if day in rows and name in columns:
                carried_in[rows[day] // size].append((rows[day] % size, columns[name], price))
    for first in range(0, len(days), size):
        table = closes(days[first : first + size], list(columns))
        for row, column, price in carried_in[first // size]:
            table[row, column] = price
        yield first, table


def _closing_rates(publication: Published, currency: str) -> Sequence[float | None]:
    return publication.rates.get(currency, [])[1:] or [None] * len(publication.figures.days)


def _values_by_currency(
    opening: dict[str, Held],
    mornings: list[Adjusted],
    days: list[dt.date],
    tables: Iterable[tuple[int, Floats]],
    columns: dict[str, int],
    currencies: list[str],
) -> Floats:
    """Days by currencies, and a last column for any currency that has no rates."""
    places = {currency: place for place, currency in enumerate(currencies)}
    quantities = np.zeros((len(columns), len(currencies) + 1))
    values = np.zeros((len(days), len(currencies) + 1))
    quoted_in = {name: places.get(held.currency, -1) for name, held in opening.items()}
    quantities[[columns[name] for name in opening], list(quoted_in.values())] = [
        held.quantity for held in opening.values()
    ]
    coming = deque(mornings)
    for first, prices in tables:
        start, stop = first, first + len(prices)
        while coming and (end := bisect_left(days, coming[0].date, start)) < stop:
            np.dot(prices[start - first : end - first], quantities, out=values[start:end])
            start = end
            for step in coming.popleft().steps:
                if name := step.security:
                    place = places.get(step.currency, -1)
                    if quoted_in.setdefault(name, place) != place:
                        quantities[columns[name]], quoted_in[name] = 0.0, place
                    quantities[columns[name], place] = 0.0 if step.change == "remove" else step.quantity_after
        np.dot(prices[start - first :], quantities, out=values[start:stop])
    return values
