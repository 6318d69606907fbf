"""A miniature UK market: tiers of four, four, five and two companies, all with ten million shares.

So a price of 1 is GBP 10m, and the SmallCap is worth 4,000 in prices. Its thresholds are then
6 and 4 in June, and 8 and 2 at other reviews. The fast-entry levels are 7,000 and 4,000.
"""

import csv
import io

from tests.support.scenario import steady, trading_days

TIERS = {
    "FTSE100": {"A": 9000, "B": 8000, "C": 7000, "D": 6000},
    "FTSE250": {"E": 5000, "F": 4000, "G": 3000, "H": 2000},
    "FTSE-SMALLCAP": {"I": 1000, "J": 900, "K": 800, "L": 700, "M": 600},
    "FTSE-FLEDGLING": {"Y": 1, "Z": 1},
}
TOP, MID, SMALL, FLEDGLING = TIERS
HIGHER, LOWER = "FTSE350-HY", "FTSE350-LY"
SHARES = 10_000_000
BASE = "2025-05-01"
# Each review's cut-off, last day before it, and first day in force.
JUNE_CUTOFF, JUNE_EVE, JUNE = "2025-06-03", "2025-06-20", "2025-06-23"
SEPTEMBER_CUTOFF, SEPTEMBER_EVE, SEPTEMBER = "2025-09-02", "2025-09-19", "2025-09-22"
DECEMBER = "2025-12-22"

SETTINGS = {
    "ftse100": "{ size = 4, entry = 3, exit = 7 }",
    "ftse250": "{ size = 4, entry = 7, exit = 11 }",
    "fast_entry": "{ ftse100_rank = 3, ftse250_rank = 6 }",
    "versions": "{ ex_investment_trusts = [], capped = [] }",
}


def table(rows):
    text = io.StringIO()
    writer = csv.DictWriter(
        text, list(dict.fromkeys(name for row in rows for name in row)), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def action(security, kind, date, **terms):
    return {"security": security, "type": kind, "date": date, **terms}


def series(base=BASE, **settings):
    lines = (f"{name} = {value}" for name, value in (SETTINGS | settings).items())
    return "\n".join(['rulebook = "ftse-uk"', f"base_date = {base}", "base_value = 1000", *lines])


def build(
    scenario, last, prices=None, *, described=None, dated=(), actions=(), members=None, volumes=None,
    first=None, base=BASE, run=True, **settings,
):  # fmt: skip
    """Loads the market and runs it through `last`.

    `prices` changes or adds securities: a price from the first day, or {from date: price or None}.
    `members` is security -> tier or None. `volumes` is security -> function of the date.
    """
    first = first or base
    usual = {security: price for tier in TIERS.values() for security, price in tier.items()}
    paths = usual | {
        security: {first: usual.get(security)} | path if isinstance(path, dict) else path
        for security, path in (prices or {}).items()
    }
    plain = {"currency": "GBP", "country": "GB", "exchange": "XLON", "shares": SHARES, "free_float": 1}
    rows = [{"security": security} | plain | (described or {}).get(security, {}) for security in paths]
    placed = {security: tier for tier, held in TIERS.items() for security in held} | (members or {})
    spells = [{"list": tier, "security": security, "from": base} for security, tier in placed.items() if tier]
    files = {
        "securities": table([*rows, *dated]),
        "prices": _with_volumes(steady(first, last, paths), volumes),
        "fx": f"date,base,quote,rate\n{first},GBP,USD,1.25\n{first},GBP,EUR,1.25\n{first},GBP,CHF,1.25",
        "series": series(base, **settings),
    }
    files |= {name: table(rows) for name, rows in (("members", spells), ("actions", actions)) if rows}
    scenario.load(**files)
    return scenario.run(last) if run else None


def _with_volumes(prices, volumes):
    if not volumes:
        return prices
    lines = ["date,security,close,volume"]
    for line in prices.splitlines()[1:]:
        day, security, _ = line.split(",")
        volume = volumes.get(security, lambda _: SHARES // 100)(day)
        lines.append(f"{line},{'' if volume is None else volume}")
    return "\n".join(lines)


def tier(scenario, security, on=None):
    """The tier that holds it, or None."""
    (found,) = [name for name in TIERS if security in scenario.members(name, on)] or [None]
    return found


def letters(scenario, index, on=None):
    return " ".join(sorted(scenario.members(index, on)))


def row(scenario, security, on=None, index=TOP, **options):
    """Its line in the latest review, or in the ranking made on that day."""
    return next(row for row in scenario.ledger.review(index, on=on, **options) if row["security"] == security)


def warnings(result):
    return "\n".join(map(str, result.warnings))


def days_after(day, count):
    return trading_days(day, count + 1)[-1]
