"""Parquet files. A row's line is its number, counted from 1."""

from collections.abc import Iterator

import polars as pl

from indexledger.commands.readers import limits
from indexledger.commands.readers.inputs import Input, too_large
from indexledger.commands.readers.report import quoted
from indexledger.commands.readers.table import Native, Row, Table, cell_text
from indexledger.domain.errors import refusal

_FAILURES = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError)


def parquet_table(item: Input) -> Table:
    try:
        with item.open() as stream:
            scan = pl.scan_parquet(stream.read())
        if scan.select(pl.len()).collect().item() * len(scan.collect_schema()) * 8 > limits.UNPACKED_BYTES:
            raise too_large(item.name, "unpacks to more", limits.UNPACKED_BYTES)
        frame = scan.collect()
        frame = pl.DataFrame([_plain(column) for column in frame.iter_columns()])
    except _FAILURES as error:
        cause = f"this is not a Parquet file that can be read ({quoted(str(error))})"
        raise refusal(item.name, cause, "Fetch or write it again.") from None
    return Table(item.name, (item.stem,), "Parquet", lambda: _rows(frame))


def _plain(column: pl.Series) -> pl.Series:
    """Numbers and text only. A timestamp's text is in its own zone, so it keeps its local day."""
    if column.name == "__index_level_0__":  # what pandas calls an index that has no name
        column = column.alias("")
    if column.dtype.is_numeric() or column.dtype == pl.Boolean:
        return column
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration):
        return pl.Series(column.name, [f"[{column.dtype.base_type()}]"] * len(column), pl.String)
    return column.dt.to_string("iso") if column.dtype.is_temporal() else column.cast(pl.String)


def _rows(frame: pl.DataFrame) -> Iterator[Row]:
    yield 0, frame.columns
    line = 1
    for block in frame.iter_slices(4096):
        for cells in zip(*map(_texts, block.iter_columns()), strict=True):
            yield line, list(cells)
            line += 1


def _texts(column: pl.Series) -> list[str]:
    if column.dtype == pl.String:
        return column.fill_null("").to_list()
    if column.dtype == pl.Float32:  # its own shortest digits, not those of the double nearest to it
        return [Native(text) if text else "" for text in column.fill_nan(None).cast(pl.String).to_list()]
    return list(map(cell_text, column.to_list()))
