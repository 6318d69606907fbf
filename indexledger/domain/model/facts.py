"""Facts: what comes from outside. Field names are part of the stored format."""

import datetime as dt
from decimal import Decimal
from functools import cache
from typing import Any, Literal

import msgspec

FactKind = Literal[
    "security", "action", "member", "tax", "closure", "holder", "definition", "decision", "acceptance",
    "holidays", "notification", "snapshot", "change", "alias",
]  # fmt: skip

# Dense daily numbers. Closes and volumes are named by security, rates and forwards as "BASE/QUOTE".
QuoteKind = Literal["close", "volume", "fx", "forward"]

_iso = cache(dt.date.isoformat)  # formatting the date would be most of the cost of an id


class _Fact(msgspec.Struct, frozen=True, omit_defaults=True, tag_field="kind", gc=False):
    pass


class Security(_Fact, frozen=True, tag="security"):
    """Undated: the values before any action. Dated: changes the fields it fills from that day."""

    security: str
    date: dt.date | None = None
    currency: str | None = None
    name: str | None = None
    ticker: str | None = None
    isin: str | None = None
    company: str | None = None
    country: str | None = None
    exchange: str | None = None
    icb: str | None = None
    shares: Decimal | None = None
    free_float: Decimal | None = None
    traits: dict[str, str] = {}  # optional rule-book columns, declared in `traits.py`

    @property
    def fact_id(self) -> str:
        return f"security:{self.security}" + (f":{self.date}" if self.date else "")


class Action(_Fact, frozen=True, tag="action"):
    """A corporate action. `date` is its ex-date; money is per share, in `currency` or the quote currency."""

    security: str
    type: str  # declared in corporate_actions/
    date: dt.date
    id: str | None = None
    announced: dt.date | None = None
    new: Decimal | None = None
    old: Decimal | None = None
    price: Decimal | None = None
    amount: Decimal | None = None
    currency: str | None = None
    other: str | None = None
    value: Decimal | None = None
    offering: bool = False
    end: dt.date | None = None  # rights: the last day of subscription
    tax_rate: Decimal | None = None  # replaces the tax table's rate
    traits: dict[str, str] = {}

    @property
    def natural_id(self) -> str:
        return (msgspec.structs.replace(self, id=None) if self.id else self).fact_id

    @property
    def fact_id(self) -> str:
        if self.id:
            return self.id
        occasion = f"{self.security}:{self.type}:{_iso(self.date)}"
        return f"{occasion}:{self.other}" if self.other else occasion


class Member(_Fact, frozen=True, tag="member"):
    """One spell on a list, first and last day inclusive."""

    list: str
    security: str
    first: dt.date
    last: dt.date | None = None
    factor: Decimal = Decimal(1)

    @property
    def fact_id(self) -> str:
        return f"member:{self.list}:{self.security}:{self.first}"


Measure = Literal["", "quantity", "weight"]


class ListSnapshot(_Fact, frozen=True, tag="snapshot"):
    """The whole of a list at a day's close. Its contents are stored apart, once for all that share them."""

    list: str
    date: dt.date
    size: int
    roster: str  # the key of a `RosterRecorded`
    measure: Measure = ""
    amounts: str = ""  # the key of an `AmountsRecorded`, if there is a measure

    @property
    def fact_id(self) -> str:
        return f"snapshot:{self.list}:{_iso(self.date)}"


class ListChange(_Fact, frozen=True, tag="change"):
    """A security's first day on a list, or its first day off it."""

    list: str
    security: str
    date: dt.date
    change: Literal["add", "remove"]

    @property
    def fact_id(self) -> str:
        return f"change:{self.list}:{self.security}:{self.date}"


class Alias(_Fact, frozen=True, tag="alias"):
    """A further name for a security, first and last day inclusive."""

    security: str
    alias: str
    first: dt.date | None = None
    last: dt.date | None = None

    @property
    def fact_id(self) -> str:
        return f"alias:{self.security}:{self.alias}" + (f":{self.first}" if self.first else "")


class Tax(_Fact, frozen=True, tag="tax"):
    country: str
    first: dt.date
    rate: Decimal
    table: str = ""

    @property
    def fact_id(self) -> str:
        return "tax:" + (f"{self.table}:" if self.table else "") + f"{self.country}:{self.first}"


class Closure(_Fact, frozen=True, tag="closure"):
    """A day on which a market is shut, or open, whatever the holiday table says."""

    calendar: str
    date: dt.date
    open: bool = False

    @property
    def fact_id(self) -> str:
        return f"closure:{self.calendar}:{self.date}"


class Holidays(_Fact, frozen=True, tag="holidays"):
    """A year of a built-in holiday table, frozen by the first run that used it."""

    calendar: str
    year: int
    closed: tuple[dt.date, ...]  # Mondays to Fridays
    opened: tuple[dt.date, ...] = ()  # Saturdays and Sundays

    @property
    def fact_id(self) -> str:
        return f"holidays:{self.calendar}:{self.year}"


HolderType = Literal["other", "collective", "pension", "employee", "treasury"]


class Holder(_Fact, frozen=True, tag="holder"):
    """A shareholder's stake (0 to 1) from a date, until a later row for the same holder."""

    security: str
    date: dt.date
    holder: str
    stake: Decimal
    type: HolderType = "other"
    on_board: bool = False
    concert: str | None = None  # holders sharing this name act together

    @property
    def fact_id(self) -> str:
        return f"holder:{self.security}:{self.date}:{self.holder}"


class DefinitionFact(_Fact, frozen=True, tag="definition"):
    """An index or a rule book's series: as the user wrote it, and with every setting resolved."""

    series: str
    given: dict[str, Any]
    settings: dict[str, Any]
    effective: dt.date | None = None

    @property
    def fact_id(self) -> str:
        return f"definition:{self.series}" + (f":{self.effective}" if self.effective else "")


class Ruling(_Fact, frozen=True, tag="decision"):
    """A committee's decision, which overrides the rules."""

    index: str
    verdict: Literal["add", "remove", "retain"]
    security: str
    date: dt.date
    reason: str
    price: Decimal | None = None  # to leave or enter at
    until: dt.date | None = None  # retain: the last day it holds

    @property
    def fact_id(self) -> str:
        return f"decision:{self.index}:{self.security}:{self.date}"


class Acceptance(_Fact, frozen=True, tag="acceptance"):
    """A finding of `check` that someone looked at and let stand."""

    finding: str
    reason: str

    @property
    def fact_id(self) -> str:
        return f"accepted:{self.finding}"


class Notification(_Fact, frozen=True, tag="notification"):
    """When an ISO message on an event was prepared, so that an older one loaded later gives way."""

    event: str  # the id of its action
    prepared: str  # ISO 8601, a date or a time

    @property
    def fact_id(self) -> str:
        return f"notification:{self.event}:{self.prepared}"


def is_later(prepared: str, other: str) -> bool:
    """Compares only as far as both times go: a bare date is neither before nor after a time on that day."""
    return prepared[: len(other)] > other[: len(prepared)]


ListFact = Member | ListSnapshot | ListChange
Fact = (
    Security
    | Action
    | Alias
    | ListFact
    | Tax
    | Closure
    | Holidays
    | Holder
    | DefinitionFact
    | Ruling
    | Acceptance
    | Notification
)


def kind_of(fact: Fact) -> FactKind:
    return fact.__struct_config__.tag  # type: ignore[return-value]


def quote_id(kind: QuoteKind, name: str, day: dt.date) -> str:
    return f"{kind}:{name}:{day}"
