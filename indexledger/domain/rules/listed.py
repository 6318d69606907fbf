"""Membership that follows a list."""

from collections.abc import Iterable

from indexledger.domain.engine.desk import Desk
from indexledger.domain.lists import MemberList
from indexledger.domain.records import Move
from indexledger.domain.settings import Filter


def follow_list(
    desk: Desk,
    index: str,
    source: MemberList,
    securities: Iterable[str],
    rule: str,
    terms: Filter | None = None,
) -> None:
    """Puts each of these securities in or out of the index, as the list has it today."""
    for security in securities:
        spell = source.spell(security, desk.day)
        objection = terms.objection(desk.tape.profile(security, desk.row)) if terms else ""
        if spell and not objection:
            if security in desk.members(index) and _has_no_price_yet(desk, security):
                continue  # its parent's factor, until its first close has given back what the parent lost
            factor = f" with a factor of {spell.factor}" if spell.factor != 1 else ""
            note = f"on the list {source.name} from {spell.first}{factor}"
            move = Move(index, security, "add", rule, note, spell.fact_id, factor=float(spell.factor))
            if not desk.move(move) and security not in desk.members(index):
                desk.warn(index, f"{security} is on the list {source.name} but has gone, so it does not join")
        elif spell:
            desk.move(Move(index, security, "remove", "filter", objection))
        else:
            ended = source.latest_spell(security, desk.day)
            note = (
                f"its last day on the list {source.name} was {ended.last}"
                if ended
                else f"not on the list {source.name}"
            )
            desk.move(Move(index, security, "remove", rule, note, ended.fact_id if ended else ""))


def _has_no_price_yet(desk: Desk, security: str) -> bool:
    return security in desk.state.children and not desk.tape.opening_price(security, desk.row)


def drop_settled_children(desk: Desk, index: str, rule: str, why: str, belongs: Iterable[str] = ()) -> None:
    """A spun-off child that does not belong leaves after its first close of its own."""
    for child in desk.settled:
        if child.security not in belongs:
            note = f"spun off from {child.parent} and {why}, so it leaves after its first close"
            desk.move(Move(index, child.security, "remove", rule, note, child.fact))
