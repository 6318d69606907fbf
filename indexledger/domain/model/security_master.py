"""Who each security is on any date. Queries use this too, so it imports neither msgspec nor numpy."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple, TypeVar

from indexledger.domain.model.currencies import major_unit
from indexledger.domain.model.traits import SecurityTraits

if TYPE_CHECKING:
    from indexledger.domain.model.facts import Security

DESCRIPTIVE = ("company", "currency", "name", "ticker", "isin", "country", "exchange", "icb")
Grouping = Literal["country", "exchange", "industry", "supersector", "sector", "subsector"]
ICB_DIGITS = {"industry": 2, "supersector": 4, "sector": 6, "subsector": 8}

Day = TypeVar("Day", dt.date, str)  # queries compare dates as ISO text


class Profile(NamedTuple):
    """A security's description on some date. What is unknown is empty."""

    security: str
    company: str
    currency: str = ""
    name: str = ""
    ticker: str = ""
    isin: str = ""
    country: str = ""
    exchange: str = ""
    icb: str = ""
    traits: SecurityTraits = SecurityTraits({})

    def group(self, by: Grouping) -> str:
        """Its country, exchange, or ICB code at some level."""
        return self.icb[: ICB_DIGITS[by]] if by in ICB_DIGITS else str(getattr(self, by))


class Descriptions(Generic[Day]):
    """Each security's profiles, oldest first, and the days on which they start."""

    def __init__(self) -> None:
        self.starts: dict[str, list[Day]] = {}
        self.profiles: dict[str, list[Profile]] = {}

    def describe(self, security: str, start: Day, cells: Iterable[Any], traits: Mapping[str, str]) -> None:
        """`cells` are in the order of `DESCRIPTIVE`. One that is None stays as it was."""
        profiles = self.profiles.setdefault(security, [])
        before = profiles[-1] if profiles else Profile(security, security)
        filled: list[Any] = [
            old if new is None else new for old, new in zip(before[1:-1], cells, strict=True)
        ]
        stated = SecurityTraits({**before.traits.stored, **traits}) if traits else before.traits
        profiles.append(Profile._make([security, *filled, stated]))
        self.starts.setdefault(security, []).append(start)

    def __contains__(self, security: str) -> bool:
        return security in self.profiles

    def profile(self, security: str, day: Day) -> Profile:
        """A first row describes the security before its date too."""
        return self.profiles[security][bisect_right(self.starts[security], day, 1) - 1]

    def history(self, security: str) -> list[tuple[Day, Profile]]:
        """Each description with its first day."""
        return list(zip(self.starts.get(security, ()), self.profiles.get(security, ()), strict=True))


class SecurityMaster(Descriptions[dt.date]):
    """Every history starts on `date.min`."""

    def __init__(self, rows: Iterable["Security"]) -> None:
        super().__init__()
        self.undated: dict[str, Security] = {}
        self.dated: list[Security] = []
        for row in sorted(rows, key=lambda row: (row.security, row.date or dt.date.min)):
            if row.date:
                self.dated.append(row)
            else:
                self.undated[row.security] = row
            start = row.date if row.date and row.security in self else dt.date.min
            self.describe(row.security, start, (getattr(row, name) for name in DESCRIPTIVE), row.traits)
        # In order of id, which is also the order of every sum.
        self.securities = list(self.profiles)
        self.columns = {security: column for column, security in enumerate(self.securities)}

    @cached_property
    def unchanging(self) -> dict[str, Profile]:
        return {security: profiles[0] for security, profiles in self.profiles.items() if len(profiles) == 1}

    @cached_property
    def sole_currencies(self) -> dict[str, str]:
        """Of the securities that are only ever quoted in one."""
        return {
            security: first.currency
            for security, (first, *later) in self.profiles.items()
            if all(each.currency == first.currency for each in later)
        }

    @cached_property
    def quoted_in(self) -> dict[str, set[int]]:
        """By currency, with pence as pounds, the columns of securities that are ever quoted in it."""
        found: dict[str, set[int]] = {}
        for security, profiles in self.profiles.items():
            for profile in profiles:
                found.setdefault(major_unit(profile.currency)[0], set()).add(self.columns[security])
        return found
