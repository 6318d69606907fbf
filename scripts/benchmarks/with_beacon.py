"""A cap-weighted price series in py-beacon-kit, with no actions and no storage: with_beacon.py FOLDER"""

import logging
import sys
from pathlib import Path

import pandas as pd
from beacon.data import DataFetcher, MarketData, ReferenceData
from beacon.index import IndexCalculator, IndexDefinition, MarketCapWeighted

logging.getLogger("beacon").setLevel(logging.ERROR)
folder = Path(sys.argv[1])
securities = pd.read_csv(folder / "securities.csv", index_col="security")
prices = pd.read_csv(folder / "prices.csv", parse_dates=["date"])
lives = prices.groupby("security")["date"].agg(DATE_FROM="min", DATE_TO="max")
listings = lives.assign(NAME=securities["name"], CURRENCY="GBP", EXCHANGE="XLON")
market = prices.join(securities[["shares", "free_float"]], on="security").set_axis(
    ["DATE", "IDENTIFIER", "CLOSE", "SHARES_OUTSTANDING", "FREE_FLOAT"], axis=1
)
data = DataFetcher(
    MarketData.from_dataframe(market),
    ReferenceData.from_dataframe(listings.reset_index(names="IDENTIFIER")),
)
definition = IndexDefinition(
    index_id="GROVE",
    index_name="Grove",
    base_date=str(prices["date"].min().date()),
    base_value=1000.0,
    currency="GBP",
    eligibility_rules=[],
    weighting_scheme=MarketCapWeighted(use_free_float=True),
    rebalancing_frequency="QUARTERLY",
    calendar="XLON",
    universe_identifiers=list(listings.index),
)
IndexCalculator(definition, data).run(end_date=str(prices["date"].max().date())).index_levels.to_csv(
    sys.stdout
)
