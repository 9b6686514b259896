"""Terminal output. Text from a feed goes through `plain`, so that it stays text."""

import unicodedata
from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_DIRECTION_OVERRIDES = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\ufffe\uffff")


def printable(text: object) -> str:
    """Replace control characters, which could drive a terminal or break a page, with a mark."""
    return "".join(map(_printable, str(text)))


def _printable(character: str) -> str:
    if character in "\t\r\n":
        return " "
    hidden = unicodedata.category(character) in ("Cc", "Cs") or character in _DIRECTION_OVERRIDES
    return "\ufffd" if hidden else character


def plain(text: object, style: str = "") -> Text:
    """Text that Rich shows as it is. Line breaks are kept."""
    return Text("\n".join(map(printable, str(text).split("\n"))), style=style)


def console(*, stderr: bool = False) -> Console:
    """A console that interprets no markup, emoji codes or highlighting in what it prints."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def warn(message: str) -> None:
    """Print a warning to standard error."""
    console(stderr=True).print(Text.assemble(("Warning: ", "bold yellow"), plain(message)))


def table(columns: Iterable[str], rows: Iterable[Iterable[object]], title: str = "") -> Table:
    """A light table of plain text. A column whose heading starts with `>` is right-aligned."""
    result = Table(
        box=box.SIMPLE_HEAD,
        title=plain(title, "bold") if title else None,
        title_justify="left",
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
    )
    for heading in columns:
        result.add_column(
            plain(heading.removeprefix(">")),
            justify="right" if heading.startswith(">") else "left",
            overflow="fold",
        )
    for row in rows:
        result.add_row(*(cell if isinstance(cell, Text) else Text(printable(cell)) for cell in row))
    return result
