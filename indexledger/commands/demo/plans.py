"""What kind of market each rule book needs."""

from typing import NamedTuple


class Home(NamedTuple):
    country: str
    exchange: str
    currency: str


class Plan(NamedTuple):
    companies: int
    homes: tuple[Home, ...]  # dealt out in turn
    calendar: str
    smallest: float  # company value; the largest is LARGEST
    headline: str  # the index to show


LARGEST = 1.5e11
PER_EURO = {"EUR": 1.0, "GBP": 0.85, "USD": 1.1, "CHF": 0.95, "SEK": 11.0}
TAXES = {
    "GB": 0,
    "FR": 0.25,
    "DE": 0.26375,
    "NL": 0.15,
    "IT": 0.26,
    "BE": 0.3,
    "ES": 0.19,
    "CH": 0.35,
    "SE": 0.3,
}

_LONDON = (Home("GB", "XLON", "GBX"),)
_EUROZONE = tuple(
    Home(country, exchange, "EUR")
    for country, exchange in (
        ("FR", "XPAR"), ("DE", "XETR"), ("NL", "XAMS"), ("IT", "XMIL"), ("ES", "XMAD"), ("BE", "XBRU"),
    )
)  # fmt: skip
_EUROPE = (*_LONDON, *_EUROZONE, *_LONDON, Home("CH", "XSWX", "CHF"), Home("SE", "XSTO", "SEK"))

OWN = "own"
PLANS = {
    OWN: Plan(30, _LONDON, "XLON", 2e9, "GROVE"),
    "ftse-uk": Plan(560, _LONDON, "XLON", 1.2e7, "FTSE100"),
    "ftse-european": Plan(400, _EUROPE, "XLON+XECB", 1.5e9, "EUROTOP100"),
    "ftse-european-legacy": Plan(400, _EUROPE, "XLON+XECB", 1.5e9, "EUROTOP100"),
    "ftse-eurozone-equal-sector-50": Plan(160, _EUROZONE, "XECB", 2e9, "EZ-SECTOR50"),
    "euronext-founding-members-50": Plan(160, _EUROZONE, "XECB", 2e9, "EFME"),
}

TREES = (
    "Alder", "Aspen", "Birch", "Cedar", "Cherry", "Cypress", "Damson", "Elder", "Fir", "Ginkgo", "Hazel",
    "Holly", "Juniper", "Larch", "Linden", "Maple", "Medlar", "Olive", "Poplar", "Quince", "Rowan",
    "Spruce", "Tamarisk", "Walnut", "Willow", "Yew", "Acacia", "Beech", "Sycamore",
)  # fmt: skip

# ICB subsector codes, with a word for the company's name.
TRADES = (
    ("10101015", "Software"), ("15102015", "Telecom"), ("20103015", "Pharma"), ("30101010", "Bank"),
    ("35102030", "Estates"), ("40401030", "Stores"), ("45102020", "Foods"), ("50204000", "Engineering"),
    ("55102000", "Mining"), ("60101000", "Energy"), ("65101015", "Power"), ("30204000", "Trust"),
    ("50101010", "Builders"),
)  # fmt: skip
