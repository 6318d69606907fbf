"""An index whose members are those of a list that pass its filter."""

import datetime as dt

from indexledger.domain.methodology.committee import decided_today, retained
from indexledger.domain.methodology.derived import crosses_filter
from indexledger.domain.methodology.listed import drop_settled_children, follow_list, list_changes
from indexledger.domain.methodology.membership import Membership
from indexledger.domain.model.dates import DAY
from indexledger.domain.model.lists import MemberList
from indexledger.domain.model.records import Decision, Move
from indexledger.domain.model.settings import Filter
from indexledger.domain.rulebooks.own.children import Memory, children_staying
from indexledger.domain.rulebooks.own.settings import OwnSettings


def follow(membership: Membership, settings: OwnSettings, memory: Memory, source: MemberList) -> None:
    index, terms, day = settings.id, settings.filter, membership.day
    if membership.settled:
        staying = children_staying(membership, index, memory, dt.date.min).union(source.on(day))
        drop_settled_children(membership, index, "list", f"not on the list {source.name}", staying)
    changed = list_changes(membership, index, source)
    for child in membership.settled:
        if child.security in membership.members(index) and source.spell(child.security, day):
            changed.append(child.security)
    if terms:
        changed += [
            name
            for name in membership.market.redescribed
            if source.spell(name, day) and crosses_filter(membership, terms, name)
        ]
    if changed:
        free = [name for name in changed if not _ruled(membership, index, source, name)]
        follow_list(membership, index, source, free, terms=terms)


def preview(membership: Membership, settings: OwnSettings, source: MemberList) -> Decision | None:
    """A review only sets the weights, of those who will be on the list when it is in force."""
    index, terms = settings.id, settings.filter or Filter()
    review = membership.calendar.coming_review(membership.day + DAY, settings.schedule)
    if review is None:
        return None
    moves = []
    for name in source.changed(membership.day, review.effective):
        spell = source.spell(name, review.effective)
        if spell and not terms.objection(membership.market.profile(name)):
            moves.append(Move(index, name, "add", "list", "", factor=float(spell.factor)))
        elif not spell:
            moves.append(Move(index, name, "remove", "list", ""))
    held = membership.members(index)
    moves = [
        move for move in moves if held.get(move.security) != (move.factor if move.change == "add" else None)
    ]
    return Decision("announcement", membership.day, moves)


def _ruled(membership: Membership, index: str, source: MemberList, security: str) -> bool:
    """The committee ruled on it this morning, or keeps it in beyond its spell on the list."""
    spell = source.latest_spell(security, membership.day)
    kept = security in retained(membership, index, spell.first if spell else dt.date.min)
    return decided_today(membership, index, security) or (kept and security in membership.members(index))
