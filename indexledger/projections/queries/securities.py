"""Who each security is on a date, and which one a name means."""

from typing import TYPE_CHECKING

from indexledger.domain.model.errors import refusal, suggestion
from indexledger.domain.model.security_master import DESCRIPTIVE, Descriptions, Profile
from indexledger.domain.model.wording import some
from indexledger.projections.queries.lookup import as_date, optional_date, require_name
from indexledger.projections.view import KNOWN, View

if TYPE_CHECKING:
    from indexledger.domain.validation.names import Names


class SecurityMaster(Descriptions[str]):
    """The descriptions known to a view, without their traits."""

    def __init__(self, view: View) -> None:
        super().__init__()
        select = f"SELECT security, date, {', '.join(DESCRIPTIVE)} FROM securities WHERE {KNOWN}"
        for security, day, *cells in view.rows(f"{select} ORDER BY security, date"):
            self.describe(security, day, cells, {})

    def profile(self, security: str, day: str) -> Profile:
        """Blank for what has no description, such as a nil-paid line."""
        return super().profile(security, day) if security in self else Profile(security, security)


def names_in(view: View) -> "Names":
    """Resolves names as `load` does."""
    from indexledger.domain.validation.names import Event, Names, Naming, OtherName

    select = f"SELECT security, date, ticker, isin, currency, exchange FROM securities WHERE {KNOWN}"
    rows = [Naming(security, optional_date(day), *cells) for security, day, *cells in view.rows(select)]
    cells = ", ".join(f"json_extract(body, '$.{name}')" for name in OtherName._fields)
    aliases = [
        OtherName(security, alias, optional_date(first), optional_date(last))
        for security, alias, first, last in view.rows(
            f"SELECT {cells} FROM facts WHERE kind = 'alias' AND {KNOWN}"
        )
    ]

    def actions() -> list[Event]:
        terms = ", ".join(f"json_extract(body, '$.{name}')" for name in Event._fields)
        found = view.rows(f"SELECT {terms} FROM facts WHERE kind = 'action' AND {KNOWN}")
        return [Event(security, kind, as_date(day)) for security, kind, day in found]

    return Names(rows, actions, aliases)


def find_security(view: View, name: str, day: str) -> str:
    """As `load` would on the day; else by a name that only one security has ever had."""
    require_name(name, "security")
    if view.value(f"SELECT 1 FROM securities WHERE security = :name AND {KNOWN} LIMIT 1", name=name):
        return name
    known = names_in(view)
    if isinstance(found := known.resolve(name, as_date(day)), str):
        return found
    bearers = sorted(known.ever(name))
    if len(bearers) > 1:
        raise refusal("", f"{name!r} could be any of {some(bearers)}", "Name the security by its id.")
    if bearers:
        return bearers[0]
    security_master = SecurityMaster(view)
    current = {security: security_master.profile(security, day) for security in security_master.profiles}
    names = [label for s, p in current.items() for label in (s, p.ticker, p.isin) if label]
    named = [s for s, p in current.items() if name and name.casefold() in p.name.casefold()]
    remedy = suggestion(name, names) or (
        f"Did you mean {some(named, 3)}?" if named else "Give its id, ticker or ISIN."
    )
    raise refusal("", f"there is no security {name!r} as of entry {view.entry}", remedy)
