"""Definitions of indices and series, and their amendments."""

from typing import cast

from indexledger.domain.facts import Definition
from indexledger.domain.intake.case import CORRECT_IT, Row
from indexledger.domain.intake.docket import Docket


def weigh_definitions(docket: Docket[Definition], rows: list[Row]) -> None:
    case = docket.case

    def is_news(_: Definition, new: Definition) -> bool:
        return new.effective is not None and case.is_unpublished(new.effective, f"index:{new.series}")

    docket.weigh(rows, is_news)
    for fact_id, row in docket.recorded.items():
        definition = cast(Definition, row.fact)
        if definition.effective is None:
            if fact_id in docket.standing:
                _warn_of_amendments(docket, row, definition)
            continue
        amendment = f"the amendment of {definition.series} from {definition.effective}"
        if not case.correct and not is_news(definition, definition):
            through = case.published[definition.series]
            case.refuse(row.place, f"{amendment} reaches days published through {through}", CORRECT_IT)
        elif not case.reason and not case.correct:
            case.refuse(row.place, f"{amendment} needs a reason", "Say why with --reason TEXT.")


def _warn_of_amendments(docket: Docket[Definition], row: Row, corrected: Definition) -> None:
    for fact_id, later in docket.standing.items():
        if later.series == corrected.series and later.effective and fact_id not in docket.offered:
            docket.case.warn(
                row.place,
                f"this correction holds only until {later.effective}, when {fact_id} takes over",
                "Correct that amendment too if it has the same fault.",
            )
