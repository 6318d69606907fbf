"""Disks that are really full, and ledgers that are really read-only."""

import os
import pwd
import resource
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import pytest

from tests.faults.disk import Disk, writes_of
from tests.faults.history import INDEX, QUERIES, figures
from tests.faults.machine import Machine, contents
from tests.support.postgres import sql

KIB = 1024


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a small tmpfs is not allowed here, so a full disk is only a file-size limit")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def fill(disk, leaving=0):
    (filler := disk / "filler").write_bytes(bytes(shutil.disk_usage(disk).free - leaving))
    return filler


def limit_files_to(size):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.mark.parametrize("step", ["load", "run", "restate"])
def test_a_full_disk_saves_the_entry_whole_or_says_that_it_did_not(history, small_disk, step):
    statuses = set()
    for room in (0, 8 * KIB, 24 * KIB, 64 * KIB):
        with history.machine_before(step, small_disk / "office") as machine:
            filler = fill(small_disk, room)
            outcome = machine.run(history.steps[step], status=None)
            saved = outcome.status == 0
            assert saved or "the disk is full, so nothing was recorded" in outcome.stderr
            assert machine.run(f"{QUERIES[0]} --format csv", None)[:3] == history.figures[step][saved][0]
            filler.unlink()
            assert history.recover(machine, step) == saved
        statuses.add(outcome.status)
        shutil.rmtree(machine.folder)
    assert statuses == {0, 1}


def test_a_full_disk_is_queried_and_verified_with_no_room_for_read_models(history, small_disk):
    with history.machine_before(None, small_disk / "office") as machine:
        machine.views.unlink()
        fill(small_disk)
        assert machine.run(f"{QUERIES[0]} --format csv")[:3] == history.figures["restate"][1][0]
        machine.run("verify")


@pytest.mark.parametrize("command", ["backup {}", "export {}", "init --ledger {}", "log --output {}"])
def test_a_copy_that_does_not_fit_leaves_nothing_behind(finished, small_disk, command):
    filler = fill(small_disk, 4 * KIB if command.startswith(("backup", "export")) else 0)
    assert "space" in finished.run(command.format(small_disk / "copy.csv"), status=1).stderr
    assert list(small_disk.iterdir()) == [filler]


def test_a_ledger_that_may_not_grow(history, tmp_path):
    with history.machine_before("load", tmp_path) as machine:
        limit = partial(limit_files_to, os.path.getsize(machine.location))
        assert "quota" in machine.run(history.steps["load"], status=1, prepare=limit).stderr
        assert not history.recover(machine, "load")


def become_the_auditor():
    """Root may write anywhere. It leaves only now, as the interpreter may be out of others' reach."""
    if os.getuid() == 0:
        nobody = pwd.getpwnam("nobody")
        os.setgroups([])
        os.setgid(nobody.pw_gid)
        os.setuid(nobody.pw_uid)


@pytest.fixture
def public():
    with tempfile.TemporaryDirectory() as folder:  # only its owner can enter tmp_path
        os.chmod(folder, 0o755)
        yield Path(folder)


def auditor_of(machine, public, home_mode=0o777):
    """Takes write access from the machine's folder. Gives a function that runs a command as the auditor."""
    for path in (*machine.folder.iterdir(), machine.folder):
        path.chmod(0o555 if path.is_dir() else 0o444)
    auditor = Machine(public / "auditor", machine.location)
    auditor.folder.chmod(home_mode)
    return partial(auditor.run, prepare=become_the_auditor)


@pytest.mark.parametrize("views", ["current", "stale", "missing", "corrupt"])
def test_an_auditor_queries_verifies_and_copies_but_changes_nothing(history, public, views):
    with history.machine_before(None, public / "office") as machine:
        head = machine.hashes()[-1]
        if views == "stale":
            shutil.copy(history.before["correct"].views, machine.views)
        elif views == "missing":
            machine.views.unlink()
        elif views == "corrupt":
            os.truncate(machine.views, 20 * KIB)
        before, audit = contents(machine.folder), auditor_of(machine, public)
        assert [audit(f"{each} --format csv")[:3] for each in QUERIES] == history.figures["restate"][1]
        assert "Read models: the same" in audit(f"verify --head {head}").stdout
        assert head in audit("backup copy.db").stdout
        assert "the ledger is read-only, so nothing" in audit(history.correction(1.05), status=1).stderr
        assert contents(machine.folder) == before


def test_an_auditor_with_no_home_replays_and_asks_why(history, public):
    with history.machine_before("restate", public / "office") as machine:
        member = history.market.securities[0]["security"]
        commands = ["recalc --format csv", f"why {INDEX} {member}", f"explain {INDEX}", "check", "export"]
        expected = [machine(command, status=None)[:3] for command in commands]
        machine.views.unlink()
        audit = auditor_of(machine, public, home_mode=0o555)
        assert [audit(command, status=None)[:3] for command in commands] == expected


def test_an_auditor_is_not_shown_half_of_an_entry_that_only_a_writer_can_undo(history, public, tmp_path):
    with history.machine_before("restate", tmp_path) as rehearsal:
        half_way = writes_of(rehearsal, history.steps["restate"]).index("write ledger.db") + 2
    with history.machine_before("restate", public / "office") as machine:
        machine.run(history.steps["restate"], status=-9, prepare=Disk("kill", half_way))
        assert "a write was interrupted" in auditor_of(machine, public)(QUERIES[0], status=1).stderr
        for path in (machine.folder, *machine.folder.iterdir()):
            path.chmod(0o755)
        assert figures(machine) == history.figures["restate"][False]


def test_an_auditor_is_not_told_that_a_rebuild_mended_what_queries_will_still_read(history, public):
    with history.machine_before(None, public / "office") as machine:
        sql(str(machine.views), "UPDATE holdings SET quantity = quantity * 2")
        outcome = auditor_of(machine, public)("rebuild", status=1)
        assert machine.views.name in outcome.stderr and "write access" in outcome.stderr


def test_an_auditor_may_rebuild_beside_sound_read_models(history, public):
    with history.machine_before(None, public / "office") as machine:
        assert "Rebuilt" in auditor_of(machine, public)("rebuild").stdout
