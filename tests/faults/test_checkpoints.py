"""Questions about the days ahead start from a checkpoint. A wrong one must be set aside."""

import shutil

import pytest

from indexledger.commands.demo.market import make_market
from indexledger.commands.demo.plans import PLANS
from tests.faults.machine import Machine
from tests.faults.test_read_models import double_the_divisor, edit
from tests.support.postgres import sql

RULEBOOK, DAYS = "euronext-founding-members-50", 30
INDEX = PLANS[RULEBOOK].headline


def answers(machine, *known_at):
    questions = (
        f"review {INDEX} --preview",
        f"upcoming {INDEX} --days 70",
        f"constituents {INDEX} --opening",
    )
    found = [machine([*each.split(), "--format", "csv", *known_at]).stdout for each in questions]
    written = machine(["files", INDEX, "--output", "files", *known_at]).stdout.split()
    found += [(machine.folder / name).read_text() for name in written]
    return found if known_at else [*found, machine(f"live {INDEX} --ticks ../ticks.csv").stdout]


class Office:
    """A ledger, and its twin that differs by a split. Both have four entries, and the last is a run."""

    def __init__(self, folder):
        market = make_market(RULEBOOK, days=DAYS + 70, companies=PLANS[RULEBOOK].companies)
        market.write(folder / "data", DAYS)
        self.ours = Machine(folder / "ours")
        self.ours("init")
        self.ours("load ../data")
        self.twin = Machine(shutil.copytree(self.ours.folder, folder / "twin"))
        self.ours(f"run --through {market.days[-80]}")
        self.earlier = shutil.copy(self.ours.views, folder / "earlier.db")
        self.ours("run")
        member = self.ours.rows(f"constituents {INDEX}")[0]["security"]
        self.split = f"record split {member} --date {market.days[DAYS - 2]} --new 2 --old 1"
        self.twin(self.split)
        self.twin("run")
        (folder / "ticks.csv").write_text(f"time,security,price\n{market.days[DAYS]}T08:01:00Z,{member},9\n")

    def copy(self, name):
        return Machine(shutil.copytree(self.ours.folder, self.ours.folder.with_name(name)))


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    return Office(tmp_path_factory.mktemp("office"))


def take_checkpoints(machine, views):
    """Leaves the rest of the read models sound, so that nothing else causes a rebuild."""
    edit(machine, "DELETE FROM checkpoints")
    for row in sql(str(views), "SELECT * FROM checkpoints"):
        edit(machine, "INSERT INTO checkpoints VALUES (?, ?, ?, ?, ?)", *row)


def keep_despite_a_split(machine, office):
    machine(office.split)
    machine("recalc --keep --reason 'too small to restate'")


HARM = {
    "stale": lambda machine, office: take_checkpoints(machine, office.earlier),
    "foreign": lambda machine, office: take_checkpoints(machine, office.twin.views),
    "changed": lambda machine, _: double_the_divisor(machine),
    "cut short": lambda machine, _: edit(machine, "UPDATE checkpoints SET state = substr(state, 1, 50)"),
    "of other columns": lambda machine, _: edit(machine, "ALTER TABLE checkpoints DROP COLUMN checksum"),
    "overtaken by a late fact": keep_despite_a_split,
}


@pytest.mark.parametrize("harm", HARM)
def test_the_answers_are_those_of_a_replay_from_the_base_date(office, harm):
    machine = office.copy(harm)
    HARM[harm](machine, office)
    found = answers(machine)
    machine("rebuild")
    assert found == answers(machine) and all(found)


def test_a_checkpoint_from_after_the_moment_asked_about_is_not_used(office):
    machine = office.copy("later")
    found = answers(machine, "--known-at", "3")
    machine("rebuild")
    assert found == answers(machine, "--known-at", "3") != answers(machine, "--known-at", "4")
