"""Refers each suspended member to the committee, which has some days to keep or remove it."""

import datetime as dt

from indexledger.domain.engine.desk import Desk
from indexledger.domain.facts import Action
from indexledger.domain.records import Decision
from indexledger.domain.rules.suspensions import suspended_members


def refer_suspensions(desk: Desk, index: str, referred: dict[str, dt.date], days: int, rule: str) -> None:
    """`referred` is memory: the day on which each open question was raised.

    A question is a decision of kind `suspension`, and is open until one of kind `suspension_settled`
    has the same key followed by " settled".
    """
    suspended = {each.security: each.action for each in suspended_members(desk, [index])}
    for security in sorted(referred.keys() - suspended.keys()):
        key = f"{_key(index, security, referred.pop(security))} settled"
        note = f"No decision on the suspension of {security} is due any longer."
        desk.decide(Decision(key, "suspension_settled", desk.day, notes=[note]))
    for security, action in suspended.items():
        raised = referred.setdefault(security, desk.day)
        due = raised if _is_reassessment(desk, index, action, raised) else desk.calendar.shift(raised, days)
        question = f"{security} is suspended, and a decision to keep or remove it"
        if raised == desk.day:
            note, key = f"{question} is due ({rule})", _key(index, security, raised)
            about = {"index": [index], "security": [security]}
            desk.decide(Decision(key, "suspension", raised, effective=due, lists=about, notes=[note]))
        remedy = (
            f"Record it: indexledger decide {index} remove|retain {security} --date DATE --reason TEXT, "
            "with --price to leave above zero, or --until for the day of reassessment."
        )
        desk.warn(index, f"{question} {'is' if desk.day <= due else 'was'} due by {due} ({rule})", remedy)


def _key(index: str, security: str, raised: dt.date) -> str:
    return f"{index} suspension {security} {raised}"


def _is_reassessment(desk: Desk, index: str, suspension: Action, raised: dt.date) -> bool:
    return any(
        ruling.security == suspension.security and ruling.until and suspension.date <= ruling.until < raised
        for ruling in desk.rulings(index, "retain", dt.date.min)
    )


def remove_suspended_at_zero(desk: Desk, index: str, rule: str) -> None:
    """A suspended member that the committee removes without a price leaves at zero."""
    suspended = desk.tape.suspended_on(desk.row)
    for move, effect in desk.departures:
        if effect is None and move.index == index and move.price is None and move.security in suspended:
            desk.price_exit(move, 0.0, f"at zero, as it is suspended and no price was set ({rule})")
