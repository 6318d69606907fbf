"""Closes that their provider has already divided by later splits, which would then count twice."""

import datetime as dt
from collections.abc import Mapping

from indexledger.commands.readers.columns import ADJUSTED_HEADINGS
from indexledger.commands.readers.context import Market
from indexledger.commands.readers.layout import Layout
from indexledger.commands.readers.quote_rows import Collector
from indexledger.commands.readers.report import counted

Splits = dict[str, dict[dt.date, float]]  # security -> ex-date -> share multiplier

_CHOOSE = "Give --adjusted yes to undo that, or --adjusted no if the closes are as traded."


def adjusting_provider(layout: Layout) -> str:
    """The provider whose layout this is, if it adjusts its closes."""
    keys = layout.keys
    if layout.tickers or "splits" in layout.positions:
        return "Yahoo"
    if "adjclose" in keys and "volume" in keys:  # until 2017 Adj Close came last, and Close was as traded
        return "Yahoo" if keys.index("adjclose") < keys.index("volume") else ""
    if "zamkniecie" in keys:
        return "Stooq"
    return "Investing.com" if "vol" in keys and {"change", "variation", "var"}.intersection(keys) else ""


def lacks_adjusted_close(layout: Layout) -> bool:
    """yfinance drops Adj Close when it has taken dividends out of Close itself."""
    from_yfinance = layout.tickers or {"dividends", "stocksplits", "high"}.issubset(layout.keys)
    return bool(from_yfinance) and not ADJUSTED_HEADINGS.intersection(layout.keys)


def settle_adjustment(
    layout: Layout, market: Market, closes: Collector, volumes: Collector, own: Splits | None = None
) -> Splits:
    """Turns closes and volumes back to those traded, and gives the splits undone.

    `own` are the splits in the file's own column, if it has one.
    """
    asked, provider, report = layout.options.adjusted, adjusting_provider(layout), layout.report
    if asked == "no" or not (asked or provider) or not closes.values:
        return {}
    others = _other_splits(market, closes, whole_span=own is None)
    if not asked:
        for name, splits in others.items():
            cause = f"{provider} divides closes by later splits, and {name} has one on {min(splits)}"
            report.problem(layout.line, f"{cause}, which would count twice", _CHOOSE)
        if not others:
            _caution(layout, provider, own is not None)
    undone = {name: others.get(name, {}) | (own or {}).get(name, {}) for name in closes.codes}
    if count := sum(map(len, undone.values())):
        _undo(closes, undone, 1)
        _undo(volumes, undone, -1)
        report.note(f"closes multiplied back by {counted(count, 'later split')}")
    elif asked:
        report.warn(0, "no later split is known, so --adjusted yes undid nothing", "Load the splits with it.")
    return undone


def multiplier(splits: Mapping[dt.date, float], since: dt.date) -> float:
    product = 1.0
    for day in sorted(splits):
        if day >= since:
            product *= splits[day]
    return product


def _caution(layout: Layout, provider: str, has_splits: bool) -> None:
    if has_splits:
        cause = f"{provider} divides closes by later splits, and only those in this file are undone"
        remedy = "Use a history that runs to the day it was fetched."
    else:
        cause = (
            f"{provider} divides closes by later splits, so these are as traded only if there has been none"
        )
        remedy = "If there has, load the split first or with them, and give --adjusted yes."
    layout.report.warn(0, cause, remedy)
    if lacks_adjusted_close(layout):
        cause = "with no Adj Close column, yfinance's Close is usually net of later dividends too"
        layout.report.warn(0, cause, "For a share, fetch it with auto_adjust=False.")


def _other_splits(market: Market, closes: Collector, whole_span: bool) -> Splits:
    """Known splits after a security's first close, or after its last if the file lists its own."""
    import numpy as np

    codes, days = np.frombuffer(closes.name_codes, np.int32), np.frombuffer(closes.days, np.int32)
    today, found = dt.date.today(), {}
    for name, code in closes.codes.items():
        if splits := market.splits(name):
            mine = days[codes == code]
            edge = dt.date.fromordinal(mine.min() if whole_span else mine.max())
            if later := {day: ratio for day, ratio in splits.items() if edge < day <= today}:
                found[name] = later
    return found


def _undo(quotes: Collector, splits: Splits, power: int) -> None:
    import numpy as np

    codes, days = np.frombuffer(quotes.name_codes, np.int32), np.frombuffer(quotes.days, np.int32)
    for name, code in quotes.codes.items():
        if splits.get(name):
            for row in np.flatnonzero((codes == code) & (days < max(splits[name]).toordinal())).tolist():
                factor = multiplier(splits[name], dt.date.fromordinal(int(days[row]) + 1)) ** power
                quotes.values[row] = float(f"{quotes.values[row] * factor:.12g}")  # drops the float's noise
