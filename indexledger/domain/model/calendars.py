"""Trading days: recorded holiday tables, the user's closures, and arithmetic on the result."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import TYPE_CHECKING, NamedTuple

from indexledger.domain.model.dates import DAY, THIRD_FRIDAY, month_day
from indexledger.domain.model.errors import LedgerError, refusal, suggestion
from indexledger.domain.model.events import SeriesCalculated, series_stream
from indexledger.domain.model.facts import Closure, Holidays
from indexledger.domain.model.holiday_tables import built_in, days_of_year, is_built_in
from indexledger.domain.model.holiday_tables import built_in_markets as built_in_markets

if TYPE_CHECKING:
    from indexledger.domain.model.factbook import FactBook

PRICES, WEEKDAYS, MAY_DAY = "prices", "weekdays", "MONDAY-1-MAY"
_NEED_NO_TABLE = (PRICES, WEEKDAYS, MAY_DAY)
_REACH = 396 * DAY  # more than lies between annual reviews, or than any closure puts one off


def unknown_markets(calendar: str, closures: Sequence[Closure]) -> list[str]:
    """The parts of a calendar such as XLON+XECB that have neither a table nor closures."""
    supplied = {closure.calendar for closure in closures}
    parts = [part for part in calendar.split("+") if part not in (*_NEED_NO_TABLE, *supplied)]
    return [part for part in parts if not is_built_in(part)]


class Markets:
    """When each market is open, as the ledger knows it."""

    def __init__(self, book: "FactBook") -> None:
        self._book = book
        self._recorded = {(table.calendar, table.year): table for table in book.standing(Holidays).values()}
        self._closures: dict[tuple[str, int], list[Closure]] = {}
        for closure in book.standing(Closure).values():
            self._closures.setdefault((closure.calendar, closure.date.year), []).append(closure)
        self._open: dict[tuple[str, int], frozenset[dt.date] | None] = {}
        self.unrecorded: list[Holidays] = []  # built-in tables consulted that the ledger does not hold yet

    def open_days(self, market: str, year: int) -> frozenset[dt.date] | None:
        """None if nothing covers that year."""
        if (market, year) not in self._open:
            days = self._usual_days(market, year)
            closures = self._closures.get((market, year), [])
            if days is None and closures:
                days = self._usual_days(WEEKDAYS, year)
            if days is not None:
                days -= {closure.date for closure in closures if not closure.open}
                days |= {closure.date for closure in closures if closure.open}
            self._open[market, year] = None if days is None else frozenset(days)
        return self._open[market, year]

    def is_shut(self, market: str, day: dt.date) -> bool:
        """Known to be closed; a market with no table is taken to be open."""
        days = self.open_days(market, day.year) if market else None
        return days is not None and day not in days

    def _usual_days(self, market: str, year: int) -> set[dt.date] | None:
        weekdays = {day for day in days_of_year(year) if day.weekday() < 5}
        if market == WEEKDAYS:
            return weekdays
        if market == MAY_DAY:
            return {day for day in [dt.date(year, 5, 1)] if day.weekday() == 0}
        if market == PRICES:
            # Weekdays stand in before the first close and after the last, so that rules can look there.
            first, last = self._book.first_close_day, self._book.last_close_day
            unpriced = (day for day in weekdays if not (first and last and first <= day <= last))
            return {*self._book.close_days(year), *unpriced}
        table = self._recorded.get((market, year))
        if (
            table is None
            and not self._ran_on_closures_alone(market, year)
            and (table := built_in(market, year))
        ):
            self.unrecorded.append(table)
        return None if table is None else weekdays.difference(table.closed).union(table.opened)

    def _ran_on_closures_alone(self, market: str, year: int) -> bool:
        """Whether the first engine, with no table for that year, published it on the user's closures."""
        if (market, year) not in self._closures:
            return False
        store = self._book.store
        for definition in self._book.definitions():
            first = str(definition.effective or definition.settings.get("base_date"))
            if market in definition.settings.get("calendar", "").split("+") and first[:4] <= str(year):
                runs = store.read(series_stream(definition.series), store.head().number, SeriesCalculated)
                if any(run.event.engine == 1 and run.event.through.year >= year for run in runs):
                    return True
        return False


class Review(NamedTuple):
    year: int
    month: int
    effective: dt.date  # its first day in force
    label: str  # names it in decisions' keys, so a closure that moves it must not change this


class Schedule(NamedTuple):
    """When reviews come into force: after a day of each of some months, or on listed dates."""

    months: tuple[int, ...] = ()
    day: str = THIRD_FRIDAY
    offset: int = 0  # trading days
    dates: tuple[dt.date, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.months or self.dates)


Reviews = Schedule | Sequence[int]  # months alone stand for their third Fridays


class Calendar:
    """A series' trading days. `versions` pairs each calendar with its first day, oldest first."""

    def __init__(self, markets: Markets, versions: Sequence[tuple[dt.date, str]]) -> None:
        self.markets = markets
        self._starts = [dt.date.min, *(start for start, _ in versions[1:])]
        self._names = [name for _, name in versions]
        self._years: dict[int, list[dt.date]] = {}
        self._reviews: dict[tuple[int, int, str, int], Review] = {}
        self._unamended: dict[str, Calendar] = {}

    def name_on(self, day: dt.date) -> str:
        return self._names[bisect_right(self._starts, day) - 1]

    def as_on(self, day: dt.date) -> "Calendar":
        """The calendar in force that day, for looking ahead without seeing a later amendment."""
        if (name := self.name_on(day)) not in self._unamended:
            self._unamended[name] = Calendar(self.markets, [(dt.date.min, name)])
        return self._unamended[name]

    def require(self, place: str, first: dt.date, last: dt.date) -> None:
        """Refuses days that no table covers. Looking back or ahead of them falls back on weekdays."""
        for start, end, name in zip(self._starts, [*self._starts[1:], dt.date.max], self._names, strict=True):
            for year in range(max(first, start).year, min(last, end - DAY).year + 1):
                for market in name.split("+"):
                    if self.markets.open_days(market, year) is None:
                        raise _uncovered(place, market, year)

    def _days_of(self, year: int) -> list[dt.date]:
        if year not in self._years:
            days = self._years[year] = []
            for start, end, name in zip(
                self._starts, [*self._starts[1:], dt.date.max], self._names, strict=True
            ):
                if start.year <= year <= end.year:
                    open_days = {day for market in name.split("+") for day in self._open(market, year)}
                    days += sorted(day for day in open_days if start <= day < end)
        return self._years[year]

    def _open(self, market: str, year: int) -> frozenset[dt.date]:
        days = self.markets.open_days(market, year)
        return (self.markets.open_days(WEEKDAYS, year) or frozenset()) if days is None else days

    def days(self, first: dt.date, last: dt.date) -> list[dt.date]:
        """Trading days from `first` through `last`."""
        found = []
        for year in range(first.year, last.year + 1):
            days = self._days_of(year)
            found += days[bisect_left(days, first) : bisect_right(days, last)]
        return found

    def shift(self, day: dt.date, count: int) -> dt.date:
        """The `count`th trading day after `day`, or before it if negative. Zero gives `day`."""
        if count == 0:
            return day
        year = day.year
        days = self._days_of(year)
        place = bisect_right(days, day) + count - 1 if count > 0 else bisect_left(days, day) + count
        while place < 0:
            year -= 1
            days = self._days_of(year)
            place += len(days)
        while place >= len(days):
            place -= len(days)
            year += 1
            days = self._days_of(year)
        return days[place]

    def on_or_after(self, day: dt.date) -> dt.date:
        return self.shift(day - DAY, 1)

    def on_or_before(self, day: dt.date) -> dt.date:
        return self.shift(day + DAY, -1)

    def review(self, year: int, month: int, day: str = THIRD_FRIDAY, offset: int = 0) -> Review:
        """In force after that day's close. If the day is not a trading day, it moves back."""
        if (key := (year, month, day, offset)) not in self._reviews:
            if (rule := month_day(day)) is None:
                raise ValueError(f"{day!r} is not a day of the month")
            effective = self.shift(self.shift(rule.anchor(year, month), 1), rule.trading_days + offset)
            # An amendment can bring two reviews into one month, which must not be taken for each other.
            unusual = [day] * (day != THIRD_FRIDAY) + [f"{offset:+}"] * bool(offset)
            self._reviews[key] = Review(year, month, effective, " ".join([f"{year}-{month:02}", *unusual]))
        return self._reviews[key]

    def _reviews_from(self, first: dt.date, reviews: Reviews) -> Iterator[Review]:
        schedule = reviews if isinstance(reviews, Schedule) else Schedule(tuple(reviews))
        for date in sorted(schedule.dates):
            if date > first - _REACH and (effective := self.on_or_after(date)) >= first:
                yield Review(date.year, date.month, effective, str(date))
        # A long closure can push a review into the following month, and an offset further still.
        count = first.year * 12 + first.month - 2 - 2 * (schedule.offset > 0)
        while schedule.months:
            year, index = divmod(count, 12)
            count += 1
            if index + 1 in schedule.months:
                review = self.review(year, index + 1, schedule.day, schedule.offset)
                if review.effective >= first:
                    yield review

    def coming_review(self, day: dt.date, schedule: Reviews) -> Review | None:
        """The first review in force on or after `day`, if any is left."""
        return next(self._reviews_from(day, schedule), None)

    def last_review(self, day: dt.date, schedule: Reviews) -> dt.date | None:
        """The first day in force of the latest review by `day`."""
        listed = schedule.dates if isinstance(schedule, Schedule) else ()
        since = max((date for date in listed if date <= day), default=day) - _REACH
        return max(self.reviews(since, day, schedule), default=None)

    def next_review(self, day: dt.date, months: Sequence[int]) -> Review:
        """The same after third Fridays. `months` must not be empty."""
        return next(self._reviews_from(day, months))

    def reviews(self, first: dt.date, last: dt.date, schedule: Reviews) -> dict[dt.date, Review]:
        """The reviews in force from `first` through `last`, by their effective dates."""
        found: dict[dt.date, Review] = {}
        for review in takewhile(lambda each: each.effective <= last, self._reviews_from(first, schedule)):
            found.setdefault(review.effective, review)
        return found


def _uncovered(place: str, market: str, year: int) -> LedgerError:
    known = built_in_markets()
    hint = "" if market in known else suggestion(market, known)
    remedy = f'Load closures.csv with that year\'s closed days for {market}, or set calendar = "prices".'
    return refusal(place, f"the calendar {market} does not cover {year}", f"{hint} {remedy}".strip())
