"""Lets published decisions stand when a replay would now take them otherwise."""

import msgspec

from indexledger.domain.records import Decision, Move


def _essence(move: Move) -> tuple[str, str, str]:
    return move.index, move.security, move.change


def agree(recorded: Decision, fresh: Decision) -> bool:
    return set(map(_essence, recorded.moves)) == set(map(_essence, fresh.moves))


def uphold(recorded: Decision, fresh: Decision) -> Decision:
    """The recorded choice, on today's date and at today's prices."""
    now = {_essence(move): move for move in fresh.moves}
    moves = [
        msgspec.structs.replace(move, price=same.price, factor=same.factor, fact=same.fact)
        if (same := now.get(_essence(move)))
        else move
        for move in recorded.moves
    ]
    return msgspec.structs.replace(recorded, date=fresh.date, effective=fresh.effective, moves=moves)


def disagreement(recorded: Decision, fresh: Decision) -> str:
    then, now = set(map(_essence, recorded.moves)), set(map(_essence, fresh.moves))
    verbs = {"add": "join", "remove": "leave"}
    parts = [
        f"{security} would not {verbs[change]} {index}" for index, security, change in sorted(then - now)
    ]
    parts += [f"{security} would {verbs[change]} {index}" for index, security, change in sorted(now - then)]
    return f"{recorded.kind.replace('_', ' ')} of {recorded.date}: {'; '.join(parts)}"
