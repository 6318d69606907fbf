"""Sections 4 and 6: which lines may be in the series at all."""

from collections.abc import Callable, Collection, Iterable, Mapping
from math import fsum

from indexledger.domain.market.update_policies import above
from indexledger.domain.market.view import Close
from indexledger.domain.methodology import screens
from indexledger.domain.methodology.ranking import Company, rank_companies
from indexledger.domain.methodology.screens import NOT_TESTED, PASSED, Screen, Screened
from indexledger.domain.model.currencies import major_unit
from indexledger.domain.model.dates import add_months
from indexledger.domain.model.security_master import Profile
from indexledger.domain.model.traits import ActionTraits
from indexledger.domain.model.wording import percent
from indexledger.domain.rulebooks.ftse_uk import admission, headroom, nationality
from indexledger.domain.rulebooks.ftse_uk.liquidity import Traded
from indexledger.domain.rulebooks.ftse_uk.series import Series, Values, has_value
from indexledger.domain.rulebooks.ftse_uk.settings import Eligibility as Terms

# Listings that sell no known number of shares, so that nobody knows the float until it is disclosed.
UNKNOWN_FLOAT = ("direct", "best_effort", "variable")


class Eligibility:
    """The screens at one close. `members` are in a tier; `voting` is where their votes are tested, if so."""

    def __init__(
        self, series: Series, close: Close, members: Collection[str], voting: Close | None = None
    ) -> None:
        self._series = series
        self._terms = series.settings.eligibility
        self._close = close
        self._members = members
        self._voting = voting

    def of_security(self) -> list[Screen]:
        """What can be told of a security before it has traded."""
        countries = self._series.settings.nationality
        return [
            self._of_description("exchange", "4.1.1", admission.market),
            self._of_description("listing category", "4.1.1", admission.category),
            self._of_description("currency", "4.1.1", admission.currency),
            self._of_description("vehicle", "4.2.1", admission.vehicle),
            Screen(
                "nationality",
                "5.1.1",
                lambda s: nationality.objection(
                    self._close.profile(s), countries, s in self._members, self._close.day
                ),
            ),
            Screen("free float", "6.4", self._free_float),
            Screen("voting rights", "6.3.1", self._voting_rights),
            Screen("headroom", "6.5.1", self._headroom),
        ]

    def _of_description(self, name: str, rule: str, judge: Callable[[Profile, Terms], str | None]) -> Screen:
        """Its answer stands until the security is described anew."""
        answers, profile_of = self._series.answers.setdefault(name, {}), self._close.profile

        def test(security: str) -> str | None:
            known = answers.get(security)
            if known is None or known[0] is not profile_of(security):
                known = answers[security] = profile_of(security), judge(profile_of(security), self._terms)
            return known[1]

        return Screen(name, rule, test)

    def of_new_line(self) -> list[Screen]:
        trading = screens.not_suspended(self._close, self._members.__contains__, "6.2")
        return [screens.sized(self._close, "6.2"), trading, *self.of_security()]

    def at_review(self, days_to_come: int = 0) -> list[Screen]:
        record = screens.trading_record(
            self._close, self._terms.trading_record, self._members.__contains__, "8.5.1", days_to_come
        )

        def since_admission(security: str) -> str | None:
            day = admission.transferred_on(self._series, security, self._close.day)
            if day is None or security in self._members:
                return record.test(security)
            days, needed = len(calendar.days(day, self._close.day)) + days_to_come, self._terms.trading_record
            short = f"it became eligible on {day}, which gives it {days} of the {needed} days needed (8.5.2)"
            return short if days < needed else record.test(security)

        calendar = self._series.membership.calendar
        return [*self.of_new_line(), record._replace(test=since_admission)]

    def _free_float(self, security: str) -> str:
        close, terms = self._close, self._terms
        if security not in self._members and self._undisclosed(security):
            return "its shareholders since listing have not been disclosed (8.5.4)"
        free = close.free_float(security)
        if not above(terms.free_float, free):
            return PASSED
        short = f"its free float of {percent(free)} is under {percent(terms.free_float)}"
        locked, first = close.profile(security).traits.locked_in, close.first_close(security)
        if not locked or (first and close.day > add_months(first, terms.lock_in_months)):
            return short
        if not above(free, terms.locked_in_float):
            return (
                f"{short}, and not above the {percent(terms.locked_in_float)} at which locked-in shares count"
            )
        return f"{short}, even with locked-in shares" if above(terms.free_float, free + locked) else PASSED

    def _undisclosed(self, security: str) -> bool:
        close = self._close
        listing = self._series.listing(security, close.day)
        if listing is None or ActionTraits(listing.traits).listing_type not in UNKNOWN_FLOAT:
            return False
        disclosed = close.profile(security).traits.holders_disclosed
        return disclosed is None or not listing.date <= disclosed <= close.day

    def _voting_rights(self, security: str) -> str | None:
        close = self._voting if security in self._members else self._close
        if close is None or not self._series.has_votes:
            return NOT_TESTED
        close = close if has_value(close, security) else self._close
        lines = self._series.lines_of(close.profile(security).company, close)
        share = public_votes(close, [line for line in lines if not close.profile(line).traits.quote_of])
        if share is None:
            return NOT_TESTED
        least = self._terms.voting_rights
        failure = f"{percent(round(share, 5))} of its votes are in public hands, not above {percent(least)}"
        return PASSED if above(share, least) else failure

    def _headroom(self, security: str) -> str | None:
        series, terms = self._series, self._series.settings.headroom
        room = headroom.headroom(self._close.profile(security))
        if room is None:
            return NOT_TESTED
        if security not in self._members:
            failure = f"its foreign headroom of {percent(room)} is under {percent(terms.entry)}"
            return failure if above(terms.entry, room) else PASSED
        cuts = headroom.cuts_due(series, self._close, security)
        weight = headroom.cut_weight(series, self._close, security, cuts)
        failure = f"cuts for want of foreign headroom would take its weight to {percent(max(weight, 0))}"
        return failure if cuts and not above(weight, terms.least_weight) else PASSED


def public_votes(close: Close, lines: Collection[str]) -> float | None:
    """The share of a company's votes that its free float holds (6.3.3); None if no votes are recorded."""
    traits = {line: close.profile(line).traits for line in lines}
    if all(each.votes_per_share is None and each.unlisted_votes is None for each in traits.values()):
        return None
    votes = {
        line: close.shares(line) * (1.0 if each.votes_per_share is None else each.votes_per_share)
        for line, each in traits.items()
        if close.shares(line) > 0
    }
    total = fsum(votes.values()) + max(each.unlisted_votes or 0.0 for each in traits.values())
    return fsum(count * close.free_float(line) for line, count in votes.items()) / total if total else 0.0


def spare_quotes(
    series: Series, close: Close, lines: Iterable[str], members: Collection[str], traded: Mapping[str, Traded]
) -> dict[str, str]:
    """Each quote that gives way to another of the same shares, with that other (4.1.4).

    A member that was not tested for liquidity this time cannot be outdone in it.
    """
    quotes: dict[str, list[str]] = {}
    for line in lines:
        quotes.setdefault(close.profile(line).traits.quote_of or line, []).append(line)

    def preference(line: str) -> tuple[bool, bool, bool, float, str]:
        objection, turnover = traded.get(line, Traded(NOT_TESTED))
        foreign = major_unit(close.profile(line).currency)[0] != series.settings.eligibility.currencies[0]
        return bool(objection), foreign, not (line in members and objection is NOT_TESTED), -turnover, line

    ordered = (sorted(group, key=preference) for group in quotes.values() if len(group) > 1)
    return {line: best for best, *rest in ordered for line in rest}


def first_failure(security: str, tests: list[Screen]) -> Screened:
    return screens.screen([security], tests)[security]


def rank_members(series: Series, values: Values, securities: Iterable[str]) -> list[Company]:
    """Members between reviews, largest first. A company's eligible lines outside the series count too."""
    close, unsettled, members = values.close, series.unsettled(), series.placement()
    lines = {line for line in securities if line not in unsettled and has_value(values.source(line), line)}
    profiles = {line: close.profile(line) for line in lines}
    names = {profile.company for profile in profiles.values()}
    quoted = {profile.traits.quote_of or line for line, profile in profiles.items()}
    others = [
        line
        for name in sorted(names)
        for line in series.lines_of(name, close)
        if line not in members
        and (close.profile(line).traits.quote_of or line) not in quoted
        and not series.membership.market.is_gone(line)
    ]
    others = screens.passing(screens.screen(others, Eligibility(series, close, ()).at_review()))
    counted = lines.union(others) - spare_quotes(series, close, others, (), {}).keys()
    ranked = rank_companies(close, counted, values.full)
    if not others:
        return ranked
    return [
        company._replace(lines=tuple(line for line in company.lines if line in lines)) for company in ranked
    ]
