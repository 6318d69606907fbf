"""4.1.1 and 4.2.1: what kind of line it is, where it is admitted, and since when."""

import datetime as dt
from collections.abc import Collection
from itertools import pairwise

from indexledger.domain.methodology.screens import NOT_TESTED, PASSED
from indexledger.domain.model.currencies import major_unit
from indexledger.domain.model.security_master import Profile
from indexledger.domain.rulebooks.ftse_uk.series import Series
from indexledger.domain.rulebooks.ftse_uk.settings import Eligibility


def one_of(label: str, value: str | None, allowed: Collection[str]) -> str | None:
    if value is None:
        return NOT_TESTED
    return PASSED if value in allowed else f"its {label} is {value.replace('_', ' ')}"


def market(profile: Profile, terms: Eligibility) -> str | None:
    if profile.exchange and profile.exchange not in terms.exchanges:
        return f"it trades on {profile.exchange}"
    system = one_of("trading system", profile.traits.trading_system, terms.trading_systems)
    return system or (PASSED if profile.exchange else NOT_TESTED)


def category(profile: Profile, terms: Eligibility) -> str | None:
    return one_of("listing category", profile.traits.listing_category, terms.categories)


def currency(profile: Profile, terms: Eligibility) -> str:
    quoted = profile.currency
    return PASSED if major_unit(quoted)[0] in terms.currencies else f"it is quoted in {quoted}"


def vehicle(profile: Profile, terms: Eligibility) -> str | None:
    icb, excluded = profile.icb, terms.excluded_industries
    if icb.startswith(excluded):
        return f"its ICB code {icb} is that of an ineligible investment vehicle"
    stated = one_of("vehicle", profile.traits.vehicle, terms.vehicles)
    too_short = not icb or any(code.startswith(icb) for code in excluded)
    return stated if stated is not NOT_TESTED or too_short else PASSED


def transferred_on(series: Series, security: str, day: dt.date) -> dt.date | None:
    """When it last moved from an ineligible market or category, if it has by that day."""
    security_master, terms = series.membership.market.security_master, series.settings.eligibility
    if security in security_master.unchanging:
        return None
    moves = (
        start
        for (_, before), (start, _) in pairwise(security_master.history(security))
        if start <= day and (market(before, terms) or category(before, terms))
    )
    return max(moves, default=None)
