"""Runs every finder, and weighs what they find against the indices."""

from collections.abc import Iterable, Mapping
from math import isfinite

import numpy as np
from numpy.typing import NDArray

from indexledger.domain.calculation.fold import Fold
from indexledger.domain.checks import remedies
from indexledger.domain.checks.dividends import find_odd_dividends, find_repeated_dividends
from indexledger.domain.checks.finding import Finding
from indexledger.domain.checks.jumps import find_jumps
from indexledger.domain.checks.moves import find_moves
from indexledger.domain.checks.rates import find_odd_rates
from indexledger.domain.checks.scene import Scene, Suspect
from indexledger.domain.checks.staleness import find_stale, find_trading_while_suspended
from indexledger.domain.checks.terms import find_impossible, find_wrong_terms
from indexledger.domain.facts import Acceptance
from indexledger.domain.market.tape import Tape


def survey(
    scene: Scene, folds: Mapping[str, Fold], known: dict[tuple[int, int], list[Suspect]]
) -> list[Finding]:
    """`known` keeps, by range of rows, what holds for every series that shares the tape."""
    if scene.start >= scene.end or not scene.width:
        return []
    if (rows := (scene.start, scene.end)) not in known:
        known[rows] = _whoever_is_watched(scene)
    suspects = [
        *known[rows],
        *find_stale(scene),
        *find_trading_while_suspended(scene),
        *find_odd_rates(scene),
    ]
    suspects = sorted(filter(scene.wants, suspects), key=lambda each: (each.row, each.security, each.id))
    effects = {index: _effects(fold, suspects) for index, fold in folds.items()} if suspects else {}
    accepted = {each.finding for each in scene.book.standing(Acceptance).values()} if suspects else set()
    return [
        Finding(
            each.id, each.kind, scene.tape.days[each.row], each.security, each.message,
            {index: found[place] for index, found in effects.items() if place in found},
            each.excess is None, each.mend, remedies.accept(each.id), each.id in accepted,
        )
        for place, each in enumerate(suspects)
    ]  # fmt: skip


def _whoever_is_watched(scene: Scene) -> list[Suspect]:
    wrong_terms, unexplained = find_wrong_terms(scene, find_moves(scene))
    return [
        *wrong_terms, *find_jumps(scene, unexplained), *find_impossible(scene), *find_odd_dividends(scene),
        *find_repeated_dividends(scene),
    ]  # fmt: skip


def membership(tape: Tape, folds: Iterable[Fold], held_on_from: int | None = None) -> NDArray[np.bool_]:
    """Who is in any of the indices, by column and row. Members at row `held_on_from` stay to the end."""
    held = np.zeros((len(tape.securities), len(tape.days)), dtype=np.bool_)
    for column, first, end in {spell for fold in folds for spell in fold.history.spells}:
        held[column, first : None if end == held_on_from else end] = True
    return held


def _effects(fold: Fold, suspects: list[Suspect]) -> dict[int, float]:
    """Basis points by place in `suspects`, which are in order of day, for those that the index holds."""
    tape, history = fold.tape, fold.history
    levels = history.levels.get("price")
    ever_held = {column for column, _, _ in history.spells}
    places = [place for place, each in enumerate(suspects) if not ever_held.isdisjoint(each.columns)]
    if levels is None or not places:
        return {}
    wanted = {tape.securities[column] for place in places for column in suspects[place].columns}
    quantities, mornings, effects = fold.quantities.copy(), list(history.adjusted), {}
    for place in reversed(places):
        each = suspects[place]
        while mornings and mornings[-1].date > tape.days[each.row]:
            for step in [step for step in reversed(mornings.pop().steps) if step.security in wanted]:
                quantities[tape.columns[step.security]] = step.quantity_before
        held = [column for column in each.columns if quantities[column]]
        value = float((tape.values(fold.settings.currency)[each.row, held] * quantities[held]).sum())
        total = levels.item(each.row) * history.divisors.item(each.row)
        if held and total > 0 and isfinite(points := _basis_points(each, value / total)):
            effects[place] = points
    return effects


def _basis_points(suspect: Suspect, weight: float) -> float:
    """The level as calculated over the level without the fault, less one."""
    if suspect.excess is None:
        return 100 * weight
    excess = suspect.excess * weight
    return 10_000 * (excess if suspect.income or excess == 1 else excess / (1 - excess))
