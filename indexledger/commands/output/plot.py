"""A line chart in Braille characters, each of which is a grid of 2 x 4 dots."""

import datetime as dt
from collections.abc import Sequence
from itertools import pairwise

_BLANK = 0x2800
_DOTS = ((0x01, 0x02, 0x04, 0x40), (0x08, 0x10, 0x20, 0x80))  # left and right, top to bottom
_NARROWEST = 24


def line_chart(days: Sequence[dt.date], values: Sequence[float], columns: int, rows: int = 16) -> list[str]:
    """Every value is drawn, however many share a column, so that a one-day spike always shows."""
    low, high = min(values), max(values)
    labels = {0: f"{high:,.2f}", rows - 1: f"{low:,.2f}"}
    margin = max(map(len, labels.values()))
    columns = max(columns - margin - 2, _NARROWEST)
    across = (2 * columns - 1) / max(len(values) - 1, 1)
    down = (4 * rows - 1) / ((high - low) or 1)
    points = [(round(day * across), round((high - value) * down)) for day, value in enumerate(values)]
    grid = [[_BLANK] * columns for _ in range(rows)]
    for start, end in pairwise([points[0], *points]):
        for x, y in _between(start, end):
            grid[y // 4][x // 2] |= _DOTS[x % 2][y % 4]
    lines = [
        f"{labels.get(row, ''):>{margin}} │{''.join(map(chr, cells)).replace(chr(_BLANK), ' ')}".rstrip()
        for row, cells in enumerate(grid)
    ]
    first, last = days[0].isoformat(), days[-1].isoformat()
    return [
        *lines,
        f"{'':{margin}} └{'─' * columns}",
        f"{'':{margin}}  {first}{last:>{columns - len(first)}}",
    ]


def _between(start: tuple[int, int], end: tuple[int, int]) -> list[tuple[int, int]]:
    (x, y), (across, down) = start, (end[0] - start[0], end[1] - start[1])
    steps = max(abs(across), abs(down), 1)
    return [(round(x + across * step / steps), round(y + down * step / steps)) for step in range(steps + 1)]
