"""Holds an action's terms against what its type declares."""

from functools import cache
from itertools import compress

from indexledger.domain.corporate_actions.declaration import ActionType, Faults, Range
from indexledger.domain.corporate_actions.registry import ACTION_TYPES
from indexledger.domain.model.facts import Action

_TERMS = ("new", "old", "price", "amount", "other", "value", "end", "tax_rate", "currency", "offering")


def term_problems(action: Action) -> Faults:
    """Everything wrong with an action that can be seen without a ledger."""
    other, end = action.other, action.end
    kind, misfits, ranges = _demands(
        action.type, action.new is not None, action.old is not None, action.price is not None,
        action.amount is not None, other is not None, action.value is not None, end is not None,
        action.tax_rate is not None, action.currency is not None, action.offering,
    )  # fmt: skip
    faults = [*misfits]
    for name, allowed in ranges:
        if not allowed.holds(number := getattr(action, name)):
            faults.append((f"{name} '{number}' {allowed.otherwise}", allowed.remedy))
    if kind.check:
        faults += kind.check(action)
    if other == action.security:
        faults.append((f"other {other!r} is the security itself", "Name the other security."))
    if end is not None and end < action.date:
        faults.append((f"end '{end}' is before the ex-date {action.date}", "Give the last day to subscribe."))
    return faults


@cache
def _demands(name: str, *present: bool) -> tuple[ActionType, Faults, list[tuple[str, Range]]]:
    """For a type with these terms given: how they fail its forms, and the ranges that they must be in."""
    kind, given = ACTION_TYPES[name], list(compress(_TERMS, present))
    return kind, _form_problems(name, given), [each for each in kind.ranges.items() if each[0] in given]


def _form_problems(kind: str, given: list[str]) -> Faults:
    has_money = "price" in given or "amount" in given
    forms, misfits = ACTION_TYPES[kind].forms, []
    for form in forms:
        allowed = form.replace("?", "").split() + ["currency"] * has_money
        missing = [name for name in form.split() if not name.endswith("?") and name not in given]
        misfits.append((missing, [name for name in given if name not in allowed]))
    missing, extra = min(misfits, key=lambda misfit: len(misfit[0]) + 2 * len(misfit[1]))
    remedy = f"Its terms are: {'; or '.join(map(_in_words, forms))}."
    faults = [(f"{kind} needs {' and '.join(missing)}", remedy)] if missing else []
    if extra:
        beside = " with these terms" if len(forms) > 1 else ""
        faults.append((f"{kind} takes no {' or '.join(extra)}{beside}", remedy))
    return faults


def _in_words(form: str) -> str:
    names = [f"{name[:-1]} (optional)" if name.endswith("?") else name for name in form.split()]
    return ", ".join(names) or "none"
