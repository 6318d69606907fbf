"""Keeps the members of indices that are drawn from others: composites, sectors and exclusions."""

import datetime as dt
from collections.abc import Iterable

import msgspec

from indexledger.domain.calculation.holdings import Order
from indexledger.domain.dates import DAY
from indexledger.domain.engine.desk import Desk
from indexledger.domain.records import Move
from indexledger.domain.settings import Filter, IndexSpec


def derive(desk: Desk, specs: Iterable[IndexSpec], afresh: bool) -> None:
    """Looks again at whatever moved or changed this morning, or at everything if `afresh`."""
    changed = {*desk.tape.redescribed.get(desk.row, ()), *(child.security for child in desk.settled)}
    if not (afresh or changed or desk.orders):
        return
    for spec in specs:
        securities = changed.union(*(desk.orders.get(parent, ()) for parent in spec.parents))
        if afresh:
            securities.update(desk.members(spec.id), *(desk.members(parent) for parent in spec.parents))
        if securities:
            securities -= _held_by_decision(desk, spec)
        for security in sorted(securities):
            _place(desk, spec, security)


def redraw(desk: Desk, spec: IndexSpec) -> None:
    """Places everything under a new filter, whatever was decided under the old one."""
    for security in sorted({*desk.members(spec.id)}.union(*map(desk.members, spec.parents))):
        _place(desk, spec, security)


def crosses_filter(desk: Desk, terms: Filter, security: str) -> bool:
    """Whether this morning's description takes it into the filter or out of it."""
    was, now = (terms.objection(desk.tape.profile(security, row)) for row in (desk.row - 1, desk.row))
    return bool(was) != bool(now)


def decided_today(desk: Desk, index: str, security: str) -> bool:
    return security in _decided(desk, index, desk.previous_day + DAY)


def _decided(desk: Desk, index: str, since: dt.date) -> set[str]:
    return {
        ruling.security for verdict in ("add", "remove") for ruling in desk.rulings(index, verdict, since)
    }


def _held_by_decision(desk: Desk, spec: IndexSpec) -> set[str]:
    """A decision lasts until a parent or the filter next moves the security."""
    return {
        security
        for security in _decided(desk, spec.id, dt.date.min)
        if decided_today(desk, spec.id, security)
        or not (
            any(security in desk.orders.get(parent, ()) for parent in spec.parents)
            or crosses_filter(desk, spec.filter, security)
        )
    }


def _place(desk: Desk, spec: IndexSpec, security: str) -> None:
    parent = next((parent for parent in spec.parents if security in desk.members(parent)), None)
    held = security in desk.members(spec.id)
    dropped = parent is None and any(security in desk.orders.get(each, ()) for each in spec.parents)
    child = desk.state.children.get(security)
    if child and not dropped and (held or any(child.parent in desk.members(each) for each in spec.parents)):
        return  # a child stays with its parent until it has a close of its own
    if parent is None:
        if held:
            _follow(desk, spec, security, spec.parents, "remove")
    elif objection := spec.filter.objection(desk.tape.profile(security, desk.row)):
        if held:
            desk.move(Move(spec.id, security, "remove", "filter", objection))
    else:
        _follow(desk, spec, security, (parent,), "add")


def _follow(desk: Desk, spec: IndexSpec, security: str, parents: tuple[str, ...], change: str) -> None:
    """Repeats the parent's move with its rule and reasons, or else gives the filter as the reason."""
    orders = (desk.orders.get(parent, {}).get(security) for parent in parents)
    order: Order | None = next((order for order in orders if order and order.move.change == change), None)
    if order:
        origin = "" if order.move.note.startswith("with ") else f"with {order.move.index}: "
        move = msgspec.structs.replace(order.move, index=spec.id, note=origin + order.move.note)
        desk.move(move, order.cause, order.decision)
    elif change == "add":
        note = f"a member of {parents[0]} that fits the index"
        desk.move(Move(spec.id, security, "add", "filter", note, factor=desk.members(parents[0])[security]))
    else:
        desk.move(Move(spec.id, security, "remove", "filter", f"not a member of {' or '.join(parents)}"))
