"""Builds a market history by applying the facts day by day, from the beginning or from a snapshot."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from math import isnan, nan
from operator import attrgetter

import msgspec
import numpy as np

from indexledger.domain.corporate_actions.registry import ACTION_TYPES
from indexledger.domain.corporate_actions.share_capital import cash_line, nil_paid_line
from indexledger.domain.market.action_processor import CorporateActionProcessor, Payment
from indexledger.domain.market.agenda import ActionTable, Agenda, Item, Reports
from indexledger.domain.market.history import MarketHistory, Payments, Status
from indexledger.domain.market.policies import MarketTerms
from indexledger.domain.market.prices import PriceTable
from indexledger.domain.market.rates import Rates
from indexledger.domain.market.share_and_float_updates import ShareAndFloatUpdates
from indexledger.domain.market.state import SecurityState, Snapshot
from indexledger.domain.market.update_policies import Immediate
from indexledger.domain.model.calendars import Calendar
from indexledger.domain.model.factbook import FactBook
from indexledger.domain.model.facts import Action, Security
from indexledger.domain.model.security_master import SecurityMaster
from indexledger.domain.model.traits import SecurityTraits


def build_history(
    book: FactBook,
    calendar: Calendar,
    terms: Sequence[MarketTerms],
    first: dt.date,
    last: dt.date,
    resume: Snapshot | None = None,
    snapshot_on: dt.date | None = None,
) -> MarketHistory:
    """Through `last`, reaching back to `first` and to every close, unless it resumes a snapshot."""
    first_day = resume.first_day if resume and resume.first_day else book.first_close_day
    start = resume.day if resume else calendar.shift(min(first, first_day or first), -1)
    days = calendar.days(start, max(start, last))
    security_master = book.security_master
    actions = book.actions_after(resume.day, resume.basis, resume.coming) if resume else book.standing(Action)
    table = ActionTable(actions, security_master, days, resume is not None)
    lines = {
        security: _opening_line(security_master, security, terms[0].policy())
        for security in security_master.securities
    }
    if resume:
        lines |= {security: _copy(line) for security, line in resume.lines.items() if security in lines}
    rare = table.rare()
    stands_for = _temporary_lines(rare, lines)
    securities = [*security_master.securities, *sorted(stands_for)]
    prices = PriceTable(days, len(securities))
    years = (days[0].year, days[-1].year)
    history = MarketHistory(
        calendar, security_master, days, securities, prices.price, prices.own,
        rates=Rates(book.every_block("fx"), days),
        load_forwards=lambda: Rates(book.every_block("forward"), days),
        load_volumes=lambda: book.quote_tables("volume", security_master.columns, *years),
        resumed=resume is not None, first_day=first_day, first_closes={}, stands_for=stands_for,
        conversions=[*(resume.conversions if resume else ()), *_conversions(actions)],
    )  # fmt: skip
    history.early_dates = table.early_dates()
    prices.enter(book.quote_tables("close", security_master.columns, *years))
    _fill_prices(history, prices, rare, lines, resume)
    morning, agenda = CorporateActionProcessor(history, prices, lines), table.agenda(history)
    for day in _apply_facts(morning, agenda, terms):
        if day == snapshot_on:
            history.snapshot = _snapshot(morning, book.basis, actions)
    history.payments = _payments(morning.payments, agenda.plain_dividends)
    return history


def _conversions(actions: dict[str, Action]) -> list[Action]:
    found = [action for action in actions.values() if action.type == "conversion"]
    return sorted(found, key=lambda action: (action.date, action.fact_id))


def _copy(line: SecurityState) -> SecurityState:
    return msgspec.structs.replace(line, specials=list(line.specials))


def _opening_line(security_master: SecurityMaster, security: str, policy: Immediate) -> SecurityState:
    row = security_master.undated.get(security) or Security(security)
    profile = security_master.profile(security, dt.date.min)
    shares = nan if row.shares is None else float(row.shares)
    free_float = 1.0 if row.free_float is None else float(row.free_float)
    line = SecurityState(
        profile.currency, shares, free_float, row.free_float is not None, shares, free_float, free_float
    )
    line.per_share = line.per_share.stating(profile.traits, dt.date.min)
    policy.start(line, profile)
    return line


def _temporary_lines(rare: list[tuple[int, Action]], lines: dict[str, SecurityState]) -> dict[str, str]:
    issues = [action for _, action in rare if action.end]
    issues += [line.subscription for line in lines.values() if line.subscription]
    names = {name: issue.security for issue in issues for name in (nil_paid_line(issue), cash_line(issue))}
    return {name: security for name, security in names.items() if name not in lines}


def _fill_prices(
    history: MarketHistory,
    prices: PriceTable,
    rare: list[tuple[int, Action]],
    lines: dict[str, SecurityState],
    resume: Snapshot | None,
) -> None:
    if resume:
        for security, price in resume.prices.items():
            if security in history.columns:
                prices.price[0, history.columns[security]] = price
        priced = [history.columns[security] for security in resume.priced if security in history.columns]
        prices.own[0, priced] = True
    suspended = {security: 1 for security, line in lines.items() if line.suspension}
    for row, action in rare:
        trading = ACTION_TYPES[action.type].trading
        if trading == "halts":
            suspended.setdefault(action.security, max(row, 1))
        elif trading == "starts" and action.security in suspended:
            prices.ignore(history.columns[action.security], suspended.pop(action.security), row)
    for security, row in suspended.items():
        prices.ignore(history.columns[security], row, None)
    firsts = prices.first_rows()
    for column, (security, row) in enumerate(zip(history.securities, firsts, strict=True)):
        if prices.own[row, column]:
            history.first_closes[security] = history.days[row]
    history.first_closes.update(resume.first_closes if resume else {})
    prices.fill()


def _apply_facts(
    morning: CorporateActionProcessor, agenda: Agenda, terms: Sequence[MarketTerms]
) -> Iterator[dt.date]:
    """Gives each day once its morning has been applied."""
    history, reports = morning.history, ShareAndFloatUpdates(morning)
    versions = {bisect_left(history.days, version.start): version for version in terms}
    descriptions: dict[int, list[Security]] = {}
    for dated in history.security_master.dated:
        if dated.date and (dated.date > history.days[0] or not history.resumed):
            descriptions.setdefault(bisect_left(history.days, dated.date), []).append(dated)
    _log_opening_state(morning)
    version, quarters = versions[0], {}
    for row, day in enumerate(history.days):
        morning.begin(row)
        if row in versions:
            previous, version = version, versions[row]
            morning.recurring = version.recurring_specials
            if row == 0:
                morning.policy = version.policy()
            elif version.updates != previous.updates:
                reports.change_policy(version.policy(), version.start)
            quarters = history.calendar.reviews(day, history.days[-1], morning.policy.months)
        if row in agenda.mornings or row in descriptions or morning.subscriptions:
            _open(morning, reports, descriptions.get(row, ()), agenda.mornings.get(row, ()))
        if row and reports.on_notice:
            reports.apply_due()
        if row and day in quarters:
            reports.apply_quarterly(quarters[day].month)
        if morning.subscriptions:
            morning.price_nil_paid_lines()
        morning.end()
        yield day


def _log_opening_state(morning: CorporateActionProcessor) -> None:
    for security, line in morning.lines.items():
        morning.log_size(security)
        if any(line.per_share):
            morning.set_per_share(security, line.per_share)
        if line.unapplied:
            morning.doubt_shares(security, line.unapplied)
        if line.departure or line.suspension:
            morning.history.statuses[security] = [Status(0, line.departure, line.suspension)]


def _open(
    morning: CorporateActionProcessor,
    reports: ShareAndFloatUpdates,
    descriptions: Sequence[Security],
    items: Sequence[Item | Reports],
) -> None:
    for security in sorted(morning.subscriptions):
        issue = morning.lines[security].subscription
        if issue and issue.end and issue.end < morning.day:
            morning.close_subscription(security)
    for row in descriptions:
        morning.history.redescribed.setdefault(morning.row, []).append(row.security)
        if row.date and row.currency and row.currency != morning.lines[row.security].currency:
            morning.requote(row.security, row.fact_id, row.currency, row.date)
        if row.date and row.traits:
            morning.restate(row.security, row.fact_id, SecurityTraits(row.traits), row.date)
    for item in items:
        if isinstance(item, Reports):
            reports.report(item)
        else:
            morning.apply(*item)
    for row in descriptions:
        if row.traits:
            morning.lines[row.security].float_fact = row.fact_id
            reports.consider(row.security, row.fact_id, None)


def _snapshot(morning: CorporateActionProcessor, basis: int, actions: dict[str, Action]) -> Snapshot:
    history, row = morning.history, morning.row
    prices = zip(history.securities, history.price[row].tolist(), strict=True)
    return Snapshot(
        morning.day,
        history.first_day if history.first_day and history.first_day <= morning.day else None,
        {security: _copy(line) for security, line in morning.lines.items()},
        {security: price for security, price in prices if not isnan(price)},
        [history.securities[column] for column in np.flatnonzero(history.own[row])],
        {security: day for security, day in history.first_closes.items() if day <= morning.day},
        basis,
        {fact: action for fact, action in actions.items() if action.date > morning.day},
        [action for action in history.conversions if action.date <= morning.day],
    )


def _payments(applied: list[Payment], plain: Payments) -> Payments:
    """No security has both kinds on one morning."""
    names = ("row", "column", "amount", "tax_rate", "special_share", "goes_ex")
    columns = [
        np.concatenate([given, np.fromiter(map(attrgetter(name), applied), given.dtype)])
        for name, given in zip(names, plain[:-1], strict=True)
    ]
    order, facts = np.lexsort((columns[1], columns[0])), [*plain.facts, *(each.fact for each in applied)]
    return Payments._make([*(column[order] for column in columns), [facts[at] for at in order.tolist()]])
