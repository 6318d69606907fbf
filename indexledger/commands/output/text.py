"""Makes users' text harmless where it is shown, and measures it."""

import re
import unicodedata

# Controls, line separators, direction marks, and the halves that stand for undecodable bytes.
_UNSAFE = "[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_SIGNED_NUMBER = re.compile(r"[+-][0-9]*\.?[0-9]*")


def harmless(text: str) -> str:
    """One line that cannot move the cursor, recolour the screen or reorder what is shown."""
    if text.isprintable():
        return text
    return re.sub(_UNSAFE, lambda found: found[0].encode("unicode_escape").decode(), text)


def harmless_json(line: str) -> str:
    """The same for a line of JSON, whose own escapes lose nothing."""
    if line.isprintable():
        return line
    return re.sub(_UNSAFE, lambda found: f"\\u{ord(found[0]):04x}", line)


def no_formula(text: str) -> str:
    """A CSV cell that a spreadsheet will not run."""
    return f"'{text}" if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def without_passwords(text: str) -> str:
    """Masks the password of any database address that a message repeats."""
    text = re.sub(r"(://[^:/@\s]*:)\S*@", r"\1***@", text)
    text = re.sub(r"(?i)(postgres(?:ql)?://[^:/@\s]*:)(?!\*\*\*@|\d+[/?]).*@", r"\1***@", text)  # with spaces
    # A quote or bracket belongs to the message only if the address ends there.
    return re.sub(
        r"(?i)([?&](?:ssl)?password=)[^&\s]*?(?=&|['\")]*(?:\s|$)|['\")]+[.:,](?:\s|$))", r"\1***", text
    )


def width(text: str) -> int:
    """How many terminal cells the text takes."""
    if text.isascii():
        return len(text)
    return sum(
        2 if unicodedata.east_asian_width(letter) in "WF" else 1
        for letter in text
        if unicodedata.category(letter) not in ("Mn", "Me", "Cf")
    )
