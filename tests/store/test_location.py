import sys
import traceback
from pathlib import Path

import pytest

from indexledger.domain.errors import LedgerError
from indexledger.domain.store.ledger_store import LedgerStore
from indexledger.domain.store.location import is_postgres, peek_head, shown
from indexledger.domain.store.postgres_server import parse_url


@pytest.mark.parametrize(
    ("given", "masked"),
    [
        ("postgresql://me:hidden@host:5432/db", "postgresql://me:***@host:5432/db"),
        ("postgres://me:h@i/d?d#e:n@host/db", "postgres://me:***@host/db"),
        ("postgresql://me:hid password=den@host/db", "postgresql://me:***"),
        ("postgresql://:hidden@host", "postgresql://:***@host"),
        ("postgresql://host/db?password=hid@den&schema=a", "postgresql://host/db?password=***&schema=a"),
        ("postgresql://h/db?schema=a&pass%77ord=hid&den", "postgresql://h/db?schema=a&pass%77ord=***"),
        ("postgresql://h/db?password=hid?de=n x=y", "postgresql://h/db?password=***"),
        ("postgresql://me:x@h/db?sslpassword=y", "postgresql://me:***@h/db?sslpassword=***"),
        (Path("postgresql://me:hidden@host/db"), "postgresql:/me:***@host/db"),
        ("host=h password=hidden", "host=h password=***"),
    ],
)
def test_passwords_are_masked(given, masked):
    assert shown(given) == masked


@pytest.mark.parametrize("text", ["postgresql://me@host:5432/db?schema=a", "a@b/c:d.db", "x?mode=memory"])
def test_other_locations_are_shown_as_given(text):
    assert shown(text) == text


def test_urls_are_told_from_paths():
    assert all(map(is_postgres, ["postgresql://h/db", "postgres://h", "PostgreSQL:///db"]))
    assert not any(map(is_postgres, ["postgresql.db", Path("ledger.db"), "./postgres://x"]))


def test_a_url_is_parsed():
    pytest.importorskip("psycopg")
    server = parse_url(
        "postgres://m%40e:hid%2Fden@[::1]:6000/d%20b?schema=uk&sslmode=require&connect_timeout=3"
    )
    wanted = {"user": "m@e", "password": "hid/den", "host": "::1", "port": "6000", "dbname": "d b"}
    assert server.parameters.items() >= (wanted | {"sslmode": "require", "connect_timeout": "3"}).items()
    assert (server.schema, parse_url("postgresql:///db").schema) == ("uk", "public")
    assert "hid" not in repr(server)


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://me:x@hidden@127.0.0.1/db",
        "postgresql://me:x/hidden@127.0.0.1/db",
        "postgresql://me:x?hidden@127.0.0.1/db",
        "postgresql://me:hidden%zz@127.0.0.1/db",
        "postgresql://me:hidden%ff@127.0.0.1/db",
        "postgresql://me:hidden@[::1/db",
        "postgresql://127.0.0.1/db?password=x&hidden",
        "postgresql://me:hidden@127.0.0.1/db?shema=uk",
        "postgresql://me:hidden@127.0.0.1/db?schema=a;b",
        "postgresql://me:hidden@127.0.0.1/db?schema=",
        "postgresql://me:hidden@127.0.0.1/db?schema=a&schema=b",
    ],
)
def test_a_bad_url_is_refused_without_its_password(url):
    pytest.importorskip("psycopg")
    with pytest.raises(LedgerError, match=r"this (URL|schema)") as caught:
        parse_url(url)
    assert "hidden" not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize("reach", [peek_head, LedgerStore.open, lambda url: LedgerStore.create(url, "audit")])
def test_a_missing_driver_names_the_extra(monkeypatch, reach):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(LedgerError, match=r"me:\*\*\*@.*not installed.*`postgres` extra"):
        reach("postgresql://me:hidden@127.0.0.1/db")
