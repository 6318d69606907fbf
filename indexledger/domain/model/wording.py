"""Numbers, dates and lists as messages and the audit trail write them."""

import datetime as dt
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from decimal import Decimal

_MONTHS = (
    "January", "February", "March", "April", "May", "June", "July", "August", "September", "October",
    "November", "December",
)  # fmt: skip
_SMALL = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")


def figure(value: "float | Decimal") -> str:
    """Ten significant digits at most, without an exponent or trailing zeros."""
    if isinstance(value, float) and 1e-4 <= abs(value) < 1e9:
        return f"{value:,.10g}"
    from decimal import Decimal

    return f"{Decimal(f'{value:.10g}').normalize():,f}"


def percent(share: float) -> str:
    return f"{figure(round(share * 100, 4))}%"


def citing(reason: str, rule: str) -> str:
    """Adds a clause's number. A rule that is only a name would repeat the reason."""
    return f"{reason} ({rule})" if rule[:1].isdigit() else reason or rule


def gap_to(line: str, distance: float) -> str:
    """How far a company's value is from one of a rule's lines."""
    return f"a {'rise' if distance > 0 else 'fall'} of {percent(round(abs(distance), 3))} would reach {line}"


def money(value: float, currency: str) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m")):
        if abs(value) >= size:
            return f"{currency} {figure(round(value / size, 3))}{suffix}"
    return f"{currency} {figure(round(value, 2))}"


@cache
def ordinal(number: int) -> str:
    suffix = "th" if 11 <= number % 100 <= 13 else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{suffix}"


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def some(names: Sequence[str], most: int = 10) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def count_word(number: int) -> str:
    return _SMALL[number] if number < len(_SMALL) else str(number)


def day_and_month(day: dt.date) -> str:
    return f"{day.day} {_MONTHS[day.month - 1]}"


def long_date(day: dt.date) -> str:
    return f"{day_and_month(day)} {day.year}"
