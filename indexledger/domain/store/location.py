"""Where a ledger lives. Every query comes here, so a file needs only the standard library."""

import json
import os
import re
from typing import NamedTuple
from urllib.parse import unquote

from indexledger.domain.store.refusals import damaged

Location = str | os.PathLike[str]

_ENTRY_STATE = (
    "SELECT state FROM {table} WHERE originator_id = 'entries' ORDER BY originator_version {order} LIMIT 1"
)


class Head(NamedTuple):
    number: int
    hash: str
    ledger_id: str  # the hash of entry 1


def is_postgres(location: Location) -> bool:
    return os.fspath(location).lower().startswith(("postgresql://", "postgres://"))


def shown(location: Location) -> str:
    """The location with any password masked, even in a malformed or mistyped URL."""
    text = os.fspath(location)
    if "=" in text:
        text = re.sub(r"(?s)(^|[?&\s])([\w%]+)=(.*?)(?=[?&\s][\w%]+=|\Z)", _mask_parameter, text)
    if "@" in text:
        text = re.sub(r"(?s)(\w:/+[^:/]*:).*@", r"\1***@", text)
    return text


def _mask_parameter(match: re.Match[str]) -> str:
    key = unquote(match[2]).lower()
    return f"{match[1]}{match[2]}=***" if key.endswith(("password", "secret", "_key")) else match[0]


def peek_head(location: Location) -> Head:
    """The latest entry's number and hash, without opening the store."""
    if is_postgres(location):
        from indexledger.domain.store.postgres_server import first_values
    else:
        from indexledger.domain.store.sqlite_file import first_values

    queries = [_ENTRY_STATE.replace("{order}", order) for order in ("ASC", "DESC")]
    states = first_values(location, queries)
    try:
        first, last = map(json.loads, states)
        head = Head(last["number"], last["hash"], first["hash"])
        if first["number"] == 1 and tuple(map(type, head)) == (int, str, str):
            return head
    except (ValueError, TypeError, KeyError):
        pass
    raise damaged(shown(location), "its first or last entry cannot be read")
