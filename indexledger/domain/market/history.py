"""The market's history on one calendar, ready for rules to read and indices to follow."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from math import isnan, nan
from typing import Any, NamedTuple, cast

import msgspec
import numpy as np
from numpy.typing import NDArray

from indexledger.domain.corporate_actions.registry import EXITS
from indexledger.domain.market.rates import Rates
from indexledger.domain.market.state import Doubt, Effect, PerShare, Snapshot
from indexledger.domain.model.calendars import Calendar
from indexledger.domain.model.dates import DAY
from indexledger.domain.model.errors import Problem
from indexledger.domain.model.facts import Action
from indexledger.domain.model.quotes import Floats
from indexledger.domain.model.security_master import Profile, SecurityMaster


class NeedsHistory(BaseException):
    """A rule looked back past the snapshot, so the replay must start from the beginning.

    It is no error, and must pass through a plugin's `except Exception`.
    """


class Status(NamedTuple):
    row: int
    departure: Action | None
    suspension: Action | None


TRADING = Status(0, None, None)


class MarketWarning(NamedTuple):
    row: int
    security: str
    problem: Problem


class Payments(NamedTuple):
    """Dividends, and special dividends for their tax, in order of day and security."""

    rows: NDArray[np.int64]
    columns: NDArray[np.int64]
    amounts: Floats  # per share after the morning's changes, in the quote currency
    tax_rates: Floats  # NaN unless the action has its own
    special_shares: Floats  # a special dividend over the price before it; NaN for an ordinary one
    goes_ex: NDArray[np.bool_]  # an ordinary dividend, by which the price can be expected to fall
    facts: list[str]


class Sizes(NamedTuple):
    """Shares and floats in use, by column."""

    shares: Floats
    free_floats: Floats
    weights: Floats


class Description(NamedTuple):
    column: int
    first_row: int
    profile: Profile


class _CurrencySpell(NamedTuple):
    column: int
    first_row: int
    currency: str


class SizeLog:
    """Every change to the shares and floats in use, in order."""

    def __init__(self) -> None:
        self._cells: list[float] = []
        # It takes a row, a column, shares, float and weight.
        self.add: Callable[[tuple[int, int, float, float, float]], None] = self._cells.extend
        self._count = 0  # how many changes `_latest` has taken in
        self._latest = np.zeros(0, dtype=np.int64)  # by column, the place of its last change

    @cached_property
    def _table(self) -> Floats:
        return np.fromiter(self._cells, np.float64, len(self._cells)).reshape(-1, 5).T.copy()

    def on(self, row: int, width: int) -> Sizes:
        count = int(np.searchsorted(self._table[0], row, side="right"))
        if count < self._count or len(self._latest) != width:
            self._count, self._latest = 0, np.zeros(width, dtype=np.int64)
        columns = self._table[1, self._count : count].astype(np.int64)
        np.maximum.at(self._latest, columns, np.arange(self._count, count))
        self._count = count
        return Sizes(*self._table[2:].take(self._latest, axis=1))

    def shares_and_floats(
        self, start: int, end: int, columns: list[int], weighted: bool
    ) -> tuple[Floats, Floats]:
        """By row from `start` up to `end`, and by place in `columns`."""
        rows, changed, shares, free_floats, weights = self._table
        count = int(np.searchsorted(rows, end))
        latest = np.zeros((end - start, int(changed.max()) + 1), dtype=np.int64)
        cells = (np.maximum(rows[:count] - start, 0).astype(np.int64), changed[:count].astype(np.int64))
        np.maximum.at(latest.ravel(), np.ravel_multi_index(cells, latest.shape), np.arange(count))
        latest = np.maximum.accumulate(latest[:, columns], axis=0)
        return shares[latest], (weights if weighted else free_floats)[latest]


@dataclass
class MarketHistory:
    """Row 0 is the starting point: a snapshot's day, or the day before anything happened."""

    calendar: Calendar
    security_master: SecurityMaster
    days: list[dt.date]
    securities: list[str]  # by column: the security master's, then the temporary lines of rights issues
    price: Floats  # in the quote currency; NaN before the first
    own: NDArray[np.bool_]  # where the price is a close of that day
    rates: Rates
    load_forwards: Callable[[], Rates]
    load_volumes: Callable[[], Iterable[tuple[list[dt.date], Floats]]]
    resumed: bool  # from a snapshot
    first_day: dt.date | None  # of any close in the ledger
    first_closes: dict[str, dt.date]
    stands_for: dict[str, str]  # temporary line -> its security
    conversions: list[Action]  # every one on record, whatever its date, oldest first
    effects: dict[int, list[Effect]] = field(default_factory=dict)
    notable: dict[int, list[Effect]] = field(default_factory=dict)  # all but share and float updates
    faulty: set[int] = field(default_factory=set)  # the rows on which some effect is a stop
    opens: dict[int, dict[str, float]] = field(default_factory=dict)  # adjusted previous closes
    redescribed: dict[int, list[str]] = field(default_factory=dict)
    statuses: dict[str, list[Status]] = field(default_factory=dict)
    doubts: dict[str, list[tuple[int, Doubt | None]]] = field(default_factory=dict)
    per_share: dict[str, list[tuple[int, PerShare]]] = field(default_factory=dict)  # from each row on
    early_dates: dict[str, dt.date] = field(default_factory=dict)  # by fact, of the actions in row 0
    size_log: SizeLog = field(default_factory=SizeLog)
    warnings: list[MarketWarning] = field(default_factory=list)
    payments: Payments = field(init=False)
    snapshot: Snapshot | None = None  # taken on the way, for the next run

    def __post_init__(self) -> None:
        self.columns = {security: column for column, security in enumerate(self.securities)}
        self.rows = {day: row for row, day in enumerate(self.days)}
        self._values: dict[str, Floats] = {}
        self._sizes: dict[int, Sizes] = {}
        self.turnovers: dict[object, dict[str, Any]] = {}  # kept by `monthly_turnover`

    def row_on_or_before(self, day: dt.date) -> int:
        row = bisect_right(self.days, day) - 1
        if row < 0 and self.resumed:
            raise NeedsHistory
        return max(row, 0)

    def profile(self, security: str, row: int) -> Profile:
        master = self.security_master
        return master.unchanging.get(security) or master.profile(
            self.stands_for.get(security, security), self.days[row]
        )

    def status(self, security: str, row: int) -> Status:
        for status in reversed(self.statuses.get(security, ())):
            if status.row <= row:
                return status
        return TRADING

    def doubt(self, security: str, row: int) -> Doubt | None:
        """There is one if a change to its shares has failed and none have been reported since."""
        return next((why for since, why in reversed(self.doubts.get(security, ())) if since <= row), None)

    def stated(self, security: str, row: int) -> PerShare:
        changes = reversed(self.per_share.get(security, ()))
        return next((stated for since, stated in changes if since <= row), PerShare())

    def suspended_on(self, row: int) -> dict[str, Action]:
        """Securities suspended that day and not gone, with their suspensions."""
        return self._suspensions[1][bisect_right(self._suspensions[0], row) - 1]

    @cached_property
    def _suspensions(self) -> tuple[list[int], list[dict[str, Action]]]:
        changes = [(status, name) for name, statuses in self.statuses.items() for status in statuses]
        rows, states = [0], [dict[str, Action]()]
        for status, name in sorted(changes, key=lambda change: change[0].row):
            state = {other: action for other, action in states[-1].items() if other != name}
            if status.suspension and (not status.departure or status.departure.date < status.suspension.date):
                state[name] = status.suspension
            rows.append(status.row)
            states.append(dict(sorted(state.items())))
        return rows, states

    def is_gone(self, security: str, row: int) -> bool:
        """Taken over or delisted by that morning, and not trading on since."""
        status = self.status(security, row)
        return status.departure is not None and not (
            self.days[row - 1] >= status.departure.date and self.own[row - 1, self.columns[security]]
        )

    def is_shut_since(self, security: str, row: int, first: dt.date) -> bool:
        """Whether its exchange has been shut from that day through the row, on which it has no close."""
        if not row or self.own.item(row, self.columns[security]):
            return False
        exchange, days = self.profile(security, row).exchange, range((self.days[row] - first).days + 1)
        return all(self.calendar.markets.is_shut(exchange, first + count * DAY) for count in days)

    def prices_on(self, row: int) -> Sequence[float]:
        """By column. It is much quicker to make, and to read, than a row of the array."""
        return self._flat_prices[row * len(self.securities) : (row + 1) * len(self.securities)]

    @cached_property
    def _flat_prices(self) -> Sequence[float]:
        return cast("Sequence[float]", self.price.ravel().data)

    def opening_price(self, security: str, row: int) -> float:
        """The previous close after all of the morning's actions."""
        adjusted = self.opens.get(row, {}).get(security)
        return self.price.item(row - 1, self.columns[security]) if adjusted is None else adjusted

    def price_factors(self, after: int, through: int, known: int | None = None) -> list[Effect]:
        """The actions that restate a close of one row to the terms of a later morning.

        A child with no price is worth its first close, if it has had one by the row `known`:
        by default, the eve of that morning.
        """
        found = []
        for row in range(after + 1, through + 1):
            handed_out: dict[str, float] = {}  # what a parent's price still includes, per share
            for effect in self.notable.get(row, ()):
                if not effect.price_before > 0 or effect.kind in EXITS:
                    continue
                if effect.is_unpriced_spin_off or effect.security in handed_out:
                    effect = self._without_children(
                        effect, row, through - 1 if known is None else known, handed_out
                    )
                found.append(effect)
        return found

    def _without_children(self, effect: Effect, row: int, known: int, handed_out: dict[str, float]) -> Effect:
        before = after = handed_out.get(effect.security, 0.0)
        if effect.is_unpriced_spin_off:
            quoted = (self.profile(name, row).currency for name in (effect.other, effect.security))
            worth = self.first_worth(effect, row, known) * self.rates.series(*quoted).item(row - 1)
            after += 0.0 if isnan(worth) else effect.ratio * worth
        after /= effect.multiplier
        if after >= effect.price_after:  # the child rose above all that its parent had been worth
            after = effect.price_after * before / effect.price_before
        handed_out[effect.security] = after
        return msgspec.structs.replace(
            effect, price_before=effect.price_before - before, price_after=effect.price_after - after
        )

    def first_worth(self, spin_off: Effect, row: int, known: int) -> float:
        """The child's first close, in its shares of the ex-date's row. NaN if it has none by `known`."""
        child, column = spin_off.other, self.columns[spin_off.other]
        closes = np.flatnonzero(self.own[row : known + 1, column])
        if not len(closes):
            return nan
        first = row + closes.item(0)
        worth = self.price.item(first, column)
        for later in range(row, first + 1):
            for effect in self.notable.get(later, ()):
                worth *= effect.multiplier if effect.security == child else 1.0
        return worth

    def sizes(self, row: int) -> Sizes:
        if row not in self._sizes:
            if len(self._sizes) > 128:
                self._sizes.clear()
            self._sizes[row] = self.size_log.on(row, len(self.securities))
        return self._sizes[row]

    @cached_property
    def descriptions(self) -> list[Description]:
        """By column, then row."""
        return [
            Description(column, row, profile)
            for column, security in enumerate(self.securities)
            for start, profile in self.security_master.history(self.stands_for.get(security, security))
            if (row := bisect_left(self.days, start)) < len(self.days)
        ]

    @cached_property
    def _currency_spells(self) -> list[_CurrencySpell]:
        """Later spells after earlier ones."""
        alike = groupby(self.descriptions, lambda each: (each.column, each.profile.currency))
        return [_CurrencySpell(column, next(each).first_row, currency) for (column, currency), each in alike]

    def values(self, currency: str) -> Floats:
        """Every price in one currency."""
        if currency not in self._values:
            foreign = any(quoted != currency for quoted in self._quoted)
            self._values[currency] = self._converted(currency) if foreign else self.price
        return self._values[currency]

    def values_at(self, currency: str, start: int, end: int, columns: NDArray[np.int64]) -> Floats:
        """A copy of part of `values`. A market that is quoted in one currency is spared the whole table."""
        if currency in self._values or len(self._quoted) != 1 or self._quoted[0] == currency:
            return self.values(currency)[start:end].take(columns, axis=1)
        values = self.price[start:end].take(columns, axis=1)
        values *= self.rates.series(self._quoted[0], currency)[start:end, None]
        return values

    @cached_property
    def _quoted(self) -> list[str]:
        return sorted({quoted for _, _, quoted in self._currency_spells})

    def _converted(self, currency: str) -> Floats:
        spells, places = self._currency_spells, {quoted: place for place, quoted in enumerate(self._quoted)}
        rates = np.column_stack([self.rates.series(quoted, currency) for quoted in places])
        if len(places) == 1:
            return np.multiply(self.price, rates, dtype=np.float64)
        at_start = {column: places[quoted] for column, first, quoted in spells if not first}
        values = rates.take(list(at_start.values()), axis=1)
        for column, first, quoted in spells:
            if first:
                values[first:, column] = rates[first:, places[quoted]]
        values *= self.price
        return values

    @cached_property
    def lacks_close(self) -> NDArray[np.bool_]:
        """By column, then row."""
        return np.ascontiguousarray(~self.own.T)

    @cached_property
    def unmoved(self) -> NDArray[np.bool_]:
        """Where the price is that of the row before."""
        unmoved = np.zeros_like(self.own)
        np.equal(self.price[1:], self.price[:-1], out=unmoved[1:])
        return unmoved

    @cached_property
    def payment_places(self) -> list[int]:
        """For each row, and one past the last, the place of its first payment."""
        places: list[int] = np.searchsorted(self.payments.rows, np.arange(len(self.days) + 1)).tolist()
        return places

    @cached_property
    def packed_snapshot(self) -> bytes:
        return msgspec.msgpack.encode(self.snapshot)

    @cached_property
    def forwards(self) -> Rates:
        return self.load_forwards()

    @cached_property
    def volumes(self) -> Floats:
        """Shares traded by row and column; NaN where none was given."""
        volumes = np.full(self.price.shape, np.nan)
        for days, table in self.load_volumes():
            trading = [place for place, day in enumerate(days) if day in self.rows]
            volumes[[self.rows[days[place]] for place in trading], : table.shape[1]] = table[trading]
        return volumes
