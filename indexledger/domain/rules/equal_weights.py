"""Quantities that give each company the same value at some earlier close."""

from collections.abc import Iterable
from math import floor, fsum

from indexledger.domain.dates import DAY
from indexledger.domain.engine.desk import Child, Desk
from indexledger.domain.market.state import Effect
from indexledger.domain.market.view import Close


def equal_by_company(desk: Desk, close: Close, members: Iterable[str], notional: float) -> dict[str, float]:
    """A company's lines share its value by investable value. `close` is in this morning's terms."""
    companies: dict[str, dict[str, float]] = {}
    for line in members:
        if (value := _earlier_value(close, line) or _opening_value(desk, close, line)) > 0:
            companies.setdefault(desk.company(line), {})[line] = value
    quantities: dict[str, float] = {}
    for values in companies.values():
        sizes = {line: close.shares(line) * close.weight(line) for line in values}
        if not fsum(sizes.values()) > 0:  # only a decision brings in a company of unknown size
            sizes = {line: 1 / value for line, value in values.items()}
        total = fsum(sizes[line] * value for line, value in values.items())
        quantities |= {line: notional * size / total for line, size in sizes.items()}
    return quantities


def whole_shares(desk: Desk, close: Close, members: Iterable[str], notional: float) -> dict[str, float]:
    """The nearest whole number of shares at an unadjusted close, following splits and scrips since."""
    multipliers: dict[str, float] = {}
    for effect in desk.tape.price_factors(close.row, desk.row):
        if effect.kind in ("split", "scrip"):
            multipliers[effect.security] = multipliers.get(effect.security, 1.0) * effect.multiplier
    quantities = {}
    for line in members:
        if value := _earlier_value(close, line):
            quantities[line] = floor(notional / value + 0.5) * multipliers.get(line, 1.0)
        elif (value := _opening_value(desk, close, line)) > 0:
            quantities[line] = float(floor(notional / value + 0.5))
    return quantities


def _earlier_value(close: Close, line: str) -> float:
    value = close.share_value(line)
    return value if value > 0 else 0.0


def _opening_value(desk: Desk, close: Close, line: str) -> float:
    """For a member by decision that had no price yet at the close."""
    quoted = desk.tape.profile(line, desk.row).currency
    rate = desk.tape.rates.series(quoted, close.currency).item(desk.row - 1)
    return desk.tape.opening_price(line, desk.row) * rate


def unvalued_children(desk: Desk, index: str) -> dict[str, tuple[str, float]]:
    """Spun-off members held at nothing, with parent and ratio. Dropping one would lose its value."""
    tape, found = desk.tape, {}
    for name, child in sorted(desk.state.children.items()):
        if name in desk.members(index) and not tape.opening_price(name, desk.row) > 0:
            found[name] = (child.parent, detachment(desk, child).ratio)
    return found


def detachment(desk: Desk, child: Child) -> Effect:
    """The spin-off, or right, that brought a child in."""
    row = desk.tape.row_on_or_before(child.ex_date - DAY) + 1
    return next(effect for effect in desk.tape.notable[row] if effect.fact == child.fact)
