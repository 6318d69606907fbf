"""The state of each security, and the effects of a morning that the indices follow."""

import datetime as dt
from typing import NamedTuple

import msgspec

from indexledger.domain.model.facts import Action
from indexledger.domain.model.stops import Stop
from indexledger.domain.model.traits import SecurityTraits


class Doubt(NamedTuple):
    """Why a change to a security's shares failed."""

    cause: str
    remedy: str


class Postponed(NamedTuple):
    """A dividend that went ex while its exchange was shut."""

    fact: str
    ex_date: dt.date
    amount: float  # per share as they now are
    tax_rate: float


class Stated(NamedTuple):
    """An amount per share from a security's description, in its shares and currency as they now are."""

    amount: float
    since: dt.date  # its row's date; it allows for the actions through that day already

    def after(self, day: dt.date, factor: float) -> "Stated":
        return self._replace(amount=self.amount * factor) if day > self.since else self


class PerShare(NamedTuple):
    annual_dividend: Stated | None = None
    unpaid_calls: Stated | None = None

    def stating(self, traits: SecurityTraits, since: dt.date) -> "PerShare":
        given = (traits.annual_dividend, traits.unpaid_calls)
        return PerShare(
            *(old if new is None else Stated(new, since) for old, new in zip(self, given, strict=True))
        )

    def after(self, day: dt.date, factor: float) -> "PerShare":
        return PerShare(*(each and each.after(day, factor) for each in self))

    @property
    def calls(self) -> float:
        return self.unpaid_calls.amount if self.unpaid_calls else 0.0


class SecurityState(msgspec.Struct, gc=False):
    """One security. Unknown shares are NaN."""

    currency: str
    shares: float  # as reported
    free_float: float
    float_given: bool
    used_shares: float  # as far as updates have reached the indices
    used_float: float
    weight: float  # the float after limits and bands
    shares_fact: str = ""
    float_fact: str = ""
    waiting: bool = False  # something reported has not been applied
    notice: int | None = None  # trading days until an early update
    departure: Action | None = None  # its takeover or delisting
    suspension: Action | None = None
    subscription: Action | None = None  # a rights issue whose new shares are not yet paid for
    call_price: float = 0.0  # that price, in the quote currency
    specials: list[dt.date] = []
    shares_due: bool = False  # what an early update will bring, where a policy takes them apart
    float_due: bool = False
    counted_per_share: float = 1.0  # shares in use for each reported, for tracker stocks and stapled units
    unapplied: Doubt | None = None
    postponed: tuple[Postponed, ...] = ()
    per_share: PerShare = PerShare()

    def take_on_reports(self, source: "SecurityState") -> None:
        """What was still waiting for the quarter comes with the shares of a target or a parent."""
        if source.waiting:
            self.waiting = True
            self.shares_fact = self.shares_fact or source.shares_fact
            self.float_fact = self.float_fact or source.float_fact


class Snapshot(msgspec.Struct):
    """The market after one close: enough to go on from there without the facts before it."""

    day: dt.date
    first_day: dt.date | None  # of any close in the ledger
    lines: dict[str, SecurityState]
    prices: dict[str, float]
    priced: list[str]  # had a close of their own that day
    first_closes: dict[str, dt.date]
    basis: int
    coming: dict[str, Action]  # the actions dated later, as they stood at that entry
    conversions: list[Action]  # those up to this day


class Effect(msgspec.Struct, gc=False):
    """One morning's change to one security. Prices are in its quote currency.

    `kind` is an action type, or acquisition, call, redenomination, rights_merge or fault.
    """

    kind: str
    security: str
    fact: str
    shares: float  # afterwards
    weight: float
    price_before: float = 0.0  # both zero for share and float updates, which leave the price alone
    price_after: float = 0.0  # for a takeover or delisting, the exit price
    multiplier: float = 1.0
    action: Action | None = None
    other: str = ""  # the child, acquirer, target or nil-paid line
    ratio: float = 0.0
    other_price: float = 0.0  # in `other`'s quote currency
    cash: float = 0.0  # the subscription price, tender price or cash part of a bid
    rule: str = ""
    note: str = ""
    stop: Stop | None = None

    @property
    def is_unpriced_spin_off(self) -> bool:
        """The child starts at nothing, and the parent's price still includes it."""
        stated = self.action is None or self.action.price is not None
        return self.kind == "spin_off" and bool(self.other) and not self.other_price and not stated
