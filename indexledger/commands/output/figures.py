"""Figures for people: as many digits as tell them apart, in thousands, and shares as percentages."""

from collections.abc import Sequence
from math import floor, isfinite, log10

from indexledger.projections.table import Column

_SHARES_OF_ONE = {"weight", "float", "distance", "tax", "turnover"}  # words of a column's name
_DIGITS, _LEAST_DIGITS = 8, 2  # of a column's largest figure, and of its smallest
_USUAL_DECIMALS, _MOST_DECIMALS = 4, 8
_ROUNDING = 10**-_MOST_DECIMALS


def legible(column: Column, values: Sequence[float | None]) -> list[str]:
    """One number of decimals serves the whole column, so that it lines up."""
    words = column.name.split("_")
    is_share = not _SHARES_OF_ONE.isdisjoint(words)
    scale, unit = (100, "%") if is_share else (1, "")
    distinct = set(values)  # a divisor stays the same for days
    given = [abs(value) * scale for value in distinct if value and isfinite(value)]
    decimals = _decimals(given, 2 if is_share or "bp" in words else _USUAL_DECIMALS)
    if column.decimals is None:  # a count of shares or a round price needs no zeros after it
        enough = (n for n in range(decimals) if all(round(v, n) == round(v, decimals) for v in given))
        decimals = next(enough, decimals)
    form = f"z,.{decimals}f"
    cells = {value: "" if value is None else format(value * scale, form) + unit for value in distinct}
    return list(map(cells.__getitem__, values))


def _decimals(sizes: list[float], usual: int) -> int:
    sizes = [size for size in sizes if size >= _ROUNDING]
    if not sizes:
        return usual
    largest, smallest = floor(log10(max(sizes))), floor(log10(min(sizes)))
    wanted = max(min(usual, _DIGITS - 1 - largest), _LEAST_DIGITS - 1 - smallest)
    return max(0, min(wanted, usual + 2 if largest >= 0 else _MOST_DECIMALS))
