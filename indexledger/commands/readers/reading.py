"""From paths to a batch: each file goes to the reader for its format and kind."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, cast

from indexledger.commands.readers import sources
from indexledger.commands.readers.bars import refuse_long_bars
from indexledger.commands.readers.column_matching import descriptive_columns
from indexledger.commands.readers.columns import heading_key
from indexledger.commands.readers.context import Market
from indexledger.commands.readers.definitions import read_definition
from indexledger.commands.readers.doubts import raise_doubts
from indexledger.commands.readers.fact_tables import read_facts
from indexledger.commands.readers.folders import Folders, options_for
from indexledger.commands.readers.formats import Document, contents
from indexledger.commands.readers.headers import find_layout
from indexledger.commands.readers.histories import is_history, read_history
from indexledger.commands.readers.inputs import Digest, Input, files_under, open_input, printable, unpacked
from indexledger.commands.readers.layout import Layout
from indexledger.commands.readers.long_prices import LongPrices
from indexledger.commands.readers.name_lists import read_changes
from indexledger.commands.readers.options import OPTION_HELP, Description, Known, ReadOptions
from indexledger.commands.readers.rates import read_rates
from indexledger.commands.readers.report import Report, quoted
from indexledger.commands.readers.row_filter import Conditions, RowFilter, account_for
from indexledger.commands.readers.settings import checked
from indexledger.commands.readers.snapshots import read_snapshots
from indexledger.commands.readers.table import NoTable, Table
from indexledger.commands.readers.unknown import Parts, Unknown
from indexledger.commands.readers.wide import read_days_across, read_wide_prices, read_wide_rates
from indexledger.domain.model.batch import Batch
from indexledger.domain.model.errors import LedgerError, Problem, refusal
from indexledger.domain.model.events import Source

if TYPE_CHECKING:
    from indexledger.commands.readers.iso.inbox import Inbox

# Other files may be named after a security, a fund's file says most of those that it adds, and closes may
# need the splits to be undone.
_SECURITIES, _ALIASES, _HOLDINGS, _OTHERS, _PRICES = range(5)
_STAGES = {"securities": _SECURITIES, "aliases": _ALIASES, "holdings": _HOLDINGS, "prices": _PRICES}
# A folder's files of these types are often about something else.
_GENERAL_SUFFIXES = (".txt", ".dat", ".json", ".xml")


def read(
    paths: Sequence[str | Path | Input], options: ReadOptions | None = None, known: Known | None = None
) -> Batch:
    """Reads files and folders; `-` is standard input. Faults are put in the batch, never raised."""
    batch = Batch()
    with collecting(batch, ""):
        reader = _Reader(batch, checked(options or ReadOptions()), Market(known or Known()))
        for path in paths:
            with collecting(batch, printable(path)):
                if isinstance(path, Input):
                    reader.open(path, [], named=True)
                    continue
                for file in files_under(path, batch.warnings):
                    with collecting(batch, printable(file)):
                        reader.open_file(file, named=file is path)
        reader.finish()
    return batch


def action_from_options(cells: Mapping[str, str]) -> Batch:
    """One action from the text of its columns, checked as a row of actions.csv is."""
    filled = {name: str(text) for name, text in cells.items() if text is not None and str(text).strip()}
    row = {"security": "", "type": "", "date": ""} | filled
    table = Table("", (), "options", lambda: iter([(-1, list(row)), (0, list(row.values()))]), ",")
    batch = Batch()
    with collecting(batch, ""):
        layout = find_layout(table, checked(ReadOptions(kind="actions")), Report("", batch))
        read_facts(layout, Market(Known()))
    batch.readings.clear()
    return batch


@contextmanager
def collecting(batch: Batch, source: str, passing: type[LedgerError] | tuple[()] = ()) -> Iterator[None]:
    """Turns a refusal into the batch's problems, so that the other files are still looked at."""
    try:
        yield
    except passing:
        raise
    except LedgerError as error:
        batch.problems.extend(error.problems)
    except (OSError, UnicodeDecodeError) as error:
        cause = f"cannot be read: {getattr(error, 'strerror', None) or error}"
        batch.problems.append(Problem(source, cause, "Check the path and its permissions."))


class _Queued(NamedTuple):
    stage: int
    table: Table
    options: ReadOptions


class _Reader:
    def __init__(self, batch: Batch, options: ReadOptions, market: Market) -> None:
        self._batch, self._options, self._market = batch, options, market
        self._folders = Folders(batch)
        self._tables: list[_Queued] = []
        self._opened: list[Input] = []
        self._digests: dict[int, Digest] = {}  # by place in the batch's sources
        self._inbox: Inbox | None = None
        self._mapped: set[frozenset[str]] = set()
        self._filters: list[tuple[Conditions, RowFilter]] = []
        self._readings: dict[str, dict[str, object]] = {}  # by file, as a sources.toml would give them
        self._unknown = Unknown(batch, market)

    def open_file(self, file: str | Path, named: bool) -> None:
        if self._folders.is_description(file):
            return
        described = self._folders.beside(file) or []
        if options_for(described, [Path(file).name], self._options):
            self.open(open_input(file), described, named)
        elif not self._batch.problems:
            self._batch.warnings.append(Problem(printable(file), f"skipped: {sources.FILE_NAME} says so"))

    def open(self, item: Input, described: list[Description], named: bool) -> None:
        """`named` is false for a file that was only found in a folder."""
        outer = item.digest_later()
        self._opened.append(item)
        used: dict[str, Digest] = {}
        for inner in unpacked(item, self._batch.warnings):
            with collecting(self._batch, inner.name):
                optional = inner.suffix in _GENERAL_SUFFIXES and not (named and inner.name == item.name)
                options = options_for(described, [_base(item.name), _base(inner.name)], self._options)
                if not options:
                    self._batch.warnings.append(Problem(inner.name, f"skipped: {sources.FILE_NAME} says so"))
                elif names := self._take(inner, options, optional and options is self._options):
                    digest = outer if inner.name == item.name else inner.digest_later()
                    used |= dict.fromkeys(names, digest)
        if used:
            for name, digest in ({item.name: outer} | used).items():
                self._digests[len(self._batch.sources)] = digest
                self._batch.sources.append(Source(name, ""))

    def _take(self, item: Input, options: ReadOptions, optional: bool) -> list[str]:
        try:
            found = contents(item, options, self._batch.warnings)
            if isinstance(found, Document):
                self._read_document(found, options, Report(item.name, self._batch))
                return [item.name]
            return [item.name, *self._queue(found, options, _base(item.name))]
        except NoTable as error:
            if not optional:
                raise
            self._skip(error)
            return []

    def _queue(self, tables: list[Table], options: ReadOptions, file: str) -> list[str]:
        queued, unread = [], []
        for table in tables:
            with collecting(self._batch, table.source):
                try:
                    layout = find_layout(table, options, Report(table.source, Batch()), check=False)
                except NoTable as error:
                    unread.append(error)
                    continue
                needs_splits = layout.type_by_header == "dividend"
                stage = _STAGES.get("prices" if needs_splits else layout.kind, _OTHERS)
                self._tables.append(_Queued(stage, table, options))
                self._readings[file] = _as_written(options, layout if len(tables) == 1 else None)
                queued.append(table.source)
        if len(unread) == len(tables):
            raise NoTable(*(problem for error in unread for problem in error.problems))
        for other in unread:
            self._skip(other)
        return queued

    def _skip(self, error: NoTable) -> None:
        self._batch.warnings.extend(p._replace(cause=f"skipped: {p.cause}") for p in error.problems)

    def _read_document(self, document: Document, options: ReadOptions, report: Report) -> None:
        if document.format == "toml":
            read_definition(document.text, report)
            return
        from indexledger.commands.readers.iso.inbox import Inbox

        if options.unknown == "skip":
            self._unknown.skipping.add(report.source)
        self._inbox = self._inbox or Inbox(self._batch, self._market)
        self._inbox.receive(document.format, document.text, report)

    def finish(self) -> None:
        problems = self._batch.problems
        for stage in (_SECURITIES, _ALIASES, _HOLDINGS):
            self._read_stage(stage)
        if self._inbox:
            self._inbox.finish()
        self._read_stage(_OTHERS)
        self._read_stage(_PRICES)
        for place, digest in self._digests.items():
            self._batch.sources[place] = Source(self._batch.sources[place].name, digest())
        for item in self._opened:
            if item.has_changed():
                problems.append(
                    Problem(item.name, "it changed while it was read", "Load it once it is complete.")
                )
        self._unknown.finish()
        self._check_map()
        asked = [cast(Conditions, self._options.where), *(conditions for conditions, _ in self._filters)]
        for conditions in {repr(each): each for each in asked}.values():
            account_for([each for its, each in self._filters if its == conditions], conditions, self._batch)
        if not self._folders.any_described:
            self._batch.layouts = self._readings

    def _read_stage(self, stage: int) -> None:
        problems = self._batch.problems
        for _, table, options in [each for each in self._tables if each.stage == stage]:
            start = len(problems)
            with collecting(self._batch, table.source):
                report = Report(table.source, self._batch)
                self._read_table(find_layout(table, options, report, self._market.names))
            problems[start:] = sorted(problems[start:], key=_line_of)

    def _check_map(self) -> None:
        problems = self._batch.problems
        for ours, theirs in cast(Mapping[str, str], self._options.map).items():
            # Left unsaid, a mistyped heading would let the usual column be read in its place.
            if not problems and frozenset(map(heading_key, (ours, theirs))) not in self._mapped:
                cause = f"no file has the heading {quoted(theirs)} and a use for the column {quoted(ours)}"
                problems.append(Problem("--map", cause, "Write it like close=Px."))

    def _columns_used(self, layout: Layout) -> dict[str, int]:
        describes = layout.options.map and (layout.kind == "holdings" or layout.options.unknown == "add")
        return descriptive_columns(layout) | layout.positions if describes else layout.positions

    def _read_table(self, layout: Layout) -> None:
        for name, position in self._columns_used(layout).items():
            self._mapped.add(frozenset(map(heading_key, (name, layout.header[position]))))
        for ours, theirs in cast(Mapping[str, str], layout.options.map).items():
            if ours not in self._options.map and heading_key(theirs) not in layout.keys:
                cause = f"there is no heading {quoted(theirs)}, which {sources.FILE_NAME} gives for {ours}"
                raise refusal(
                    layout.report.place(layout.line), cause, "Correct it there, or narrow its pattern."
                )
        raise_doubts(layout)
        self._filters.append((cast(Conditions, layout.options.where), layout.row_filter))
        if layout.units or layout.row_filter.wanted:  # rows to convert or leave out cannot be taken in bulk
            layout.table = replace(layout.table, utf8=None)
        batch, policy = self._batch, layout.options.unknown
        rows, quotes, snapshots = len(batch.rows), len(batch.quotes), len(batch.snapshots)
        self._read_rows(layout)
        if policy == "skip":
            self._unknown.skipping.add(layout.report.source)
        elif policy == "add" and layout.kind not in ("securities", "fx", "forwards"):
            self._unknown.add(
                layout, Parts(batch.rows[rows:], batch.quotes[quotes:], batch.snapshots[snapshots:])
            )

    def _read_rows(self, layout: Layout) -> None:
        if layout.kind == "holdings":
            read_snapshots(layout, self._market)
        elif layout.kind == "changes":
            read_changes(layout, self._market)
        elif layout.kind == "securities" and layout.options.unknown == "skip":
            read_facts(layout, self._market, self._unknown.keep_known)
        elif layout.days:
            read_days_across(layout, self._market)
        elif layout.kind == "prices" and is_history(layout):
            read_history(layout, self._market)
        elif layout.kind == "prices" and layout.wide:
            read_wide_prices(layout, self._market)
        elif layout.wide:
            read_wide_rates(layout)
        elif layout.kind == "prices":
            _read_long_prices(LongPrices(layout, self._market))
            refuse_long_bars(layout)
        elif layout.kind in ("fx", "forwards"):
            read_rates(layout)
        else:
            read_facts(layout, self._market)


def _base(name: str) -> str:
    return re.split(r"[/\\]", name)[-1]


def _as_written(options: ReadOptions, layout: Layout | None) -> dict[str, object]:
    """The options that bear on one table, with its kind. A workbook's sheets may differ, and get them all."""
    written = {name: getattr(options, name) for name in OPTION_HELP}
    if layout:
        keys = set(layout.keys)
        written["kind"] = layout.kind
        written["map"] = {
            ours: theirs for ours, theirs in written["map"].items() if heading_key(theirs) in keys
        }
        written["where"] = {
            name: each for name, each in written["where"].items() if heading_key(name) in keys
        }
    return {name: value for name, value in written.items() if value}


def _line_of(problem: Problem) -> int:
    number = problem.place.rpartition(":")[2]
    return int(number) if number.isdecimal() else 0


def _read_long_prices(prices: LongPrices) -> None:
    if prices.suits_bulk():
        from indexledger.commands.readers.bulk import read_in_bulk  # brings in polars

        read_in_bulk(prices)
    else:
        prices.add(prices.layout.rows())
    prices.finish()
