"""A cap-weighted price series in plain pandas, with no actions and no storage: with_pandas.py FOLDER"""

import sys
from pathlib import Path

import pandas as pd

folder = Path(sys.argv[1])
securities = pd.read_csv(folder / "securities.csv", index_col="security")
prices = pd.read_csv(folder / "prices.csv", parse_dates=["date"])
closes = prices.pivot(index="date", columns="security", values="close")
value = (closes * (securities["shares"] * securities["free_float"])).sum(axis=1)
(1000 * value / value.iloc[0]).rename("level").to_csv(sys.stdout)
