"""Big price files go through polars, and must read exactly as small ones do."""

import hashlib
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indexledger.commands.readers import bulk, inputs, limits, long_prices
from indexledger.commands.readers.reading import read
from tests.commands.readers.fuzzing import damaged
from tests.commands.readers.samples import parquet, quotes

ROWS = [
    (f"2025-03-{3 + n // 7:02}", f"S{n * n % 11}", f"{n + 1}.{n * 37 % 1000}", n % 5 or "")
    for n in range(120)
]
CLEAN = "date,security,close,volume\n" + "".join("{},{},{},{}\n".format(*row) for row in ROWS)
ODD_ROWS = [
    "",
    ",,,",
    "2025-03-03,A",
    "2025-03-03,A,1,2,3",
    "2025-03-03,A,1,2,",
    "2025-03-03,,1,",
    "2025-03-03, A ,1 ,",
    "2025-02-30,A,1,",
    "13/03/2025,A,1,",
    "date,security,close,volume",
    "# 2025-03-03,A,1,",
    "Total,,5,",
    '2025-03-03,"A,B",1,',
    '2025-03-03,"A\nB",1,',
    '2025-03-03,"A,1,',
    '2025-03-03,A"B,1,',
    '2025-03-03,"",1,',
    "2025-03-03,A,1,\r2025-03-04,A,2,",
    "\ufeff2025-03-03,É,1,",
    "x^,A,1,",
    "2025-03-03,A,,5",
    "2025-03-03,NaN,1,5",
    "2025-02-30,A,NaN,",
    *(
        f"2025-03-03,A,{text},{text}"
        for text in ("0", "-0", "-5", "inf", "NaN", "1e3", "1e30", "+.5", "N/A", "2K")
    ),
    *(
        f"2025-03-03,A,1,{text}"
        for text in (
            "0",
            "-0",
            "-5",
            "inf",
            "NaN",
            "1e-30",
            "1e-999",
            "1." + "9" * 90,
            "1." + "9" * 1100,
            " ",
            '"1,000"',
        )
    ),
]


def outcome(path):
    batch = read([path])
    packed = [(q.kind, q.names, q.lines.tolist(), repr(quotes(batch, q.kind))) for q in batch.quotes]
    return packed, batch.problems, batch.warnings, batch.readings


def both_ways(path, data):
    path.write_bytes(data)
    small = outcome(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(long_prices, "BULK_BYTES", 0)
        patch.setattr(bulk, "BLOCK_BYTES", 500)
        return small, outcome(path)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "\ufeffTitle\n\n" + CLEAN.replace("\n", "\r\n").replace(",", ";"),
        '"' + CLEAN.strip().replace(",", '","').replace("\n", '"\n"') + '"\n',
        CLEAN.replace("\n", ",x\n"),
    ],
    ids=["clean", "windows", "quoted", "extra column"],
)
def test_a_clean_file_never_goes_row_by_row(tmp_path, monkeypatch, text):
    monkeypatch.delattr(bulk, "_row_by_row")
    small, big = both_ways(tmp_path / "prices.csv", text.encode())
    assert big == small
    assert big[0][0][3] == repr([(name, day, float(close)) for day, name, close, _ in ROWS])


@pytest.mark.parametrize(("odd", "places"), [(-1.0, [":120"]), (float("nan"), [])])
def test_parquet_reads_the_same_both_ways(tmp_path, odd, places):
    days, names, closes, _ = zip(*ROWS, strict=True)
    columns = {"date": days, "security": names, "close": [*map(float, closes[1:]), odd]}
    small, big = both_ways(tmp_path / "prices.parquet", parquet(columns))
    assert big == small
    assert [problem.place[-4:] for problem in big[1]] == places


@pytest.mark.parametrize("row", ODD_ROWS)
def test_an_odd_row_reads_the_same_both_ways(tmp_path, row):
    lines = CLEAN.splitlines()
    for at in (1, 50, len(lines)):
        text = "\n".join([*lines[:at], row, *lines[at:]]) + "\n"
        small, big = both_ways(tmp_path / "prices.csv", text.encode())
        assert big == small


def test_a_damaged_file_reads_the_same_both_ways(tmp_path):
    @settings(derandomize=True, max_examples=80, deadline=None, database=None)
    @given(st.integers(0, 2**32).map(Random))
    def check(random):
        small, big = both_ways(tmp_path / "prices.csv", damaged(CLEAN.encode(), random))
        assert big == small

    check()


def test_a_file_hashed_beside_the_reading_has_its_own_digest(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MB", 100)
    monkeypatch.setattr(inputs, "_HASHED_AT_ONCE", 200)
    texts = {"a.csv": CLEAN, "b.csv": "date,security,close\n2025-03-03,Z,1\n", "c.csv": CLEAN + "\n"}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    assert [(source.name, source.sha256) for source in read([tmp_path]).sources] == [
        (str(tmp_path / name), hashlib.sha256(text.encode()).hexdigest()) for name, text in texts.items()
    ]
