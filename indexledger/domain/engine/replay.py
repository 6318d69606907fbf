"""Replays a family: one series and the indices derived from it."""

import datetime as dt
from collections.abc import Mapping
from functools import partial
from typing import Any

import msgspec

from indexledger.domain.calculation.fold import Fold, FoldState
from indexledger.domain.calculation.history import History
from indexledger.domain.engine.derived import derive
from indexledger.domain.engine.desk import CountsWouldBreak, Desk, DeskState
from indexledger.domain.engine.market import Market
from indexledger.domain.engine.rules import AnyRules
from indexledger.domain.errors import Problem
from indexledger.domain.events import IndexDefined
from indexledger.domain.family import Era, Family, Part
from indexledger.domain.market.state import Effect
from indexledger.domain.records import Decision, Move
from indexledger.domain.settings import IndexSpec
from indexledger.domain.stops import Stop


class ReplayState(msgspec.Struct):
    """A family after one close. It is only ever a cache of a replay from the base date."""

    day: dt.date
    desk: DeskState
    memories: dict[str, Any]  # by definition
    folds: dict[str, FoldState]


class Halt(msgspec.Struct, frozen=True):
    day: dt.date
    problem: Problem
    needs_redeciding: bool = False


class Replay:
    """`pins` are published decisions, which stand. A stop halts the series, or just a derived index."""

    def __init__(
        self, family: Family, market: Market, pins: Mapping[str, Decision], state: ReplayState | None = None
    ) -> None:
        self.family = family
        self.market = market
        self.tape = tape = market.tape
        self.folds: dict[str, Fold] = {}
        self.rules: dict[str, AnyRules] = {}  # by definition
        self.halts: dict[str, Halt] = {}  # by definition
        desk_state = state.desk if state else DeskState()
        self.desk = Desk(tape, market.book, market.lists, family.root.first.currency, desk_state, pins)
        self.desk.level_on = partial(_level, self.folds)  # not a method: a cycle would keep the tape alive
        self.first_row = tape.rows[state.day] + 1 if state else self._row_of(family.root.first.base_date)
        self.resumed = state is not None
        self.end_row = self.first_row  # the first row not yet replayed
        self.deciders: dict[str, str] = {}  # decision key -> definition
        self._eras: dict[str, Era] = {}
        self._starts = {part.id: {self._row_of(era.start): era for era in part.eras} for part in family.parts}
        self._clauses: dict[str, Mapping[str, str]] = {}
        self._reviews: dict[str, Mapping[dt.date, object]] = {}
        self._set_days: set[dt.date] = set()  # on which some index starts, is amended or is reviewed
        self._resumed_at = {index: fold.series.levels for index, fold in state.folds.items()} if state else {}
        for part in family.parts if state else ():
            begun = [era for row, era in self._starts[part.id].items() if row < self.first_row]
            if state and begun:
                self._enter(part, begun[-1], self.first_row, state.memories[part.id], state.folds)

    def _row_of(self, day: dt.date) -> int:
        """The first row on or after the day; it may be past the tape's end."""
        return 0 if day <= self.tape.days[0] else self.tape.row_on_or_before(day - dt.date.resolution) + 1

    def _enter(self, part: Part, era: Era, row: int, memory: Any, states: Mapping[str, FoldState]) -> None:
        rules = era.rules(era.settings, self.desk, msgspec.convert(memory, era.rules.MEMORY))
        self.rules[part.id], self._eras[part.id] = rules, era
        for spec in era.specs:
            self.desk.specs[spec.id], self._clauses[spec.id] = spec, rules.clauses(spec.id)
            first = self.tape.days[min(row, len(self.tape.days) - 1)]
            self._reviews[spec.id] = self.tape.calendar.reviews(first, self.tape.days[-1], spec.review_months)
            self._set_days.update([first], self._reviews[spec.id])
            if spec.id in self.folds:
                self.folds[spec.id].amend(row, spec, era.settings)
            else:
                state = states.get(spec.id) or FoldState()
                self.folds[spec.id] = Fold(self.tape, self.market.incomes, spec, era.settings, state, row)

    def through(self, last: dt.date) -> "Replay":
        end = self.tape.row_on_or_before(last) + 1
        for row in range(self.first_row, end):
            self._morning(row)
            if self.family.id in self.halts:
                break
            self.end_row = row + 1
        for part in self.family.parts:
            self._finish(part)
        return self

    def _morning(self, row: int) -> None:
        desk = self.desk
        desk.begin(row)
        if desk.effects or desk.state.children:
            desk.follow_actions(self._clauses)
        for part in self.family.parts:
            if part.parent in self.halts and part.id not in self.halts:
                self._halt(part, row, part.id, Stop(f"{part.parent}, which it is drawn from, stopped", ""))
            if part.id in self.halts or not (part.id in self.rules or row in self._starts[part.id]):
                continue
            index = part.id
            try:
                self._decide(part, row)
                effects = self._effects(row)
                eventful = effects or desk.orders or desk.weights or desk.day in self._set_days
                for index in part.indices if eventful else ():
                    if index in self.folds:
                        self._calculate(index, row, effects)
            except Stop as stop:
                self._halt(part, row, index, stop)

    def _decide(self, part: Part, row: int) -> None:
        desk, era, before = self.desk, self._starts[part.id].get(row), self.rules.get(part.id)
        if era:
            self._enter(part, era, row, msgspec.to_builtins(before.memory) if before else {}, {})
            self._retire(part, era)
        rules, current = self.rules[part.id], self._eras[part.id]
        taken = len(desk.decisions)
        desk.edition, desk.at_close = current.settings.edition, before is None
        if before is None:
            rules.start()
            derive(desk, current.derived, afresh=True)
        elif era:
            rules.adopt(before.settings)
        desk.follow_rulings(part.indices)
        if before:
            rules.open()
        if current.derived:
            derive(desk, current.derived, afresh=bool(era and before))
        for decision in desk.decisions[taken:]:
            self.deciders[decision.key] = part.id

    def _retire(self, part: Part, era: Era) -> None:
        """Empties the indices that an amendment no longer defines."""
        for index in part.indices:
            if index not in {spec.id for spec in era.specs}:
                for security in list(self.desk.members(index)):
                    note = "the amended definition no longer has this index"
                    self.desk.move(Move(index, security, "remove", "amendment", note, era.fact), "amendment")

    def _effects(self, row: int) -> list[Effect]:
        effects, floats = self.tape.effects.get(row, []), self.desk.state.floats
        if floats:
            effects = [
                msgspec.structs.replace(effect, weight=floats[effect.security])
                if effect.security in floats
                else effect
                for effect in effects
            ]
        return effects + self.desk.float_changes if self.desk.float_changes else effects

    def _calculate(self, index: str, row: int, effects: list[Effect]) -> None:
        desk, fold = self.desk, self.folds[index]
        orders, review = desk.orders.get(index, {}), desk.day in self._reviews[index]
        mornings = len(fold.history.adjusted)
        fold.open(row, effects, orders, desk.weights.get(index), review, desk.state.floats)
        if len(fold.history.adjusted) > mornings and (clauses := self._clauses[index]):
            for step in fold.history.adjusted[-1].steps:
                if not step.change and step.cause != "weight" and not step.rule.startswith("amendment"):
                    names = (f"{step.cause}: {step.rule}", step.rule, step.cause)
                    step.rule = next(filter(None, map(clauses.get, names)), step.rule)
        if (orders or desk.at_close) and not fold.state.holdings and not fold.spec.minor:
            desk.warn(index, "it has no members, so it is not calculated")

    def _halt(self, part: Part, row: int, index: str, stop: Stop) -> None:
        day = self.tape.days[row]
        if part.id not in self.halts or day < self.halts[part.id].day:
            self.halts[part.id] = Halt(day, stop.problem(index, day), isinstance(stop, CountsWouldBreak))

    def _finish(self, part: Part) -> None:
        halt = self.halt_of(part)
        for index in part.indices:
            if fold := self.folds.get(index):
                fold.finish(min(self.tape.rows[halt.day], self.end_row) if halt else self.end_row)
                if fold.failure:
                    self._halt(part, fold.failure[0], index, fold.failure[1])

    def halt_of(self, part: Part) -> Halt | None:
        """Its own stop or the series', whichever comes first."""
        halts = [self.halts[name] for name in (part.id, self.family.id) if name in self.halts]
        return min(halts, key=lambda halt: halt.day, default=None)

    def history(self, index: str) -> History:
        fold = self.folds.get(index)
        return fold.history if fold else History.empty(self.tape, "")

    def levels_before(self, index: str, day: dt.date) -> dict[str, float]:
        """By variant, at the index's last close before the day; empty if it has had none."""
        before = self.history(index).figures(last=day - dt.date.resolution)
        if not before.days:
            return self._resumed_at.get(index, {})
        return {variant: level for variant, levels in before.levels.items() if (level := levels[-1])}

    def preview(self, part: Part, index: str) -> Decision:
        """The index's next review, were the last close of the replay its cut-off."""
        self.desk.begin(self.end_row - 1)
        self.desk.edition, self.desk.at_close = self._eras[part.id].settings.edition, True
        return self.rules[part.id].preview(index)

    def definitions(self, index: str, last: dt.date) -> list[IndexDefined]:
        part = self.family.part_of(index)
        return [
            _defined(self.family.id, era, spec, day)
            for era in part.eras
            for spec in era.specs
            if spec.id == index and (day := self.tape.calendar.on_or_after(era.start)) <= last
        ]

    def warnings(self, first: dt.date, last: dt.date) -> list[Problem]:
        """Each cause once, at its first occurrence in the range."""
        found = [problem for day, problem in self.desk.warnings if first <= day <= last]
        found += [
            problem for fold in self.folds.values() for day, problem in fold.warnings if first <= day <= last
        ]
        held = {security for members in self.desk.state.members.values() for security in members}
        found += [
            problem._replace(place=self.family.id)
            for row, security, problem in self.tape.warnings
            if security in held and first <= self.tape.days[row] <= last
        ]
        once: dict[tuple[str, str], Problem] = {}
        for problem in found:
            once.setdefault((problem.place.split(" on ")[0], problem.cause), problem)
        return list(once.values())

    def state(self) -> ReplayState:
        memories = {name: msgspec.to_builtins(rules.memory) for name, rules in self.rules.items()}
        folds = {index: fold.state for index, fold in self.folds.items()}
        return ReplayState(self.tape.days[self.end_row - 1], self.desk.state, memories, folds)


def _level(folds: dict[str, Fold], index: str, row: int) -> float | None:
    folds[index].value_until(row)
    return folds[index].state.level


def _defined(series: str, era: Era, spec: IndexSpec, day: dt.date) -> IndexDefined:
    settings = era.settings
    variants = {terms.variant: msgspec.to_builtins(terms) for terms in settings.hedge}
    variants |= {terms.variant: msgspec.to_builtins(terms) for terms in settings.decrement}
    return IndexDefined(
        day, series, spec.name, settings.currency, settings.calendar, spec.weighting, spec.treatment,
        settings.reinvest, settings.edition, era.fact, spec.parents or spec.universe, spec.member_list,
        spec.session, variants,
    )  # fmt: skip
