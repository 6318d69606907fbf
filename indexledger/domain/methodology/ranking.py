"""Ranks companies, and chooses among them with entry and exit buffers."""

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import lru_cache
from math import fsum
from typing import Literal, NamedTuple

from indexledger.domain.market.view import Close
from indexledger.domain.model.records import Ranked
from indexledger.domain.model.settings import Count, Section
from indexledger.domain.model.wording import count_word, day_and_month, ordinal


class Company(NamedTuple):
    name: str
    lines: tuple[str, ...]
    value: float
    rank: int

    def standing(self, close: Close) -> str:
        return f"ranked {ordinal(self.rank)} {at_close_of(close)}"

    def row(
        self, line: str, before: str, after: str, rule: str, note: str, results: dict[str, str] | None = None
    ) -> Ranked:
        return Ranked(line, self.name, self.rank, self.value, before, after, rule, note, results or {})


def at_close_of(close: Close) -> str:
    return f"at the close of {day_and_month(close.day)}"


def rank_companies(close: Close, securities: Iterable[str], value: Callable[[str], float]) -> list[Company]:
    """Largest first, each company's lines summed; ties go by id."""
    lines: dict[str, list[str]] = {}
    for security in sorted(securities):
        lines.setdefault(close.profile(security).company, []).append(security)
    values = {name: fsum(map(value, securities)) for name, securities in lines.items()}
    order = sorted(lines, key=lambda name: (-values[name], name))
    return [Company(name, tuple(lines[name]), values[name], rank) for rank, name in enumerate(order, 1)]


def without(ranked: Iterable[Company], lost: Collection[str]) -> list[Company]:
    """Takes out the lines lost since the cut-off. The others keep the ranks that they had."""
    remaining = (
        each._replace(lines=tuple(line for line in each.lines if line not in lost))
        if any(map(lost.__contains__, each.lines))
        else each
        for each in ranked
    )
    return [company for company in remaining if company.lines]


class Interim(NamedTuple):
    """Companies, as they stand when an announced review comes into force."""

    due: Collection[str]  # members that it did not delete, and those that it adds
    replacements: Collection[str]  # they keep the places of members that have left since


class RankBuffers(NamedTuple):
    """Outsiders enter at rank `entry` or better; members leave at rank `exit` or worse."""

    size: int
    entry: int
    exit: int

    @classmethod
    def unbuffered(cls, size: int, ahead: int = 0) -> "RankBuffers":
        """The next `size` after the `ahead` that higher tiers hold."""
        return cls(size, ahead + size, ahead + size + 1)


class BufferTerms(Section, frozen=True, kw_only=True):
    """The buffers as a definition gives them."""

    size: Count
    entry: Count
    exit: Count

    @property
    def lines(self) -> RankBuffers:
        return RankBuffers(self.size, self.entry, self.exit)


Reason = Literal[
    "qualified", "stayed", "topped_up", "retained", "replaced", "fell", "displaced", "short", "barred"
]
_CONJUNCTIONS: dict[Reason, str] = {"retained": "and ", "replaced": "and ", "barred": "but "}


class Verdict(NamedTuple):
    company: Company
    selected: bool
    reason: Reason
    note: str
    grounds: str  # the note without the rank and date that open it
    line: str
    distance: float | None


def buffer(
    ranked: Sequence[Company],
    members: Collection[str],
    lines: RankBuffers,
    close: Close,
    *,
    keep: Collection[str] = (),
    bar: Collection[str] = (),
    everyone: Sequence[Company] = (),
    interim: Interim | None = None,
) -> dict[str, Verdict]:
    """A verdict for each company. `keep` and `bar` are companies that a committee has ruled on.

    `everyone` is the whole ranking, if `ranked` is only what higher tiers left. With `interim`, a place
    that nobody is due to take goes to the next in rank, member or not.
    """
    open_to = [company for company in ranked if company.name not in bar]
    seated = {name for name in interim.replacements if name in members} if interim else set()
    kept = [company for company in open_to if company.name in keep or company.name in seated]
    others = [company for company in open_to if company.name not in keep and company.name not in seated]
    inside = [c for c in others if c.rank <= lines.entry or (c.name in members and c.rank < lines.exit)]
    within = {company.name for company in inside}
    room = max(lines.size - len(kept), 0)
    buffered = min(room, sum(c.name in interim.due for c in others)) if interim else room
    chosen = {c.name for c in kept + inside[:buffered]}
    chosen.update([c.name for c in others if c.name not in chosen][: room - len(inside[:buffered])])
    entering = sum(company.name in chosen and company.name not in members for company in ranked)
    displaced = {
        company.name: place
        for place, company in enumerate(reversed([c for c in inside if c.name not in chosen]), 1)
    }
    values = {company.rank: company.value for company in everyone or ranked}
    verdicts = {}
    exit_line, entry_line = (
        (lines.exit, f"exit at {ordinal(lines.exit)}"),
        (lines.entry, f"entry at {ordinal(lines.entry)}"),
    )
    for company in ranked:
        member, selected = company.name in members, company.name in chosen
        reason = _reason(company.name, member, selected, company.name in within, keep, bar)
        if reason == "topped_up" and company.name in seated:
            reason = "replaced"
        grounds = _grounds(reason, lines, entering, displaced.get(company.name, 0))
        note = f"{company.standing(close)}, {_CONJUNCTIONS.get(reason, '')}{grounds}"
        line, label = exit_line if member else entry_line
        distance = values[line] / company.value - 1 if line in values and company.value else None
        verdicts[company.name] = Verdict(company, selected, reason, note, grounds, label, distance)
    return verdicts


def _reason(
    name: str, member: bool, selected: bool, within: bool, keep: Collection[str], bar: Collection[str]
) -> Reason:
    if name in bar:
        return "barred"
    if name in keep:
        return "retained"
    if selected != within:
        return "topped_up" if selected else "displaced"
    if member:
        return "stayed" if selected else "fell"
    return "qualified" if selected else "short"


@lru_cache(maxsize=64)
def _grounds(reason: Reason, lines: RankBuffers, entering: int, from_last: int) -> str:
    entry, exit_line = ordinal(lines.entry), ordinal(lines.exit)
    others = "one other" if entering == 1 else f"{count_word(entering)} others"
    place = {1: "", 2: "second ", 3: "third "}.get(from_last, f"{ordinal(from_last)} ")
    lowest = f"the {place}lowest member"
    return {
        "qualified": f"at or above the entry line of {entry}",
        "stayed": f"above the exit line of {exit_line}",
        "topped_up": f"short of the entry line of {entry}, but high enough to fill a free place",
        "retained": "kept in by decision",
        "replaced": "keeps the place in which it replaced a member after the cut-off",
        "fell": f"at or below the exit line of {exit_line}",
        "displaced": f"inside the buffer, but {lowest} when {others} qualified",
        "short": f"short of the entry line of {entry}, and no place was left for it",
        "barred": "kept out by decision",
    }[reason]
