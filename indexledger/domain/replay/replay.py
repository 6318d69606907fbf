"""Replays a family: one series and the indices derived from it."""

import datetime as dt
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import msgspec

from indexledger.domain.calculation.calculator import CalculatorState, IndexCalculator
from indexledger.domain.calculation.output import IndexOutput
from indexledger.domain.market.state import Effect
from indexledger.domain.methodology.contract import AnyRules
from indexledger.domain.methodology.derived import derive
from indexledger.domain.model.errors import Problem
from indexledger.domain.model.events import IndexDefined
from indexledger.domain.model.notes import NoteKind, note_kind
from indexledger.domain.model.records import Decision, Move
from indexledger.domain.model.settings import IndexSpec
from indexledger.domain.model.stops import Stop
from indexledger.domain.replay.family import Definition, DefinitionVersion, Family
from indexledger.domain.replay.market_cache import Market
from indexledger.domain.replay.membership import CountsWouldBreak, FamilyMembership, MembershipState


class ReplayState(msgspec.Struct):
    """A family after one close. It is only ever a cache of a replay from the base date."""

    day: dt.date
    membership: MembershipState
    memories: dict[str, Any]  # by definition
    calculators: dict[str, CalculatorState]
    plugins: dict[str, str] = {}


class Halt(msgspec.Struct, frozen=True):
    day: dt.date
    problem: Problem
    needs_redeciding: bool = False


class Replay:
    """Published decisions stand. A stop halts the series, or just a derived index."""

    def __init__(
        self,
        family: Family,
        market: Market,
        published_decisions: Mapping[str, Decision],
        state: ReplayState | None = None,
    ) -> None:
        self.family = family
        self.market = market
        self.history = history = market.history
        self.calculators: dict[str, IndexCalculator] = {}
        self.rules: dict[str, AnyRules] = {}  # by definition
        self.halts: dict[str, Halt] = {}  # by definition
        membership_state = state.membership if state else MembershipState()
        self.membership = FamilyMembership(
            history,
            market.book,
            market.lists,
            family.root.first.currency,
            membership_state,
            published_decisions,
        )
        self.membership.level_on = partial(
            _level, self.calculators
        )  # not a method: a cycle would keep the market history alive
        self.first_row = history.rows[state.day] + 1 if state else self._row_of(family.root.first.base_date)
        self.resumed = state is not None
        self.end_row = self.first_row  # the first row not yet replayed
        self.deciders: dict[str, str] = {}  # decision key -> definition
        self._versions: dict[str, DefinitionVersion] = {}
        self._starts = {
            definition.id: {self._row_of(version.start): version for version in definition.versions}
            for definition in family.definitions
        }
        self._clauses: dict[str, Mapping[str, str]] = {}
        self._citations: dict[str, Callable[[str, str], str]] = {}
        self._reviews: dict[str, Mapping[dt.date, object]] = {}
        self._set_days: set[dt.date] = set()  # on which some index starts, is amended or is reviewed
        self._resumed_at = (
            {index: calculator.series.levels for index, calculator in state.calculators.items()}
            if state
            else {}
        )
        if state:
            self._resume(state)

    def _resume(self, state: ReplayState) -> None:
        for definition in self.family.definitions:
            begun = [version for row, version in self._starts[definition.id].items() if row < self.first_row]
            if begun:
                self._enter(
                    definition, begun[-1], self.first_row, state.memories[definition.id], state.calculators
                )

    def _row_of(self, day: dt.date) -> int:
        """The first row on or after the day; it may be past the market history's end."""
        return (
            0 if day <= self.history.days[0] else self.history.row_on_or_before(day - dt.date.resolution) + 1
        )

    def _enter(
        self,
        definition: Definition,
        version: DefinitionVersion,
        row: int,
        memory: Any,
        states: Mapping[str, CalculatorState],
    ) -> None:
        rules = version.rules(
            version.settings, self.membership, msgspec.convert(memory, version.rules.MEMORY)
        )
        self.rules[definition.id], self._versions[definition.id] = rules, version
        for spec in version.specs:
            self.membership.specs[spec.id], self._clauses[spec.id] = spec, rules.clauses(spec.id)
            self._citations[spec.id] = cache(partial(_citation, self._clauses[spec.id]))
            first = self.history.days[min(row, len(self.history.days) - 1)]
            self._reviews[spec.id] = self.history.calendar.reviews(
                first, self.history.days[-1], spec.schedule
            )
            self._set_days.update([first], self._reviews[spec.id])
            treatment = version.treatments[spec.id](spec, version.settings)
            self.membership.treatments[spec.id] = treatment
            if spec.id in self.calculators:
                self.calculators[spec.id].amend(row, spec, version.settings, treatment)
            else:
                state = states.get(spec.id) or CalculatorState()
                self.calculators[spec.id] = IndexCalculator(
                    self.history, self.market.incomes, spec, version.settings, treatment, state, row
                )

    def through(self, last: dt.date) -> "Replay":
        """Goes on from where it has got to."""
        end = self.history.row_on_or_before(last) + 1
        for row in range(self.end_row, end):
            self._morning(row)
            if self.family.id in self.halts:
                break
            self.end_row = row + 1
        for definition in self.family.definitions:
            self._finish(definition)
        return self

    def _morning(self, row: int) -> None:
        membership = self.membership
        membership.begin(row)
        if membership.effects or membership.children:
            membership.follow_actions(self._clauses)
        for definition in self.family.definitions:
            if definition.parent in self.halts and definition.id not in self.halts:
                self._halt(
                    definition,
                    row,
                    definition.id,
                    Stop(f"{definition.parent}, which it is drawn from, stopped", ""),
                )
            if definition.id in self.halts or not (
                definition.id in self.rules or row in self._starts[definition.id]
            ):
                continue
            index = definition.id
            try:
                self._decide(definition, row)
                effects = self._effects(row)
                if effects or membership.orders or membership.weights or membership.day in self._set_days:
                    for index in definition.indices:
                        if index in self.calculators:
                            self._calculate(index, row, effects)
            except Stop as stop:
                self._halt(definition, row, index, stop)

    def _decide(self, definition: Definition, row: int) -> None:
        membership, version, before = (
            self.membership,
            self._starts[definition.id].get(row),
            self.rules.get(definition.id),
        )
        if version:
            self._enter(definition, version, row, msgspec.to_builtins(before.memory) if before else {}, {})
            self._retire(definition, version)
        rules, current = self.rules[definition.id], self._versions[definition.id]
        taken = len(membership.decisions)
        membership.edition, membership.at_close = current.settings.edition, before is None

        def turn() -> None:
            if before is None:
                rules.start()
                derive(membership, current.derived, afresh=True)
            elif version:
                rules.adopt(before.settings)
            membership.follow_rulings(definition.indices)
            if before:
                rules.open()

        membership.give_turn(turn, lambda: [each for spec in current.specs for each in rules.quotas(spec.id)])
        if current.derived:
            derive(membership, current.derived, afresh=bool(version and before))
        for decision in membership.decisions[taken:]:
            self.deciders[decision.key] = definition.id

    def _retire(self, definition: Definition, version: DefinitionVersion) -> None:
        """Empties the indices that an amendment no longer defines."""
        for index in definition.indices:
            if index not in {spec.id for spec in version.specs}:
                for security in list(self.membership.members(index)):
                    note = "the amended definition no longer has this index"
                    self.membership.move(
                        Move(index, security, "remove", "amendment", note, version.fact), "amendment"
                    )

    def _effects(self, row: int) -> list[Effect]:
        effects, floats = self.history.effects.get(row, []), self.membership.state.floats
        if floats:
            effects = [
                msgspec.structs.replace(effect, weight=floats[effect.security])
                if effect.security in floats
                else effect
                for effect in effects
            ]
        return effects + self.membership.float_changes if self.membership.float_changes else effects

    def _calculate(self, index: str, row: int, effects: list[Effect]) -> None:
        membership, calculator = self.membership, self.calculators[index]
        orders, review = membership.orders.get(index, {}), membership.day in self._reviews[index]
        mornings = len(calculator.output.adjusted)
        calculator.open(row, effects, orders, membership.weights.get(index), review, membership.state.floats)
        if len(calculator.output.adjusted) > mornings and self._clauses[index]:
            cited = self._citations[index]
            for step in calculator.output.adjusted[-1].steps:
                if not step.change:
                    step.rule = cited(step.cause, step.rule)
        if (orders or membership.at_close) and not calculator.state.holdings and not calculator.spec.minor:
            membership.warn(index, "it has no members, so it is not calculated")

    def _halt(self, definition: Definition, row: int, index: str, stop: Stop) -> None:
        day = self.history.days[row]
        if definition.id not in self.halts or day < self.halts[definition.id].day:
            self.halts[definition.id] = Halt(
                day, stop.problem(index, day), isinstance(stop, CountsWouldBreak)
            )

    def _finish(self, definition: Definition) -> None:
        halt = self.halt_of(definition)
        for index in definition.indices:
            if calculator := self.calculators.get(index):
                calculator.finish(min(self.history.rows[halt.day], self.end_row) if halt else self.end_row)
                if calculator.failure:
                    self._halt(definition, calculator.failure[0], index, calculator.failure[1])

    def halt_of(self, definition: Definition) -> Halt | None:
        """Its own stop or the series', whichever comes first."""
        halts = [self.halts[name] for name in (definition.id, self.family.id) if name in self.halts]
        return min(halts, key=lambda halt: halt.day, default=None)

    def output(self, index: str) -> IndexOutput:
        calculator = self.calculators.get(index)
        return calculator.output if calculator else IndexOutput.empty(self.history, "")

    def levels_before(self, index: str, day: dt.date) -> dict[str, float]:
        """By variant, at the index's last close before the day; empty if it has had none."""
        before = self.output(index).figures(last=day - dt.date.resolution)
        if not before.days:
            return self._resumed_at.get(index, {})
        return {variant: level for variant, levels in before.levels.items() if (level := levels[-1])}

    def defined_events(self, index: str, last: dt.date) -> list[IndexDefined]:
        definition = self.family.definition_of(index)
        return [
            _defined(self.family.id, version, spec, day)
            for version in definition.versions
            for spec in version.specs
            if spec.id == index and (day := self.history.calendar.on_or_after(version.start)) <= last
        ]

    def warnings(self, first: dt.date, last: dt.date) -> list[Problem]:
        """Each cause once, at its first occurrence in the range."""
        found = [problem for day, problem in self.membership.warnings if first <= day <= last]
        found += [
            problem
            for calculator in self.calculators.values()
            for day, problem in calculator.warnings
            if first <= day <= last
        ]
        held = {security for members in self.membership.state.members.values() for security in members}
        found += [
            problem._replace(place=self.family.id)
            for row, security, problem in self.history.warnings
            if security in held and first <= self.history.days[row] <= last
        ]
        once: dict[tuple[str, str], Problem] = {}
        for problem in found:
            once.setdefault((problem.place.split(" on ")[0], problem.cause), problem)
        return list(once.values())

    def state(self) -> ReplayState:
        memories = {name: msgspec.to_builtins(rules.memory) for name, rules in self.rules.items()}
        calculators = {index: calculator.state for index, calculator in self.calculators.items()}
        return ReplayState(
            self.history.days[self.end_row - 1],
            self.membership.state,
            memories,
            calculators,
            self.family.plugins,
        )


def _citation(clauses: Mapping[str, str], cause: str, rule: str) -> str:
    """The rule book's clause for a step that moves no member, or else the rule that it has."""
    if cause == "weight" or note_kind(rule) == NoteKind.AMENDMENT:
        return rule
    return next(filter(None, map(clauses.get, (f"{cause}: {rule}", rule, cause))), rule)


def _level(calculators: dict[str, IndexCalculator], index: str, row: int) -> float | None:
    calculators[index].value_until(row)
    return calculators[index].state.level


def _defined(series: str, version: DefinitionVersion, spec: IndexSpec, day: dt.date) -> IndexDefined:
    settings = version.settings
    variants = {terms.variant: msgspec.to_builtins(terms) for terms in settings.hedge}
    variants |= {terms.variant: msgspec.to_builtins(terms) for terms in settings.decrement}
    return IndexDefined(
        day, series, spec.name, settings.currency, settings.calendar, spec.weighting, spec.treatment,
        settings.reinvest, settings.edition, version.fact, spec.parents or spec.universe, spec.member_list,
        spec.session, variants,
    )  # fmt: skip
