"""Groups definitions into families: a series, its amendments, and the indices derived from it."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import msgspec

from indexledger.domain.calendars import unknown_markets
from indexledger.domain.definitions import INHERITED, rules_named, settings_of
from indexledger.domain.engine.rules import AnyRules
from indexledger.domain.errors import LedgerError, Problem, refusal, suggestion
from indexledger.domain.factbook import FactBook
from indexledger.domain.facts import Closure, Definition, Ruling
from indexledger.domain.market.policies import MarketTerms
from indexledger.domain.register import Register
from indexledger.domain.settings import IndexSpec, Settings

_FIXED = ("currency", "base_date", "base_value", "parent")


@dataclass(frozen=True)
class Era:
    """A definition as it holds from `start`."""

    start: dt.date
    fact: str
    settings: Settings
    rules: type[AnyRules]
    specs: list[IndexSpec]

    @cached_property
    def derived(self) -> list[IndexSpec]:
        return [spec for spec in self.specs if spec.parents]


@dataclass(frozen=True)
class Part:
    """One definition with its amendments."""

    id: str
    eras: list[Era]
    parent: str = ""  # the part that holds the index it is derived from

    @property
    def first(self) -> Settings:
        return self.eras[0].settings

    @cached_property
    def indices(self) -> list[str]:
        return list(dict.fromkeys(spec.id for era in self.eras for spec in era.specs))

    def era_on(self, day: dt.date) -> Era:
        return next((era for era in reversed(self.eras) if era.start <= day), self.eras[0])

    def spec(self, index: str, day: dt.date) -> IndexSpec:
        return next(spec for era in (self.era_on(day), *self.eras) for spec in era.specs if spec.id == index)


@dataclass(frozen=True)
class Family:
    parts: list[Part]  # the series first; parents before what is derived from them

    @property
    def root(self) -> Part:
        return self.parts[0]

    @property
    def id(self) -> str:
        return self.root.id

    @property
    def indices(self) -> list[str]:
        return [index for part in self.parts for index in part.indices]

    @cached_property
    def terms(self) -> tuple[MarketTerms, ...]:
        first, *later = self.root.eras
        return (
            MarketTerms.of(first.settings, dt.date.min),
            *(MarketTerms.of(e.settings, e.start) for e in later),
        )

    def part_of(self, index: str) -> Part:
        return next(part for part in self.parts if index in part.indices)

    def earliest_touch(self, touches: dict[str, dt.date]) -> dt.date:
        """From when an entry's facts could matter here. Any list counts, since rules may read any."""
        names = (
            {f"index:{name}" for part in self.parts for name in (part.id, *part.indices)}
            if touches
            else set()
        )
        dates = (day for scope, day in touches.items() if scope in names or not scope.startswith("index:"))
        return min(dates, default=dt.date.max)


def families_of(book: FactBook) -> list[Family]:
    """In an order that keeps together those that can share a tape."""
    versions: dict[str, list[Definition]] = {}
    for definition in sorted(
        book.standing(Definition).values(), key=lambda d: (d.series, d.effective or dt.date.min)
    ):
        versions.setdefault(definition.series, []).append(definition)
    families: list[Family] = []
    owners: dict[str, tuple[Family, Part]] = {}
    while versions:
        parents = {name: found[0].settings.get("parent") for name, found in versions.items()}
        ready = [name for name, parent in parents.items() if not parent or parent in owners]
        if not ready:
            raise _orphan(next(iter(versions.values()))[0], list(owners))
        for name in ready:
            definitions = versions.pop(name)
            family, parent = owners.get(definitions[0].settings.get("parent", ""), (Family([]), None))
            part = _part(definitions, parent, book.register)
            families += [] if parent else [family]
            family.parts.append(part)
            for index in part.indices:
                if index in owners:
                    cause = f"it defines the index {index}, and so does {owners[index][1].id}"
                    raise refusal(
                        definitions[0].fact_id, cause, "Give one of them another `id` or a `prefix`."
                    )
                owners[index] = (family, part)
    return sorted(families, key=lambda family: (repr(family.terms), family.root.first.base_date, family.id))


def _orphan(definition: Definition, known: list[str]) -> LedgerError:
    parent = definition.settings["parent"]
    remedy = suggestion(parent, known) or "Load the parent's definition too."
    return refusal(definition.fact_id, f"its parent {parent} is not an index, or is derived from it", remedy)


def _part(definitions: list[Definition], parent: Part | None, register: Register) -> Part:
    original, *amendments = definitions
    if original.effective:
        remedy = "Load the original definition, without `effective`, first."
        raise refusal(original.fact_id, f"it amends {original.series}, which is not defined", remedy)
    base_date = _era(original, dt.date.min, parent, register).settings.base_date
    if parent and base_date < parent.first.base_date:
        remedy = f"Set base_date to {parent.first.base_date} or later, or leave it out."
        raise refusal(original.fact_id, "its base date is before its parent's", remedy)
    for amendment in amendments:
        _require_amendable(original, amendment, base_date)
    starts = {amendment.effective for amendment in amendments}
    starts |= {era.start for era in parent.eras} if parent else set()
    eras = []
    for start in [base_date, *sorted(start for start in starts if start and start > base_date)]:
        holding = next(d for d in reversed(definitions) if (d.effective or base_date) <= start)
        eras.append(_era(holding, start, parent, register))
    return Part(original.series, eras, parent.id if parent else "")


def _require_amendable(original: Definition, amendment: Definition, base_date: dt.date) -> None:
    if changed := [name for name in _FIXED if amendment.settings.get(name) != original.settings.get(name)]:
        remedy = "Leave out `effective` to correct it from the base date, or define a new index."
        raise refusal(amendment.fact_id, f"an amendment cannot change {' or '.join(changed)}", remedy)
    if amendment.effective and amendment.effective <= base_date:
        remedy = "Leave out `effective` to correct the definition from the base date."
        raise refusal(amendment.fact_id, f"it is effective on or before the base date, {base_date}", remedy)


def _era(definition: Definition, start: dt.date, parent: Part | None, register: Register) -> Era:
    values: dict[str, Any] = definition.settings
    if parent:
        source, spec = parent.era_on(start).settings, parent.spec(values["parent"], start)
        inherited = {name: value for name, value in msgspec.to_builtins(source).items() if name in INHERITED}
        inherited |= {"weighting": spec.weighting, "review_months": spec.review_months}
        if values.get("weighting", spec.weighting) == spec.weighting:
            inherited["treatment"] = spec.treatment
        values = inherited | values
    rules = rules_named(values.get("rulebook", ""))
    settings = settings_of(rules, values, definition.fact_id)
    return Era(start, definition.fact_id, settings, rules, rules.indices(settings, register))


def select(families: list[Family], names: Sequence[str]) -> list[Family]:
    """The families that hold these indices or series; all of them if none is named."""
    known = {
        name: family.id for family in families for part in family.parts for name in (part.id, *part.indices)
    }
    for name in names:
        if name not in known:
            remedy = suggestion(name, known) or "Load its definition, a TOML file, first."
            raise refusal("", f"there is no index {name}", remedy)
    wanted = {known[name] for name in names}
    return [family for family in families if not names or family.id in wanted]


def definition_problems(book: FactBook) -> list[Problem]:
    """What is wrong between the definitions, or between them and the calendars. Places are fact ids."""
    try:
        families = families_of(book)
    except LedgerError as error:
        return list(error.problems)
    closures, problems = list(book.standing(Closure).values()), []
    calendars = {era.settings.calendar: era.fact for family in families for era in family.root.eras}
    for calendar, fact in calendars.items():
        for market in unknown_markets(calendar, closures):
            remedy = 'Use a market code such as XLON, or "prices", or load closures.csv for it.'
            problems.append(Problem(fact, f"there is no calendar {market}", remedy))
    return problems


def _idle_terms(ruling: Ruling) -> list[Problem]:
    """A term that would have no effect is refused, since whoever gave it expects one."""
    if ruling.until and ruling.verdict != "retain":
        return [Problem("until", "it goes only with retain", "Record a second decision to undo this one.")]
    if ruling.until and ruling.until < ruling.date:
        return [Problem("until", f"{ruling.until} is before the decision's date, {ruling.date}")]
    if ruling.price is not None and ruling.verdict == "retain":
        return [Problem("price", "it goes only with add or remove", "Leave it out.")]
    return []


def ruling_problems(book: FactBook, ruling: Ruling) -> list[Problem]:
    if problems := _idle_terms(ruling):
        return problems
    try:
        (family,) = select(families_of(book), [ruling.index])
    except LedgerError as error:
        return list(error.problems)
    if ruling.index not in family.indices:
        return [
            Problem(
                "", f"{ruling.index} is a series", f"Name one of its indices, such as {family.indices[0]}."
            )
        ]
    part = family.part_of(ruling.index)
    if ruling.date < part.first.base_date:
        return [
            Problem("", f"{ruling.date} is before the base date of {ruling.index}", "Give a later --date.")
        ]
    parents = part.spec(ruling.index, ruling.date).parents
    if parents and (part is family.root or ruling.verdict == "retain"):
        cause = f"{ruling.index} takes its members from {' and '.join(parents)}"
        return [Problem("", cause, "Record the decision on that index instead.")]
    return []
