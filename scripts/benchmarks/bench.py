"""The markets and ledgers that the rows share, each made when first wanted."""

import os
import shutil
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from benchmarks.timing import Argument, Cost, timed

SCRIPTS = Path(__file__).parent


class Market(NamedTuple):
    securities: int
    days: int
    rulebook: str = "own"
    indices: int = 1


class Size(NamedTuple):
    securities: int
    days: int
    short_days: int  # of the ledger that one more day is compared on
    many: Market


FULL = Size(600, 5040, 250, Market(600, 1260, indices=1000))
QUICK = Size(20, 60, 20, Market(20, 20, indices=6))


def indexledger(folder: Path, *arguments: Argument, expect: str = "") -> Cost:
    command = (sys.executable, "-m", "indexledger", "--ledger", folder / "ledger.db")
    return timed(*command, *arguments, expect=expect)


def correct(ledger: Path, files: Path) -> Cost:
    return indexledger(ledger, "load", files / "correction", "--correct", "--reason", "benchmark")


def restate(ledger: Path) -> Cost:
    return indexledger(ledger, "recalc", "--restate", "--reason", "benchmark", expect="restated")


@dataclass
class Bench:
    folder: Path
    size: Size
    rounds: int
    seed: int
    peer_python: str
    _published: dict[Market, Path] = field(default_factory=dict)

    @property
    def market(self) -> Market:
        return Market(self.size.securities, self.size.days)

    def files(self, market: Market) -> Path:
        folder = self.folder / "-".join(map(str, market))
        if not folder.exists():
            numbers = map(str, (market.securities, market.days, market.indices, self.seed))
            timed(sys.executable, SCRIPTS / "markets.py", folder, market.rulebook, *numbers)
        return folder

    def plain(self, library: str, python: str = sys.executable) -> Cost:
        return timed(python, SCRIPTS / f"with_{library}.py", self.files(self.market) / "history")

    def publish(self, market: Market) -> tuple[Cost, Cost]:
        """`load` and `run`, on a new ledger."""
        files = self.files(market)
        ledger = self._published[market] = files / "ledger"
        shutil.rmtree(ledger, ignore_errors=True)
        ledger.mkdir()
        indexledger(ledger, "init")
        return indexledger(ledger, "load", files / "history"), indexledger(ledger, "run", expect="published")

    def load_and_run(self, market: Market) -> Cost:
        return Cost.then(*self.publish(market))

    def published(self, market: Market) -> Path:
        if market not in self._published:
            self.publish(market)
        return self._published[market]

    def copy(self, ledger: Path, name: str = "copy") -> Path:
        """With its read models, and flushed, so that the next command does not wait for the copy."""
        shutil.rmtree(self.folder / name, ignore_errors=True)
        copy = shutil.copytree(ledger, self.folder / name)
        for path in copy.iterdir():
            with path.open("r+b") as file:
                os.fsync(file.fileno())
        return copy
