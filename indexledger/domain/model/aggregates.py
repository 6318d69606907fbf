"""The aggregates: what an index, and a series, have put on the record. Each is a fold over its stream."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Iterable
from operator import lt
from typing import NamedTuple

import msgspec

from indexledger.domain.model.dates import DAY
from indexledger.domain.model.event_log import Store
from indexledger.domain.model.events import (
    Adjusted,
    Decided,
    Event,
    IndexDefined,
    Kept,
    Published,
    RecalculationDue,
    Restated,
    SeriesCalculated,
    Stored,
    index_stream,
    series_stream,
)
from indexledger.domain.model.records import Decision, Figures, Step

_TWICE = "its days are published twice"


def no_figures() -> Figures:
    return Figures([], [], {}, [], [], [])


def _cut(figures: Figures, first: dt.date) -> None:
    keep = bisect_left(figures.days, first)
    for column in (figures.days, figures.divisors, figures.gross_xd, figures.net_xd, figures.trails):
        del column[keep:]
    for levels in figures.levels.values():
        del levels[keep:]


def _extend(figures: Figures, more: Figures) -> None:
    for variant in dict.fromkeys([*figures.levels, *more.levels]):
        levels = figures.levels.setdefault(variant, [None] * len(figures.days))
        levels += more.levels.get(variant) or [None] * len(more.days)
    figures.days.extend(more.days)
    figures.divisors.extend(more.divisors)
    figures.gross_xd.extend(more.gross_xd)
    figures.net_xd.extend(more.net_xd)
    figures.trails.extend(more.trails)


def holdings_after(mornings: Iterable[Adjusted]) -> dict[str, Step]:
    """Each holding, as the last step on it left it."""
    holdings = {step.security: step for morning in mornings for step in morning.steps}
    return {name: step for name, step in holdings.items() if name and step.change != "remove"}


class Held(msgspec.Struct, array_like=True, gc=False):
    currency: str
    quantity: float


class Breach(NamedTuple):
    """Something that no published history may show. Restating `indices` from `day` mends it."""

    day: dt.date
    indices: tuple[str, ...]
    cause: str


class Index(msgspec.Struct):
    """It takes any recorded event, so that a damaged ledger opens, and notes those that breach its rules."""

    id: str
    definitions: list[IndexDefined] = []
    mornings: list[Adjusted] = []  # only if loaded with them
    published: Figures = msgspec.field(default_factory=no_figures)
    # What a replay should give: the published figures, except on days that were kept.
    accepted: Figures = msgspec.field(default_factory=no_figures)
    basis: int = 0  # the last entry whose facts the accepted figures allow for
    kept_basis: int | None = None  # the basis before the earliest kept days
    kept_from: dt.date | None = None
    kept_through: dt.date = dt.date.min
    due: dt.date | None = None
    breaches: list[Breach] = []
    is_condensed: bool = False
    opening: dict[str, Held] = {}  # once condensed, what it held before `mornings`

    @classmethod
    def load(cls, store: Store, index: str, through: int, mornings: bool = False) -> "Index":
        aggregate = cls(index)
        types: list[type[Event]] = [IndexDefined, Published, Restated, Kept, RecalculationDue]
        if mornings:
            types.append(Adjusted)
        for stored in store.read(index_stream(index), through, *types):
            aggregate.apply(stored.event)
        return aggregate

    @property
    def last_day(self) -> dt.date | None:
        """The last for which it has anything on the record."""
        mornings = [morning.date for morning in self.mornings[-1:]]
        return max([*self.published.days[-1:], *self.accepted.days[-1:], *mornings], default=None)

    def holdings_before(self, day: dt.date) -> dict[str, Held]:
        held = dict(self.opening)
        last = {s.security: s for m in self.mornings if m.date < day for s in m.steps if s.security}
        for name, step in last.items():
            if step.change == "remove":
                held.pop(name, None)
            else:
                held[name] = Held(step.currency, step.quantity_after)
        return held

    def condensed(self) -> "Index":
        """Just enough to judge the events that come next."""
        last = no_figures()
        last.days.extend(self.published.days[-1:])
        index = msgspec.structs.replace(self, mornings=[], published=last, accepted=no_figures())
        index.is_condensed, index.opening = True, self.holdings_before(dt.date.max)
        return index

    def apply(self, event: Event) -> None:
        match event:
            case Adjusted():
                self._adjust(event)
            case IndexDefined():
                self._define(event)
            case Published():
                self._publish(event)
            case Restated():
                self._restate(event.first)
            case Kept():
                self._keep(event)
            case RecalculationDue():
                self.due = event.first

    def _is_published(self, day: dt.date) -> bool:
        return bool(self.published.days) and day <= self.published.days[-1]

    def _note_breach(self, day: dt.date, cause: str) -> None:
        """These leave no day of the index to be trusted."""
        breach = Breach(min([day, *self.published.days[:1]]), (self.id,), cause)
        if breach not in self.breaches:
            self.breaches.append(breach)

    def _adjust(self, event: Adjusted) -> None:
        if self._is_published(event.date) or (self.mornings and event.date <= self.mornings[-1].date):
            self._note_breach(event.date, _TWICE)
            self.mornings = [morning for morning in self.mornings if morning.date < event.date]
        self.mornings.append(event)

    def _define(self, event: IndexDefined) -> None:
        earlier = [each for each in self.definitions if each.date < event.date]
        replaced = self.definitions[len(earlier) :]
        if any(self._is_published(each.date) and each.currency != event.currency for each in replaced):
            self._note_breach(event.date, f"its published days are redefined as being in {event.currency}")
        self.definitions = [*earlier, event]

    def _publish(self, event: Published) -> None:
        days = event.figures.days
        if days and (self._is_published(days[0]) or not all(map(lt, days, days[1:]))):
            self._note_breach(days[0], _TWICE)
            _cut(self.published, days[0])
            _cut(self.accepted, days[0])
        _extend(self.published, event.figures)
        _extend(self.accepted, event.figures)
        self.basis, self.due = event.basis, None

    def _keep(self, event: Kept) -> None:
        _cut(self.accepted, event.first)
        _extend(self.accepted, event.figures)
        self.kept_from = min(event.first, self.kept_from or event.first)
        self.kept_through = max([event.first, *self.published.days[-1:], *event.figures.days[-1:]])
        self.kept_basis, self.basis, self.due = self.kept_basis or self.basis, event.basis, None

    def _restate(self, first: dt.date) -> None:
        _cut(self.published, first)
        _cut(self.accepted, first)
        self.mornings = [morning for morning in self.mornings if morning.date < first]
        self.definitions = [defined for defined in self.definitions if defined.date < first]
        self.breaches = [breach for breach in self.breaches if breach.day < first]
        self.due = None
        if self.kept_from and first <= self.kept_from:
            self.kept_from = self.kept_basis = None
        self.kept_through = min(self.kept_through, first - DAY) if self.kept_from else dt.date.min


class Series(msgspec.Struct):
    """A series with the indices derived from it, which are published, kept and restated as one."""

    id: str
    indices: dict[str, Index]  # also those that it has published and no longer defines
    reached: dict[str, dt.date]  # how far each has been calculated, with or without members
    through: dt.date | None  # how far the series itself has; None if it never has
    basis: int = 0
    engine: int = 0
    plugins: dict[str, str] = {}

    @property
    def kept_through(self) -> dt.date:
        return max((index.kept_through for index in self.indices.values()), default=dt.date.min)

    def condensed(self) -> "Series":
        indices = {name: index.condensed() for name, index in self.indices.items()}
        return msgspec.structs.replace(self, indices=indices)


def standing_decisions(store: Store, series: str, through: int) -> dict[str, Decision]:
    """By key, in the order they were recorded."""
    decisions: dict[str, Decision] = {}
    for stored in store.read(series_stream(series), through, Decided, Restated):
        if isinstance(event := stored.event, Decided):
            decisions[event.decision.key] = event.decision
        elif isinstance(event, Restated):
            decisions = {key: decision for key, decision in decisions.items() if decision.date < event.first}
    return decisions


def last_calculated(store: Store, series: str, through: int) -> Stored[SeriesCalculated] | None:
    """The series' latest calculation, with its entry."""
    stored = store.last(series_stream(series), through)
    if stored and isinstance(stored.event, SeriesCalculated):
        return Stored(stored.entry, stored.stream, stored.event)
    return None
