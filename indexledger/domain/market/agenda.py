"""Sorts actions into mornings. Dividends and reported figures, nearly all of them, are taken as columns."""

import datetime as dt
from collections.abc import Iterable, Iterator
from itertools import pairwise, repeat
from math import nan
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from indexledger.domain.corporate_actions.declaration import ReportedFigure
from indexledger.domain.corporate_actions.distributions import DIVIDEND
from indexledger.domain.corporate_actions.registry import ACTION_TYPES, EXITS, PAYMENTS, REPORTS
from indexledger.domain.market.history import MarketHistory, Payments
from indexledger.domain.model.facts import Action
from indexledger.domain.model.security_master import SecurityMaster

Item = tuple[str, Action]  # with its id
Numbers = NDArray[np.int64]
Mask = NDArray[np.bool_]

_RANKS = {
    kind.name: rank for rank, kind in enumerate(sorted(ACTION_TYPES.values(), key=lambda kind: kind.order))
}


class Reports(NamedTuple):
    """Reported figures of one kind that follow one another on a morning."""

    figure: ReportedFigure
    securities: list[str]
    values: list[float]
    facts: list[str]
    actions: list[Action]


class Agenda(NamedTuple):
    mornings: dict[int, list[Item | Reports]]  # by row, in the order in which they apply
    plain_dividends: Payments  # these are on no morning's list


class ActionTable:
    """The actions through the last day. Row 0 takes all before the first, unless it is a snapshot's."""

    def __init__(
        self, actions: dict[str, Action], security_master: SecurityMaster, days: list[dt.date], resumed: bool
    ) -> None:
        in_rows = list(_reported_in_rows(security_master))
        every = [*actions.values(), *(action for _, action in in_rows)]
        self._facts = np.fromiter([*actions, *(fact for fact, _ in in_rows)], object, len(every))
        self._actions = np.fromiter(every, object, len(every))
        self._days = _ordinals(days)
        self._dates = _ordinals([action.date for action in every])
        self._ranks = _numbers(_RANKS, [action.type for action in every])
        self._columns = _numbers(security_master.columns, [action.security for action in every])
        self._rows = np.searchsorted(self._days, self._dates)
        self._wanted = (self._rows >= resumed) & (self._rows < len(days))

    def _of(self, types: Iterable[str]) -> Mask:
        return self._wanted & np.isin(self._ranks, [_RANKS[name] for name in types])

    def _items(self, chosen: Mask) -> Iterator[Item]:
        return zip(self._facts[chosen].tolist(), self._actions[chosen].tolist(), strict=True)

    def _by_row(self, chosen: Mask) -> Iterator[tuple[int, list[Item]]]:
        found: dict[int, list[Item]] = {}
        for row, item in zip(self._rows[chosen].tolist(), self._items(chosen), strict=True):
            found.setdefault(row, []).append(item)
        for row, items in sorted(found.items()):
            if len(items) > 1:
                _put_in_order(items)
            yield row, items if row else sorted(items, key=lambda item: item[1].date)

    def early_dates(self) -> dict[str, dt.date]:
        """By fact, of those in row 0."""
        return {fact: action.date for fact, action in self._items(self._wanted & (self._rows == 0))}

    def rare(self) -> list[tuple[int, Action]]:
        """Those that may open a line or halt one, in order, with their rows."""
        mornings = self._by_row(self._wanted & ~self._of(REPORTS | PAYMENTS))
        return [(row, action) for row, items in mornings for _, action in items]

    def agenda(self, history: MarketHistory) -> Agenda:
        """The history must have its closes."""
        reports = self._of(REPORTS) & (self._rows > 0)
        singly = self._wanted & ~reports
        places, dividends = self._plain_dividends(history, singly)
        singly[places] = False
        mornings: dict[int, list[Item | Reports]] = {
            row: [_alone(*item) if item[1].type in REPORTS else item for item in items]
            for row, items in self._by_row(singly)
        }
        for row, run in self._reports(np.flatnonzero(reports), history.securities):
            mornings.setdefault(row, []).append(run)  # their types come last
        return Agenda(mornings, dividends)

    def _reports(self, places: Numbers, securities: list[str]) -> Iterator[tuple[int, Reports]]:
        keys = np.stack([each[places] for each in (self._columns, self._dates, self._ranks, self._rows)])
        order = np.lexsort(keys)
        if not np.diff(keys[:, order]).any(axis=0).all():  # two that only their ids tell apart
            order = np.lexsort((np.array(self._facts[places].tolist()), *keys))
        places = places[order]
        names = np.array(securities, dtype=object)[self._columns[places]].tolist()
        facts, actions = self._facts[places].tolist(), self._actions[places].tolist()
        values = [float(action.value or 0) for action in actions]
        starts = np.flatnonzero(np.diff(keys[2:, order], prepend=-1).any(axis=0))
        for start, end in pairwise([*starts.tolist(), len(places)]):
            run = slice(start, end)
            reports = Reports(_figure(actions[start]), names[run], values[run], facts[run], actions[run])
            yield self._rows.item(places[start]), reports

    def _plain_dividends(self, history: MarketHistory, others: Mask) -> tuple[Numbers, Payments]:
        """Those on which no rule has anything to say, so that each is paid as it is given.

        Such a one is cash in the quote currency, below the last close, between two closes, and all that
        happens to its security that morning. Any other is left to its type to apply.
        """
        master, width = history.security_master, len(history.securities)
        cells = self._rows * width + self._columns
        redescribed = np.searchsorted(
            self._days, _ordinals([row.date or dt.date.min for row in master.dated])
        )
        redescribed = redescribed * width + _numbers(master.columns, [row.security for row in master.dated])
        busy = np.sort(np.concatenate([cells[others], redescribed]))
        places = np.flatnonzero(self._of([DIVIDEND.name]) & (self._rows > 0))
        places = places[~np.isin(cells[places], busy[1:][busy[1:] == busy[:-1]])]
        actions, quoted = self._actions[places].tolist(), master.sole_currencies
        amounts = np.array(
            [
                float(each.amount)
                if each.amount and (each.currency is None or each.currency == quoted.get(each.security))
                else nan
                for each in actions
            ]
        )
        taxes = np.array([nan if each.tax_rate is None else float(each.tax_rate) for each in actions])
        rows, columns = self._rows[places], self._columns[places]
        plain = history.own[rows, columns] & history.own[rows - 1, columns]
        plain &= amounts < history.price[rows - 1, columns]
        places, count = places[plain], np.count_nonzero(plain)
        return places, Payments(
            rows[plain], columns[plain], amounts[plain], taxes[plain], np.full(count, nan),
            np.ones(count, np.bool_), self._facts[places].tolist(),
        )  # fmt: skip


def _figure(report: Action) -> ReportedFigure:
    return cast(ReportedFigure, ACTION_TYPES[report.type].apply)


def _alone(fact: str, report: Action) -> Reports:
    return Reports(_figure(report), [report.security], [float(report.value or 0)], [fact], [report])


def _ordinals(days: list[dt.date]) -> Numbers:
    return np.fromiter(map(dt.date.toordinal, days), np.int64, len(days))


def _numbers(numbers: dict[str, int], names: list[str]) -> Numbers:
    return np.fromiter(map(numbers.get, names, repeat(-1)), np.int64, len(names))


def _reported_in_rows(security_master: SecurityMaster) -> Iterator[Item]:
    for row in security_master.dated:
        if row.date and row.shares is not None:
            yield row.fact_id, Action(row.security, "shares", row.date, value=row.shares)
        if row.date and row.free_float is not None:
            yield row.fact_id, Action(row.security, "free_float", row.date, value=row.free_float)


def _put_in_order(items: list[Item]) -> None:
    buyers = {action.security: action.other for _, action in items if action.type in EXITS}

    def order(item: Item) -> tuple[object, ...]:
        fact, action = item
        kind, security = ACTION_TYPES[action.type], action.security
        onward = _sales_onward(security, buyers) if kind.gone else 0
        return kind.order, -onward, action.date, kind.trading == "starts", security, action.other or "", fact

    items.sort(key=order)


def _sales_onward(security: str, buyers: dict[str, str | None]) -> int:
    """A buyer that goes the same morning goes after what it buys."""
    chain = [security]
    while (buyer := buyers.get(chain[-1])) and buyer not in chain:
        chain.append(buyer)
    return len(chain)
