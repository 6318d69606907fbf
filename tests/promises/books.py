"""A ledger that is told drawn facts through the public API, and everything it has published."""

import csv
import datetime as dt
import json
import tempfile
from itertools import pairwise
from math import fsum
from pathlib import Path

from pytest import approx

from indexledger import Ledger

IDS = {
    "securities": "security:{security}:{date}",
    "prices": "close:{security}:{date}",
    "fx": "fx:{base}/{quote}:{date}",
    "forwards": "forward:{base}/{quote}:{date}",
    "actions": "{id}",
    "members": "member:{list}:{security}:{from}",
    "taxes": "tax:{country}:{from}",
    "closures": "closure:{calendar}:{date}",
    "definitions": "definition:{id}:{effective}",
    "decisions": "decision:{index}:{security}:{date}",
}


def fact_id(kind, row):
    return IDS[kind].format_map({"date": "", "effective": ""} | row).rstrip(":")


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {_toml(each)}" for name, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return str(value) if isinstance(value, dt.date) else json.dumps(value)


class Book:
    def __init__(self):
        self._folder = tempfile.TemporaryDirectory()
        self.path = Path(self._folder.name) / "ledger.db"
        self.ledger = Ledger.create(self.path, author="operations")
        self.told = {kind: {} for kind in IDS}

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.ledger.close()
        self._folder.cleanup()

    def tell(self, facts, *, correct=False, shuffle=None):
        """Loads the rows that are new or changed, and retracts those that are no longer there."""
        rows = {kind: {fact_id(kind, row): row for row in facts[kind]} for kind in IDS}
        fresh = {
            kind: [row for key, row in rows[kind].items() if self.told[kind].get(key) != row] for kind in IDS
        }
        if withdrawn := [key for kind in IDS for key in self.told[kind] if key not in rows[kind]]:
            self.ledger.retract(withdrawn, reason="never so")
        if fresh["members"]:
            fresh["members"] = facts["members"]  # a correction replaces all of a member's spells
        decisions = fresh.pop("decisions")
        paths = [path for kind, each in fresh.items() for path in self._files(kind, list(each), shuffle)]
        if shuffle:
            shuffle(paths)
            shuffle(decisions)
        if paths:
            self.ledger.load(paths, correct=correct, reason="notice")
        for decision in decisions:
            self.ledger.decide(**decision, reason="committee")
        self.told = rows
        return self

    def _files(self, kind, rows, shuffle):
        if shuffle:
            shuffle(rows)
        if kind == "definitions":
            parts = [[row] for row in rows]
        else:
            parts = [rows[::2], rows[1::2]] if shuffle else [rows]
        for part in filter(None, parts):
            folder = Path(tempfile.mkdtemp(dir=self.path.parent))
            path = folder / ("index.toml" if kind == "definitions" else f"{kind}.csv")
            with path.open("w", newline="") as file:
                if kind == "definitions":
                    file.writelines(f"{name} = {_toml(value)}\n" for name, value in part[0].items())
                else:
                    names = [name for row in part for name in row] + ["currency"] * (kind == "securities")
                    writer = csv.DictWriter(file, list(dict.fromkeys(names)))
                    writer.writeheader()
                    writer.writerows(part)
            yield path

    def run(self, through):
        """What stopped, if anything."""
        return self.ledger.run(through=through).stopped

    def forget(self):
        """Deletes the read models, and the checkpoints with them. Gives the files that went."""
        self.ledger.close()
        derived = [path for path in self.path.parent.glob("ledger*") if path != self.path]
        for path in derived:
            path.unlink()
        self.ledger = Ledger.open(self.path, author="operations")
        return derived

    def published(self, known_at=None, *, without=()):
        """Every figure and decision, unrounded, by index and query."""
        ledger, found = self.ledger, {}
        for index in ledger.indices(known_at=known_at):
            name = index["index"]
            tables = {
                variant: ledger.levels(name, variant=variant, known_at=known_at)
                for variant in index["variants"].replace(",", " ").split()
            }
            for query in ("divisors", "changes", "dividends", "reviews"):
                tables[query] = getattr(ledger, query)(name, known_at=known_at)
            for key in (row["decision"] for row in tables["reviews"] if row["ranked"]):
                tables[key] = ledger.review(name, decision=key, known_at=known_at)
            for day in tables["price"].column("date")[::-4]:
                tables[str(day)] = ledger.constituents(name, on=day, known_at=known_at)
            for query, table in tables.items():
                found[name, query] = [{k: v for k, v in row.items() if k not in without} for row in table]
        return found

    def audit(self, rng):
        """`verify` passes, and `explain` accounts for the whole of some days' moves."""
        verification = self.ledger.verify()
        assert verification, verification.problems
        for index in self.ledger.indices().column("index"):
            variant = rng.choice(["price", "gross", "net"])
            levels = list(self.ledger.levels(index, variant=variant))
            for before, after in list(pairwise(levels))[-16:]:
                parts = self.ledger.explain(index, on=after["date"], variant=variant)
                assert "unexplained" not in parts.column("part"), (index, variant, after)
                assert before["level"] + fsum(parts.column("points")) == approx(after["level"], rel=1e-9)


def assert_same(one, other):
    """Names the first row that differs, where comparing the whole would print pages."""
    for key in sorted(one.keys() & other.keys()):
        for left, right in zip(one[key], other[key], strict=False):
            assert left == right, (key, left, {k: v for k, v in right.items() if left[k] != v})
        assert len(one[key]) == len(other[key]), key
    assert one.keys() == other.keys(), one.keys() ^ other.keys()
