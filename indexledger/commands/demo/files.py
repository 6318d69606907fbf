"""Writes a made-up market as the files a user would load."""

import csv
import datetime as dt
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from indexledger.commands.demo.plans import OWN, PLANS, TAXES

Row = dict[str, object]

ACTION_COLUMNS = ("security", "type", "date", "new", "old", "price", "amount", "other", "value")
_SECURITY_COLUMNS = ("security", "name", "currency", "country", "exchange", "icb", "shares", "free_float")


@dataclass
class MadeUpMarket:
    rulebook: str
    days: list[dt.date]
    securities: list[Row]
    actions: list[Row]
    members: list[Row]
    closes: np.ndarray  # securities x days; NaN where there is none
    volumes: np.ndarray | None
    rates: dict[str, np.ndarray]  # per euro

    @property
    def definition(self) -> str:
        plan = PLANS[self.rulebook]
        own = (
            f'id = "{plan.headline}"\ncurrency = "GBP"\ncalendar = "{plan.calendar}"\nweighting = "float_cap"'
        )
        what = own if self.rulebook == OWN else f'rulebook = "{self.rulebook}"'
        return f"{what}\nbase_date = {self.days[0]}\nbase_value = 1000\n"

    def write(self, folder: Path, last: int | None = None) -> None:
        """With `last`, closes and rates stop before that day of the market's."""
        folder.mkdir(parents=True, exist_ok=True)
        columns = dict.fromkeys([*_SECURITY_COLUMNS, *(name for row in self.securities for name in row)])
        write_rows(folder / "securities.csv", tuple(columns), self.securities)
        write_rows(folder / "actions.csv", ACTION_COLUMNS, self.actions)
        if self.members:
            write_rows(folder / "members.csv", ("list", "security", "from", "to"), self.members)
        taxes: list[Row] = [
            {"country": name, "from": "2000-01-01", "rate": rate} for name, rate in TAXES.items()
        ]
        write_rows(folder / "taxes.csv", ("country", "from", "rate"), taxes)
        (folder / "series.toml").write_text(self.definition, encoding="utf-8")
        self.write_quotes(folder, slice(last))

    def write_quotes(self, folder: Path, days: slice) -> None:
        import polars as pl

        folder.mkdir(parents=True, exist_ok=True)
        closes, dates = self.closes[:, days].T, self.days[days]
        day, security = np.nonzero(closes > 0)
        columns = {
            "date": pl.Series(dates).gather(day),
            "security": pl.Series([row["security"] for row in self.securities], dtype=pl.Categorical).gather(
                security
            ),
            "close": pl.Series(closes[day, security]),
        }
        if self.volumes is not None:
            columns["volume"] = pl.Series(self.volumes[:, days].T[day, security]).cast(pl.Int64)
        pl.DataFrame(columns).write_csv(folder / "prices.csv", float_scientific=False)
        rates: list[Row] = [
            {"date": date, "base": "EUR", "quote": name, "rate": rate}
            for name, series in self.rates.items()
            for date, rate in zip(dates, series[days].tolist(), strict=True)
        ]
        if self.rulebook != OWN:
            write_rows(folder / "fx.csv", ("date", "base", "quote", "rate"), rates)


def write_rows(path: Path, columns: tuple[str, ...], rows: list[Row]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
