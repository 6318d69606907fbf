"""A few of the trials that scripts/kill-test runs by the hundred."""

from random import Random

import pytest

from tests.faults.disk import can_fail_writes, writes_of
from tests.faults.harm import AIMS, Killer, fail_one_write

STEPS = ("load", "run more", "restate")


@pytest.mark.parametrize("step", STEPS)
def test_a_kill_at_a_random_moment(history, store, step):
    killer, random = Killer(history, step, store), Random(f"{store} {step}")
    for aim in AIMS:
        share = random.random()
        while not killer.kill(aim, share):  # which checks what was left
            share /= 2


@pytest.fixture(params=STEPS)
def step(request):
    return request.param


@pytest.fixture
def writes(history, step, tmp_path):
    if not can_fail_writes():
        pytest.skip("this Python hides SQLite's own functions, so its writes cannot be made to fail")
    with history.machine_before(step, tmp_path) as machine:
        return writes_of(machine, history.steps[step])


def test_each_write_fails_in_turn(history, step, writes):
    outcomes = [fail_one_write(history, step, "once", number) for number in range(len(writes))]
    # Removing the journal is the commit. Nothing that befalls the read models can undo it or hide it.
    commit = writes.index("delete ledger.db-journal")
    assert set(outcomes[: commit + 1]) == {(1, False)}
    assert set(outcomes[commit + 1 :]) == {(0, True)}


@pytest.mark.parametrize("harm", ["for good", "kill"])
def test_the_disk_or_the_process_dies_at_each_stage_of_each_write(history, step, writes, harm):
    commit = writes.index("delete ledger.db-journal")
    last_of_a_kind = [n for n, write in enumerate(writes) if [write] != writes[n + 1 : n + 2]]
    saved = [fail_one_write(history, step, harm, number)[1] for number in last_of_a_kind]
    assert saved == [number > commit for number in last_of_a_kind]
