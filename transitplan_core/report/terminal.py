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
    """Keep Rich from taking some text for markup.

    Args:
        text: Anything that can be printed. Line breaks are kept.
        style: A Rich style, such as `bold`.

    Returns:
        The text, to print or to put in a table.
    """
    return Text("\n".join(map(printable, str(text).split("\n"))), style=style)


def console(*, stderr: bool = False) -> Console:
    """A console that interprets no markup, emoji codes or highlighting in what it prints.

    Args:
        stderr: Whether it prints to standard error.

    Returns:
        A Rich console.
    """
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def warn(message: str, kind: str = "Warning") -> None:
    """Print a warning or an error to standard error, for the terminal to wrap."""
    style = "bold red" if kind == "Error" else "bold yellow"
    console(stderr=True).print(Text.assemble((f"{kind}: ", style), plain(message)), soft_wrap=True)


def facts(rows: Iterable[tuple[str, object]]) -> Table:
    """Labelled lines of plain text, which wrap clear of their labels.

    Args:
        rows: Each a label and its text.

    Returns:
        A Rich table without borders.
    """
    result = Table.grid(padding=(0, 2))
    result.add_column(style="bold", no_wrap=True)
    result.add_column(overflow="fold")
    for name, text in rows:
        result.add_row(plain(name), plain(text))
    return result


def table(
    columns: Iterable[str], rows: Iterable[Iterable[object]], title: str = "", whole: int = 0
) -> Table:
    """A light table of plain text. A column whose heading starts with `>` is right-aligned.

    Args:
        columns: The headings.
        rows: The cells, each shown as plain text.
        title: Shown above the table.
        whole: How many of the first columns must never wrap. Right-aligned ones never do.

    Returns:
        A Rich table.
    """
    result = Table(
        box=box.SIMPLE_HEAD,
        title=plain(title, "bold") if title else None,
        title_justify="left",
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
    )
    for index, heading in enumerate(columns):
        result.add_column(
            plain(heading.removeprefix(">")),
            justify="right" if heading.startswith(">") else "left",
            overflow="fold",
            no_wrap=index < whole or heading.startswith(">"),
        )
    for row in rows:
        result.add_row(*(cell if isinstance(cell, Text) else Text(printable(cell)) for cell in row))
    return result
