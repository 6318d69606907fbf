"""Exchange rates that an index uses, and that stop changing or change too much."""

from collections.abc import Iterator
from math import log

import numpy as np

from indexledger.domain import quotes
from indexledger.domain.checks import remedies
from indexledger.domain.checks.scene import Scene, Suspect, finding_id, rounded
from indexledger.domain.checks.staleness import STALE_DAYS, runs_of
from indexledger.domain.currencies import major_unit
from indexledger.domain.facts import quote_id

RATE_JUMP = log(1.12)


def find_odd_rates(scene: Scene) -> Iterator[Suspect]:
    quoted_in = scene.tape.register.quoted_in
    for target in sorted({major_unit(currency)[0] for currency in scene.currencies}):
        for source in sorted(quoted_in.keys() - {target}):
            yield from _check_pair(scene, source, target, sorted(quoted_in[source]))


def _check_pair(scene: Scene, source: str, target: str, columns: list[int]) -> Iterator[Suspect]:
    rates, days, pair = scene.tape.rates.series(source, target), scene.tape.days, f"{source}/{target}"
    moves = np.diff(np.log(rates), prepend=np.nan)

    def exposed(row: int) -> list[int]:
        return [column for column in columns if major_unit(scene.currency(column, row))[0] == source]

    stale = runs_of(moves == 0) & scene.watched[columns].any(axis=0)
    for row in (np.flatnonzero(stale[1:] & ~stale[:-1]) + 1).tolist():
        message = (
            f"The rate from {source} to {target} has stayed at {rounded(rates[row])} for {STALE_DAYS} "
            "trading days or more: unless it is pegged, rates are missing."
        )
        mend = remedies.load("fx.csv")
        yield Suspect(
            finding_id("stale", pair, days[row]), "stale_rate", row, pair, message, mend, exposed(row), None
        )
    returned = -1
    for row in np.flatnonzero(np.abs(moves) >= RATE_JUMP).tolist():
        if row == returned or not scene.earliest <= row < scene.end:
            continue
        if row + 1 < len(moves) and abs(moves[row] + moves[row + 1]) < RATE_JUMP / 2:
            returned = row + 1
        before, after = rates.item(row - 1), rates.item(row)
        cause = "it is probably upside down" if abs(log(before * after)) < 0.03 else "it may be wrong"
        message = (
            f"The rate from {source} to {target} went from {rounded(before)} to {rounded(after)}: {cause}."
        )
        identity, mend = finding_id("rate", pair, days[row], after), _mend(scene, row, {source, target})
        yield Suspect(identity, "rate_jump", row, pair, message, mend, exposed(row), 1 - before / after)


def _mend(scene: Scene, row: int, currencies: set[str]) -> str:
    """The rate may be a cross, so this withdraws whichever quote of either currency moved most."""
    day = scene.tape.days[row]
    blocks = [
        stored.event for year in (day.year - 1, day.year) for stored in scene.book.quote_blocks("fx", year)
    ]
    pairs = sorted({name for block in blocks for name in block.names if currencies & set(name.split("/"))})
    days, table = quotes.merge(blocks, {pair: column for column, pair in enumerate(pairs)})
    moved = []
    if day in days:
        for column, pair in enumerate(pairs):
            history = table[: days.index(day) + 1, column]
            if not np.isnan(history[-1]) and len(given := history[~np.isnan(history)]) > 1:
                moved.append((abs(log(given[-1] / given[-2])), pair))
    if not moved:
        return remedies.load("fx.csv", "--correct", "--reason", "wrong rate")
    return remedies.retract(quote_id("fx", max(moved)[1], day), "wrong rate")
