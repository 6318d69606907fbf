"""What every part of the rule book works with: settings, membership, memory and the value of a line."""

import datetime as dt
from collections.abc import Iterable
from functools import cache, cached_property, partial
from itertools import chain
from math import fsum, isnan, prod

import msgspec

from indexledger.domain.market.view import Close
from indexledger.domain.methodology.membership import Membership
from indexledger.domain.methodology.ranking import at_close_of
from indexledger.domain.model.calendars import Review
from indexledger.domain.model.dates import DAY, nth_friday
from indexledger.domain.model.facts import Action
from indexledger.domain.model.lists import MemberList
from indexledger.domain.model.security_master import Profile
from indexledger.domain.model.wording import percent
from indexledger.domain.rulebooks.ftse_uk.indices import Ids
from indexledger.domain.rulebooks.ftse_uk.settings import UkSettings


class NewIssue(msgspec.Struct):
    """A listing on its way to fast entry."""

    listing: Action
    first_close: dt.date | None = None
    tier: str = ""  # once it has qualified
    note: str = ""
    rule: str = ""


class Demerger(msgspec.Struct):
    """A part of a demerger that has been judged, and whose consequences are not yet in force."""

    child: str  # or the parent itself, if that is ineligible
    parent: str
    tier: str  # the one that it joined
    fact: str
    first_close: dt.date
    objection: str  # why it is not eligible, if it is not
    succeeded: bool = False  # an ineligible parent whose place a child has taken


class Announced(msgspec.Struct):
    """A review between its cut-off and the day it is in force."""

    smallcap_value: float
    failing: list[str]  # members that it deletes for a screen
    left: dict[str, str] = {}  # members at the cut-off that have left the series, and their tiers
    replacements: list[str] = []  # who took their places


class UkMemory(msgspec.Struct):
    announced: str = ""  # the label of the last review whose cut-off has passed
    coming: Announced | None = None
    due_in: dict[str, list[str]] = {}  # by tier: what that review's announcement adds, until it is in force
    due_out: dict[str, list[str]] = {}
    fast_entry_levels: dict[str, float] = {}  # by tier
    illiquid: list[str] = []  # barred until the annual review
    thin: list[str] = []  # All-Share lines under the investable exit value at the last cut-off
    struck: list[str] = []  # deleted for being so twice
    headroom_cuts: dict[str, int] = {}
    offered: list[str] = []  # fast entrants weighted by their offered shares until the next review
    successors: dict[str, dt.date] = {}  # when each acquirer took its target's place, since the last review
    new_issues: dict[str, NewIssue] = {}
    demergers: list[Demerger] = []
    average_yield: float = 0.0  # of the FTSE 350 at the last annual cut-off
    ended_half: str = ""  # one that became worthless, and so can take no members
    annual_level: float | None = None  # its level then, and at the latest cut-off; None for the base value
    cutoff_level: float | None = None


class Values:
    """Lines at a close. One that had no value yet, being new since, takes it from `later`."""

    def __init__(self, close: Close, later: Close) -> None:
        self.close = close
        self.later = later
        self.kept: dict[str, dict[str, float]] = {}  # parent -> child -> the part of its value left to it
        self.renewed: set[str] = set()  # lines that a deal has made new since
        self._full: dict[str, float] = {}
        self._valued = cache(partial(has_value, close))

    def source(self, security: str) -> Close:
        return self.close if self._valued(security) and security not in self.renewed else self.later

    def full(self, security: str) -> float:
        """A partly paid share counts as fully paid."""
        if security not in self._full:
            value = self.source(security).fully_paid_value(security)
            self._full[security] = value * prod(self.kept.get(security, {}).values())
        return self._full[security]

    def remark(self, security: str) -> str:
        """How its value differs from that at the close, to follow a note."""
        if kept := self.kept.get(security):
            share = percent(round(prod(kept.values()), 4))
            return f"; counting the {share} of its value that it kept on spinning off {' and '.join(kept)}"
        if self.source(security) is not self.close and has_value(self.later, security):
            why = "it has taken a member's place" if security in self.renewed else "new"
            return f"; {why} since then, so valued {at_close_of(self.later)}"
        return ""

    def investable(self, security: str) -> float:
        return self.full(security) * self.source(security).weight(security)

    def total(self, securities: Iterable[str]) -> float:
        return fsum(
            self.full(security) for security in securities if has_value(self.source(security), security)
        )


def level_name(tier: str) -> str:
    """Its fast-entry level's name among a ranking's thresholds."""
    return f"{tier} fast-entry level"


def has_value(close: Close, security: str) -> bool:
    return close.price(security) > 0 and not isnan(close.shares(security))


class Series:
    def __init__(self, settings: UkSettings, membership: Membership, memory: UkMemory) -> None:
        self.settings = settings
        self.membership = membership
        self.memory = memory
        self.id = settings.id
        self.ids = Ids.prefixed(settings.prefix)
        self.sizes = {self.ids.ftse100: settings.ftse100.size, self.ids.ftse250: settings.ftse250.size}
        self.answers: dict[str, dict[str, tuple[Profile, str | None]]] = {}  # by screen, then security

    @cached_property
    def has_votes(self) -> bool:
        """Whether any description ever gives them."""
        profiles = chain.from_iterable(self.membership.market.security_master.profiles.values())
        return any(
            (each.traits.votes_per_share, each.traits.unlisted_votes) != (None, None) for each in profiles
        )

    def list_of(self, index: str) -> MemberList:
        """A prefixed copy reads the unprefixed list unless it has its own."""
        lists = self.membership.lists
        return lists[index if index in lists.names else index.removeprefix(self.settings.prefix)]

    def tier_of(self, security: str) -> str:
        for tier in self.ids.tiers:
            if security in self.membership.members(tier):
                return tier
        return ""

    def placement(self) -> dict[str, str]:
        """Security -> its tier."""
        return {
            security: tier for tier in self.ids.tiers for security in sorted(self.membership.members(tier))
        }

    def leaving_children(self) -> set[str]:
        return {demerger.child for demerger in self.memory.demergers if demerger.objection}

    def unsettled(self) -> set[str]:
        """Lines that no ranking may move: children without a close, and parts about to be deleted."""
        return self.leaving_children().union(self.membership.children)

    def excess(self, tier: str) -> int:
        """Companies over the tier's size; negative if it is short."""
        staying = self.membership.members(tier).keys() - self.leaving_children()
        return len({self.membership.company(security) for security in staying}) - self.sizes[tier]

    def newborn(self, tier: str) -> set[str]:
        """Children that have joined the tier, and for which it is still to give up a company."""
        membership = self.membership
        born = [
            (each.security, each.parent, self.tier_of(each.security)) for each in membership.children.values()
        ]
        born += [(each.child, each.parent, each.tier) for each in self.memory.demergers if not each.objection]
        return {
            child
            for child, parent, joined in born
            if joined == tier
            and self.tier_of(child)
            and membership.company(child) != membership.company(parent)
        }

    def demotions_due(self, tier: str) -> int:
        return len(set(map(self.membership.company, self.newborn(tier))))

    def has_vacancy(self, tier: str) -> bool:
        """A child awaiting its demotions fills no place."""
        return self.excess(tier) < self.demotions_due(tier)

    def cutoff(self, review: Review) -> dt.date:
        day = nth_friday(review.year, review.month, 1) - self.settings.reviews.cutoff_days * DAY
        return self.membership.calendar.on_or_before(day)

    @property
    def last_close_day(self) -> dt.date:
        return self.membership.day if self.membership.at_close else self.membership.previous_day

    def values(self, day: dt.date) -> Values:
        later = self.membership.close(self.last_close_day)
        return Values(later if day == later.day else self.membership.close(day), later)

    def values_for_review(self, cutoff: dt.date) -> Values:
        """Deals since the cut-off: a successor counts with its target, and a parent without its child."""
        values, market, unsettled = self.values(cutoff), self.membership.market, self.unsettled()
        values.renewed = {line for line, day in self.memory.successors.items() if day > cutoff}
        for day in market.days_after(cutoff)[:-1]:
            for effect in market.effects_of(day):
                parent, child = effect.security, effect.other
                if effect.kind != "spin_off" or child in unsettled or not self.tier_of(child):
                    continue
                first = values.later.first_close(child)
                if first and has_value(values.close, parent):
                    close = self.membership.close(max(first, day))  # it may have traded when-issued
                    handed_out = close.full_value(child) * effect.ratio * effect.shares / close.shares(child)
                    left = close.full_value(parent)
                    values.kept.setdefault(parent, {})[child] = left / (left + handed_out)
        return values

    def values_for_vacancy(self) -> Values:
        day = self.membership.calendar.shift(self.membership.day, -self.settings.replacement_days)
        return self.values(
            day
            if self.membership.market.has_closes(day)
            else self.membership.calendar.on_or_after(self.settings.base_date)
        )

    @cached_property
    def _ever_of(self) -> dict[str, list[str]]:
        security_master, found = self.membership.market.security_master, dict[str, list[str]]()
        for security in security_master.securities:
            for company in {profile.company for _, profile in security_master.history(security)}:
                found.setdefault(company, []).append(security)
        return found

    def lines_of(self, company: str, close: Close) -> list[str]:
        """All the company's lines at that close, in the series or not, except those that have gone."""
        lines = self._ever_of.get(company, ())
        return [
            line for line in lines if close.profile(line).company == company and not close.departure(line)
        ]

    @cached_property
    def listings(self) -> dict[str, list[Action]]:
        """Each security's listings, oldest first, those still to come included."""
        found: dict[str, list[Action]] = {}
        listings = (action for action in self.membership.standing(Action) if action.type == "listing")
        for action in sorted(listings, key=lambda action: (action.date, action.security)):
            found.setdefault(action.security, []).append(action)
        return found

    def listing(self, security: str, day: dt.date) -> Action | None:
        return next((each for each in reversed(self.listings.get(security, ())) if each.date <= day), None)
