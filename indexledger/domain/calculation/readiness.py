"""Whether enough of an index has closed for a day to be published."""

import numpy as np

from indexledger.domain.calculation.fold import Fold
from indexledger.domain.quotes import Floats

ENOUGH = 0.95


def unpriced(fold: Fold, quantities: Floats, row: int) -> tuple[float, list[str]]:
    """The share of the index by value that lacks a close it should have, and its members, largest first."""
    tape = fold.tape
    values = np.nan_to_num(tape.values(fold.settings.currency)[row] * quantities)
    lacking = np.flatnonzero((values > 0) & ~tape.own[row])
    total, late = float(values.sum()), []
    if values[lacking].sum() <= (1 - ENOUGH) * total:
        return 0.0, []
    for column in lacking.tolist():
        name = tape.securities[column]
        excused = (
            name in tape.stands_for
            or tape.status(name, row).suspension
            or tape.calendar.markets.is_shut(tape.profile(name, row).exchange, tape.days[row])
        )
        if excused:
            total -= values[column]
        else:
            late.append(column)
    late.sort(key=lambda column: -values[column])
    return (float(values[late].sum()) / total if late else 0.0), [tape.securities[column] for column in late]


def quantities_on(fold: Fold, row: int) -> Floats:
    quantities = fold.quantities.copy()
    _undo(fold, quantities, len(fold.history.adjusted), row)
    return quantities


def last_ready(fold: Fold, first: int, last: int) -> int:
    """The last row in the range that is ready, or the one before the range."""
    quantities, mornings = fold.quantities.copy(), len(fold.history.adjusted)
    for row in range(last, first - 1, -1):
        mornings = _undo(fold, quantities, mornings, row)
        if unpriced(fold, quantities, row)[0] <= 1 - ENOUGH + 1e-12:
            return row
    return first - 1


def _undo(fold: Fold, quantities: Floats, mornings: int, row: int) -> int:
    """Takes back the mornings after `row`, and says how many are left."""
    tape, adjusted = fold.tape, fold.history.adjusted
    while mornings and adjusted[mornings - 1].date > tape.days[row]:
        mornings -= 1
        for step in reversed(adjusted[mornings].steps):
            if step.security:
                quantities[tape.columns[step.security]] = step.quantity_before
    return mornings
