"""A made-up market taken through loads, runs and a restatement, as the undisturbed ledger to compare with."""

import shlex
import shutil
from contextlib import contextmanager
from pathlib import Path

from indexledger.commands.demo.market import make_market
from tests.faults.machine import Machine
from tests.support.postgres import fresh_location

INDEX = "GROVE"
LATER = 10  # days that the first load leaves out
QUERIES = (
    *(f"levels {INDEX} --variant {variant}" for variant in ("price", "gross", "net")),
    f"constituents {INDEX}",
)


def figures(machine):
    """What the queries print, or why they refuse."""
    return [machine(f"{query} --format csv", status=None)[:3] for query in QUERIES]


class History:
    """`steps` are the commands by name. `before[name]` is a machine left as it was just before that step."""

    def __init__(self, folder, *, companies=8, days=80):
        self.folder = Path(folder)
        self.market = market = make_market(companies=companies, days=days, volumes=False, eventful=12)
        market.write(self.folder / "first", -LATER)
        market.write_quotes(self.folder / "later", slice(-LATER, None))
        self.steps = {
            "load": f"load {shlex.quote(str(self.folder / 'first'))}",
            "run": "run",
            "load more": f"load {shlex.quote(str(self.folder / 'later'))}",
            "run more": "run",
            "correct": self.correction(1.02),
            "restate": "recalc --restate --reason 'wrong close'",
        }
        self.before, self.events, self.figures = {}, {}, {}
        self.end = Machine(self.folder / "end")
        self.end("init")
        for name, command in self.steps.items():
            self.before[name] = Machine(shutil.copytree(self.end.folder, self.folder / f"before {name}"))
            before = self.end.events(), figures(self.end)
            self.end(command)
            self.events[name], self.figures[name] = zip(
                before, (self.end.events(), figures(self.end)), strict=True
            )
            assert self.events[name][0] != self.events[name][1]

    def correction(self, factor, day=2):
        """The command that multiplies one early close of the largest company."""
        security, close = self.market.securities[0]["security"], self.market.closes[0, day] * factor
        options = f"--date {self.market.days[day]} --price {close:.2f} --correct --reason 'vendor notice'"
        return f"record close {security} {options}"

    @contextmanager
    def machine_before(self, step, folder, store="sqlite"):
        """A copy to do harm to. With no step, of the finished ledger."""
        original = self.before[step] if step else self.end
        with fresh_location(store, Path(folder, "ledger.db")) as location:
            if store == "sqlite":
                shutil.copytree(original.folder, folder, dirs_exist_ok=True)
            else:
                original(["backup", location])
            yield Machine(folder, location)

    def recover(self, machine, step):
        """Checks all that is promised after a step was cut short. True if its entry had been saved."""
        seen = figures(machine)  # first, so that it is the product that meets any journal left behind
        events = machine.events()
        assert events in self.events[step], "part of an entry was saved"
        saved = events == self.events[step][1]
        assert seen == self.figures[step][saved], "a query disagrees with the ledger"
        machine("verify")
        machine(self.steps[step])
        assert machine.events() == self.events[step][1], "running it again recorded something else"
        assert figures(machine) == self.figures[step][1]
        return saved

    def finish(self, machine, after):
        """Takes the remaining steps, which start from whatever checkpoints were left."""
        names = list(self.steps)
        for name in names[names.index(after) + 1 :]:
            machine(self.steps[name])
        assert machine.events() == self.events[names[-1]][1]
        assert figures(machine) == self.figures[names[-1]][1]
        machine("verify")
