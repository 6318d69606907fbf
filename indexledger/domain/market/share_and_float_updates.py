"""Takes reported shares and floats to the indices, when the update policy lets them through."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator
from math import isnan

from indexledger.domain.market.action_processor import CorporateActionProcessor
from indexledger.domain.market.agenda import Reports
from indexledger.domain.market.history import MarketWarning
from indexledger.domain.market.state import Effect, SecurityState
from indexledger.domain.market.update_policies import Immediate
from indexledger.domain.model.errors import Problem
from indexledger.domain.model.facts import Action
from indexledger.domain.model.notes import amendment_note
from indexledger.domain.model.security_master import Profile
from indexledger.domain.model.stops import Stop, no_rate


class ShareAndFloatUpdates:
    def __init__(self, morning: CorporateActionProcessor) -> None:
        self._morning = morning
        self._lines = morning.lines
        self._last_reported: dict[str, int] = {}  # security -> row
        self.on_notice = {security for security, line in self._lines.items() if line.notice is not None}

    def report(self, reports: Reports) -> None:
        policy = self._morning.policy
        if not policy.months:
            self._apply(self._noted(reports), policy.start)
            return
        for security, fact, action in zip(self._noted(reports), reports.facts, reports.actions, strict=True):
            if self._last_reported.get(security) != self._morning.row:
                self._last_reported[security] = self._morning.row
                policy.begin_reports(self._lines[security])
            self.consider(security, fact, action)

    def _noted(self, reports: Reports) -> Iterator[str]:
        """Gives each security once its line has the figure."""
        morning, lines, of_shares = self._morning, self._lines, reports.figure == "shares"
        for security, value, fact in zip(reports.securities, reports.values, reports.facts, strict=True):
            line = lines[security]
            if line.departure:
                try:
                    morning.require_trading(fact, security)
                except Stop as stop:
                    morning.fault(security, fact, stop)
            if of_shares:
                line.shares, line.shares_fact = value, fact
                if line.unapplied:
                    morning.doubt_shares(security, None)
            else:
                line.free_float, line.float_fact, line.float_given = value, fact, True
            yield security

    def consider(self, security: str, fact: str, action: Action | None) -> None:
        morning, line = self._morning, self._lines[security]
        # What is reported before a security has a size or a price is its starting point, not an update.
        if not morning.policy.months or isnan(line.used_shares * morning.price(security)):
            self._apply([security], morning.policy.start)
            return
        line.waiting = True
        if action and morning.has_reshaped(security) and morning.policy.goes_with_action(line, action):
            days: int | None = 0
        else:
            days = morning.policy.notice(
                line, action, lambda shares: self._dollars(security, fact, action, shares)
            )
        if days is not None:
            if action and action.announced and action.announced < morning.day:
                days -= len(morning.history.calendar.days(action.announced, morning.day)) - 1
            line.notice = max(0, days if line.notice is None else min(days, line.notice))
            self.on_notice.add(security)

    def _dollars(self, security: str, fact: str, action: Action | None, shares: float) -> float | None:
        morning, currency = self._morning, self._lines[security].currency
        rate = morning.rate(currency, "USD")
        if isnan(rate):
            stop = no_rate(currency, "USD", morning.history.days[morning.row - 1], f"the size test of {fact}")
            if action and action.offering:
                morning.fault(security, fact, stop)
            else:
                untested = (
                    f"with no rate from {currency} to USD, share changes are not tested for their value"
                )
                problem = Problem("", untested, stop.remedy)
                morning.history.warnings.append(MarketWarning(morning.row, security, problem))
        value = shares * morning.price(security) * rate
        return None if isnan(value) else value

    def apply_due(self) -> None:
        for security in sorted(self.on_notice):
            line = self._lines[security]
            if line.notice:
                line.notice -= 1
            else:
                line.notice = None
                self.on_notice.discard(security)
                self._apply([security], self._morning.policy.apply_early, self._morning.policy.early_rule)

    def apply_quarterly(self, month: int) -> None:
        policy = self._morning.policy
        waiting = {security: line for security, line in self._lines.items() if line.waiting}
        self._apply(waiting, lambda line, profile: policy.apply_quarterly(line, profile, month), policy.rule)
        for line in waiting.values():
            line.waiting = (line.shares, line.free_float) != (line.used_shares, line.used_float)

    def change_policy(self, policy: Immediate, start: dt.date) -> None:
        """Every figure is set afresh under the new policy."""
        self._morning.policy = policy
        for line in self._lines.values():
            line.notice, line.shares_due, line.float_due = None, False, False
        self._apply(self._lines, policy.start, amendment_note(start))
        self.on_notice.clear()

    def _apply(
        self, securities: Iterable[str], update: Callable[[SecurityState, Profile], None], rule: str = ""
    ) -> None:
        history, row, lines = self._morning.history, self._morning.row, self._lines
        unchanging, columns = history.security_master.unchanging, history.columns
        emit, log = self._morning.effects.append, history.size_log.add
        for security in securities:
            line = lines[security]
            old_shares, old_float, old_weight = line.used_shares, line.used_float, line.weight
            update(line, unchanging.get(security) or history.profile(security, row))
            shares, weight = line.used_shares, line.weight
            resized = shares != old_shares and not isnan(shares)
            if resized:
                emit(Effect("shares", security, line.shares_fact, shares, old_weight, rule=rule))
            if weight != old_weight:
                emit(Effect("free_float", security, line.float_fact, shares, weight, rule=rule))
            if resized or weight != old_weight or line.used_float != old_float:
                log((row, columns[security], shares, line.used_float, weight))
