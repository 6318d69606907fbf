"""What is measured, and against what."""

import importlib.util
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.bench import QUICK, SCRIPTS, Bench, Market
from benchmarks.cluster import local_cluster
from benchmarks.timing import Cost, best_of, timed

RELEASE = "the first release"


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


def _megabytes(*paths: Path) -> float:
    return sum(path.stat().st_size for path in paths) / 1e6


def history(bench: Bench) -> Iterator[Figure]:
    def one_round() -> tuple[Cost, ...]:
        pandas, (load, run) = bench.plain("pandas"), bench.publish(bench.market)
        return pandas, load, run, bench.indexledger(bench.published(bench.market), "status")

    pandas, load, run, status = map(min, zip(*(one_round() for _ in range(bench.rounds)), strict=True))
    both, ledger = load.then(run), bench.published(bench.market)
    yield _time("load + run", both, "pandas", pandas, 1.5)
    yield _time("load alone", load, "pandas", pandas)
    yield _time("run alone", run, "pandas", pandas)
    yield _time("the audit tables, on first use", status, "pandas", pandas)
    yield Figure("load + run, peak memory", both.megabytes, "MB", "pandas", pandas.megabytes, 1)
    given = _megabytes(*(bench.files(bench.market) / "history").glob("*.csv"))
    stored = _megabytes(ledger / "ledger.db")
    yield Figure("ledger on disk", stored, "MB", "the CSV", given, 1)
    if bench.release:
        then = _megabytes(bench.release.published(bench.market) / "ledger.db")
        yield Figure("ledger on disk", stored, "MB", RELEASE, then, 1)
    yield Figure("read models on disk", _megabytes(ledger / "ledger.db.views.db"), "MB", "the CSV", given)
    yield _time("verify", bench.indexledger(ledger, "verify"), "pandas", pandas)


def peer(bench: Bench) -> Iterator[Figure]:
    if subprocess.run([bench.peer_python, "-c", "import beacon.index"], capture_output=True).returncode:
        print("py-beacon-kit is left out: it is not installed. See --peer-python.", file=sys.stderr)
        return
    (pandas,) = best_of(bench.rounds, partial(bench.plain, "pandas"))
    beacon = bench.plain("beacon", bench.peer_python)
    yield _time("py-beacon-kit", beacon, "pandas", pandas)
    yield Figure("py-beacon-kit, peak memory", beacon.megabytes, "MB", "pandas", pandas.megabytes)


def recalc(bench: Bench) -> Iterator[Figure]:
    published = bench.published(bench.market)
    polars, correction, reading, preview, restatement = best_of(
        bench.rounds,
        partial(bench.plain, "polars"),
        lambda: bench.correct(bench.copy(published), bench.market),
        partial(timed, sys.executable, SCRIPTS / "reading_alone.py", bench.scratch / "ledger.db"),
        partial(bench.indexledger, bench.scratch, "recalc", expect="Nothing was recorded"),
        partial(bench.restate, bench.scratch),
    )
    yield _time("recalc", preview, "polars", polars, 1)
    yield _time("its reading alone, with no calculation", reading, "polars", polars)
    yield _time("recalc --restate", restatement, "polars", polars, 1.5)
    yield _time("loading the correction", correction, "polars", polars, 1.5)
    bench.correct(bench.copy(published), bench.market)
    bench.correct(bench.scratch, bench.market, "prices.csv")
    (two,) = best_of(bench.rounds, partial(bench.indexledger, bench.scratch, "recalc"))
    yield _time("recalc of two corrections, with the part of each", two, "polars", polars)


def queries(bench: Bench) -> Iterator[Figure]:
    """On a ledger that has been restated, so that --known-at has another answer to give."""
    for each in bench.with_release:
        each.correct(each.copy(each.published(bench.market)), bench.market)
        each.restate(each.scratch)
        each.indexledger(each.scratch, "status")
    for query in (("levels", "GROVE"), ("constituents", "GROVE"), ("why", "GROVE", "ALD001")):
        for known_at in ((), ("--known-at", "3")):
            start, ours, *theirs = best_of(
                4 * bench.rounds - 3,
                partial(timed, sys.executable, "-c", "import click, sqlite3"),
                *(partial(each.indexledger, each.scratch, *query, *known_at) for each in bench.with_release),
            )
            work = " ".join((query[0], *known_at[:1]))
            yield _time(work, ours, "starting Python", start, 2.5)
            yield from (_time(work, ours, RELEASE, cost, 1) for cost in theirs)


def daily(bench: Bench) -> Iterator[Figure]:
    def one_more_day(each: Bench, market: Market) -> Cost:
        return each.one_more_day(each.copy(each.published(market)), market)

    short, long, *theirs = best_of(
        2 * bench.rounds - 1,
        partial(one_more_day, bench, bench.market._replace(days=bench.size.short_days)),
        *(partial(one_more_day, each, bench.market) for each in bench.with_release),
    )
    yield _time("one more day", long, "a one-year ledger", short, 1.3)
    yield from (_time("one more day", long, RELEASE, cost, 1) for cost in theirs)


def wide(bench: Bench) -> Iterator[Figure]:
    market, work = bench.market._replace(securities=10 * bench.size.securities), "ten times the securities"
    (usual,) = best_of(min(2, bench.rounds), partial(bench.load_and_run, bench.market))
    large, *theirs = (each.load_and_run(market) for each in bench.with_release)
    yield _time(work, large, "load + run", usual, 12)
    yield Figure(f"{work}, peak memory", large.megabytes, "MB", "2 GB", 2000, 1)
    for cost in theirs:
        yield _time(work, large, RELEASE, cost, 1)
        yield Figure(f"{work}, peak memory", large.megabytes, "MB", RELEASE, cost.megabytes, 1)


def uk(bench: Bench) -> Iterator[Figure]:
    def report(each: Bench) -> Cost:
        ledger = each.published(market)
        return each.indexledger(ledger, "report", "FTSE100", "--output", ledger / "report.html")

    market = bench.market._replace(rulebook="ftse-uk")
    rounds = [
        (*bench.publish(market), *(each.publish(bench.market)[1] for each in bench.with_release))
        for _ in range(bench.rounds)
    ]
    load, run, one, *theirs = map(min, zip(*rounds, strict=True))
    yield _time("UK series, load alone", load)
    yield _time("UK series, run alone", run, "one index", one)
    ledger = bench.published(market)
    first = report(bench)
    audit, reported = bench.indexledger(ledger, "status"), report(bench)
    yield _time("UK series, the audit tables that a report leaves", audit)
    if release := bench.release:
        yield _time("UK series, run alone", run, f"one index in {RELEASE}", theirs[0], 8)
        then = report(release)
        yield _time("UK series, the first report", first, RELEASE, then, 0.25)
        yield _time("UK series, a later report", reported, RELEASE, then, 0.25)
    else:
        yield _time("UK series, the first report", first)
        yield _time("UK series, a later report", reported)
    yield Figure("UK series, ledger on disk", _megabytes(ledger / "ledger.db"), "MB")
    day, *theirs = (each.one_more_day(each.published(market), market) for each in bench.with_release)
    yield _time("UK series, one more day", day, RELEASE, theirs[0] if theirs else None)
    files = bench.indexledger(ledger, "files", "FTSE100", "--output", ledger / "files")
    yield _time("UK series, daily files", files)
    yield _time("UK series, a review's preview", bench.indexledger(ledger, "review", "FTSE100", "--preview"))


def _cycle(bench: Bench, market: Market, *options: str) -> dict[str, Cost]:
    load, run = bench.publish(market, *options)
    ledger = bench.published(market)
    return {
        "load": load,
        "run": run,
        "one more day": bench.one_more_day(ledger, market, *options),
        "loading the correction": bench.correct(ledger, market),
        "recalc --restate": bench.restate(ledger, *options),
    }


def _tenth(bench: Bench) -> Market:
    return bench.size.many._replace(indices=bench.size.many.indices // 10)


def many(bench: Bench) -> Iterator[Figure]:
    fewer: dict[str, float] = {}
    for market in (_tenth(bench), bench.size.many):
        name = f"{market.indices:,} indices"
        for work, cost in _cycle(bench, market).items():
            yield _time(f"{name}, {work}", cost)
            against = "a tenth as many" if work in fewer else ""
            yield Figure(f"{name}, {work}, peak memory", cost.megabytes, "MB", against, fewer.get(work))
            fewer[work] = cost.megabytes
        for what, file in (("ledger", "ledger.db"), ("read models", "ledger.db.views.db")):
            yield Figure(f"{name}, {what} on disk", _megabytes(bench.published(market) / file), "MB")
        shutil.rmtree(bench.published(market))


def cluster(bench: Bench) -> Iterator[Figure]:
    """The processor time is the writer's alone, which more workers would not shorten."""
    if not importlib.util.find_spec("distributed"):
        print("The cluster is left out: the dask extra is not installed.", file=sys.stderr)
        return
    market = _tenth(bench)
    with local_cluster(bench.folder) as address:
        costs = _cycle(bench, market, "--scheduler", address)
    for work in ("run", "one more day", "recalc --restate"):
        yield _time(f"{market.indices:,} indices on a cluster, {work}", costs[work])


def demo(bench: Bench) -> Iterator[Figure]:
    (cost,) = best_of(
        bench.rounds, lambda: bench.indexledger(Path(tempfile.mkdtemp(dir=bench.folder)), "demo")
    )
    yield Figure("demo", cost.seconds, "s", "the limit", 5, 1, cost.processor_seconds)


def live(bench: Bench) -> Iterator[Figure]:
    ticks = "2000" if bench.size == QUICK else "2000000"
    command = [sys.executable, str(SCRIPTS.parent / "benchmark-live"), "--ticks", ticks]
    said = subprocess.check_output([*command, "--repeat", str(bench.rounds)], text=True)
    seconds = {line.partition(":")[0]: line.partition(":")[2].split() for line in said.splitlines()}
    ours, parsing = (int(ticks) / float(seconds[name][2].replace(",", "")) for name in ("live", "parse only"))
    yield Figure(f"live, {int(ticks):,} ticks", ours, "s", "parsing them", parsing)


ROWS: dict[str, Callable[[Bench], Iterator[Figure]]] = {
    row.__name__: row for row in (history, peer, recalc, queries, daily, wide, uk, many, cluster, demo, live)
}
