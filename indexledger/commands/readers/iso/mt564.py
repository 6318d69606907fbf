"""ISO 15022 MT564 messages, one or many to a file."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from indexledger.commands.readers import codes
from indexledger.commands.readers.cells import Money
from indexledger.commands.readers.iso.notice import Function, Notice, Quantities, Terms, day, number
from indexledger.commands.readers.report import BadValue, Report, quoted

_FUNCTIONS: dict[str, Function] = {
    "NEWM": "new", "RMDR": "new", "ADDB": "new", "REPL": "replacement", "REPE": "replacement",
    "CANC": "cancellation", "WITH": "cancellation",
}  # fmt: skip
_DATES = {"XDTE": "ex", "EFFD": "effective", "ANOU": "announced", "MKDT": "end"}
_RATIOS = {"ADEX": "extra", "NEWO": "exchanged"}
_PRICES = {"GRSS": "gross", "PRPP": "paid", "OFFR": "received"}


class _Field(NamedTuple):
    line: int
    tag: str
    text: str

    @property
    def qualifier(self) -> str:
        return self.text[1:5] if self.text.startswith(":") else ""

    @property
    def value(self) -> str:
        """What follows the qualifier and any scheme."""
        return self.text.split("/", 2)[-1] if self.qualifier else self.text


def mt_notices(text: str, report: Report) -> Iterator[Notice]:
    for kind, fields in _messages(text):
        if kind != "564":
            report.warn(fields[0].line, f"skipped: MT{kind} is not a corporate action notification")
        elif notice := _Message(report, fields[0].line).read(fields):
            yield notice


def _messages(text: str) -> Iterator[tuple[str, list[_Field]]]:
    """Each message's type, which is 564 unless its envelope says otherwise, and its fields."""
    kind, coming = "564", "564"
    fields: list[_Field] = []
    for line, content in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        if envelope := re.search(r"\{2:[IO]([0-9]{3})", content):
            coming = envelope[1]
        if found := re.match(r"\s*:([0-9]{2}[A-Z]?):(.*)", content):
            field = _Field(line, found[1], found[2].strip())
            if field[1:] == ("16R", "GENL"):
                if fields:
                    yield kind, fields
                kind, coming, fields = coming, "564", []
            fields.append(field)
    if fields:
        yield kind, fields


class _Message:
    def __init__(self, report: Report, line: int) -> None:
        self._notice = Notice(report, line)
        self._open: list[str] = []
        self._debit = False

    def read(self, fields: list[_Field]) -> Notice | None:
        notice = self._notice
        for field in fields:
            if field.tag == "16R":
                self._open.append(field.text)
                if field.text == "CAOPTN":
                    notice.options.append(Terms())
            elif field.tag == "16S":
                if not self._open or self._open.pop() != field.text:
                    cause = f"the block {quoted(field.text)} ends here, but is not the one that is open"
                    notice.report.problem(field.line, cause, "Ask the sender for the message again.")
                    return None
            else:
                try:
                    self._take(field)
                except BadValue as error:
                    notice.faults.append((field.line, f"field {field.tag}", field.text, error))
        if self._open:
            cause = f"this message stops inside the block {quoted(self._open[-1])}"
            notice.report.problem(notice.line, cause, "It may be cut short: ask the sender for it again.")
            return None
        return notice

    def _take(self, field: _Field) -> None:
        notice, number_tag = self._notice, field.tag[:2]
        if self._open[:1] == ["GENL"]:
            self._general(field)
        elif field.tag == "35B":
            self._security(field)
        elif self._open[:1] == ["USECU"] or field.value == "NILP":
            return  # the instrument's own attributes, or a payment of nothing
        elif field.value in ("UKWN", "OPEN", "ONGO", "ANYA", "TBSP", "UNSP"):
            self._terms.awaited.add((_PRICES | _RATIOS).get(field.qualifier, ""))
        elif number_tag == "98" and field.qualifier in _DATES:
            notice.dates.setdefault(_DATES[field.qualifier], day(field.value[:8]))
        elif field.qualifier == "DIVI":
            notice.special = field.value == "SPEC"
        elif field.qualifier == "RHDI":
            notice.distribution = field.value
        elif field.qualifier == "CRDB":
            self._debit = field.value == "DEBT"
        elif number_tag == "92" and field.qualifier == "PTSC":
            notice.sought = number(field.value, ",")
        else:
            self._term(field, self._terms)

    @property
    def _terms(self) -> Terms:
        return self._notice.options[-1] if "CAOPTN" in self._open else self._notice.overall

    def _general(self, field: _Field) -> None:
        notice = self._notice
        if field.qualifier == "CORP" and "LINK" in self._open:
            notice.linked.append(field.value)
        elif field.qualifier == "CORP":
            notice.event_id = field.value
        elif field.tag == "23G":
            notice.function = _FUNCTIONS.get(field.text[:4])
        elif field.qualifier == "CAEV":
            notice.event = field.value
        elif field.qualifier == "PREP":
            notice.prepared = field.value[:14].ljust(14, "0")
        elif field.qualifier == "PROC":
            notice.unconfirmed = field.value in ("PREU", "COMU")

    def _security(self, field: _Field) -> None:
        if field.text.startswith("ISIN"):
            name = codes.isin(field.text[4:])
        elif found := re.fullmatch(r"/TS/(.+)", field.text):  # a ticker
            name = codes.identifier(found[1])
        else:
            return
        if self._open == ["USECU"]:
            self._notice.security = name
        elif "INTSEC" in self._open:
            self._notice.rights_line = name
        elif "CAOPTN" in self._open and not (self._debit and "SECMOVE" in self._open):
            self._notice.options[-1].credited.append(name)

    def _term(self, field: _Field, terms: Terms) -> None:
        if field.qualifier == "CAOP":
            terms.option = field.value
        elif field.qualifier == "DFLT":
            terms.default = field.value == "Y"
        elif field.qualifier in ("ADEX", "NEWO", "RTUN"):
            if field.tag != "92D":
                raise BadValue("is not a ratio of quantities", "Record the action by hand.")
            new, _, old = field.value.partition("/")
            ratio = Quantities(number(new, ","), number(old, ","))
            if field.qualifier == "RTUN":
                self._notice.rights_ratio = ratio
            else:
                getattr(terms, _RATIOS[field.qualifier]).append(ratio)
        elif field.tag[:2] in ("90", "92") and field.qualifier in _PRICES:
            getattr(terms, _PRICES[field.qualifier]).append(_money(field))


def _money(field: _Field) -> Money:
    form = (
        r"ACTU/([A-Z]{3})([^/]*)"
        if field.tag == "90B"
        else r"(?:[A-Z0-9]{4}/)?([A-Z]{3})([^/]*)(?:/[A-Z]{4})?"
    )
    found = re.fullmatch(form, field.value) if field.tag in ("90B", "92F", "92H", "92J") else None
    if not found:
        raise BadValue("is not an amount of money per share", "Record the action by hand.")
    return Money(number(found[2], ","), codes.currency(found[1]))
