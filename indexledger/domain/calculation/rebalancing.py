"""Carries out one morning's changes of membership and weights."""

from collections.abc import Callable
from itertools import compress
from math import fsum, isclose, isnan
from operator import attrgetter

from indexledger.domain.calculation.capping import Capping, capping_of
from indexledger.domain.calculation.holdings import Holding, Order, Weights
from indexledger.domain.calculation.journal import Journal
from indexledger.domain.calculation.treatments import Treatment
from indexledger.domain.calculation.weightings import WEIGHTINGS, Constituent, ReviewWeighting
from indexledger.domain.corporate_actions.share_capital import NIL_PAID
from indexledger.domain.market.view import Close
from indexledger.domain.model.dates import DAY
from indexledger.domain.model.records import Capped, Reweighting, Step
from indexledger.domain.model.security_master import Profile
from indexledger.domain.model.settings import IndexSpec
from indexledger.domain.model.stops import Stop, no_shares

# What each member of a new equal-weighted index is worth. Only the divisor depends on it.
_NOTIONAL = 1e6
# A snapshot that differs from a holding by less than this is not worth a step.
_ROUNDING = 1e-13

_Size = tuple[float, float, float]
_size_of: Callable[[Holding], _Size] = attrgetter("quantity", "shares", "free_float")


class Rebalancing:
    """Joiners are written first and leavers next, so the divisor is above zero after every step."""

    def __init__(
        self, journal: Journal, treatment: Treatment, spec: IndexSpec, floats: dict[str, float]
    ) -> None:
        self._journal = journal
        self._holdings = journal.holdings
        self._treatment = treatment
        weighting = WEIGHTINGS[spec.weighting]
        self._review_weighting = weighting if isinstance(weighting, ReviewWeighting) else None
        self._capping = capping_of(spec)
        self._spec = spec
        self._floats = floats
        self._pricing: Close | None = None  # the earlier close at which weights are set, if any
        self._capped: list[Capped] | None = None  # None until weights or caps are set
        self._parents: dict[str, str] = {}  # nil-paid or cash line -> the member it belongs to

    def apply(
        self,
        orders: dict[str, Order],
        exit_prices: dict[str, float],
        unpriced_children: dict[str, str],
        weights: Weights | None,
        reset: str,
    ) -> None:
        """`reset` is the cause for which weights are worked out afresh, if any."""
        self._parents = self._rights_lines()
        leaving = {
            name for name, order in orders.items() if order.move.change == "remove" and name in self._holdings
        }
        leaving |= {line for line, parent in self._parents.items() if parent in leaving}
        # Most mornings move one or two members of hundreds, and need no list of the rest.
        whole = weights or reset or self._review_weighting
        staying = sorted(self._holdings.keys() - leaving) if whole else []
        adding = sorted(name for name, order in orders.items() if order.move.change == "add")
        joining = [name for name in adding if name not in self._holdings]
        touched = (
            staying if weights or reset else sorted({*adding, *self._parents, *unpriced_children} - leaving)
        )
        before = {name: _size_of(self._holdings[name]) for name in touched if name in self._holdings}
        mean = self._mean_value(staying or sorted(leaving)) if joining and self._review_weighting else 0.0
        for name in adding:
            self._add(orders[name], mean)
        members = sorted([*staying, *joining])
        if reset in ("review", "amendment"):
            self._pricing = self._pricing_close(reset)
        if weights and weights.fact:
            self._take_snapshot(weights, members, {*staying, *leaving})
        elif weights and weights.by_value:
            self._share_out(weights.quantities, members)
        elif weights:
            self._reweigh({name: weights.quantities[name] for name in members if name in weights.quantities})
        elif reset:
            self._reset(members, reset)
        for child, parent in unpriced_children.items():
            if child in before and parent in before:
                self._keep_in_step(child, parent, before)
        for name in joining:
            _explain(self._journal.write(orders[name].cause, name, orders[name].move.fact, 0.0), orders[name])
        for name in sorted(leaving):
            self._remove(name, orders[self._parents.get(name, name)], exit_prices)
        self._write_reweighted(before, orders, weights, reset)

    @property
    def reweighting(self) -> Reweighting | None:
        day = self._pricing.day if self._pricing else self._journal.history.days[self._journal.priced]
        return None if self._capped is None else Reweighting(day, self._capped)

    def _rights_lines(self) -> dict[str, str]:
        issuers = compress(self._holdings, map(attrgetter("rights_lines"), self._holdings.values()))
        return {line: name for name in issuers for line in self._holdings[name].rights_lines}

    def _mean_value(self, members: list[str]) -> float:
        values = [self._journal.share_value(name) * self._holdings[name].quantity for name in members]
        return fsum(values) / len(values) if any(values) else _NOTIONAL

    def _add(self, order: Order, mean_value: float) -> None:
        name, factor = order.move.security, order.move.factor
        if holding := self._holdings.get(name):
            for each in (holding, *(self._holdings[line] for line in holding.rights_lines)):
                each.quantity *= factor / each.factor
                each.factor = factor
            return
        if self._treatment.needs_shares and (why := self._journal.history.doubt(name, self._journal.row)):
            raise Stop(f"the shares of {name} are in doubt: {why[0]}", why[1])
        holding = self._journal.admit(name, order.move.price)
        holding.factor = factor
        if weighting := self._review_weighting:
            joiner = self._constituent(name)
            holding.quantity = weighting.entry_quantity(joiner, mean_value) if joiner.price else 0.0
        self._size(name, holding)

    def _keep_in_step(self, child: str, parent: str, before: dict[str, _Size]) -> None:
        """The parent was weighted at a price that includes the child, so the two are held in their ratio."""
        holding, was = self._holdings[child], before[parent][0]
        if was and holding.quantity and self._treatment.children_join:
            change = self._holdings[parent].quantity / was * before[child][0] / holding.quantity
            holding.quantity *= change
            holding.scale *= change
            self._treatment.size(holding, holding.shares, holding.free_float)

    def _shares_and_float(self, name: str) -> tuple[float, float]:
        sizes, column = self._journal.history.sizes(self._journal.row), self._journal.history.columns[name]
        return sizes.shares.item(column), self._floats.get(name, sizes.weights.item(column))

    def _profile(self, name: str) -> Profile:
        return self._journal.history.profile(self._parents.get(name, name), self._journal.row)

    def _pricing_close(self, cause: str) -> Close | None:
        journal, history, calendar = self._journal, self._journal.history, self._journal.history.calendar
        if self._spec.pricing_days == 1:
            return None
        last = history.days[journal.priced]
        review = calendar.coming_review(last + DAY, self._spec.schedule)
        if review is None or (cause == "amendment" and review.effective != history.days[journal.row]):
            return None
        day = calendar.shift(review.effective, -self._spec.pricing_days)
        day = max(day, calendar.on_or_after(history.first_day or last))
        if day >= last:
            return None
        return Close(history, history.row_on_or_before(day), journal.row, journal.currency, self._floats)

    def _share_value(self, name: str) -> float:
        """At the close that weights are set at, or at the last if it had no price then."""
        latest = self._journal.share_value(name)
        earlier = self._pricing.share_value(name) if self._pricing and latest else 0.0
        return earlier if earlier > 0 else latest

    def _constituent(self, name: str) -> Constituent:
        holding, price = self._holdings[name], self._share_value(name)
        shares, free_float = self._shares_and_float(name)
        return Constituent(self._profile(name), price, shares, free_float, holding.factor, holding.quantity)

    def _size(self, name: str, holding: Holding) -> None:
        self._treatment.size(holding, *self._shares_and_float(name))
        holding.inherited = False
        if isnan(holding.quantity):
            raise no_shares(name, self._journal.history.days[self._journal.priced])

    def _remove(self, name: str, order: Order, exit_prices: dict[str, float]) -> None:
        price = exit_prices.get(name, order.move.price)
        if name in self._parents:
            # Rights to a share that leaves at zero are worth nothing either; the cash is still cash.
            nil_paid = name not in self._journal.history.stands_for or name.endswith(NIL_PAID)
            price = 0.0 if nil_paid and exit_prices.get(self._parents[name], order.move.price) == 0 else None
        _explain(self._journal.write_exit(order.cause, name, order.move.fact, price), order)

    def _reweigh(self, quantities: dict[str, float]) -> None:
        factors = self._cap_factors(self._capping, quantities) if self._capping else {}
        for name, quantity in quantities.items():
            self._holdings[name].quantity = quantity * factors.get(name, 1.0)
            self._size(name, self._holdings[name])

    def _share_out(self, proportions: dict[str, float], members: list[str]) -> None:
        """What those that have a proportion are worth between them."""
        self._capped = []
        prices = {
            name: price for name in members if name in proportions and (price := self._share_value(name))
        }
        worth = fsum(price * self._holdings[name].quantity for name, price in prices.items())
        total = fsum(proportions[name] for name in prices)
        self._reweigh({name: worth * (proportions[name] / total) / price for name, price in prices.items()})

    def _take_snapshot(self, weights: Weights, members: list[str], held: set[str]) -> None:
        """A member outside the snapshot, as by a committee's decision, keeps its share of the index."""
        holdings, value = self._holdings, self._journal.share_value
        given = {name: weights.quantities[name] for name in members if name in weights.quantities}
        outside = [name for name in members if name not in given]
        scale = 1.0
        if weights.relative or outside:
            old = fsum(value(name) * holdings[name].quantity for name in held.difference(outside))
            new = fsum(value(name) * quantity for name, quantity in given.items())
            scale = old / new if old > 0 and new > 0 else 1.0
        if weights.relative:
            given = {name: quantity * scale for name, quantity in given.items()}
        else:
            given |= {name: holdings[name].quantity / scale for name in outside}
        self._reweigh(
            {
                name: quantity
                for name, quantity in given.items()
                if name not in held or not isclose(quantity, holdings[name].quantity, rel_tol=_ROUNDING)
            }
        )

    def _reset(self, members: list[str], cause: str) -> None:
        journal, holdings = self._journal, self._holdings
        if weighting := self._review_weighting:
            if priced := [name for name in members if journal.share_value(name) > 0]:
                quantities = weighting.quantities([self._constituent(name) for name in priced])
                self._capped = []
                self._reweigh(dict(zip(priced, quantities, strict=True)))
            return
        if cause != "amendment":
            # A child with no price yet cannot be weighed. Its first close gives back what its parent lost.
            members = [name for name in members if journal.price(name) or not holdings[name].inherited]
        for name in members:
            holding = holdings[name]
            if name not in self._parents and (holding.inherited or cause == "amendment"):
                if not self._treatment.needs_shares:
                    holding.shares = holding.free_float = 1.0
                self._size(name, holding)
        if self._capping or cause == "amendment":
            self._cap(members)

    def _cap(self, members: list[str]) -> None:
        held = {name: self._holdings[name] for name in members}
        uncapped = {name: each.shares * each.free_float * each.factor for name, each in held.items()}
        factors = self._cap_factors(self._capping, uncapped) if self._capping else {}
        for name, holding in held.items():
            holding.scale = factors.get(name, 1.0)
            holding.quantity = uncapped[name] * holding.scale

    def _cap_factors(self, capping: Capping, quantities: dict[str, float]) -> dict[str, float]:
        """A company's lines are cut together, and it is in the groups of its largest line."""
        lines = {name: self._share_value(name) * quantity for name, quantity in quantities.items()}
        profiles, values = {name: self._profile(name) for name in lines}, dict[str, float]()
        for name, profile in profiles.items():
            values[profile.company] = values.get(profile.company, 0.0) + lines[name]
        largest = {profiles[name].company: profiles[name] for name in sorted(lines, key=lines.__getitem__)}
        cuts = capping.cuts(values, largest) if values else {}
        factors, total, self._capped = {}, fsum(values.values()), []
        for name, profile in profiles.items():
            if cut := cuts.get(profile.company):
                factors[name], part = cut.factor, lines[name] / values[profile.company]
                if cut.limit:
                    self._capped.append(Capped(name, lines[name] / total, cut.weight * part, cut.limit))
        return factors

    def _write_reweighted(
        self,
        before: dict[str, _Size],
        orders: dict[str, Order],
        weights: Weights | None,
        reset: str,
    ) -> None:
        journal, first = self._journal, len(self._journal.steps)
        rule, note = (weights.rule, weights.note) if weights else self._reset_wording()
        fact = weights.fact if weights else ""
        for name, size in before.items():
            if size != _size_of(self._holdings[name]):
                order = orders.get(name)
                step = journal.write("weight", name, order.move.fact if order else fact, size[0])
                step.rule, step.note = (order.move.rule, order.move.note) if order else (rule, note)
                step.decision = weights.decision if weights else ""
        if (weights or reset) and len(journal.steps) > first + 1:
            step = journal.write_divisor(reset or "review")
            step.rule, step.note = rule, note
            journal.net(first)

    def _reset_wording(self) -> tuple[str, str]:
        when = f"at the closes of {self._pricing.day}" if self._pricing else "at the previous closes"
        if weighting := self._review_weighting:
            capped = f", {self._capping.terms}," if self._capping else ""
            return weighting.rule, f"{weighting.note}{capped} {when}"
        if self._capping:
            return "cap", f"{self._capping.terms} {when}"
        return f"{self._treatment.name} treatment", "sized afresh from its own figures"


def _explain(step: Step, order: Order) -> None:
    step.change, step.rule, step.note = order.move.change, order.move.rule, order.move.note
    step.decision = order.decision
