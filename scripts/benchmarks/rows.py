"""What is measured, and against what."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from benchmarks.bench import QUICK, SCRIPTS, Bench, Market, correct, indexledger, restate
from benchmarks.timing import Cost, best_of, timed


class Figure(NamedTuple):
    work: str
    value: float
    unit: str
    against: str = ""
    baseline: float | None = None
    target: float | None = None  # the most that value over baseline should be
    processor_seconds: float | None = None

    @property
    def ratio(self) -> float | None:
        return self.value / self.baseline if self.baseline else None


def _time(work: str, cost: Cost, against: str = "", other: Cost | None = None, target: float = 0) -> Figure:
    baseline = other.seconds if other else None
    return Figure(work, cost.seconds, "s", against, baseline, target or None, cost.processor_seconds)


def history(bench: Bench) -> Iterator[Figure]:
    runs = [(bench.plain("pandas"), *bench.publish(bench.market)) for _ in range(bench.rounds)]
    pandas, load, run = map(min, zip(*runs, strict=True))
    both, ledger = load.then(run), bench.published(bench.market)
    yield _time("load + run", both, "pandas", pandas, 1.5)
    yield _time("load alone", load, "pandas", pandas)
    yield _time("run alone", run, "pandas", pandas)
    yield Figure("load + run, peak memory", both.megabytes, "MB", "pandas", pandas.megabytes, 1)
    given = sum(path.stat().st_size for path in (bench.files(bench.market) / "history").glob("*.csv")) / 1e6
    yield Figure("ledger on disk", (ledger / "ledger.db").stat().st_size / 1e6, "MB", "the CSV", given, 1)
    views = (ledger / "ledger.db.views.db").stat().st_size / 1e6
    yield Figure("read models on disk", views, "MB", "the CSV", given)
    yield _time("verify", indexledger(ledger, "verify"), "pandas", pandas)


def peer(bench: Bench) -> Iterator[Figure]:
    if subprocess.run([bench.peer_python, "-c", "import beacon.index"], capture_output=True).returncode:
        print("py-beacon-kit is left out: it is not installed. See --peer-python.", file=sys.stderr)
        return
    (pandas,) = best_of(bench.rounds, partial(bench.plain, "pandas"))
    beacon = bench.plain("beacon", bench.peer_python)
    yield _time("py-beacon-kit", beacon, "pandas", pandas)
    yield Figure("py-beacon-kit, peak memory", beacon.megabytes, "MB", "pandas", pandas.megabytes)


def recalc(bench: Bench) -> Iterator[Figure]:
    published, files = bench.published(bench.market), bench.files(bench.market)
    polars, correction, preview, restatement = best_of(
        bench.rounds,
        partial(bench.plain, "polars"),
        lambda: correct(bench.copy(published), files),
        partial(indexledger, bench.folder / "copy", "recalc", expect="Nothing was recorded"),
        partial(restate, bench.folder / "copy"),
    )
    yield _time("recalc", preview, "polars", polars, 1)
    yield _time("recalc --restate", restatement, "polars", polars)
    yield _time("loading the correction", correction, "polars", polars)


def queries(bench: Bench) -> Iterator[Figure]:
    """On a ledger that has been restated, so that --known-at has another answer to give."""
    ledger = bench.copy(bench.published(bench.market))
    correct(ledger, bench.files(bench.market))
    restate(ledger)
    asked = [
        (*query, *known_at)
        for query in (("levels", "GROVE"), ("constituents", "GROVE"), ("why", "GROVE", "ALD001"))
        for known_at in ((), ("--known-at", "3"))
    ]
    start, *costs = best_of(
        5 * bench.rounds - 4,
        partial(timed, sys.executable, "-c", "import click, sqlite3"),
        *(partial(indexledger, ledger, *query) for query in asked),
    )
    for query, cost in zip(asked, costs, strict=True):
        yield _time(query[0] + " --known-at" * ("--known-at" in query), cost, "starting Python", start, 2.5)


def daily(bench: Bench) -> Iterator[Figure]:
    def one_more_day(market: Market) -> Cost:
        ledger = bench.copy(bench.published(market))
        load = indexledger(ledger, "load", bench.files(market) / "next")
        return load.then(indexledger(ledger, "run", expect="published"))

    markets = (bench.market, bench.market._replace(days=bench.size.short_days))
    long, short = best_of(2 * bench.rounds - 1, *(partial(one_more_day, market) for market in markets))
    yield _time("one more day", long, "a one-year ledger", short, 1.3)


def wide(bench: Bench) -> Iterator[Figure]:
    markets = (bench.market, bench.market._replace(securities=10 * bench.size.securities))
    usual, large = best_of(min(2, bench.rounds), *(partial(bench.load_and_run, each) for each in markets))
    yield _time("ten times the securities", large, "load + run", usual, 12)
    yield Figure("ten times the securities, peak memory", large.megabytes, "MB", "2 GB", 2000, 1)


def uk(bench: Bench) -> Iterator[Figure]:
    market = bench.market._replace(rulebook="ftse-uk")
    (one_load, one_run), (load, run) = bench.publish(bench.market), bench.publish(market)
    yield _time("UK series, load + run", load.then(run), "one index", one_load.then(one_run), 10)
    yield _time("UK series, run alone", run, "one index", one_run, 10)
    ledger = bench.published(market)
    yield Figure("UK series, ledger on disk", (ledger / "ledger.db").stat().st_size / 1e6, "MB")
    day = indexledger(ledger, "load", bench.files(market) / "next").then(indexledger(ledger, "run"))
    yield _time("UK series, one more day", day)
    yield _time(
        "UK series, daily files", indexledger(ledger, "files", "FTSE100", "--output", ledger / "files")
    )
    yield _time("UK series, a review's preview", indexledger(ledger, "review", "FTSE100", "--preview"))
    yield _time(
        "UK series, a report", indexledger(ledger, "report", "FTSE100", "--output", ledger / "r.html")
    )


def many(bench: Bench) -> Iterator[Figure]:
    market = bench.size.many
    _, run = bench.publish(market)
    ledger, files = bench.published(market), bench.files(market)
    costs = {"run": run}
    costs["one more day"] = indexledger(ledger, "load", files / "next").then(indexledger(ledger, "run"))
    costs["loading the correction"] = correct(ledger, files)
    costs["recalc --restate"] = restate(ledger)
    name = f"{market.indices:,} indices"
    for work, cost in costs.items():
        each = 1000 * cost.seconds / market.indices
        yield Figure(f"{name}, {work}", each, "ms an index", processor_seconds=cost.processor_seconds)
    yield Figure(f"{name}, peak memory", max(cost.megabytes for cost in costs.values()), "MB")


def live(bench: Bench) -> Iterator[Figure]:
    ticks = "2000" if bench.size == QUICK else "2000000"
    command = [sys.executable, str(SCRIPTS.parent / "benchmark-live"), "--ticks", ticks]
    said = subprocess.check_output([*command, "--repeat", str(bench.rounds)], text=True)
    seconds = {line.partition(":")[0]: line.partition(":")[2].split() for line in said.splitlines()}
    ours, parsing = (int(ticks) / float(seconds[name][2].replace(",", "")) for name in ("live", "parse only"))
    yield Figure(f"live, {int(ticks):,} ticks", ours, "s", "parsing them", parsing)


ROWS: dict[str, Callable[[Bench], Iterator[Figure]]] = {
    row.__name__: row for row in (history, peer, recalc, queries, daily, wide, uk, many, live)
}
