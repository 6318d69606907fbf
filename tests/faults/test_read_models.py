"""Whatever befalls the read models and checkpoints, the answers and what is published stay right."""

import os
import shutil
import struct

import pytest

from tests.faults.history import INDEX, LATER, QUERIES, figures
from tests.faults.machine import Machine
from tests.support.postgres import sql
from tests.support.scenario import closes, definition, listed

LEVELS = f"{QUERIES[0]} --format csv"


def edit(machine, statement, *values):
    sql(str(machine.views), statement, *values)


def overwrite_the_middle(views, _):
    with views.open("r+b") as file:
        file.seek(views.stat().st_size // 4)
        file.write(bytes(views.stat().st_size // 2))


DAMAGE = {
    "deleted": lambda views, _: views.unlink(),
    "not a database": lambda views, _: views.write_bytes(b"date,level\n" * 999),
    "zeroed": overwrite_the_middle,
    "halved": lambda views, _: os.truncate(views, views.stat().st_size // 2),
    "a few bytes short": lambda views, _: os.truncate(views, views.stat().st_size - 40),
    "stale": lambda views, history: shutil.copy(history.before["run"].views, views),
    "ahead": lambda views, history: shutil.copy(history.end.views, views),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_run_and_the_readers_beside_it_mend_the_read_models(history, damage, tmp_path):
    with history.machine_before("run more", tmp_path) as machine:
        DAMAGE[damage](machine.views, history)
        *readers, writer = [machine.start(command) for command in (LEVELS, LEVELS, "run")]
        answers = {reader.wait()[:3] for reader in readers}
        writer.wait()
        assert answers <= {each[0] for each in history.figures["run more"]}
        assert history.recover(machine, "run more")


def test_a_file_cut_inside_its_last_page_is_not_read_as_zeros(finished):
    """SQLite itself pads it, and the zeros can pass for figures."""
    columns = sql(str(finished.views), "SELECT sql FROM sqlite_master WHERE name = 'holdings'")[0][0]
    edit(finished, "ALTER TABLE holdings RENAME TO moved")
    edit(finished, columns)  # which puts the table on the last page
    edit(finished, "INSERT INTO holdings SELECT * FROM moved ORDER BY superseded IS NOT NULL, until DESC")
    right = figures(finished)
    os.truncate(finished.views, finished.views.stat().st_size - 6)
    assert figures(finished) == right


@pytest.mark.parametrize("column", ["price", "gross", "net", "divisor"])
def test_one_flipped_bit_in_a_level_is_noticed(history, finished, column):
    ((value,),) = sql(str(finished.views), f"SELECT {column} FROM levels ORDER BY rowid DESC LIMIT 1")
    stored = struct.pack(">d", value)
    flipped = stored[:3] + bytes([stored[3] ^ 1]) + stored[4:]
    content = finished.views.read_bytes()
    assert stored in content
    finished.views.write_bytes(content.replace(stored, flipped))
    assert figures(finished) == history.figures["restate"][1]


def test_a_flipped_bit_that_would_end_the_search_for_levels_is_noticed(history, finished):
    key, content = f"{INDEX}{history.market.days[25]}".encode(), finished.views.read_bytes()
    as_text, as_blob = (
        b"\x17\x21\x01" + key,
        b"\x17\x20\x01" + key,
    )  # the types of an index's columns come first
    assert as_text in content
    finished.views.write_bytes(content.replace(as_text, as_blob))
    assert figures(finished) == history.figures["restate"][1]


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE levels SET price = gross, gross = price, net = NULL",
        "UPDATE levels SET price = net, net = price",
        "UPDATE levels SET date = date(date, '+1 day')",
        "UPDATE levels SET gross_xd = 1",
        "UPDATE levels SET superseded = NULL",
        "UPDATE levels SET superseded = 3 WHERE rowid = (SELECT max(rowid) FROM levels)",
        "DELETE FROM levels WHERE rowid = (SELECT max(rowid) FROM levels)",
        "INSERT INTO levels SELECT * FROM levels WHERE superseded IS NULL LIMIT 1",
    ],
)
def test_levels_changed_or_lost_are_never_printed(finished, statement):
    asked = [*QUERIES[:3], f"levels {INDEX} --variant dividend-points"]
    asked.insert(0, f"explain {INDEX}")
    right = [finished.rows(query) for query in asked]
    edit(finished, statement)
    assert [finished.rows(query) for query in asked] == right


@pytest.mark.parametrize("statement", ["UPDATE variant_levels SET level = 1", "DELETE FROM variant_levels"])
def test_nor_are_those_of_a_defined_variant(scenario, statement):
    scenario.load(
        securities="security,currency,shares\nA,GBP,100",
        prices=closes("2025-03-03", A=[10, 11]),
        members=listed("X", "2025-03-03", "A"),
        x=definition("X", '[[decrement]]\nvariant = "less"\nof = "price"\npoints = 365'),
    )
    scenario.run()
    sql(f"{scenario.path}.views.db", statement)
    assert list(scenario.levels("X", "less").values()) == pytest.approx([1000, 1099])


@pytest.mark.parametrize(
    ("statement", "query"),
    [
        ("UPDATE entries SET recorded_at = recorded_at || 'R'", "log"),
        ("UPDATE steps SET date = date || 'p'", f"divisors {INDEX}"),
    ],
)
def test_a_value_that_no_event_could_give_is_mended_without_a_traceback(finished, statement, query):
    right = finished.rows(query)
    edit(finished, statement)
    assert finished.rows(query) == right


def test_read_models_of_a_future_that_a_restored_backup_did_not_take(history, store, tmp_path):
    """The two ledgers have the same first entry, the same length and the same commands."""
    with history.machine_before("load more", tmp_path / "lost", store) as lost:
        lost("backup ../backup.db")
        for command in (
            history.correction(1.04, day=-LATER - 1),
            history.steps["restate"],
            history.steps["load more"],
        ):
            lost(command)
        lost(f"run --through {history.market.days[-5]}")
        kept = shutil.copy(lost.views, tmp_path / "lost.views")
    restored = Machine(tmp_path, tmp_path / "backup.db")
    with history.machine_before("load more", tmp_path / "again", store) as machine:
        assert machine.hashes() == restored.hashes()
        for command in (history.steps["correct"], history.steps["restate"], history.steps["load more"]):
            machine(command)
        machine(f"run --through {history.market.days[-5]}")
        right = figures(machine)
        shutil.copy(kept, machine.views)
        assert machine.run(LEVELS)[:3] == right[0]
        machine("verify")  # its checkpoints are out of date, which is not tampering
        shutil.copy(kept, machine.views)
        machine.run("run")
        assert figures(machine) == history.figures["restate"][1]
        machine("verify")


EDITS = {
    "levels": "UPDATE levels SET price = price * 2, gross = gross * 2, divisor = divisor / 2",
    "holdings": "UPDATE holdings SET quantity = quantity * 2 WHERE rowid = 1",
    "facts": "DELETE FROM facts WHERE kind = 'action'",
    "quote_blocks": "UPDATE quote_blocks SET packed = zeroblob(length(packed))",
}


@pytest.mark.parametrize("table", EDITS)
def test_edited_rows_are_named_by_verify_and_reach_nothing_published(history, table, tmp_path):
    with history.machine_before("run more", tmp_path) as machine:
        edit(machine, EDITS[table])
        assert f"table {table}" in machine.run("verify", status=1).stderr
        for step in ("run more", "correct", "restate"):
            machine.run(history.steps[step])
        assert machine.events() == history.events["restate"][1]
        machine("rebuild")
        machine("verify")


def double_the_divisor(machine):
    ((divisor,),) = sql(str(machine.views), "SELECT divisor FROM levels ORDER BY date DESC LIMIT 1")
    ((key, state),) = sql(str(machine.views), "SELECT key, state FROM checkpoints WHERE key GLOB 'series:*'")
    changed = state.replace(struct.pack(">d", divisor), struct.pack(">d", 2 * divisor))
    assert changed != state
    edit(machine, "UPDATE checkpoints SET state = ? WHERE key = ?", changed, key)


@pytest.mark.parametrize(
    "change",
    [
        double_the_divisor,
        "UPDATE checkpoints SET state = substr(state, 1, 50)",
        "UPDATE checkpoints SET state = 'text', checksum = NULL",
        "UPDATE checkpoints SET entry = entry + 1",
        "UPDATE checkpoints SET key = key || '2'",
    ],
)
def test_edited_checkpoints_are_named_by_verify_and_reach_nothing_published(history, change, tmp_path):
    with history.machine_before("run more", tmp_path) as machine:
        change(machine) if callable(change) else edit(machine, change)
        assert "checkpoint" in machine.run("verify", status=1).stderr
        machine.run("run")
        assert machine.events() == history.events["run more"][1]
        machine("rebuild")
        machine("verify")
