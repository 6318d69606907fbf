"""Parquet files. A row's line is its number, counted from 1."""

import io
from collections.abc import Iterator
from functools import partial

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
    as_text = partial(_as_text, frame) if _is_a_row_a_line(frame) else None
    size = int(frame.estimated_size())
    return Table(item.name, (item.stem,), "Parquet", partial(_rows, frame), ",", as_text, size)


def _is_a_row_a_line(frame: pl.DataFrame) -> bool:
    texts = (column for column in frame.iter_columns() if column.dtype == pl.String)
    return not any(column.str.contains(r"[\r\n]").any() for column in texts)


def _as_text(frame: pl.DataFrame) -> io.BytesIO:
    """For the fast way through big price files, which starts from text."""
    buffer = io.BytesIO()
    frame.fill_nan(None).write_csv(buffer, include_header=False)
    buffer.seek(0)
    return buffer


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
    if column.dtype.is_float():  # a single's own shortest digits, not those of the double nearest to it
        return [Native(text) if text else "" for text in column.fill_nan(None).cast(pl.String).to_list()]
    return list(map(cell_text, column.to_list()))
