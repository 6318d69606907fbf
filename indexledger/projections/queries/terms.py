"""A stored fact's contents as a phrase. It reads the JSON, so that a query need not import the fact types."""

import json
from decimal import Decimal
from typing import Any

Body = dict[str, Any]


def terms(body: Body, quote_currency: str) -> str:
    match body["kind"]:
        case "action":
            extras = [f"announced on {body['announced']}"] if "announced" in body else []
            extras += [f"subscription ends on {body['end']}"] if "end" in body else []
            extras += [f"taxed at {_percent(body['tax_rate'])}"] if "tax_rate" in body else []
            extras += ["an offering"] if body.get("offering") else []
            parts = (
                _action(body, body.get("currency", quote_currency)),
                *extras,
                _cells(body.get("traits", {})),
            )
            return ", ".join(part for part in parts if part)
        case "member":
            last = f" through {body['last']}" if "last" in body else ""
            factor = f", with factor {_exact(body['factor'])}" if Decimal(body.get("factor", 1)) != 1 else ""
            return f"on the list {body['list']} from {body['first']}{last}{factor}"
        case "decision":
            until = f" until {body['until']}" if "until" in body else ""
            price = f" at {_exact(body['price'])} {quote_currency}" if "price" in body else ""
            link = {"add": "to", "remove": "from", "retain": "in"}[body["verdict"]]
            verdict = f"{body['verdict']} {body['security']} {link} {body['index']}"
            return f"{verdict}{price}{until}, because “{body['reason']}”"
        case "tax":
            table = f" in the table {body['table']}" if "table" in body else ""
            return f"{_percent(body['rate'])} on dividends from {body['country']}{table}"
        case "definition":
            return json.dumps(body["given"], ensure_ascii=False)
    cells = {
        name: value for name, value in body.items() if name not in ("kind", "security", "date", "traits")
    }
    return _cells(cells | body.get("traits", {}))


def _action(action: Body, currency: str) -> str:
    new, old, other = _exact(action.get("new", 0)), _exact(action.get("old", 1)), action.get("other")
    cash = f"{_exact(action['amount'])} {currency} a share" if "amount" in action else ""
    price = f" at {_exact(action['price'])} {currency}" if "price" in action else ""
    match action["type"]:
        case "split":
            return f"{old} old become {new} new"
        case "tender_offer":
            return f"the company buys {new} of every {old}{price}"
        case "takeover" | "conversion":
            paid = [f"{new} of {other} for each {old}"] * ("new" in action) + [f"{cash} in cash"] * bool(cash)
            bidder = [f"by {other}"] if other and "new" not in action else []
            return ", ".join(
                part for part in (*bidder, " and ".join(paid), price and f"leaving{price}") if part
            )
        case "spin_off" if "new" in action:
            worth = f", worth {_exact(action['price'])} {action.get('currency', 'each')}" if price else ""
            return f"{new} of {other} for each {old} held{worth}"
        case "shares":
            return f"{_exact(action['value'])} shares in issue"
        case "free_float":
            return f"a free float of {_percent(action['value'])}"
    if "new" in action:
        return f"{new} {f'of {other}' if other and not price else 'new'} for each {old} held{price}"
    return cash or price.strip()


def _exact(number: str | int | Decimal) -> str:
    return f"{Decimal(number).normalize():,f}"


def _percent(share: str) -> str:
    return f"{_exact(Decimal(share) * 100)}%"


def _cells(cells: Body) -> str:
    return ", ".join(
        f"{name.replace('_', ' ')} {' '.join(value) if isinstance(value, list) else value}"
        for name, value in cells.items()
    )
