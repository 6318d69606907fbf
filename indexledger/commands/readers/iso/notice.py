"""What a notification says, whichever standard it is in."""

import datetime as dt
import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, NamedTuple

from indexledger.commands.readers.cells import Money
from indexledger.commands.readers.numbers import canonical
from indexledger.commands.readers.report import BadValue, Report

Function = Literal["new", "replacement", "cancellation"]


class Quantities(NamedTuple):
    new: Decimal
    old: Decimal


@dataclass
class Terms:
    """Those of one option open to holders, or of the event as a whole."""

    option: str = ""  # CASH, SECU, EXER, NOAC...
    default: bool = False
    credited: list[str] = field(default_factory=list)  # securities received
    extra: list[Quantities] = field(default_factory=list)  # the old shares are kept
    exchanged: list[Quantities] = field(default_factory=list)  # the old shares are given up
    gross: list[Money] = field(default_factory=list)
    paid: list[Money] = field(default_factory=list)
    received: list[Money] = field(default_factory=list)
    awaited: set[str] = field(default_factory=set)  # those of the above that it says are not yet known


@dataclass
class Notice:
    report: Report
    line: int
    function: Function | None = None
    event_id: str = ""
    event: str = ""  # its four-letter type
    prepared: str = ""  # as digits, from the year to the second
    unconfirmed: bool = False
    security: str = ""
    dates: dict[str, dt.date] = field(default_factory=dict)  # ex, effective, announced, end
    special: bool = False
    distribution: str = ""  # the event for which RHDI hands out rights
    rights_line: str = ""
    rights_ratio: Quantities | None = None
    sought: Decimal | None = None  # per cent of the shares
    linked: list[str] = field(default_factory=list)  # other events' ids
    overall: Terms = field(default_factory=Terms)
    options: list[Terms] = field(default_factory=list)
    # Values that could not be read. They matter only if the event is one that gets recorded.
    faults: list[tuple[int, str, str, BadValue]] = field(default_factory=list)


def number(text: str, mark: str) -> Decimal:
    if not re.fullmatch(rf"[0-9]{{1,18}}(?:[{mark}][0-9]{{0,18}})?|[{mark}][0-9]{{1,18}}", text):
        raise BadValue("does not have a number where one is due", f"Write it like 1234{mark}5.")
    return canonical(Decimal(text.replace(",", ".")))


def day(text: str) -> dt.date:
    try:
        found = dt.date.fromisoformat(text)
    except ValueError:
        raise BadValue("does not have a date where one is due", "Ask the sender to correct it.") from None
    if not 1800 <= found.year <= 2200:
        raise BadValue("is not between the years 1800 and 2200", "Ask the sender to correct it.")
    return found
