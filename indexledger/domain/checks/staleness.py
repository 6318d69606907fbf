"""Closes that stop coming or stop changing, and closes that come when they should not."""

import datetime as dt
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from indexledger.domain import quotes
from indexledger.domain.checks import remedies
from indexledger.domain.checks.scene import Scene, Suspect, finding_id, rounded
from indexledger.domain.facts import Action
from indexledger.domain.market.tape import Status

STALE_DAYS = 5  # trading days in a row without a new figure
_FEWEST_TO_REPEAT = 8  # securities; fewer may all be unchanged by chance
_REPEATED_SHARE = 0.95
_STILL = 0.005  # feeds go on giving the last close of a suspended share, sometimes rounded

Flags = NDArray[np.bool_]


def runs_of(still: Flags) -> Flags:
    """Where a row and those before it, `STALE_DAYS` in all, are true."""
    stale = still.copy()
    stale[: STALE_DAYS - 1] = False
    for lag in range(1, STALE_DAYS):
        stale[lag:] &= still[:-lag]
    return stale


def find_stale(scene: Scene) -> Iterator[Suspect]:
    tape, first = scene.tape, max(1, scene.start - STALE_DAYS - 1)
    columns = np.flatnonzero(scene.watched[: scene.width, first : scene.end].any(axis=1))
    places = {tape.securities[column]: place for place, column in enumerate(columns.tolist())}
    watched = np.ascontiguousarray(scene.watched[columns, first : scene.end].T)
    priced, still = (table[first : scene.end].take(columns, axis=1) for table in (tape.own, tape.unmoved))
    priced &= watched
    counts, repeats = np.count_nonzero(priced, axis=1), np.count_nonzero(priced & still, axis=1)
    del priced  # each of these tables has a cell for every close
    empty = (counts == 0) & watched.any(axis=1) & bool(scene.currencies)
    repeated = (counts >= _FEWEST_TO_REPEAT) & (repeats >= _REPEATED_SHARE * counts)
    for at in np.flatnonzero(empty | repeated).tolist():
        if first + at >= scene.start and (day := _whole_day(scene, first + at, bool(empty[at]))):
            yield day
    # A day with no new prices at all is one finding, not one for each security.
    still[repeated | (empty & (np.count_nonzero(watched, axis=1) > 1))] = False
    if not scene.currencies:
        # An outsider may have been loaded for only part of its life.
        still &= tape.own[first : scene.end, columns]
    for security, status, rows in _statuses(scene, first):
        if (status.suspension or status.departure) and security in places:
            still[rows.start - first : rows.stop - first, places[security]] = False
    stale = runs_of(still)
    del still
    stale &= watched
    stale[1:] &= ~stale[:-1]
    for at in np.flatnonzero(stale).tolist():
        row, column = first + at // len(columns), columns.item(at % len(columns))
        if row >= scene.start and not _was_excused(scene, row, column):
            yield _stale_price(scene, row, column)


def _was_excused(scene: Scene, row: int, column: int) -> bool:
    """Whether a close comes as soon as it is due, after a long holiday."""
    due = 0
    for each in range(row - STALE_DAYS + 1, len(scene.tape.days)):
        if each > row and scene.tape.price[each, column] != scene.tape.price[each - 1, column]:
            break
        due += bool(scene.tape.own[each, column]) or not scene.is_shut(column, each)
        if due == STALE_DAYS:
            return False
    return True


def _stale_price(scene: Scene, row: int, column: int) -> Suspect:
    tape, security = scene.tape, scene.tape.securities[column]
    price = tape.price[:, column]
    changes = np.flatnonzero(price[1:] != price[:-1]) + 1
    since = int(changes[changes <= row].max(initial=0)) + 1
    through = int(changes[changes > row].min(initial=len(price))) - 1
    span = f"for {through - since + 1} trading days, from {tape.days[since]} to {tape.days[through]}"
    if tape.own[row, column]:
        message = f"{security}'s close stays at {rounded(price[row])} {span}: the feed may be stuck"
    else:
        message = (
            f"{security} has no new close {span}, and is carried at {rounded(price[row])}: closes are missing"
        )
    if through == len(price) - 1:
        message += ", or a suspension or delisting is not recorded."
        mend = remedies.supply(Action(security, "suspension", tape.days[since]), scene.withdrawn)
    else:
        message += ", or it was suspended."
        reason = ["--correct", "--reason", "stale closes"] if tape.own[row, column] else []
        mend = remedies.load("prices.csv", *reason)
    identity = finding_id("stale", security, tape.days[row])
    return Suspect(identity, "stale_price", row, security, message, mend, [column], None)


def _whole_day(scene: Scene, row: int, empty: bool) -> Suspect | None:
    day, columns = scene.tape.days[row], np.flatnonzero(scene.watched[: scene.width, row]).tolist()
    if not empty:
        message = "Nearly every close is the same as the day before's: the feed has probably repeated a day."
        mend = remedies.load("prices.csv", "--correct", "--reason", "repeated closes")
        return Suspect(
            finding_id("day", "repeated", day), "repeated_prices", row, "", message, mend, columns, None
        )
    if all(scene.is_idle(column, row) or scene.is_shut(column, row) for column in columns):
        return None
    calendar = scene.tape.calendar.name_on(day)
    message = (
        f"No member has a close, though the calendar {calendar} trades: the day's prices are missing. "
        "If the market was shut, load the day in closures.csv instead."
    )
    return Suspect(
        finding_id("day", calendar, day),
        "no_prices",
        row,
        "",
        message,
        remedies.load("prices.csv"),
        columns,
        None,
    )


def find_trading_while_suspended(scene: Scene) -> Iterator[Suspect]:
    """The engine ignores such closes, so a missing resumption would freeze the price unseen."""
    tape, spells = scene.tape, list(_suspensions(scene))
    columns = {
        security: place for place, security in enumerate(sorted({each.security for each, _ in spells}))
    }
    months = {(day.year, day.month) for _, rows in spells for day in tape.days[rows.start : rows.stop]}
    closes: dict[dt.date, NDArray[np.float64]] = {}
    for year in {year for year, _ in months}:
        blocks = [stored.event for stored in scene.book.quote_blocks("close", year)]
        days, table = quotes.merge([each for each in blocks if (year, each.days[0].month) in months], columns)
        closes.update(zip(days, table, strict=True))
    for suspension, rows in spells:
        column, place = tape.columns[suspension.security], columns[suspension.security]
        unadjusted = tape.price.item(scene.previous_close(rows.start, column), column)
        for row in (row for row in rows if tape.days[row] in closes and scene.watched[column, row]):
            close, held = closes[tape.days[row]].item(place), tape.price.item(row, column)
            if abs(close - held) > _STILL * held and close != unadjusted:
                yield _traded(scene, suspension, row, close, held)
                break


def _statuses(scene: Scene, first: int) -> Iterator[tuple[str, Status, range]]:
    """Each status with the rows on which it holds, from `first` to the scene's end."""
    for security, statuses in scene.tape.statuses.items():
        ends = [*(status.row for status in statuses[1:]), scene.end]
        for status, end in zip(statuses, ends, strict=True):
            if rows := range(max(status.row, first), min(end, scene.end)):
                yield security, status, rows


def _suspensions(scene: Scene) -> Iterator[tuple[Action, range]]:
    for security, status, rows in _statuses(scene, scene.start):
        watched = scene.watched[scene.tape.columns[security], rows.start : rows.stop].any()
        if status.suspension and not status.departure and watched:
            yield status.suspension, rows


def _traded(scene: Scene, suspension: Action, row: int, close: float, held: float) -> Suspect:
    security, day = suspension.security, scene.tape.days[row]
    message = (
        f"{security} has a close of {rounded(close)}, but is suspended from {suspension.date} and held at "
        f"{rounded(held)}: "
    )
    if scene.tape.days[row - 1] < suspension.date:
        message += "the suspension probably began a day later."
        mend = remedies.amend(suspension, "wrong date", date=scene.tape.calendar.shift(day, 1))
    else:
        message += "its resumption is probably missing."
        mend = remedies.supply(Action(security, "resumption", day), scene.withdrawn)
    identity, column = finding_id("suspended", security, suspension.date), scene.tape.columns[security]
    excess = 1 - close / held if held > 0 else None
    return Suspect(identity, "traded_while_suspended", row, security, message, mend, [column], excess)
