"""Groups definitions into families: a series, its amendments, and the indices derived from it."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import msgspec

from indexledger.domain.calculation.treatments import Treatment
from indexledger.domain.market.policies import MarketTerms
from indexledger.domain.methodology.contract import AnyRules
from indexledger.domain.model.calendars import Schedule, unknown_markets
from indexledger.domain.model.errors import LedgerError, Problem, refusal, suggestion
from indexledger.domain.model.factbook import FactBook
from indexledger.domain.model.facts import Closure, DefinitionFact, Ruling
from indexledger.domain.model.security_master import SecurityMaster
from indexledger.domain.model.settings import IndexSpec, Package, Settings
from indexledger.domain.model.version import ENGINE_VERSION
from indexledger.domain.replay.definitions import INHERITED, RuleBooks, settings_of

_FIXED = ("currency", "base_date", "base_value", "parent")


@dataclass(frozen=True)
class DefinitionVersion:
    """A definition as it holds from `start`."""

    start: dt.date
    fact: str
    settings: Settings
    rules: type[AnyRules]
    specs: list[IndexSpec]
    treatments: dict[str, type[Treatment]]  # by index

    @cached_property
    def derived(self) -> list[IndexSpec]:
        return [spec for spec in self.specs if spec.parents]


@dataclass(frozen=True)
class Definition:
    """One definition with its amendments."""

    id: str
    versions: list[DefinitionVersion]
    parent: str = ""  # the definition that holds the index it is derived from

    @property
    def first(self) -> Settings:
        return self.versions[0].settings

    @cached_property
    def indices(self) -> list[str]:
        return list(dict.fromkeys(spec.id for version in self.versions for spec in version.specs))

    def version_on(self, day: dt.date) -> DefinitionVersion:
        return next((each for each in reversed(self.versions) if each.start <= day), self.versions[0])

    def spec(self, index: str, day: dt.date) -> IndexSpec:
        return next(
            spec
            for version in (self.version_on(day), *self.versions)
            for spec in version.specs
            if spec.id == index
        )


@dataclass(frozen=True)
class Family:
    definitions: list[Definition]  # the series first; parents before what is derived from them

    @property
    def root(self) -> Definition:
        return self.definitions[0]

    @property
    def id(self) -> str:
        return self.root.id

    @property
    def indices(self) -> list[str]:
        return [index for definition in self.definitions for index in definition.indices]

    @property
    def names(self) -> list[str]:
        """Of its series and its indices."""
        return [name for each in self.definitions for name in (each.id, *each.indices)]

    @cached_property
    def terms(self) -> tuple[MarketTerms, ...]:
        first, *later = self.root.versions
        return (
            MarketTerms.of(first.settings, dt.date.min),
            *(MarketTerms.of(e.settings, e.start) for e in later),
        )

    @property
    def plugins(self) -> dict[str, str]:
        """The installed versions of the packages that its rule books come from."""
        packages = (version.rules.PACKAGE for each in self.definitions for version in each.versions)
        return {package.name: package.version for package in packages if package}

    def lacking_plugins(self, through: dt.date) -> list[Problem]:
        """What must be installed to replay it that far."""
        problems = (
            Problem(definition.id, *version.rules.UNAVAILABLE)
            for definition in self.definitions
            for version in definition.versions
            if version.rules.UNAVAILABLE and version.start <= through
        )
        return list(dict.fromkeys(problems))

    def change_of_code(self, engine: int, plugins: dict[str, str]) -> str:
        """Says so if an earlier calculation used another engine, or another version of a plugin."""
        then = {"engine version": str(engine or ENGINE_VERSION)} | plugins
        now = then | {"engine version": str(ENGINE_VERSION)} | self.plugins
        changed = (name for name in then if then[name] != now[name])
        return "; ".join(f"{name} {then[name]} published it; this is {now[name]}" for name in changed)

    def definition_of(self, index: str) -> Definition:
        return next(definition for definition in self.definitions if index in definition.indices)

    def earliest_touch(self, touches: dict[str, dt.date]) -> dt.date:
        """From when an entry's facts could matter here. Any list counts, since rules may read any."""
        if not touches:
            return dt.date.max
        names = {f"index:{name}" for name in self.names}
        dates = (day for scope, day in touches.items() if scope in names or not scope.startswith("index:"))
        return min(dates, default=dt.date.max)


def families_of(book: FactBook, rulebooks: RuleBooks) -> list[Family]:
    """In an order that keeps together those that can share a market history."""
    by_series = book.grouped(DefinitionFact, "series")

    def versions(series: str) -> list[DefinitionFact]:
        return sorted(by_series[series], key=lambda fact: fact.effective or dt.date.min)

    families: list[Family] = []
    owners: dict[str, tuple[Family, Definition]] = {}
    waiting = sorted(by_series)
    while waiting:
        defined, unready = set(owners), []
        for name in waiting:
            facts = versions(name)
            if (source := facts[0].settings.get("parent")) and source not in defined:
                unready.append(name)
                continue
            family, parent = owners.get(source or "", (Family([]), None))
            definition = _definition(facts, parent, book.security_master, rulebooks)
            if parent is None:
                families.append(family)
            family.definitions.append(definition)
            for index in definition.indices:
                if index in owners:
                    cause = f"it defines the index {index}, and so does {owners[index][1].id}"
                    raise refusal(facts[0].fact_id, cause, "Give one of them another `id` or a `prefix`.")
                owners[index] = (family, definition)
        if unready == waiting:
            raise _orphan(versions(unready[0])[0], list(owners))
        waiting = unready
    return sorted(families, key=lambda family: (repr(family.terms), family.root.first.base_date, family.id))


def _orphan(fact: DefinitionFact, known: list[str]) -> LedgerError:
    parent = fact.settings["parent"]
    remedy = suggestion(parent, known) or "Load the parent's definition too."
    return refusal(fact.fact_id, f"its parent {parent} is not an index, or is derived from it", remedy)


def _definition(
    facts: list[DefinitionFact],
    parent: Definition | None,
    security_master: SecurityMaster,
    rulebooks: RuleBooks,
) -> Definition:
    original, *amendments = facts
    if original.effective:
        remedy = "Load the original definition, without `effective`, first."
        raise refusal(original.fact_id, f"it amends {original.series}, which is not defined", remedy)
    base_date = _version(original, dt.date.min, parent, security_master, rulebooks).settings.base_date
    if parent and base_date < parent.first.base_date:
        remedy = f"Set base_date to {parent.first.base_date} or later, or leave it out."
        raise refusal(original.fact_id, "its base date is before its parent's", remedy)
    for amendment in amendments:
        _require_amendable(original, amendment, base_date)
    starts = {amendment.effective for amendment in amendments}
    starts |= {version.start for version in parent.versions} if parent else set()
    versions = []
    for start in [base_date, *sorted(start for start in starts if start and start > base_date)]:
        holding = next(d for d in reversed(facts) if (d.effective or base_date) <= start)
        versions.append(_version(holding, start, parent, security_master, rulebooks))
    return Definition(original.series, versions, parent.id if parent else "")


def _require_amendable(original: DefinitionFact, amendment: DefinitionFact, base_date: dt.date) -> None:
    if changed := [name for name in _FIXED if amendment.settings.get(name) != original.settings.get(name)]:
        remedy = "Leave out `effective` to correct it from the base date, or define a new index."
        raise refusal(amendment.fact_id, f"an amendment cannot change {' or '.join(changed)}", remedy)
    if amendment.effective and amendment.effective <= base_date:
        remedy = "Leave out `effective` to correct the definition from the base date."
        raise refusal(amendment.fact_id, f"it is effective on or before the base date, {base_date}", remedy)


def _version(
    fact: DefinitionFact,
    start: dt.date,
    parent: Definition | None,
    security_master: SecurityMaster,
    rulebooks: RuleBooks,
) -> DefinitionVersion:
    values: dict[str, Any] = fact.settings
    if parent:
        source, spec = parent.version_on(start).settings, parent.spec(values["parent"], start)
        inherited = {name: value for name, value in msgspec.to_builtins(source).items() if name in INHERITED}
        inherited |= {"weighting": spec.weighting, "pricing_days": spec.pricing_days}
        inherited |= _inherited_schedule(spec.schedule, values)
        if values.get("weighting", spec.weighting) == spec.weighting:
            inherited["treatment"] = spec.treatment
        values = inherited | values
    package = msgspec.convert(values.get("plugin"), Package | None)
    rules = rulebooks.rules(values.get("rulebook", ""), package)
    settings = settings_of(rules, values, fact.fact_id)
    specs = rules.indices(settings, security_master)
    treatments = {spec.id: rulebooks.treatment(spec.treatment) for spec in specs}
    return DefinitionVersion(start, fact.fact_id, settings, rules, specs, treatments)


def _inherited_schedule(schedule: Schedule, own: dict[str, Any]) -> dict[str, Any]:
    """Months and listed dates exclude each other, so an index that gives one does not inherit the other."""
    monthly = {"review_months": schedule.months, "review_day": schedule.day, "review_offset": schedule.offset}
    if "review_dates" in own and (own["review_dates"] or schedule.dates):
        return {}
    return monthly if "review_months" in own else monthly | {"review_dates": schedule.dates}


def select(families: list[Family], names: Sequence[str]) -> list[Family]:
    """The families that hold these indices or series; all of them if none is named."""
    known = {name: family.id for family in families for name in family.names}
    for name in names:
        if name not in known:
            remedy = suggestion(name, known) or "Load its definition, a TOML file, first."
            raise refusal("", f"there is no index {name}", remedy)
    wanted = {known[name] for name in names}
    return [family for family in families if not names or family.id in wanted]


def calendar_problems(book: FactBook, families: list[Family]) -> list[Problem]:
    """The definitions that name an unknown calendar. Places are fact ids."""
    closures, problems = list(book.standing(Closure).values()), []
    calendars = {
        version.settings.calendar: version.fact for family in families for version in family.root.versions
    }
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


def ruling_problems(families: list[Family], ruling: Ruling) -> list[Problem]:
    if problems := _idle_terms(ruling):
        return problems
    try:
        (family,) = select(families, [ruling.index])
    except LedgerError as error:
        return list(error.problems)
    if ruling.index not in family.indices:
        remedy = f"Name one of its indices, such as {family.indices[0]}."
        return [Problem("", f"{ruling.index} is a series", remedy)]
    definition = family.definition_of(ruling.index)
    if ruling.date < definition.first.base_date:
        cause = f"{ruling.date} is before the base date of {ruling.index}"
        return [Problem("", cause, "Give a later --date.")]
    parents = definition.spec(ruling.index, ruling.date).parents
    if parents and (definition is family.root or ruling.verdict == "retain"):
        cause = f"{ruling.index} takes its members from {' and '.join(parents)}"
        return [Problem("", cause, "Record the decision on that index instead.")]
    return []
