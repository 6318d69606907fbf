"""A tiny European market. Each hundred holds three companies, with entry at 2nd and exit at 5th.

Every security is French, in euros, with a million shares unless a test says otherwise, so that its
price is its size. A to F are on both lists, and M and N only on the wider one.
"""

from tests.support.scenario import trading_days

TOP, EURO, MID = "EUROTOP100", "EURO100", "EUROMID"
WIDE, LARGE = "DEVELOPED-EUROPE", "EUROFIRST300"
BASE = "2025-01-06"
CURRENT, LEGACY = "ftse-european", "ftse-european-legacy"
PRICES = {"A": 90, "B": 80, "C": 70, "D": 60, "E": 50, "F": 40, "M": 20, "N": 10}

_SMALL = [
    f"{index}.{name} = {value}"
    for index in ("eurotop100", "euro100")
    for name, value in (("size", 3), ("entry", 2), ("exit", 5), ("reserves", 2))
]


def series(rulebook=CURRENT, *settings, base=BASE):
    """Settings are lines of TOML with dotted keys."""
    lines = [f'rulebook = "{rulebook}"', f"base_date = {base}", "base_value = 1000", *_SMALL, *settings]
    return "\n".join({line.split(" =")[0]: line for line in lines}.values())


def table(rows):
    columns = list(dict.fromkeys(name for row in rows for name in row))
    return "\n".join([",".join(columns), *(",".join(str(row.get(c, "")) for c in columns) for row in rows)])


def act(security, kind, date, **terms):
    return {"security": security, "type": kind, "date": date, **terms}


def _on(value, day):
    if isinstance(value, dict):
        return value.get(max((start for start in value if start <= day), default=None))
    return value


def _spells(name, default, changes, first):
    return [
        {"list": name, "security": security, "from": spell[0] or first, "to": spell[1] or ""}
        for security, spell in (dict.fromkeys(default, (None, None)) | changes).items()
        if spell
    ]


def load(
    scenario, last, *, rulebook=CURRENT, settings=(), base=BASE, first=None, prices=(), cells=(), dated=(),
    actions=(), wide=(), large=(), lists=(WIDE, LARGE), volumes=None, usd=1, **files,
):  # fmt: skip
    """A price or volume is a number or {from date: number}; a spell is (from, to), or None for none."""
    first, prices, cells = first or base, PRICES | dict(prices), dict(cells)
    usual = {"currency": "EUR", "country": "FR", "icb": "10101010", "shares": 1_000_000}
    securities = [{"security": name, **usual, **cells.get(name, {})} for name in prices]
    quotes = [
        {"date": day, "security": name, "close": _on(price, day)}
        | ({"volume": _on(volumes.get(name, 10_000), day)} if volumes is not None else {})
        for day in trading_days(first, last=last, calendar="XLON+XECB")
        for name, price in prices.items()
        if _on(price, day) is not None
    ]
    spells = _spells(WIDE, PRICES, dict(wide), first) + _spells(LARGE, "ABCDEF", dict(large), first)
    tables = {
        "securities": [*securities, *dated],
        "prices": quotes,
        "actions": actions,
        "members": [spell for spell in spells if spell["list"] in lists] + files.pop("members", []),
        "fx": [{"date": first, "base": "EUR", "quote": "USD", "rate": usd}] if usd else [],
    }
    texts = {name: table(rows) for name, rows in tables.items() if rows}
    scenario.load(**texts, **files, series=series(rulebook, *settings, base=base))


def run(scenario, last, *, decisions=(), **options):
    """Each decision is (index, verdict, security, date) with, optionally, its other terms."""
    load(scenario, last, **options)
    for index, verdict, security, date, *terms in decisions:
        scenario.ledger.decide(index, verdict, security, date=date, reason="committee", **dict(*terms))
    return scenario.run(last)


def moves(scenario, index):
    """Changes after the base date, as `MM-DD +X rule`, in a fixed order."""
    signs = {"add": "+", "remove": "-"}
    return sorted(
        f"{day[5:]} {signs[change]}{name} {rule}" for day, name, change, rule in scenario.changes(index)
    )


def ranking(scenario, index, on=None, **options):
    return {row["security"]: row for row in scenario.ledger.review(index, on=on, **options)}


def reserves(scenario, index, on):
    rows = ranking(scenario, index, on).values()
    return "".join(row["security"] for row in rows if row["reserve"])


def warnings(result):
    return "\n".join(map(str, result.warnings))
