"""Section 8.3: which tier each company under review belongs in, and why."""

from collections.abc import Collection, Mapping
from functools import cache, partial
from math import inf, log1p
from typing import NamedTuple

from indexledger.domain.market.update_policies import above
from indexledger.domain.methodology.ranking import Company, Interim, RankBuffers, Verdict, at_close_of, buffer
from indexledger.domain.model.records import Move, Ranked
from indexledger.domain.model.wording import money, ordinal, percent
from indexledger.domain.rulebooks.ftse_uk.review_universe import Objection, ReviewUniverse


class Place(NamedTuple):
    tier: str  # empty: outside the series
    rule: str
    note: str
    illiquid: bool = False  # that is why it is outside


class Fixed(NamedTuple):
    """What the ranking does not decide."""

    held: Mapping[str, Place]  # by line: it stays where it is
    barred: Mapping[str, Collection[str]]  # tier -> companies that may not join
    closed: Collection[str] = ()  # tiers that take nobody


class TierAllocation:
    def __init__(self, universe: ReviewUniverse, fixed: Fixed) -> None:
        self._universe = universe
        self._fixed = fixed
        self._threshold = cache(partial(money, currency=universe.close.currency))  # in words
        self._at, self._percent = at_close_of(universe.close), cache(percent)
        self._ids = ids = universe.series.ids
        terms = universe.series.settings.smallcap
        self.smallcap_value = universe.values.total(
            line for line, tier in universe.before.items() if tier == ids.smallcap
        )
        if universe.announced:
            self.smallcap_value = universe.announced.smallcap_value
        self._entry_share = terms.annual_entry if universe.annual else terms.quarterly_entry
        self._exit_share = terms.annual_exit if universe.annual else terms.quarterly_exit
        self._was: dict[str, str] = {}  # company -> its highest tier
        for line, tier in sorted(universe.before.items(), key=lambda item: ids.tiers.index(item[1])):
            self._was.setdefault(self._company(line), tier)
        self._places = {self._company(line): place for line, place in fixed.held.items()}
        self._held = set(self._places)
        self._verdicts: dict[str, dict[str, Verdict]] = {}  # company -> tier -> verdict
        self._fill_counted_tiers()
        self._companies = [*universe.ranked, *universe.unranked]
        rest = [each for each in self._companies if each.name not in self._places]
        if universe.base and ids.smallcap not in fixed.closed:
            self.smallcap_value = self._first_smallcap_value(rest)
        self._places |= {company.name: self._by_size(company) for company in rest}
        self._line_places = {
            line: self._line_place(company, line) for company in self._companies for line in company.lines
        }
        self.illiquid = {line for line, place in self._line_places.items() if place.illiquid}

    @property
    def entry_value(self) -> float:
        return self.smallcap_value * self._entry_share

    @property
    def exit_value(self) -> float:
        return self.smallcap_value * self._exit_share

    def _company(self, line: str) -> str:
        return self._universe.close.profile(line).company

    def _objection(self, company: Company) -> Objection | None:
        """Why the All-Share may hold none of its lines: the largest line's reason."""
        if len(company.lines) == 1:
            return self._universe.allshare_objection(company, company.lines[0], self.exit_value)
        found = {
            line: self._universe.allshare_objection(company, line, self.exit_value) for line in company.lines
        }
        return found[max(found, key=self._universe.values.full)] if all(found.values()) else None

    def _fill_counted_tiers(self) -> None:
        universe, settings, ahead = self._universe, self._universe.series.settings, 0
        fit = [company for company in universe.ranked if not self._objection(company)]
        for depth, (tier, terms) in enumerate(
            zip(self._ids.counted, (settings.ftse100, settings.ftse250), strict=True), 1
        ):
            lines = RankBuffers.unbuffered(terms.size, ahead) if universe.base else terms.lines
            ahead += terms.size
            if tier in self._fixed.closed:
                continue
            taken = sum(place.tier == tier for place in self._places.values())
            room = max(terms.size - taken, 0)
            members = {name for name, was in self._was.items() if was in self._ids.counted[:depth]}
            verdicts = buffer(
                [company for company in fit if company.name not in self._places],
                members,
                lines._replace(size=room),
                universe.close,
                bar=self._fixed.barred.get(tier, ()),
                everyone=universe.field,
                interim=self._interim(tier),
            )
            for name, verdict in verdicts.items():
                self._verdicts.setdefault(name, {})[tier] = verdict
                if verdict.selected:
                    rule = ("7.1.1", "7.2.1")[depth - 1] if universe.base else "8.3.4"
                    self._places[name] = Place(tier, rule, verdict.grounds)

    def _interim(self, tier: str) -> Interim | None:
        universe, memory = self._universe, self._universe.series.memory
        if not universe.announced:
            return None
        held = {line for line, was in universe.before.items() if was == tier}
        due = held.difference(memory.due_out[tier]).union(memory.due_in[tier])
        replacements = held.intersection(universe.announced.replacements)
        return Interim(set(map(self._company, due)), set(map(self._company, replacements)))

    def _first_smallcap_value(self, rest: list[Company]) -> float:
        """With no SmallCap to measure against, it takes companies while each is large enough for it."""
        total = 0.0
        for company in rest:
            if not self._objection(company):
                if not above(company.value, (total + company.value) * self._entry_share):
                    break
                total += company.value
        return total

    def _by_size(self, company: Company) -> Place:
        universe, ids, was = self._universe, self._ids, self._was.get(company.name, "")
        member = was in ids.allshare_tiers
        large = (
            not above(self.exit_value, company.value) if member else above(company.value, self.entry_value)
        )
        size, objection = self._size_note(company, member, large), self._objection(company)
        if large and not objection:
            return self._unless_barred(company, Place(ids.smallcap, "8.3.5", size))
        if large and objection:
            size = f"{size}, but {objection.note}"
            if member or not all(map(universe.too_thin_to_join, company.lines)):
                return Place("", objection.rule, size, objection.illiquid)
        if was:
            return self._unless_barred(company, Place(ids.fledgling, "8.3.5" if member else "8.3.6", size))
        if not universe.annual:
            return Place("", "8.5.2", f"{size}; the Fledgling takes outsiders only at the annual review")
        if set(company.lines) & set(universe.series.memory.struck):
            return Place("", "8.3.5", f"{size}; having been deleted for its investable value, it stays out")
        return self._unless_barred(company, Place(ids.fledgling, "8.3.6", size))

    def _unless_barred(self, company: Company, place: Place) -> Place:
        if place.tier in self._fixed.closed:
            return Place("", "list", f"{place.note}, but not on the list of {place.tier}")
        if company.name in self._fixed.barred.get(place.tier, ()):
            return Place("", "decision", f"{place.note}, but kept out of {place.tier} by decision")
        return place

    def _size_note(self, company: Company, member: bool, large: bool) -> str:
        currency = self._universe.close.currency
        share, value = (
            (self._exit_share, self.exit_value) if member else (self._entry_share, self.entry_value)
        )
        enough, too_little = ("not under", "under") if member else ("above", "not above")
        how = enough if large else too_little
        worth = money(company.value, currency)
        return f"worth {worth}, {how} {self._percent(share)} of the SmallCap ({self._threshold(value)})"

    def rows(self) -> list[Ranked]:
        """Those ranked, best first, then the illiquid, then those that failed a screen."""
        universe = self._universe
        rows = [self._row(company, line) for company in self._companies for line in company.lines]
        for line, (results, failed, reason) in sorted(universe.screened.items()):
            if failed:
                place, held = Place("", failed.rule, f"not eligible, as {reason}"), self._fixed.held.get(line)
                if held:
                    place = held._replace(note=f"{place.note}, but {held.note}")
                was = universe.before.get(line, "")
                rows.append(
                    Ranked(
                        line,
                        self._company(line),
                        None,
                        None,
                        was,
                        place.tier,
                        place.rule,
                        place.note,
                        results,
                    )
                )
        return rows

    def _line_place(self, company: Company, line: str) -> Place:
        """Its company's place, unless something keeps this line out."""
        place = self._places[company.name]
        if line not in self._fixed.held:
            if company.name in self._held and self._universe.base:
                return Place("", "list", f"not on the list of {place.tier}")
            if place.tier and (objection := self._line_objection(company, line, place.tier)):
                note = f"its company is in {place.tier}, but {objection.note}"
                return Place("", objection.rule, note, objection.illiquid)
        return Place(place.tier, place.rule, self._story(company, place), place.illiquid)

    def _row(self, company: Company, line: str) -> Ranked:
        universe, place = self._universe, self._line_places[line]
        note = place.note + universe.values.remark(line) + self._warning(line, place.tier)
        return Ranked(
            line, company.name, company.rank or None, company.value, universe.before.get(line, ""),
            place.tier, place.rule, note, universe.screened[line].results, *self._nearest_line(company, line),
        )  # fmt: skip

    def _warning(self, line: str, tier: str) -> str:
        universe, currency = self._universe, self._universe.close.currency
        if tier not in self._ids.allshare_tiers or not universe.is_thin(line):
            return ""
        worth = money(universe.investable(line), currency)
        least = money(universe.series.settings.smallcap.investable_exit, currency)
        return f"; its investable value of {worth} is under {least}, and it leaves if that is so next quarter"

    def _line_objection(self, company: Company, line: str, tier: str) -> Objection | None:
        if tier == self._ids.fledgling:
            return self._universe.fledgling_objection(company, line)
        return self._universe.allshare_objection(company, line, self.exit_value)

    def _opening(self, company: Company) -> str:
        rank = f"ranked {ordinal(company.rank)}" if company.rank else "not ranked"
        return f"{rank} {self._at}"

    def _story(self, company: Company, place: Place) -> str:
        """Why it is where it is, and why not in each higher tier that it was in or near."""
        missed = [
            f"for {tier}, {verdict.grounds}"
            for tier, verdict in self._verdicts.get(company.name, {}).items()
            if not verdict.selected and (verdict.reason != "short" or self._near(company, tier))
        ]
        if not missed:
            return f"{self._opening(company)}, {place.note}"
        return "; ".join(
            [self._opening(company), *missed, f"for {place.tier or 'the lower tiers'}, {place.note}"]
        )

    def _near(self, company: Company, tier: str) -> bool:
        if tier == self._ids.ftse100:
            return self._places[company.name].tier == self._ids.ftse250
        return company.rank < self._universe.series.settings.ftse250.exit

    def removal(self, row: Ranked) -> Move:
        """For a line that leaves its tier, told from that tier's side."""
        rule, note = row.rule, row.note
        verdict = self._verdicts.get(row.company, {}).get(row.before)
        if verdict and not verdict.selected and row.rank:
            rule, note = "8.3.4", verdict.note + self._universe.values.remark(row.security)
        elif row.after and self._ids.tiers.index(row.after) < self._ids.tiers.index(row.before):
            note = f"promoted to {row.after}: {note}"
        return Move(row.before, row.security, "remove", rule, note)

    def _nearest_line(self, company: Company, security: str) -> tuple[str, float | None]:
        lines = [
            (f"{tier} {verdict.line}", verdict.distance)
            for tier, verdict in self._verdicts.get(company.name, {}).items()
            if verdict.distance is not None
        ]
        place = self._places[company.name]
        by_size = place.tier not in self._ids.counted and not place.illiquid
        if by_size and company.name not in self._held and company.value:
            member = self._was.get(company.name) in self._ids.allshare_tiers
            label, value = ("exit", self.exit_value) if member else ("entry", self.entry_value)
            at = self._threshold(value)
            sizes = [(f"{self._ids.smallcap} {label} at {at}", value / company.value - 1)]
            sizes += self._investable_line(security)
            # A member leaves on crossing either line; an outsider must be over both.
            lines += sizes if member else [max(sizes, key=lambda line: line[1])]
        return min(lines, key=_remoteness, default=("", None))

    def _investable_line(self, security: str) -> list[tuple[str, float]]:
        universe, terms = self._universe, self._universe.series.settings.smallcap
        member, worth = security in universe.allshare, universe.investable(security)
        label, least = ("exit", terms.investable_exit) if member else ("entry", terms.investable_entry)
        if universe.base or not worth:
            return []
        return [(f"investable {label} at {self._threshold(least)}", least / worth - 1)]


def _remoteness(line: tuple[str, float]) -> float:
    """Halving is as far off as doubling."""
    return abs(log1p(line[1])) if line[1] > -1 else inf
