"""A cap-weighted price series in plain polars, with no actions and no storage: with_polars.py FOLDER"""

import sys
from pathlib import Path

import polars as pl

folder = Path(sys.argv[1])
securities = pl.read_csv(folder / "securities.csv")
prices = pl.read_csv(folder / "prices.csv", try_parse_dates=True)
values = (
    prices.join(securities.select("security", quantity=pl.col("shares") * pl.col("free_float")), "security")
    .group_by("date")
    .agg(value=(pl.col("close") * pl.col("quantity")).sum())
    .sort("date")
)
sys.stdout.write(values.select("date", level=1000 * pl.col("value") / pl.col("value").first()).write_csv())
