"""Fits prose and wide tables to a terminal."""

import sys

from indexledger.commands.output.formats import GAP, aligned_columns
from indexledger.commands.output.text import harmless
from indexledger.projections.table import Column, Table

_WIDEST_PROSE, _NARROWEST = 110, 40
_LONG_TEXT = 32  # a wider column of text is the first to move under its row
_INDENT, _APART = " " * 7, " " * 3


def terminal_columns() -> int | None:
    """None when the output goes to a file or a pipe."""
    if not sys.stdout.isatty():
        return None
    import shutil  # brings in the compressors

    return max(shutil.get_terminal_size().columns, _NARROWEST)


def wrapped(margin: str, text: str, columns: int) -> list[str]:
    """Ids, dates and paths stay whole, so that they can be copied."""
    import textwrap

    return textwrap.wrap(
        text,
        min(columns, _WIDEST_PROSE),
        initial_indent=margin,
        subsequent_indent=" " * len(margin),
        break_long_words=False,
        break_on_hyphens=False,
    )


def paragraph(margin: str, text: str) -> list[str]:
    """In a pipe it is one line, so that grep finds a whole sentence."""
    columns = terminal_columns()
    return wrapped(margin, harmless(text), columns) if columns else [margin + text]


def fitted(table: Table, columns: int, needed: int) -> list[str]:
    """Columns after the first `needed` show only if there is room. The rest give way until they fit:
    those with one value throughout, then long text, then from the right. The first sort is told once at
    the foot, and the others by name under each row.
    """
    aligned, spare = aligned_columns(table), table.columns[needed:]
    while aligned[-1][0] in spare and sum(len(cells[1] + GAP) for _, cells in aligned) - len(GAP) > columns:
        aligned.pop()
    sizes = [len(cells[1]) for _, cells in aligned]
    places = range(len(aligned) - 1, 0, -1)
    uniform = [place for place in places if len(table) > 2 and len(set(aligned[place][1][2:])) == 1]
    long = [place for place in places if aligned[place][0].type is str and sizes[place] > _LONG_TEXT]
    kept = list(range(len(aligned)))

    def fit(*places: int) -> bool:
        return sum(sizes[each] + len(GAP) for each in places) - len(GAP) <= columns

    for place in dict.fromkeys([*uniform, *sorted(long, key=lambda place: -sizes[place]), *places]):
        if not fit(*kept):
            kept.remove(place)
    for place in sorted(set(uniform) - set(kept)):  # long text may have made room for it since
        kept = sorted([*kept, place]) if fit(*kept, place) else kept
    moved = [each for place, each in enumerate(aligned) if place not in kept and place not in uniform]
    lines = []
    for number, row in enumerate(zip(*(aligned[place][1] for place in kept), strict=True)):
        lines.append(GAP.join(row).rstrip())
        if number > 1:  # past the heading and its rule
            lines += _by_name(moved, number, columns)
    if foot := [aligned[place] for place in sorted(uniform) if place not in kept]:
        lines += ["", "In every row:", *_by_name(foot, 2, columns)]
    return lines


def _by_name(moved: list[tuple[Column, list[str]]], number: int, columns: int) -> list[str]:
    """One row's cells, of which the short ones share a line."""
    lines: list[str] = []
    for column, cells in moved:
        if not (cell := cells[number].strip()):
            continue
        text = f"{column.name}: {cell}"
        if lines and len(lines[-1] + _APART + text) <= columns:
            lines[-1] += _APART + text
        elif len(_INDENT + text) <= columns:
            lines.append(_INDENT + text)
        else:
            lines += wrapped(f"{_INDENT}{column.name}: ", cell, columns)
    return lines
