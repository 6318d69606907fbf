"""Applies one morning's corporate actions to the market."""

import datetime as dt
from decimal import Decimal
from math import isnan, nan
from typing import cast

import msgspec

from indexledger.domain.corporate_actions.basis import on_running_basis
from indexledger.domain.corporate_actions.declaration import Apply, ratio
from indexledger.domain.corporate_actions.registry import ACTION_TYPES, RESIZES
from indexledger.domain.corporate_actions.share_capital import cash_line, nil_paid_line
from indexledger.domain.market.history import MarketHistory, Status
from indexledger.domain.market.prices import PriceTable
from indexledger.domain.market.state import Doubt, Effect, PerShare, Postponed, SecurityState
from indexledger.domain.market.update_policies import Immediate
from indexledger.domain.model.facts import Action
from indexledger.domain.model.settings import RecurringSpecials
from indexledger.domain.model.stops import Stop, bad_action, no_rate
from indexledger.domain.model.traits import ActionTraits, SecurityTraits
from indexledger.domain.model.wording import count_word, figure


class Payment(msgspec.Struct, order=True, gc=False):
    """One row of `Payments`."""

    row: int
    column: int
    amount: float
    tax_rate: float
    special_share: float
    fact: str
    goes_ex: bool


class CorporateActionProcessor:
    """The `Morning` that action types apply themselves to. Each works on what the one before left."""

    def __init__(self, history: MarketHistory, prices: PriceTable, lines: dict[str, SecurityState]) -> None:
        self.history = history
        self.lines = lines
        self.policy = Immediate()
        self.recurring: RecurringSpecials | None = None
        self.payments: list[Payment] = []
        self.subscriptions = {security for security, line in lines.items() if line.subscription}
        self._postponing = {security for security, line in lines.items() if line.postponed}
        self._prices = prices
        self.begin(0)

    def begin(self, row: int) -> None:
        self.row = row
        self.day = self.history.days[row]
        self.effects: list[Effect] = []
        self._notable: list[Effect] = []
        self._opens: dict[str, float] = {}
        self._multipliers: dict[int, float] = {}
        self._since_overnight: dict[tuple[str, dt.date], float] = {}  # the multipliers, by ex-date
        self._first_payment = len(self.payments)

    def end(self) -> None:
        for security in sorted(self._postponing):
            self._pay_postponed(security)
        if today := self.payments[self._first_payment :]:
            if self._multipliers:
                for payment in today:
                    payment.amount /= self._multipliers.get(payment.column, 1.0)
            self.payments[self._first_payment :] = sorted(today)
        if self.effects:
            self.history.effects[self.row] = self.effects
        if self._notable:
            self.history.notable[self.row] = self._notable
        if self._opens:
            self.history.opens[self.row] = self._opens

    def _pay_postponed(self, security: str) -> None:
        """Those whose exchange is still shut wait on, in the shares that this morning leaves."""
        line, column, waiting = self.lines[security], self.history.columns[security], []
        for each in line.postponed:
            if self.history.is_shut_since(security, self.row, each.ex_date):
                waiting.append(each._replace(amount=each.amount / self._multipliers.get(column, 1.0)))
            else:
                self.payments.append(
                    Payment(self.row, column, each.amount, each.tax_rate, nan, each.fact, True)
                )
        line.postponed = tuple(waiting)
        if not waiting:
            self._postponing.discard(security)

    def price(self, security: str) -> float:
        if security in self._opens:
            return self._opens[security]
        return self.history.price.item(self.row - 1, self.history.columns[security]) if self.row else nan

    def currency(self, security: str) -> str:
        return self.lines[security].currency

    def rate(self, source: str, target: str) -> float:
        return self.history.rates.series(source, target).item(max(self.row - 1, 0))

    def has_reshaped(self, security: str) -> bool:
        """Whether an action this morning has changed its shares, merged it with another or split it up."""
        return any(
            effect.security == security
            and (effect.multiplier != 1 or effect.kind in ("acquisition", "spin_off"))
            for effect in self._notable
        )

    def log_size(self, security: str) -> None:
        line = self.lines[security]
        column = self.history.columns[security]
        self.history.size_log.add((self.row, column, line.used_shares, line.used_float, line.weight))

    def apply(self, fact: str, action: Action) -> None:
        line, apply = self.lines[action.security], cast(Apply, ACTION_TYPES[action.type].apply)
        try:
            if line.departure and not ACTION_TYPES[action.type].may_follow_exit:
                self.require_trading(fact, action.security)
            if action.traits and (multiplier := self._since_overnight.get((action.security, action.date))):
                self._apply_restated(apply, fact, action, multiplier)
            else:
                apply(self, fact, action)
        except Stop as stop:
            self.fault(action.security, fact, stop, action.other if action.new else None)
            if ACTION_TYPES[action.type].trades_shares and action.new and not line.departure:
                self.doubt_shares(action.security, Doubt(stop.cause, stop.remedy))

    def _apply_restated(self, apply: Apply, fact: str, action: Action, multiplier: float) -> None:
        first, restated = len(self.effects), on_running_basis(fact, action, multiplier)
        apply(self, fact, restated)
        for effect in self.effects[first:]:
            if effect.action is restated:
                effect.action = action  # the trail quotes the terms as given

    def doubt_shares(self, security: str, why: Doubt | None) -> None:
        self.lines[security].unapplied = why
        self.history.doubts.setdefault(security, []).append((self.row, why))

    def fault(self, security: str, fact: str, stop: Stop, other: str | None = None) -> None:
        """Stops only the indices that it matters to. `other` is a security that it would have changed too."""
        effect = self._emit("fault", security, fact)
        effect.stop, effect.other = stop, other or ""
        self.history.faulty.add(self.row)

    def require_trading(self, fact: str, security: str) -> None:
        departure = self.lines[security].departure
        if departure and self.row and departure.date <= self.history.days[self.row - 1]:
            column = self.history.columns[security]
            if not self.history.own[self.row - 1 : self.row + 1, column].any():
                gone = f"{departure.type} {departure.fact_id} on {departure.date}"
                raise bad_action(fact, f"concerns {security}, which has gone ({gone})")

    def _emit(self, kind: str, security: str, fact: str, action: Action | None = None) -> Effect:
        line, price = self.lines[security], self.price(security)
        effect = Effect(kind, security, fact, line.used_shares, line.weight, price, price, action=action)
        self.effects.append(effect)
        self._notable.append(effect)
        return effect

    def money(self, fact: str, action: Action, amount: Decimal | None, security: str = "") -> float:
        """An amount of the action's, in its security's quote currency or in another's."""
        quoted = self.lines[security or action.security].currency
        if not amount or action.currency in (None, quoted):
            return float(amount or 0)
        if not self.row:  # before the closes begin: the rate of its own time, or else their first day's
            days = (action.date - dt.date.resolution, *self.history.days[1:2])
            rates = (self.history.rates.on(action.currency or quoted, quoted, day) for day in days)
            return float(amount) * next((rate for rate in rates if not isnan(rate)), nan)
        return self._convert(fact, float(amount), action.currency or quoted, action.security, quoted)

    def _convert(self, fact: str, amount: float, source: str, payer: str, target: str) -> float:
        rate = self.rate(source, target)
        if amount and isnan(rate) and not isnan(self.price(payer)):
            raise no_rate(source, target, self.history.days[self.row - 1], fact)
        return amount and amount * rate

    def _set_price(self, security: str, price: float, date: dt.date) -> None:
        if not isnan(price):
            self._prices.adjust(self.row, self.history.columns[security], self.price(security), price, date)
            self._opens[security] = price

    def adjust(
        self, fact: str, action: Action, price: float, multiplier: float = 1.0, cash: float = 0.0
    ) -> Effect:
        """Sets the previous close to `price`, and multiplies the number of shares."""
        security, line, before = action.security, self.lines[action.security], self.price(action.security)
        if price < 0 or price == 0 < before:
            change = f"from {figure(before)} to {figure(price)} {line.currency}"
            raise bad_action(fact, f"({action.type}) would take the price of {security} {change}")
        if price != before or multiplier != 1 or action.type == "spin_off":
            self.close_subscription(security)  # the new shares are adjusted with the old
        if multiplier != 1:
            line.shares *= multiplier
            line.used_shares *= multiplier
            self._follow_action(security)
            if action.type in RESIZES:
                self.set_per_share(security, line.per_share.after(action.date, 1 / multiplier))
            column = self.history.columns[security]
            self._multipliers[column] = self._multipliers.get(column, 1.0) * multiplier
            day = (security, action.date)
            self._since_overnight[day] = self._since_overnight.get(day, 1.0) * multiplier
        effect = self._emit(action.type, security, fact, action)
        effect.price_after, effect.multiplier, effect.ratio, effect.cash = (
            price,
            multiplier,
            ratio(action),
            cash,
        )
        self._set_price(security, price, action.date)
        return effect

    def _follow_action(self, security: str) -> None:
        self.policy.follow_action(self.lines[security], self.history.profile(security, self.row))
        self.log_size(security)

    def pay(
        self, fact: str, action: Action, amount: float, special_share: float = nan, goes_ex: bool = False
    ) -> None:
        """Counts in the return series; with `special_share`, only its tax does."""
        tax = nan if action.tax_rate is None else float(action.tax_rate)
        security = action.security
        if goes_ex and self.history.is_shut_since(security, self.row, action.date):
            self.lines[security].postponed += (Postponed(fact, action.date, amount, tax),)
            self._postponing.add(security)
        else:
            column = self.history.columns[security]
            self.payments.append(Payment(self.row, column, amount, tax, special_share, fact, goes_ex))

    def continues_cycle(self, action: Action) -> bool:
        """Notes a special dividend, and says whether it continues a regular cycle."""
        if ActionTraits(action.traits).extraordinary:
            return False
        dates = self.lines[action.security].specials
        dates[:] = sorted({*dates, action.date})[-24:]
        terms = self.recurring
        if terms is None or self.day < terms.since or len(dates) <= terms.after:
            return False
        return any(_in_cycle(dates, terms, months) for months in terms.cycle_months)

    def note_recurring(self, fact: str, action: Action) -> None:
        effect = self._emit(action.type, action.security, fact, action)
        effect.rule = "recurring special dividend"
        earlier = count_word(self.recurring.after if self.recurring else 0)
        effect.note = f"counted as an ordinary dividend, as it follows {earlier} in a regular cycle"

    def offer_rights(self, fact: str, action: Action, price: float, multiplier: float, call: float) -> None:
        security, line = action.security, self.lines[action.security]
        effect = self.adjust(fact, action, price, multiplier, call)
        if effect.multiplier == 1:
            effect.note = "out of the money, so nothing is adjusted"
        elif action.end and action.end >= self.day and not isnan(effect.price_after):
            line.subscription, line.call_price = action, call
            self.subscriptions.add(security)
            effect.other = nil_paid_line(action)
            quoted = self.lines[action.other].currency if action.other else line.currency
            effect.other_price = (effect.price_after - call) * self.rate(line.currency, quoted)
            self._set_price(effect.other, effect.other_price, action.date)
            self._set_price(cash_line(action), call, action.date)

    def price_nil_paid_lines(self) -> None:
        """A nil-paid line with no closes of its own is worth the share less the call."""
        for security in self.subscriptions:
            line, columns = self.lines[security], self.history.columns
            if line.subscription and not line.subscription.other:
                worth = max(self.history.price.item(self.row, columns[security]) - line.call_price, 0.0)
                self.history.price[self.row :, columns[nil_paid_line(line.subscription)]] = worth

    def close_subscription(self, security: str) -> None:
        if action := self.lines[security].subscription:
            self.lines[security].subscription = None
            self.subscriptions.discard(security)
            self._emit("rights_merge", security, action.fact_id, action).other = nil_paid_line(action)

    def spin_off(self, fact: str, action: Action, child: str) -> None:
        self.require_trading(fact, child)
        parent, line, r = self.lines[action.security], self.lines[child], ratio(action)
        traded = self.price(child)
        if action.price is not None:
            worth = self.money(fact, action, action.price, child)
        else:
            worth = 0.0 if isnan(traded) else traded
        handed_out = self._convert(fact, r * worth, line.currency, action.security, parent.currency)
        effect = self.adjust(fact, action, self.price(action.security) - handed_out)
        effect.kind, effect.other, effect.other_price = "spin_off", child, worth
        if isnan(line.shares):
            line.shares, line.used_shares = r * parent.shares, r * parent.used_shares
        if not line.float_given:
            line.free_float, line.used_float = parent.free_float, parent.used_float
            line.weight, line.float_given = parent.weight, True
        line.take_on_reports(parent)
        self._follow_action(child)
        if isnan(traded):
            self._set_price(child, worth, action.date)

    def depart(self, fact: str, action: Action) -> None:
        security, line = action.security, self.lines[action.security]
        if action.other and action.new:
            self.require_trading(fact, action.other)
        exit_price = self.money(fact, action, action.price)
        self.close_subscription(security)
        effect = self._emit(action.type, security, fact, action)
        effect.cash = float(action.amount or 0) * self.rate(action.currency or line.currency, line.currency)
        if action.price is not None:
            effect.price_after = exit_price
            self._set_price(security, exit_price, action.date)
        line.departure = line.departure or action
        self._log_status(security)
        if action.other and action.new:
            effect.other, effect.ratio = action.other, ratio(action)
            self._acquire(effect, action)

    def _acquire(self, bid: Effect, action: Action) -> None:
        target, acquirer, r = self.lines[bid.security], self.lines[bid.other], bid.ratio
        self.close_subscription(bid.other)
        if isnan(self.price(bid.other)):
            # A company formed by the deal starts at what the terms imply.
            implied = (bid.price_before - bid.cash) / r * self.rate(target.currency, acquirer.currency)
            if implied > 0:
                self._set_price(bid.other, implied, action.date)
                if isnan(acquirer.shares):
                    acquirer.shares = acquirer.used_shares = 0.0
        acquirer.shares, acquirer.free_float = _blend(
            acquirer.shares, acquirer.free_float, r * target.shares, target.free_float
        )
        acquirer.used_shares, acquirer.used_float = _blend(
            acquirer.used_shares, acquirer.used_float, r * target.used_shares, target.used_float
        )
        acquirer.take_on_reports(target)
        self._follow_action(bid.other)
        bid.other_price = self.price(bid.other)
        effect = self._emit("acquisition", bid.other, bid.fact, action)
        effect.other, effect.ratio = bid.security, r

    def set_status(self, fact: str, action: Action, suspended: bool, listed: bool = False) -> None:
        line = self.lines[action.security]
        line.suspension = (line.suspension or action) if suspended else None
        if listed:
            line.departure = None
        self._log_status(action.security)
        self._emit(action.type, action.security, fact, action)

    def _log_status(self, security: str) -> None:
        line = self.lines[security]
        self.history.statuses.setdefault(security, []).append(
            Status(self.row, line.departure, line.suspension)
        )

    def requote(self, security: str, fact: str, currency: str, date: dt.date) -> None:
        line, before = self.lines[security], self.price(security)
        try:
            after = self._convert(fact, before, line.currency, security, currency)
        except Stop as stop:
            self.fault(security, fact, stop)
            after = nan
        self.close_subscription(security)
        effect = self._emit("redenomination", security, fact)
        effect.price_after, effect.note = after, f"quoted in {currency} instead of {line.currency}"
        rate = self.rate(line.currency, currency)
        line.postponed = tuple(each._replace(amount=each.amount * rate) for each in line.postponed)
        if not isnan(rate):
            self.set_per_share(security, line.per_share.after(date, rate))
        line.currency = currency
        self._set_price(security, after, date)

    def set_per_share(self, security: str, stated: PerShare) -> None:
        if any(stated):
            self.lines[security].per_share = stated
            self.history.per_share.setdefault(security, []).append((self.row, stated))

    def restate(self, security: str, fact: str, traits: SecurityTraits, date: dt.date) -> None:
        """Follows a dated description. A call that has been paid goes on the price, as holders put it in."""
        line = self.lines[security]
        due = line.per_share.calls
        self.set_per_share(security, line.per_share.stating(traits, date))
        paid = due - line.per_share.calls
        if paid > 0 and self.price(security) > 0 and not line.departure:
            effect = self._emit("call", security, fact)
            effect.price_after += paid
            effect.note = f"a call of {figure(paid)} {line.currency} was paid"
            self._set_price(security, effect.price_after, date)


def _in_cycle(dates: list[dt.date], terms: RecurringSpecials, months: int) -> bool:
    """Each is a cycle after the last; or, as interims and finals are, a year after the same one last year."""

    def spaced(step: int) -> bool:
        latest = dates[-max(terms.after, step) - 1 :]
        gaps = [
            (later - earlier).days / 30.4375 for earlier, later in zip(latest, latest[step:], strict=False)
        ]
        return bool(gaps) and all(abs(gap / months - step) <= terms.tolerance for gap in gaps)

    return spaced(1) or (12 % months == 0 and spaced(12 // months))


def _blend(shares: float, free_float: float, more: float, more_float: float) -> tuple[float, float]:
    total = shares + more
    if isnan(total) or free_float == more_float:
        return total, free_float
    return total, (shares * free_float + more * more_float) / total
