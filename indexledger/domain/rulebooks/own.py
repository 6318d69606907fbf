"""An index of the user's own: from a list, by rule, or derived from another."""

import datetime as dt
from typing import Literal

import msgspec

from indexledger.domain.engine.rules import Rules
from indexledger.domain.errors import refusal, suggestion
from indexledger.domain.lists import MemberList
from indexledger.domain.market.view import Close
from indexledger.domain.records import Decision, Move, Ranked, Ranking
from indexledger.domain.register import Register
from indexledger.domain.rules import screens
from indexledger.domain.rules.listed import drop_settled_children, follow_list
from indexledger.domain.rules.ranking import Lines, Verdict, buffer, rank_companies
from indexledger.domain.rules.reviews import (
    Clauses,
    moves_for,
    overrides,
    review_due,
    rows_for,
    warn_if_short,
)
from indexledger.domain.rules.suspensions import delete_long_suspended
from indexledger.domain.settings import (
    Cap,
    Count,
    Filter,
    IndexSpec,
    Month,
    Section,
    Settings,
    TreatmentName,
    Weighting,
)
from indexledger.domain.stops import Stop
from indexledger.domain.wording import day_and_month

_TREATMENTS: dict[Weighting, tuple[TreatmentName, ...]] = {
    "float_cap": ("capitalisation",),
    "full_cap": ("capitalisation",),
    "price": ("price",),
    "equal": ("equal", "euronext"),
}
_ICB_DIGITS = {"industry": 2, "supersector": 4, "sector": 6, "subsector": 8}
_CLAUSES = Clauses("entry line", "exit line", "constant count")


class Selection(Section, frozen=True, kw_only=True):
    top: Count
    by: Literal["full", "investable"] = "full"
    per: Literal["country", "exchange", "industry", "supersector", "sector", "subsector"] | None = None
    entry: Count | None = None
    exit: Count | None = None
    cutoff_days: Count = 1  # ranks use the close this many trading days before a review is in force
    replace: bool = False  # fill vacancies between reviews

    @property
    def lines(self) -> Lines:
        return Lines(self.top, self.entry or self.top, self.exit or self.top + 1)


class OwnSettings(Settings, frozen=True, kw_only=True):
    weighting: Weighting
    treatment: TreatmentName | None = None
    members: str = ""
    parent: str = ""
    review_months: tuple[Month, ...] = ()
    cap: Cap | None = None
    filter: Filter | None = None
    select: Selection | None = None
    suspension_days: Count | None = None  # a member suspended this long is deleted at zero

    def objections(self) -> list[str]:
        lines = self.select.lines if self.select else Lines.unbuffered(1)
        faults = {
            f"weighting {self.weighting} needs a treatment from {list(_TREATMENTS[self.weighting])}": (
                self.treatment not in (None, *_TREATMENTS[self.weighting])
            ),
            "equal weights cannot be capped": self.weighting == "equal" and self.cap is not None,
            "give `parent` or `members`, not both": bool(self.parent and self.members),
            "select needs entry <= top < exit": not lines.entry <= lines.size < lines.exit,
        }
        return super().objections() + [cause for cause, found in faults.items() if found]


class NoMemory(msgspec.Struct):
    pass


class OwnIndex(Rules[OwnSettings, NoMemory]):
    SETTINGS = OwnSettings
    MEMORY = NoMemory

    @classmethod
    def indices(cls, settings: OwnSettings, register: Register) -> list[IndexSpec]:
        select, parents = settings.select, (settings.parent,) if settings.parent else ()
        spec = IndexSpec(
            id=settings.id,
            name=settings.name or settings.id,
            weighting=settings.weighting,
            treatment=settings.treatment or _TREATMENTS[settings.weighting][0],
            cap=settings.cap,
            review_months=settings.review_months,
            parents=() if select else parents,
            universe=parents,
            filter=settings.filter or Filter(),
            size=select.top if select and not select.per else None,
            member_list=""
            if parents
            else settings.members or ("" if select or settings.filter else settings.id),
            session=settings.session,
        )
        return [spec]

    @property
    def _list(self) -> MemberList | None:
        """The list it follows or chooses from. A rule with none chooses from every security."""
        settings = self.settings
        source = self.desk.lists[settings.members or settings.id]
        optional = not settings.members and (settings.select or settings.filter)
        return None if settings.parent or (optional and not source.begun(settings.base_date)) else source

    @property
    def _by_rule(self) -> bool:
        return bool(self.settings.select) or not (self.settings.parent or self._list)

    def start(self) -> None:
        desk, index, source = self.desk, self.settings.id, self._list
        if source and not source.on(desk.day):
            known = "" if source.name in desk.lists.names else suggestion(source.name, desk.lists.names)
            remedy = known or "Load members.csv with its members on the base date, or change base_date."
            raise Stop(f"the list {source.name} has no members on the base date", remedy)
        if self._by_rule:
            self._decide(
                self._selection("base", "base", desk.close(desk.day, currency=self.settings.currency))
            )
            if not desk.members(index):
                raise Stop(
                    "no security passes its rules on the base date",
                    "Load closes and shares, or widen the filter.",
                )
        elif source:
            follow_list(desk, index, source, source.on(desk.day), "list", self.settings.filter)

    def adopt(self, previous: Settings) -> None:
        desk, settings, source = self.desk, self.settings, self._list
        if isinstance(previous, OwnSettings) and _membership(previous) == _membership(settings):
            return
        if self._by_rule:
            if not review_due(desk, settings.review_months):
                self._decide(self._selection("review", f"amendment {desk.day}", self._last_close(1)))
        elif source:
            everyone = sorted({*source.on(desk.day), *desk.members(settings.id)} - desk.state.children.keys())
            follow_list(desk, settings.id, source, everyone, "list", settings.filter)

    def open(self) -> None:
        desk, settings, source = self.desk, self.settings, self._list
        if settings.suspension_days:
            delete_long_suspended(desk, [settings.id], settings.suspension_days, "suspension")
        if self._by_rule:
            self._maintain_selection()
        elif source:
            self._follow(source)

    def _follow(self, source: MemberList) -> None:
        desk, index, terms = self.desk, self.settings.id, self.settings.filter
        if desk.settled:
            drop_settled_children(desk, index, "list", f"not on the list {source.name}", source.on(desk.day))
        changed = source.changed(desk.previous_day, desk.day) + desk.retentions_ended(index)
        changed += [
            child.security
            for child in desk.settled
            if child.security in desk.members(index) and source.spell(child.security, desk.day)
        ]
        if terms:
            changed += [
                name for name in desk.tape.redescribed.get(desk.row, ()) if source.spell(name, desk.day)
            ]
        if changed:
            follow_list(
                desk,
                index,
                source,
                [name for name in changed if not self._ruled(name, source)],
                "list",
                terms,
            )

    def _ruled(self, security: str, source: MemberList) -> bool:
        """The committee moved it this morning, or keeps it in beyond its spell on the list."""
        desk, index = self.desk, self.settings.id
        order, spell = desk.orders.get(index, {}).get(security), source.latest_spell(security, desk.day)
        retained = security in desk.retained(index, spell.first if spell else dt.date.min)
        return bool(order and order.move.rule == "decision") or (retained and security in desk.members(index))

    def _maintain_selection(self) -> None:
        desk, settings, index = self.desk, self.settings, self.settings.id
        drop_settled_children(desk, index, "spin-off", "not selected")
        if source := self._list:
            changed = source.changed(desk.previous_day, desk.day)
            staying = [
                name for name in changed if name in desk.members(index) and source.spell(name, desk.day)
            ]
            follow_list(desk, index, source, staying, "list")  # for their factors
        leavers = [departure.move.security for departure in desk.departures if departure.move.index == index]
        for security in self._left_universe():
            note = f"no longer in {settings.parent or settings.members or index}, which it is chosen from"
            exit_order = desk.orders.get(settings.parent, {}).get(security)
            desk.move(
                Move(index, security, "remove", "universe", note, price=exit_order and exit_order.move.price)
            )
            leavers.append(security)
        if review := review_due(desk, settings.review_months):
            cutoff = self._last_close(settings.select.cutoff_days if settings.select else 1)
            self._decide(self._selection("review", f"review {review.label}", cutoff))
        elif leavers and settings.select and settings.select.replace:
            self._replace(sorted(leavers))

    def _left_universe(self) -> list[str]:
        desk, source = self.desk, self._list
        if source:
            left = [s for s in source.changed(desk.previous_day, desk.day) if not source.spell(s, desk.day)]
        else:
            left = [
                s
                for s in desk.orders.get(self.settings.parent, ())
                if s not in desk.members(self.settings.parent)
            ]
        return [security for security in left if security in desk.members(self.settings.id)]

    def _last_close(self, days_back: int) -> Close:
        desk = self.desk
        day = max(
            desk.calendar.shift(desk.day, -days_back), desk.calendar.on_or_after(self.settings.base_date)
        )
        return desk.close(day, restated=True, currency=self.settings.currency)

    def _decide(self, decision: Decision) -> None:
        self.desk.decide(decision)
        if self.settings.select and not self.settings.select.per:
            warn_if_short(self.desk, self.settings.id, self.settings.select.top)

    def _replace(self, leavers: list[str]) -> None:
        desk, index, close = self.desk, self.settings.id, self._last_close(1)
        rows = self._rows(
            close,
            keep=desk.companies(index) - {desk.company(c) for c in desk.state.children},
            bar=set(map(desk.company, leavers)),
        )
        note = (
            f"the largest outsider at the close of {day_and_month(close.day)}, when {', '.join(leavers)} left"
        )
        moves = [
            Move(index, row.security, "add", "replacement", note)
            for row in rows
            if row.after and not row.before
        ]
        key = f"{index} replacement {desk.day}"
        desk.decide(Decision(key, "replacement", desk.day, moves, [Ranking((index,), rows)], close.day))

    def preview(self, index: str) -> Decision:
        if not self._by_rule:
            source = self.settings.parent or f"the list {self.settings.members or index}"
            remedy = f"See what is coming with: indexledger upcoming {index}"
            raise refusal(index, f"its members follow {source}, so no review chooses them", remedy)
        return self._selection(
            "announcement", "preview", self.desk.close(self.desk.day, currency=self.settings.currency)
        )

    def _selection(self, kind: str, occasion: str, close: Close) -> Decision:
        desk, index = self.desk, self.settings.id
        rows = self._rows(close, *overrides(desk, index, self.settings.review_months))
        moves = moves_for([row for row in rows if row.after or row.security not in desk.state.children])
        if source := self._list:
            moves = [_with_factor(move, source, desk.day) for move in moves]
        return Decision(f"{index} {occasion}", kind, desk.day, moves, [Ranking((index,), rows)], close.day)

    def _rows(self, close: Close, keep: set[str], bar: set[str]) -> list[Ranked]:
        desk, settings, source = self.desk, self.settings, self._list
        members, select = desk.members(settings.id), settings.select
        universe = (
            source.on(desk.day)
            if source
            else desk.members(settings.parent)
            if settings.parent
            else close.securities
        )
        candidates = {*universe}
        tests = [
            screens.Screen(
                "universe", "universe", lambda s: "" if s in candidates else "it is outside the universe"
            ),
            screens.still_listed(close, "listed"),
            screens.filtered(close, settings.filter or Filter(), "filter"),
            screens.not_suspended(close, members.__contains__, "suspension"),
            screens.sized(close, "price") if select else screens.priced(close, "price"),
        ]
        screened = screens.screen(sorted(candidates.union(members)), tests)
        eligible = screens.passing(screened)
        if select is None:
            rows = [self._unranked(name, screened[name].results, bar) for name in eligible]
            return rows + rows_for(desk, settings.id, screened, {}, _CLAUSES, keep)
        value = close.full_value if select.by == "full" else close.investable_value
        groups: dict[str, list[str]] = {}
        for company in rank_companies(close, eligible, value):
            groups.setdefault(_group(close, max(company.lines, key=value), select.per), []).extend(
                company.lines
            )
        verdicts: dict[str, Verdict] = {}
        for group in sorted(groups):
            ranked = rank_companies(close, groups[group], value)
            found = buffer(ranked, desk.companies(settings.id), select.lines, close, keep=keep, bar=bar)
            label = f"within {select.per} {group or '(none)'}, " if select.per else ""
            verdicts |= {name: verdict._replace(note=label + verdict.note) for name, verdict in found.items()}
        return rows_for(desk, settings.id, screened, verdicts, _CLAUSES, keep)

    def _unranked(self, security: str, results: dict[str, str], bar: set[str]) -> Ranked:
        index, company = self.settings.id, self.desk.company(security)
        before, after = index * (security in self.desk.members(index)), index * (company not in bar)
        note = "it passes the filter" if after else "kept out by decision"
        return Ranked(security, company, None, None, before, after, "filter", note, results)


def _membership(settings: OwnSettings) -> tuple[object, ...]:
    return settings.members, settings.filter, settings.select


def _group(close: Close, security: str, per: str | None) -> str:
    profile = close.profile(security)
    if per in _ICB_DIGITS:
        return profile.icb[: _ICB_DIGITS[per or ""]]
    return str(getattr(profile, per)) if per else ""


def _with_factor(move: Move, source: MemberList, day: dt.date) -> Move:
    spell = source.spell(move.security, day)
    return msgspec.structs.replace(move, factor=float(spell.factor)) if spell else move
