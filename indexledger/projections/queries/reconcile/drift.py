"""What would account for a gap that changes from day to day.

If the provider holds a share `extra` more of one security, each day's gap is `extra` times that security's
move against the index. The security whose moves fit the gaps best is named, if it fits well.
"""

from collections import defaultdict
from collections.abc import Iterator
from math import fsum
from statistics import fmean

from indexledger.projections.queries.quotes import quotes_on
from indexledger.projections.queries.reconcile.days import Day
from indexledger.projections.queries.reconcile.differences import Cause

FEWEST_DAYS, MOST_DAYS = 5, 60
_GOOD_FIT = 0.9  # of the gaps' sum of squares


def causes_of(days: list[tuple[Day, float]], variant: str) -> list[Cause]:
    """`days` has each day with the gap that was new on it."""
    total = fsum(gap * gap for _, gap in days)
    if len(days) < FEWEST_DAYS or not total:
        return []
    exposures: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
    for place, (day, _) in enumerate(days):
        for key, exposure in _exposures(day, variant):
            exposures[key][place] = exposure
    fits = []
    for key, by_day in exposures.items():
        if squares := fsum(value * value for value in by_day.values()):
            product = fsum(value * days[place][1] for place, value in by_day.items())
            if sum(map(bool, by_day.values())) >= FEWEST_DAYS - 1:
                fits.append((product * product / squares / total, product / squares, key))
    # Among many securities one fits a few days by chance, so fewer days must fit more closely.
    needed = max(_GOOD_FIT, 1 - (100 * max(len(fits), 1)) ** (-2 / (len(days) - 1)))
    return [
        _cause(kind, name, slope, [day for day, _ in days], f"{fit:.0%} of the gaps on {len(days)} days")
        for fit, slope, (kind, name) in sorted(fits, reverse=True)
        if fit >= needed
    ]


def _exposures(day: Day, variant: str) -> Iterator[tuple[tuple[str, str], float]]:
    growth = day.value / day.opening_value
    for member in day.members:
        yield ("member", member.security), member.weight / member.opening_weight - 1
    held = {member.security for member in day.members}
    before = quotes_on(day.view, "close", day.before["date"], day.close["basis"])
    for security, close in day.prices.items():
        if security not in held and before.get(security):
            yield ("outsider", security), close / before[security] / growth - 1
    for currency, weight, move, _ in day.foreign_currencies():
        yield ("rate", currency), weight * move
    yield ("dividend", ""), day.close["net_xd" if variant == "net" else "gross_xd"] / day.close["price"]


def _cause(kind: str, name: str, slope: float, days: list[Day], fit: str) -> Cause:
    if kind == "rate":
        return Cause("rate", "", f"other exchange rates for {name}, whose moves account for {fit}")
    if kind == "dividend":
        how = f"{abs(slope):.0%} {'more' if slope > 0 else 'less'} of each dividend"
        return Cause("dividend", "", f"the provider reinvests about {how}, which accounts for {fit}")
    if kind == "outsider":
        text = f"the provider holds {name}, at about {slope:.2%}, and the ledger does not"
        return Cause("membership", name, f"{text}. That accounts for {fit}")
    ours = fmean(member.opening_weight for day in days for member in day.members if member.security == name)
    theirs = ours + slope * (1 - ours)
    if abs(theirs) < ours / 10:
        return Cause("membership", name, f"the provider does not hold {name}. That accounts for {fit}")
    text = f"the provider weights {name} at about {theirs:.2%}, and the ledger at {ours:.2%}"
    return Cause("weight", name, f"{text}. That accounts for {fit}")
