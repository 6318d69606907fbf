"""Builds a tape by sweeping the facts forward, from the beginning or from a snapshot."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from math import isnan, nan
from operator import itemgetter

import msgspec
import numpy as np

from indexledger.domain.actions import EXITS, STAGE
from indexledger.domain.calendars import Calendar
from indexledger.domain.events import QuotesRecorded
from indexledger.domain.factbook import FactBook
from indexledger.domain.facts import Action, QuoteKind, Security
from indexledger.domain.market.morning import MarketMorning, Payment
from indexledger.domain.market.policies import MarketTerms
from indexledger.domain.market.prices import PriceTable
from indexledger.domain.market.rates import Rates
from indexledger.domain.market.reports import Reports
from indexledger.domain.market.state import Line, Snapshot, cash_line, nil_paid_line
from indexledger.domain.market.tape import Payments, Status, Tape
from indexledger.domain.market.updates import Immediate
from indexledger.domain.register import Register

# Row -> that morning's actions with their ids, in the order in which they apply.
Agenda = dict[int, list[tuple[str, Action]]]


def build_tape(
    book: FactBook,
    calendar: Calendar,
    terms: Sequence[MarketTerms],
    first: dt.date,
    last: dt.date,
    resume: Snapshot | None = None,
    snapshot_on: dt.date | None = None,
) -> Tape:
    """A tape through `last`, reaching back to `first` and to every close, unless it resumes a snapshot."""
    first_day = resume.first_day if resume and resume.first_day else book.first_close_day
    start = resume.day if resume else calendar.shift(min(first, first_day or first), -1)
    days = calendar.days(start, max(start, last))
    register = book.register
    actions = book.actions_after(resume.day, resume.basis, resume.coming) if resume else book.standing(Action)
    agenda = _agenda(actions, register, days, resume is not None)
    lines = {
        security: _opening_line(register, security, terms[0].policy()) for security in register.securities
    }
    if resume:
        lines |= {security: _copy(line) for security, line in resume.lines.items() if security in lines}
    stands_for = _temporary_lines(agenda, lines)
    securities = [*register.securities, *sorted(stands_for)]
    prices = PriceTable(days, len(securities))
    years = (days[0].year, days[-1].year)
    tape = Tape(
        calendar, register, days, securities, prices.price, prices.own,
        rates=Rates(_blocks(book, "fx"), days),
        load_forwards=lambda: Rates(_blocks(book, "forward"), days),
        load_volumes=lambda: book.quote_tables("volume", register.columns, *years),
        resumed=resume is not None, first_day=first_day, first_closes={}, stands_for=stands_for,
    )  # fmt: skip
    prices.enter(book.quote_tables("close", register.columns, *years))
    _fill_prices(tape, prices, agenda, lines, resume)
    morning = MarketMorning(tape, prices, lines)
    for day in _sweep(morning, agenda, terms):
        if day == snapshot_on:
            tape.snapshot = _snapshot(morning, book.basis, actions)
    tape.payments = _payments(morning.payments)
    return tape


def _blocks(book: FactBook, kind: QuoteKind) -> list[QuotesRecorded]:
    return [stored.event for year in book.quote_years(kind) for stored in book.quote_blocks(kind, year)]


def _copy(line: Line) -> Line:
    return msgspec.structs.replace(line, specials=list(line.specials))


def _opening_line(register: Register, security: str, policy: Immediate) -> Line:
    row, profile = (
        register.undated.get(security) or Security(security),
        register.profile(security, dt.date.min),
    )
    shares = nan if row.shares is None else float(row.shares)
    free_float = 1.0 if row.free_float is None else float(row.free_float)
    line = Line(
        profile.currency, shares, free_float, row.free_float is not None, shares, free_float, free_float
    )
    policy.start(line, profile)
    return line


def _reported_in_rows(register: Register) -> Iterator[tuple[str, Action]]:
    for row in register.dated:
        if row.date and row.shares is not None:
            yield row.fact_id, Action(row.security, "shares", row.date, value=row.shares)
        if row.date and row.free_float is not None:
            yield row.fact_id, Action(row.security, "free_float", row.date, value=row.free_float)


def _agenda(actions: dict[str, Action], register: Register, days: list[dt.date], resumed: bool) -> Agenda:
    by_date: dict[dt.date, list[tuple[str, Action]]] = {}
    after, last = days[0] if resumed else dt.date.min, days[-1]
    for items in (actions.items(), _reported_in_rows(register)):
        for item in items:
            if after < (date := item[1].date) <= last:
                by_date.setdefault(date, []).append(item)
    agenda: Agenda = {}
    for date, items_of_date in by_date.items():
        agenda.setdefault(bisect_left(days, date), []).extend(items_of_date)
    for row, mornings in agenda.items():
        _put_in_order(mornings)
        if not row:  # it holds everything before the tape's first day
            mornings.sort(key=lambda item: item[1].date)
    return agenda


def _put_in_order(items: list[tuple[str, Action]]) -> None:
    buyers = {action.security: action.other for _, action in items if action.type in EXITS}

    def order(item: tuple[str, Action]) -> tuple[object, ...]:
        fact, action = item
        kind, security = action.type, action.security
        onward = _sales_onward(security, buyers) if kind in EXITS else 0
        return STAGE[kind], -onward, action.date, kind == "resumption", security, action.other or "", fact

    items.sort(key=order)


def _sales_onward(security: str, buyers: dict[str, str | None]) -> int:
    """A buyer that goes the same morning goes after what it buys."""
    chain = [security]
    while (buyer := buyers.get(chain[-1])) and buyer not in chain:
        chain.append(buyer)
    return len(chain)


def _temporary_lines(agenda: Agenda, lines: dict[str, Line]) -> dict[str, str]:
    issues = [action for items in agenda.values() for _, action in items if action.end]
    issues += [line.subscription for line in lines.values() if line.subscription]
    names = {name: issue.security for issue in issues for name in (nil_paid_line(issue), cash_line(issue))}
    return {name: security for name, security in names.items() if name not in lines}


def _fill_prices(
    tape: Tape, prices: PriceTable, agenda: Agenda, lines: dict[str, Line], resume: Snapshot | None
) -> None:
    if resume:
        for security, price in resume.prices.items():
            if security in tape.columns:
                prices.price[0, tape.columns[security]] = price
        prices.own[0, [tape.columns[security] for security in resume.priced if security in tape.columns]] = (
            True
        )
    suspended = {security: 1 for security, line in lines.items() if line.suspension}
    for row in sorted(agenda):
        for _, action in agenda[row]:
            if action.type == "suspension":
                suspended.setdefault(action.security, max(row, 1))
            elif action.type in ("resumption", "listing") and action.security in suspended:
                prices.ignore(tape.columns[action.security], suspended.pop(action.security), row)
    for security, row in suspended.items():
        prices.ignore(tape.columns[security], row, None)
    firsts = prices.own.argmax(axis=0).tolist()
    for column, (security, row) in enumerate(zip(tape.securities, firsts, strict=True)):
        if prices.own[row, column]:
            tape.first_closes[security] = tape.days[row]
    tape.first_closes.update(resume.first_closes if resume else {})
    prices.fill()


def _sweep(morning: MarketMorning, agenda: Agenda, terms: Sequence[MarketTerms]) -> Iterator[dt.date]:
    """Gives each day once its morning has been applied."""
    tape, reports = morning.tape, Reports(morning)
    eras = {bisect_left(tape.days, era.start): era for era in terms}
    descriptions: dict[int, list[Security]] = {}
    for dated in tape.register.dated:
        if dated.date and (dated.date > tape.days[0] or not tape.resumed):
            descriptions.setdefault(bisect_left(tape.days, dated.date), []).append(dated)
    _log_opening_state(morning)
    era, quarters = eras[0], {}
    for row, day in enumerate(tape.days):
        morning.begin(row)
        if row in eras:
            previous, era = era, eras[row]
            morning.recurring = era.recurring_specials
            if row == 0:
                morning.policy = era.policy()
            elif era.updates != previous.updates:
                reports.change_policy(era.policy(), era.start)
            quarters = tape.calendar.reviews(day, tape.days[-1], morning.policy.months)
        _open(morning, reports, descriptions.get(row, ()), agenda.get(row, ()))
        if row and reports.on_notice:
            reports.apply_due()
        if row and day in quarters:
            reports.apply_quarterly(quarters[day].month)
        if morning.subscriptions:
            morning.price_nil_paid_lines()
        morning.end()
        yield day


def _log_opening_state(morning: MarketMorning) -> None:
    for security, line in morning.lines.items():
        morning.log_size(security)
        if line.unapplied:
            morning.doubt_shares(security, line.unapplied)
        if line.departure or line.suspension:
            morning.tape.statuses[security] = [Status(0, line.departure, line.suspension)]


def _open(
    morning: MarketMorning,
    reports: Reports,
    descriptions: Sequence[Security],
    items: Sequence[tuple[str, Action]],
) -> None:
    for security in sorted(morning.subscriptions):
        issue = morning.lines[security].subscription
        if issue and issue.end and issue.end < morning.day:
            morning.close_subscription(security)
    for row in descriptions:
        morning.tape.redescribed.setdefault(morning.row, []).append(row.security)
        if row.date and row.currency and row.currency != morning.lines[row.security].currency:
            morning.requote(row.security, row.fact_id, row.currency, row.date)
    for fact, action in items:
        if action.type in ("shares", "free_float"):
            reports.report(fact, action)
        else:
            morning.apply(fact, action)
    for row in descriptions:
        if row.traits:
            morning.lines[row.security].float_fact = row.fact_id
            reports.consider(row.security, row.fact_id, None)


def _snapshot(morning: MarketMorning, basis: int, actions: dict[str, Action]) -> Snapshot:
    tape, row = morning.tape, morning.row
    prices = zip(tape.securities, tape.price[row].tolist(), strict=True)
    return Snapshot(
        morning.day,
        tape.first_day if tape.first_day and tape.first_day <= morning.day else None,
        {security: _copy(line) for security, line in morning.lines.items()},
        {security: price for security, price in prices if not isnan(price)},
        [tape.securities[column] for column in np.flatnonzero(tape.own[row])],
        {security: day for security, day in tape.first_closes.items() if day <= morning.day},
        basis,
        {fact: action for fact, action in actions.items() if action.date > morning.day},
    )


def _payments(payments: list[Payment]) -> Payments:
    rows, columns, amounts, tax_rates, special_shares = (
        np.fromiter(map(itemgetter(place), payments), np.float64) for place in range(5)
    )
    facts = [payment[5] for payment in payments]
    return Payments(
        rows.astype(np.int64), columns.astype(np.int64), amounts, tax_rates, special_shares, facts
    )
