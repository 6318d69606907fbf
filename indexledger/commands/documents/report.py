"""The HTML report: chooses what to draw and how much to list."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from markupsafe import Markup

from indexledger.commands.documents import charts
from indexledger.commands.documents.document import Document
from indexledger.commands.documents.rendering import render
from indexledger.commands.output.text import harmless
from indexledger.domain.model.errors import LedgerError
from indexledger.domain.model.wording import counted
from indexledger.projections.queries.lookup import find_index
from indexledger.projections.queries.overview import Overview, overview
from indexledger.projections.queries.restatements import Recalculation, levels_around
from indexledger.projections.table import Row, Table
from indexledger.projections.view import View

# These keep the page of a long history small. It says what it leaves out, and which command gives it.
MOST_RANKS, MOST_ROWS, MOST_CORRECTION_CHARTS = 5000, 1000, 12
_LARGEST_STEPS, _MARKED_DAYS = 10, 40


class _Key(NamedTuple):
    label: str
    colour: str
    symbol: str


def report(view: View, index: str, check_through: Callable[[dt.date], Table]) -> Document:
    view.only_index = find_index(view, index).id
    record = overview(view, index)
    findings, warnings = _findings(check_through, record.divisor.days[-1])
    warnings = record.warnings + warnings
    by_size = sorted(record.divisor_steps, key=lambda step: -abs(step["change"]))
    divisor_chart, divisor_key = _divisor_chart(record)
    lines = [(series.days, series.levels) for series in record.series]
    latest = record.recalculations[::-1]
    text = render(
        "report.html",
        view,
        script="report.js",
        index=index,
        record=record,
        warnings=warnings,
        findings=findings,
        levels_chart=charts.levels_chart("levels", "The published levels of each series", lines),
        line_style=charts.line_style,
        corrections=[
            (each, _correction_chart(view, each) if place < MOST_CORRECTION_CHARTS else None)
            for place, each in enumerate(latest)
        ],
        divisor_chart=divisor_chart,
        divisor_key=divisor_key,
        largest_steps=by_size[:_LARGEST_STEPS],
        marked_days=_MARKED_DAYS,
        reviews_in_full=_reviews_in_full(record),
        most_rows=MOST_ROWS,
    )
    return Document(text, view.entry, view.hash, warnings)


def _findings(check_through: Callable[[dt.date], Table], last: dt.date) -> tuple[list[Row], list[str]]:
    """What `check` has against the published days, largest effect first, and a warning if anything."""
    try:
        found = check_through(last)
    except LedgerError as error:
        return [], [f"the data could not be checked: {problem}" for problem in error.problems]
    warning = f"the data checks have {counted(len(found), 'finding')} that nobody has mended or accepted."
    return sorted(found, key=lambda row: -abs(row["effect_bp"] or 0)), [warning] if found else []


def _correction_chart(view: View, recalculation: Recalculation) -> Markup | None:
    (effect,), entry = recalculation.effects, recalculation.signature.entry
    if effect.largest is None or not effect.largest["difference_bp"]:
        return None
    variant = effect.largest["variant"]
    sides = [(list(side), list(side.values())) for side in levels_around(view, effect, variant, entry)]
    by_day = {row["date"]: row["difference_bp"] for row in effect.differences if row["variant"] == variant}
    errors = sides[0][0], [by_day.get(day) or 0.0 for day in sides[0][0]]
    label = harmless(f"The {variant} series as published and as recalculated by entry {entry}")
    return charts.correction_chart(f"entry-{entry}", label, sides[1], sides[0], errors)


def _divisor_chart(record: Overview) -> tuple[Markup, list[_Key]]:
    """The lesser causes share one mark."""
    moves = record.divisor_moves[:_MARKED_DAYS]
    causes = list(dict.fromkeys(move.cause for move in moves))
    named = causes if len(causes) <= len(charts.MARKERS) else causes[: len(charts.MARKERS) - 1]
    groups = defaultdict(list)
    for move in sorted(moves, key=lambda move: move.cause not in named):
        groups[move.cause if move.cause in named else "other causes"].append(move)
    marks = [([move.date for move in each], [move.divisor for move in each]) for each in groups.values()]
    line = (record.divisor.days, record.divisor.levels)
    key = [_Key(cause, charts.COLOURS[n + 1], charts.MARKERS[n][1]) for n, cause in enumerate(groups)]
    return charts.divisor_chart("divisor", "The divisor, with its largest moves marked", line, marks), key


def _reviews_in_full(record: Overview) -> int:
    """How many of the latest have every rank listed: at least one."""
    rows = 0
    for count, outcome in enumerate(reversed(record.reviews)):
        rows += len(outcome.ranks)
        if count and rows > MOST_RANKS:
            return count
    return len(record.reviews)
