"""Whether the definitions and decisions would still make sense together after an entry."""

from indexledger.domain.errors import LedgerError
from indexledger.domain.events import FactsRetracted
from indexledger.domain.facts import Definition, Ruling
from indexledger.domain.intake.case import Case


def refuse_incoherence(case: Case) -> None:
    if not any(kind in case.counts for kind in ("definition", "closure", "decision")):
        return
    from indexledger.domain import family  # brings in the rule books, which a load of closes can do without

    after, given = case.after(), _given(case)
    problems = family.definition_problems(after)
    case.problems += [each._replace(place=given.get(each.place) or each.place) for each in problems]
    if problems:
        return
    for fact_id, ruling in after.standing(Ruling).items():
        if fact_id in given:
            faults = family.ruling_problems(after, ruling)
            case.problems += [each._replace(place=each.place or given[fact_id]) for each in faults]
        elif "definition" in case.counts and _retracts(case):
            try:
                family.select(family.families_of(after), [ruling.index])
            except LedgerError:
                case.refuse(fact_id, f"this decision needs the index {ruling.index}", "Retract it too.")


def _given(case: Case) -> dict[str, str]:
    """The place of each definition and decision that the entry records."""
    definitions = {fact.fact_id: place for fact, place in case.recorded(Definition)}
    return definitions | {fact.fact_id: place for fact, place in case.recorded(Ruling)}


def _retracts(case: Case) -> bool:
    return any(isinstance(event, FactsRetracted) for _, event in case.events)
