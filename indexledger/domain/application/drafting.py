"""Turns a stretch of a replay into an index's events."""

import datetime as dt
from bisect import bisect_left
from math import isnan

from indexledger.domain.aggregates import Index, holdings_after
from indexledger.domain.calculation.history import History
from indexledger.domain.engine.replay import Replay
from indexledger.domain.events import Adjusted, Event, IndexDefined
from indexledger.domain.records import Step

_CATCH_UP = "catch_up"
_RULE = "catch-up"


def index_events(
    replay: Replay, index: str, first: dt.date, last: dt.date, basis: int, record: Index | None
) -> list[Event]:
    """`record` is the stream before `first`, or None if it is known to be as the replay has it."""
    if index not in replay.folds:
        return []
    history, definitions = replay.history(index), replay.definitions(index, last)
    mornings = history.steps_between(first, last)
    if record and record.published.days and first <= last:
        mornings = with_catch_up(history, record, first, mornings)
    published = history.publication(first, last, basis, mornings) if first <= last else None
    if published and not (published.figures.days or mornings):
        published = None
    if record is None:
        # An index that starts late, such as a new sector, is defined when it first has members.
        fold = replay.folds[index]
        due = [each for each in definitions if fold.began_here or (fold.state.level and each.date >= first)]
    else:
        due = _not_yet_recorded(definitions, record.definitions) if published or record.definitions else []
    events: list[Event] = [*due, *mornings, *([published] if published else [])]
    if record:
        for event in events:
            record.apply(event)  # refuses what would break the stream
    return events


def _not_yet_recorded(definitions: list[IndexDefined], recorded: list[IndexDefined]) -> list[IndexDefined]:
    same = next(
        (n for n, pair in enumerate(zip(definitions, recorded, strict=False)) if pair[0] != pair[1]), None
    )
    if same is None and len(recorded) > len(definitions):
        return definitions[-1:]  # an amendment was retracted; repeating its forerunner ends it
    return definitions[len(recorded) if same is None else same :]


def without_catch_up(mornings: list[Adjusted]) -> list[Adjusted]:
    plain = (Adjusted(m.date, [step for step in m.steps if step.cause != _CATCH_UP]) for m in mornings)
    return [morning for morning in plain if morning.steps]


def with_catch_up(
    history: History, record: Index, first: dt.date, mornings: list[Adjusted]
) -> list[Adjusted]:
    """Starts the first morning by taking what was published to what the replay has."""
    tape, row = history.tape, bisect_left(history.tape.days, first)
    if row >= len(tape.days):
        return mornings
    steps = _catch_up(history, record, row)
    if not steps:
        return mornings
    if mornings and mornings[0].date == tape.days[row]:
        return [Adjusted(mornings[0].date, steps + mornings[0].steps), *mornings[1:]]
    return [Adjusted(tape.days[row], steps), *mornings]


def _catch_up(history: History, record: Index, row: int) -> list[Step]:
    tape, divisor, level = history.tape, record.published.divisors[-1], record.published.levels["price"][-1]
    was = holdings_after(record.mornings)
    now = holdings_after(history.steps_between(dt.date.min, tape.days[row - 1]))
    steps = []
    for name in sorted({*was, *now}):
        old, new = was.get(name), now.get(name)
        if (like := new or old) and _holding(old) != _holding(new):
            price = history.price(row - 1, tape.columns[name]) if name in tape.columns else like.price_after
            price = like.price_after if isnan(price) else price
            step = Step(
                _CATCH_UP, name, "", like.currency, price, price, old.quantity_after if old else 0.0,
                new.quantity_after if new else 0.0, like.shares, like.free_float, like.factor,
                divisor, divisor,
            )  # fmt: skip
            step.change = "remove" if new is None else "add" if old is None else ""
            step.rule, step.note = (
                _RULE,
                "brought into line with the corrected facts",
            )
            steps.append(step)
    right = history.figures(dt.date.min, tape.days[row - 1])
    if right.days and level and (right.divisors[-1], right.levels["price"][-1]) != (divisor, level):
        step = Step(
            _CATCH_UP,
            "",
            "",
            history.currency,
            0.0,
            0.0,
            0.0,
            0.0,
            0.0,
            0.0,
            0.0,
            divisor,
            right.divisors[-1],
        )
        step.rule, step.note = _RULE, "the index goes on from the corrected history; the published days stand"
        step.points = (right.levels["price"][-1] or level) - level
        steps.append(step)
    return steps


def _holding(step: Step | None) -> tuple[object, ...] | None:
    return (step.currency, step.quantity_after, step.shares, step.free_float, step.factor) if step else None
