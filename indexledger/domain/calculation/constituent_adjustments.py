"""Follows one morning's corporate actions in an index's holdings."""

from collections.abc import Iterable
from itertools import groupby
from math import isnan
from operator import attrgetter

import msgspec

from indexledger.domain.calculation.holdings import Holding, Order
from indexledger.domain.calculation.journal import Journal
from indexledger.domain.calculation.treatments import Treatment
from indexledger.domain.corporate_actions.registry import EXITS, describe
from indexledger.domain.corporate_actions.share_capital import cash_line
from indexledger.domain.market.state import Effect
from indexledger.domain.market.view import MarketView
from indexledger.domain.model.errors import Problem
from indexledger.domain.model.records import Step
from indexledger.domain.model.stops import Stop, no_shares
from indexledger.domain.model.wording import figure

_DILUTIVE = "highly dilutive rights"


class ConstituentAdjustments:
    """`orders` are the morning's moves; those that an action carries out itself are taken from it."""

    def __init__(self, journal: Journal, treatment: Treatment, orders: dict[str, Order]) -> None:
        self._journal = journal
        self._market = MarketView(journal.history, journal.row)
        self._holdings = journal.holdings
        self._treatment = treatment
        self._orders = orders
        self._passed_on: dict[str, float] = {}  # target -> the quantity that its acquirer gains
        self._converted: dict[str, Holding] = {}  # old lines, whose successors take their factors
        self.exit_prices: dict[str, float] = {}
        # Where the index did not take up new shares, its dividend is not spread over them.
        self.dividend_scales: dict[str, float] = {}
        self.warnings: list[Problem] = []
        self.own_priced: list[str] = []  # where this index's price may have parted from the market's
        self.unpriced_children: dict[str, str] = {}  # child -> the parent whose price still includes it
        self._held_apart: set[str] = set()  # whose rights went into lines of their own this morning

    def follow(self, effects: list[Effect]) -> None:
        for kind, alike in groupby(effects, attrgetter("kind")):
            if kind in ("shares", "free_float"):
                self._update(kind, alike)
            else:
                for effect in alike:
                    self._follow(effect)

    def _follow(self, effect: Effect) -> None:
        holding = self._holdings.get(effect.security)
        if effect.stop:
            raise effect.stop
        if holding is None:
            if effect.kind == "acquisition" and effect.other in {*self._passed_on, *self._converted}:
                self._succeed(effect)
            elif effect.kind == "spin_off" and effect.other and not effect.other_price:
                self._warn_of_unpriced_child(effect, "add")
            elif effect.price_before > 0:
                self._price_joiner(effect)
        elif effect.kind in EXITS:
            self._exit(holding, effect)
        elif effect.kind == "redenomination":
            self._requote(holding, effect)
        elif effect.kind == "rights_merge":
            self._merge_rights(holding, effect)
        else:
            self._adjust(holding, effect)

    def _price_joiner(self, effect: Effect) -> None:
        """What the index ignores for its members does not move the price at which it buys either."""
        journal, security, order = self._journal, effect.security, self._orders.get(effect.security)
        if not order or order.move.change != "add" or order.move.inherits or journal.priced == journal.row:
            return
        if self._treatment.reason_to_ignore(self._market, effect):
            journal.prices.setdefault(security, effect.price_before)
            self._leave_dividend_whole(effect)
            self.own_priced.append(security)
        elif security in self.own_priced:
            journal.prices[security] = self._price_after(effect)

    def _size(self, holding: Holding, effect: Effect) -> None:
        self._treatment.size(holding, effect.shares, effect.weight)
        holding.inherited = False
        if isnan(holding.quantity):
            journal = self._journal
            raise no_shares(effect.other or effect.security, journal.history.days[journal.row - 1])

    def _leaves_at_a_price(self, security: str) -> bool:
        move = self._orders[security].move
        return move.change == "remove" and (move.price is not None or security in self.exit_prices)

    def _update(self, kind: str, effects: Iterable[Effect]) -> None:
        holdings, write = self._holdings, self._journal.write
        # Holders bear the difference on the shares they had.
        leaving = set(filter(self._leaves_at_a_price, self._orders))
        for effect in effects:
            if (holding := holdings.get(security := effect.security)) is None or security in leaving:
                continue
            quantity, shares, free_float = holding.quantity, holding.shares, holding.free_float
            self._size(holding, effect)
            if quantity != holding.quantity or shares != holding.shares or free_float != holding.free_float:
                step = write(kind, security, effect.fact, quantity)
                step.rule, step.note = effect.rule, effect.note
                for name in holding.rights_lines:
                    line, quantity = holdings[name], holdings[name].quantity
                    self._treatment.size(line, holding.unpaid * holding.shares, holding.free_float)
                    step = write(kind, name, effect.fact, quantity)
                    step.rule, step.note = _DILUTIVE, f"follows {security}"

    def _adjust(self, holding: Holding, effect: Effect) -> None:
        journal, treatment, quantity = self._journal, self._treatment, holding.quantity
        first = len(journal.steps)
        if reason := treatment.reason_to_ignore(self._market, effect):
            self._leave_dividend_whole(effect)
            self.own_priced.append(effect.security)
            self._write(holding, effect, quantity, None, reason)
            return
        apart = effect.kind == "rights" and treatment.holds_rights_apart(effect)
        if apart:
            holding.unpaid = effect.ratio
            self._held_apart.add(effect.security)
            self._leave_dividend_whole(effect)
        if treatment.sets_quantities:
            if effect.multiplier != 1:
                holding.quantity *= treatment.multiplier(effect)
            if effect.kind == "acquisition":
                holding.quantity += self._passed_on.pop(effect.other, 0.0)
        if effect.multiplier != 1 or effect.kind == "acquisition":
            self._size(holding, effect)
        self._write(holding, effect, quantity, self._price_after(effect))
        if apart:
            self._open_rights_lines(holding, effect)
        elif effect.kind == "spin_off" and effect.other:
            self._spin_off(holding, effect)
        if len(journal.steps) > first + 1:
            journal.net(first)

    def _price_after(self, effect: Effect) -> float:
        """The market's adjusted price, unless this index ignored an earlier action."""
        price = self._journal.price(effect.security)
        if price == effect.price_before or not effect.price_before:
            return effect.price_after
        if effect.kind == "redenomination":
            return price * effect.price_after / effect.price_before
        # Every other action adds or takes off cash, then spreads the rest over the new number of shares.
        return effect.price_after + (price - effect.price_before) / effect.multiplier

    def _leave_dividend_whole(self, effect: Effect) -> None:
        scale = self.dividend_scales.get(effect.security, 1.0)
        self.dividend_scales[effect.security] = scale * effect.multiplier

    def _write(
        self, holding: Holding, effect: Effect, quantity: float, price: float | None, remark: str = ""
    ) -> Step:
        step = self._journal.write(effect.kind, effect.security, effect.fact, quantity, price)
        if effect.kind == "acquisition":
            terms = f"issued {figure(effect.ratio)} for each share of {effect.other}"
        else:
            terms = describe(effect.action, holding.currency) if effect.action else ""
        step.rule = effect.rule or f"{self._treatment.name} treatment"
        step.note = "; ".join(part for part in (terms, effect.note, remark) if part)
        return step

    def _spin_off(self, parent: Holding, effect: Effect) -> None:
        journal, child, gained = self._journal, effect.other, effect.ratio * parent.quantity
        order = self._orders.get(child)
        joins = self._treatment.children_join and child not in self._holdings
        if joins and order and order.move.change == "add":
            holding = journal.admit(child, effect.other_price)
            holding.shares, holding.free_float = effect.ratio * parent.shares, parent.free_float
            holding.factor, holding.scale, holding.quantity = parent.factor, parent.scale, gained
            holding.inherited = True
            self._write_joining(child, "spin_off", effect)
            self.own_priced.append(child)
            if not effect.other_price:
                self.unpriced_children[child] = effect.security
                self._warn_of_unpriced_child(effect, "remove")
            elif order.move.factor != holding.factor:
                self._orders[child] = order  # the list's own factor comes with the morning's membership
        elif child in self._holdings and self._treatment.sets_quantities:
            self._gain(child, gained, effect, f"received from {effect.security}")
        elif not effect.other_price and child not in self._holdings:
            cause = f"{child} is spun off from {effect.security} with no price and does not join"
            self._ask_for_price(effect, f"{cause}, so the index loses its value")

    def _warn_of_unpriced_child(self, effect: Effect, change: str) -> None:
        """A parent that moves this morning does so at a price that still includes the child."""
        order = self._orders.get(effect.security)
        if order and order.move.change == change and self._journal.priced < self._journal.row:
            moves, outcome = (
                ("joins", "loses its value") if change == "add" else ("leaves", "counts it twice")
            )
            cause = f"{effect.security} {moves} as {effect.other} is spun off with no price"
            self._ask_for_price(effect, f"{cause}, so the index {outcome}")

    def _ask_for_price(self, effect: Effect, cause: str) -> None:
        self.warnings.append(Problem("", cause, f"Give {effect.fact} a price."))

    def _gain(self, security: str, gained: float, effect: Effect, note: str) -> None:
        holding = self._holdings[security]
        quantity, holding.quantity = holding.quantity, holding.quantity + gained
        self._treatment.size(holding, holding.shares, holding.free_float)
        step = self._journal.write(effect.kind, security, effect.fact, quantity)
        step.rule, step.note = f"{self._treatment.name} treatment", note

    def _write_joining(self, security: str, cause: str, effect: Effect) -> None:
        order = self._orders.pop(security)
        step = self._journal.write(cause, security, effect.fact, 0.0)
        step.change, step.decision = "add", order.decision
        step.rule, step.note = order.move.rule, order.move.note

    def _exit(self, holding: Holding, bid: Effect) -> None:
        journal, order = self._journal, self._orders.get(bid.other)
        if bid.action and bid.action.price is not None:
            self.exit_prices[bid.security] = bid.price_after
        succeeded = bid.other in self._holdings or (order is not None and order.move.inherits == bid.security)
        if bid.kind == "conversion" and bid.other not in self._holdings and _is_plain_addition(order):
            self._converted[bid.security], succeeded = holding, True
        if succeeded and self._treatment.passes_quantity(self._market, bid):
            self._passed_on[bid.security] = bid.ratio * holding.quantity
            # This index's own prices, which an ignored tender offer has left apart from the market's.
            bid = msgspec.structs.replace(
                bid,
                price_after=self.exit_prices.get(bid.security, journal.price(bid.security)),
                other_price=journal.price(bid.other) if bid.other in self._holdings else bid.other_price,
            )
            self.exit_prices[bid.security] = self._treatment.exchange_price(self._market, bid)

    def _succeed(self, effect: Effect) -> None:
        """An acquirer from outside takes its target's place."""
        security, order = effect.security, self._orders[effect.security]
        old = self._converted.pop(effect.other, None)
        if effect.other not in self._passed_on and self._treatment.sets_quantities:
            return  # the treatment takes it for a cash bid
        holding = self._journal.admit(security, effect.price_after)
        if old:
            holding.factor, holding.scale = old.factor, old.scale
        holding.quantity = self._passed_on.pop(effect.other, 0.0)
        self._size(holding, effect)
        self._write_joining(security, "acquisition", effect)
        if order.move.factor != holding.factor:
            self._orders[security] = order  # the list's own factor comes with the morning's membership

    def _requote(self, holding: Holding, effect: Effect) -> None:
        holding.currency = self._journal.history.profile(effect.security, self._journal.row).currency
        step = self._write(holding, effect, holding.quantity, self._price_after(effect))
        step.rule = "change of quote currency"
        self._journal.neutral()

    def _open_rights_lines(self, parent: Holding, effect: Effect) -> None:
        assert effect.action is not None
        nil_paid, cash = parent.rights_lines = effect.other, cash_line(effect.action)
        for line, price, label in ((nil_paid, effect.other_price, "nil-paid"), (cash, effect.cash, "cash")):
            if line in self._holdings:
                remedy = f"Take it off the list, or out of {effect.fact}."
                raise Stop(f"the nil-paid line {line} is a member itself", remedy)
            holding = self._journal.admit(line, price)
            holding.factor, holding.scale = parent.factor, parent.scale
            self._treatment.size(holding, effect.ratio * parent.shares, parent.free_float)
            step = self._journal.write("rights", line, effect.fact, 0.0)
            step.change, step.rule = "add", _DILUTIVE
            step.note = f"the {label} line of {effect.security}'s new shares, until {effect.action.end}"

    def merge_all_rights(self) -> None:
        """For an amendment to a weighting that has no place for nil-paid and cash lines."""
        for name, holding in sorted(self._holdings.items()):
            shares = holding.shares * (1 + holding.unpaid)
            self._merge_rights(holding, Effect("rights_merge", name, "", shares, holding.free_float))

    def _merge_rights(self, holding: Holding, effect: Effect) -> None:
        if not holding.unpaid:
            return
        if effect.security in self._held_apart:
            self.dividend_scales[effect.security] /= 1 + holding.unpaid
        first, quantity, holding.unpaid = len(self._journal.steps), holding.quantity, 0.0
        self._size(holding, effect)
        self._write(holding, effect, quantity, None, "the new shares are paid for").rule = _DILUTIVE
        lines, holding.rights_lines = holding.rights_lines, ()
        for line in lines:
            step = self._journal.write_exit("rights_merge", line, effect.fact, None)
            step.rule, step.note = _DILUTIVE, f"merged into {effect.security}"
        self._journal.net(first)


def _is_plain_addition(order: Order | None) -> bool:
    return order is not None and order.move.change == "add" and order.move.price is None
