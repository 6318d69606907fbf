"""The fast way through a big price file: polars takes each block of lines that is plainly clean.

Any other block goes row by row, so the result and the errors are those of a small file.
"""

import datetime as dt
import io
import re
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from itertools import islice
from typing import IO, Any, NamedTuple, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from indexledger.commands.readers.delimited import bounded_lines, split_rows
from indexledger.commands.readers.long_prices import LongPrices
from indexledger.commands.readers.numbers import LARGEST, LONGEST, SMALLEST
from indexledger.commands.readers.quote_rows import Collector
from indexledger.commands.readers.report import BadValue

Array = NDArray[Any]
T = TypeVar("T")

BLOCK_BYTES = 4 << 20
_BLOCKS_AHEAD = 2


class _Parsed(NamedTuple):
    lines: int
    frame: pl.DataFrame | None  # if every line is a row with good numbers


def read_in_bulk(prices: LongPrices) -> None:
    layout = prices.layout
    assert layout.table.utf8
    with layout.table.utf8() as stream:
        head = b"".join(stream.readline(BLOCK_BYTES) for _ in range(layout.line))
        if head.count(b"\n") != layout.line or _has_bare_returns(head) or head.count(b'"') % 2:
            prices.add(layout.rows())
            return
        line, offset = layout.line + 1, len(head)
        lookups = _Lookups(prices)
        with ThreadPoolExecutor(_BLOCKS_AHEAD) as threads:
            for block, parsed in _ahead(threads, lookups.parse, _blocks(stream)):
                if parsed is None:
                    stream.seek(offset)  # rows may now span blocks
                    _row_by_row(prices, stream, line)
                    return
                if parsed.frame is None or not lookups.take(parsed.frame, line):
                    _row_by_row(prices, io.BytesIO(block), line)
                line, offset = line + parsed.lines, offset + len(block)


def _ahead(
    threads: Executor, parse: Callable[[bytes], T], blocks: Iterator[bytes]
) -> Iterator[tuple[bytes, T]]:
    """The next blocks are parsed while this one is taken."""
    coming: deque[tuple[bytes, Future[T]]] = deque()
    while True:
        for block in islice(blocks, _BLOCKS_AHEAD + 1 - len(coming)):
            coming.append((block, threads.submit(parse, block)))
        if not coming:
            return
        block, parsed = coming.popleft()
        yield block, parsed.result()


def _blocks(stream: IO[bytes]) -> Iterator[bytes]:
    while block := stream.read(BLOCK_BYTES):
        yield block + stream.readline(BLOCK_BYTES)


def _has_long_line(ends: Array) -> bool:
    # Such a line would fill a whole stretch of half its length, which is quicker to rule out.
    stretch = LONGEST // 2
    if ends[: len(ends) // stretch * stretch].reshape(-1, stretch).any(axis=1).all():
        return False
    return bool(np.diff(np.flatnonzero(ends), prepend=0).max() > LONGEST)


def _has_bare_returns(block: bytes) -> bool:
    return b"\r" in block and block.count(b"\r") != block.count(b"\r\n")


def _quotes_are_simple(block: bytes, delimiter: str) -> bool:
    """Whether each pair of quotation marks wraps one whole cell with no delimiter or line end in it."""
    if b'"' not in block:
        return True
    data = np.frombuffer(b"\n" + block, np.uint8)
    edges = (data == ord(delimiter)) | (data == ord("\n")) | (data == ord("\r"))
    marks = np.flatnonzero(data == ord('"'))
    opening, closing = marks[0::2], marks[1::2]
    if len(opening) != len(closing) or not (edges[opening - 1].all() and edges[closing + 1].all()):
        return False
    cell = np.cumsum(edges, dtype=np.int32)
    return bool((cell[opening] == cell[closing]).all())


def _row_by_row(prices: LongPrices, stream: IO[bytes], line: int) -> None:
    layout = prices.layout
    with io.TextIOWrapper(stream, "utf-8", newline="") as text:
        rows = split_rows(bounded_lines(text, layout.table.source, line), layout.table.delimiter, line)
        prices.add(layout.fitted(rows, layout.report))


class _Lookups:
    """Dates and names go through the ordinary parsers once each, and are then looked up by category."""

    def __init__(self, prices: LongPrices) -> None:
        self._prices = prices
        self._texts = {name: pl.Categories.random() for name in ("date", "security")}
        types: dict[str, Any] = {name: pl.Categorical(texts) for name, texts in self._texts.items()}
        types |= {"close": pl.Float64, "volume": pl.Float64}
        names = {position: name for name, position in prices.layout.positions.items()}
        self._schema = {
            names.get(position, str(position)): types.get(names.get(position, ""), pl.String)
            for position in range(len(prices.layout.header))
        }
        self._numbers = {key: np.empty(0, np.int32) for key in ("date", "security", "close", "volume")}
        # Polars numbers its categories afresh once nothing refers to them.
        self._anchor = pl.DataFrame(schema=self._schema)

    def parse(self, block: bytes) -> _Parsed | None:
        """None unless its lines are surely whole rows. It changes nothing, so any thread may call it."""
        delimiter = self._prices.layout.table.delimiter
        if not block.endswith(b"\n") or _has_bare_returns(block) or not _quotes_are_simple(block, delimiter):
            return None
        ends = np.frombuffer(block, np.uint8) == ord("\n")
        count = int(np.count_nonzero(ends))
        frame = None if _has_long_line(ends) else self._frame(block)
        if frame is None or frame.height != count or not _is_sound(frame):
            return _Parsed(count, None)
        if "volume" in frame.columns and (b"e-" in block or b"E-" in block):
            return _Parsed(count, None)  # polars reads a number too small to hold as zero
        return _Parsed(count, frame)

    def take(self, frame: pl.DataFrame, line: int) -> bool:
        """Adds a block's quotes if its dates and names are all good."""
        dates, names = (frame[name].to_physical().to_numpy() for name in ("date", "security"))
        try:
            days = self._looked_up("date", "date", dates, dt.date.toordinal)
            self._looked_up("security", "security", names, len)  # checks them before any is given a code
        except BadValue:
            return False
        lines = np.arange(line, line + frame.height, dtype=np.int32)
        closes = frame["close"].to_numpy()
        priced: Array | slice = slice(None)
        if frame["close"].null_count():
            priced = ~np.isnan(closes)
            self._prices.gaps.frombytes(lines[~priced].tobytes())
        self._extend(self._prices.closes, names[priced], days[priced], closes[priced], lines[priced])
        if "volume" in frame.columns:
            volumes = frame["volume"].to_numpy()
            filled = ~np.isnan(volumes + closes)
            self._extend(self._prices.volumes, names[filled], days[filled], volumes[filled], lines[filled])
        return True

    def _frame(self, block: bytes) -> pl.DataFrame | None:
        if b"#" in block and re.search(rb'(?m)^[ "]*#', block):
            return None  # perhaps a comment
        separator = self._prices.layout.table.delimiter
        try:
            return pl.read_csv(
                block, has_header=False, separator=separator, schema=self._schema, null_values="NaN"
            )
        except (pl.exceptions.PolarsError, OSError):
            return None

    def _looked_up(self, key: str, column: str, categories: Array, number: Callable[[Any], int]) -> Array:
        """The number for each cell's value, given in order of first appearance."""
        table = self._numbers[key]
        if (short := int(categories.max(initial=0)) + 1 - len(table)) > 0:
            table = self._numbers[key] = np.append(table, np.full(short, -1, np.int32))
        found: Array = table.take(categories)
        if found.min(initial=0) >= 0:
            return found
        fresh = categories[found < 0]
        changes = np.append(True, fresh[1:] != fresh[:-1])  # sorted files repeat one value for many rows
        for category in dict.fromkeys(fresh[changes].tolist()):
            value = self._prices.parsers[column][str(self._texts[column][category])]
            if isinstance(value, BadValue):
                raise BadValue(value.cause)
            table[category] = number(value)
        found = table.take(categories)
        return found

    def _extend(self, quotes: Collector, names: Array, days: Array, values: Array, lines: Array) -> None:
        codes = self._looked_up(quotes.kind, "security", names, quotes.code)
        quotes.name_codes.frombytes(codes.view(np.uint8).data)
        quotes.days.frombytes(days.view(np.uint8).data)
        quotes.values.frombytes(values.view(np.uint8).data)
        quotes.lines.frombytes(lines.view(np.uint8).data)


def _is_sound(frame: pl.DataFrame) -> bool:
    if any(frame[name].null_count() for name in ("date", "security")):
        return False
    numbers = [frame["close"].drop_nulls().to_numpy()]
    if "volume" in frame.columns:
        volumes = frame["volume"].drop_nulls().to_numpy()
        numbers.append(volumes[(volumes != 0) | np.signbit(volumes)])
    return all(SMALLEST <= values.min(initial=1) <= values.max(initial=1) <= LARGEST for values in numbers)
