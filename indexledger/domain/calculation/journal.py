"""Writes down one morning's steps, and works out the divisor that keeps the level."""

from math import fsum, isnan

from indexledger.domain.calculation.holdings import Holding
from indexledger.domain.market.history import MarketHistory
from indexledger.domain.model.command_line import command
from indexledger.domain.model.records import Step
from indexledger.domain.model.stops import Worthless, no_close, no_rate

# A change in value this small, relative to what changed, is rounding in a value-neutral action.
_NOISE = 1e-14


class Journal:
    """Values are at the closes of `priced`: the day before, or the day itself when an index starts."""

    def __init__(
        self, history: MarketHistory, row: int, priced: int, currency: str, holdings: dict[str, Holding]
    ) -> None:
        self.history = history
        self.row = row
        self.priced = priced
        self.currency = currency
        self.holdings = holdings
        self.steps: list[Step] = []
        self.prices: dict[str, float] = {}  # where the morning has moved them, for this index
        self._closes = history.prices_on(priced)
        self._columns = history.columns
        self._changes: list[float] = []
        self._gains: list[tuple[Step, float]] = []
        self._rates: dict[str, float] = {}

    def price(self, security: str) -> float:
        if security in self.prices:
            return self.prices[security]
        return self._closes[self._columns[security]]

    def rate(self, security: str, currency: str) -> float:
        if currency not in self._rates:
            self._rates[currency] = self.history.rates.series(currency, self.currency).item(self.priced)
            if isnan(self._rates[currency]):
                raise no_rate(currency, self.currency, self.history.days[self.priced], security)
        return self._rates[currency]

    def share_value(self, security: str) -> float:
        return self.price(security) * self.rate(security, self.holdings[security].currency)

    def admit(self, security: str, price: float | None) -> Holding:
        """Starts a holding, at the market's opening price unless it has been given one."""
        if price is None and self.priced < self.row and security not in self.prices:
            price = self.history.opening_price(security, self.row)
        if price is not None:
            self.prices[security] = price
        if isnan(self.price(security)):
            raise no_close(security, self.history.days[self.priced])
        holding = self.holdings[security] = Holding(self.history.profile(security, self.row).currency)
        return holding

    def write(
        self, cause: str, security: str, fact: str, quantity: float, price: float | None = None
    ) -> Step:
        """Records that a holding of `quantity` has become what it now is, its price moving to `price`."""
        holding, before = self.holdings[security], self.price(security)
        if price is None:
            price = before
        else:
            self.prices[security] = price
        step = Step(
            cause, security, fact, holding.currency, before, price, quantity, holding.quantity,
            holding.shares, holding.free_float, holding.factor * holding.scale,
        )  # fmt: skip
        value = before * quantity
        change = price * holding.quantity - value
        rate = self._rates.get(holding.currency) or self.rate(security, holding.currency)
        self.steps.append(step)
        self._changes.append(change * rate if abs(change) > _NOISE * value else 0.0)
        return step

    def write_exit(self, cause: str, security: str, fact: str, price: float | None) -> Step:
        """Holders bear the difference between an exit price and the last one."""
        holding = self.holdings[security]
        quantity, holding.quantity = holding.quantity, 0.0
        step = self.write(cause, security, fact, quantity, price)
        step.change = "remove"
        per_price = quantity * self.rate(security, holding.currency)
        self._changes[-1] = -step.price_after * per_price
        if step.price_after != step.price_before:
            self._gains.append((step, (step.price_after - step.price_before) * per_price))
        del self.holdings[security]
        return step

    def write_divisor(self, cause: str) -> Step:
        self.steps.append(Step(cause, "", "", self.currency, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0))
        self._changes.append(0.0)
        return self.steps[-1]

    def net(self, first: int) -> None:
        """Puts the joint change in value of the steps from `first` on the last of them."""
        changes = self._changes[first:]
        joint = fsum(changes)
        self._changes[first:] = [0.0] * len(changes)
        # The noise is that of the positions, which may dwarf the changes.
        size = fsum(
            step.price_before * step.quantity_before * self._rates.get(step.currency, 0.0)
            for step in self.steps[first:]
        )
        self._changes[-1] = joint if abs(joint) > _NOISE * size else 0.0

    def neutral(self) -> None:
        """The last step changed no value."""
        self._changes[-1] = 0.0

    def value(self) -> float:
        return fsum(
            self.share_value(name) * holding.quantity for name, holding in sorted(self.holdings.items())
        )

    def open_at(self, level: float) -> float:
        """The divisor of an index that had none."""
        divisor = self._require_value(self.value()) / level
        for step in self.steps:
            step.divisor_before = step.divisor_after = divisor
        return divisor

    def settle(self, value: float, divisor: float) -> float:
        """The new divisor, given the value at the last close. Each step gets its part of the change."""
        for step, gain in self._gains:
            step.points = gain / divisor
        before = running = fsum([value, *(gain for _, gain in self._gains)])
        self._require_value(before if before > _NOISE * value else 0.0)
        after = fsum([before, *self._changes])
        if self.holdings and after < 0.01 * max([before, *self._changes]):
            after = self._require_value(self.value())  # most of the sum cancelled, and its digits with it
        last, current = len(self._changes) - 1, divisor
        while last >= 0 and not self._changes[last]:
            last -= 1
        for place, (step, change) in enumerate(zip(self.steps, self._changes, strict=True)):
            step.divisor_before = current
            if change and self.holdings:
                running = after if place == last else running + change
                current = divisor * running / before
            step.divisor_after = current
        return current

    def _require_value(self, value: float) -> float:
        if not value > 0:
            facts = sorted({step.fact for step in self.steps if step.fact and step.change == "remove"})
            causes = f" after {', '.join(facts)}" if facts else ""
            remedy = "Correct the facts with `indexledger load FILE --correct --reason TEXT`"
            withdraw = f", or: {command('retract', facts[0], reason='TEXT')}" if facts else "."
            raise Worthless(f"the index would be worth nothing{causes}", remedy + withdraw)
        return value
