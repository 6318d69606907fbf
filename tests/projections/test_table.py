import datetime as dt

import pandas
import polars
import pytest

from indexledger.projections.table import Column, Table

COLUMNS = (Column("date", dt.date), Column("security"), Column("rank", int), Column("level", float, 8))
TABLE = Table(
    COLUMNS, [(dt.date(2025, 3, 3), "007", None, 1.5), (dt.date(2025, 3, 4), "NA", 2, None)], ["stale"]
)


def test_is_a_sequence_of_dicts():
    assert TABLE[-1] == {"date": dt.date(2025, 3, 4), "security": "NA", "rank": 2, "level": None}
    assert [row["security"] for row in TABLE] == TABLE.column("security") == ["007", "NA"]
    assert (len(TABLE[:1]), TABLE[:1].warnings) == (1, ["stale"])
    with pytest.raises(KeyError, match="there are date, security"):
        TABLE.column("name")


@pytest.mark.parametrize("frame", [pandas.DataFrame, polars.DataFrame, Table.to_pandas, Table.to_polars])
def test_goes_into_frames_with_text_kept(frame):
    made = frame(TABLE)
    assert list(made.columns) == ["date", "security", "rank", "level"]
    assert list(made["security"]) == ["007", "NA"]


def test_an_empty_table_keeps_its_types():
    empty = Table([*COLUMNS, Column("time", dt.datetime), Column("ranked", bool)])
    assert empty.to_polars().dtypes == [
        polars.Date,
        polars.String,
        polars.Int64,
        polars.Float64,
        polars.Datetime("us", "UTC"),
        polars.Boolean,
    ]
    assert str(empty.to_pandas()["rank"].dtype) == "Int64"


def test_printing_a_table_shows_its_rows_and_warnings():
    table = Table((Column("name"), Column("level", float)), [("A", 1.5), ("B", None)], ["it is stale"])
    assert str(table).splitlines() == ["name  level", "A  1.5", "B  ", "Warning: it is stale"]
    with pytest.raises(TypeError, match=r"\.column\('level'\)"):
        table["level"]
